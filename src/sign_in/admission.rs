//! What stands between a signed-in user and an application. Sign-ins and `explain` both ask here.

use std::time::Duration;

use crate::config::Application;
use crate::policy::Principal;

/// How strong a sign-in one request wants, beyond what its application always does.
#[derive(Clone, Copy, Default)]
pub struct Assurance {
    pub needs_mfa: bool,
    /// Zero when the user must sign in anew.
    pub max_age: Option<Duration>,
}

/// A user, and how they have signed in.
pub struct Standing<'a> {
    pub user: Principal<'a>,
    pub multi_factor: bool,
    /// `None` if they signed in for this very request.
    pub age: Option<Duration>,
}

/// The first thing that keeps a user out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hurdle {
    NewSignIn,
    Refusal,
    SecondFactor,
}

impl Assurance {
    pub fn hurdle(self, app: &Application, who: &Standing<'_>) -> Option<Hurdle> {
        let mut max_ages = self.max_age.into_iter().chain(app.requirements.max_age);
        // Somebody else may sign in then, so the rules are applied afterwards.
        if who.age.is_some_and(|age| max_ages.any(|max_age| age >= max_age)) {
            return Some(Hurdle::NewSignIn);
        }
        if !app.admits(who.user, None) {
            return Some(Hurdle::Refusal);
        }
        let needs_mfa = self.needs_mfa || app.needs_second_factor(who.user, None);
        (needs_mfa && !who.multi_factor).then_some(Hurdle::SecondFactor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;

    #[test]
    fn a_new_sign_in_comes_before_the_rules_and_they_before_a_second_factor() {
        let client = "id = 'app', allow = ['group:staff'], require_mfa = true, single_sign_on = false";
        let text = format!("issuer = 'https://a.test'\nclient = [{{ {client} }}]");
        let config = Config::parse("guichet.toml".as_ref(), &text).unwrap();
        let hurdle = |groups: &[String], multi_factor, age| {
            let who = Standing { user: Principal { folded_name: "alice", groups }, multi_factor, age };
            Assurance::default().hurdle(config.application("app").unwrap(), &who)
        };
        let staff = ["staff".to_owned()];
        assert_eq!(hurdle(&[], false, Some(Duration::ZERO)), Some(Hurdle::NewSignIn));
        assert_eq!(hurdle(&[], false, None), Some(Hurdle::Refusal));
        assert_eq!(hurdle(&staff, false, None), Some(Hurdle::SecondFactor));
        assert_eq!(hurdle(&staff, true, None), None);
    }
}
