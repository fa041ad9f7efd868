//! `allow` and `deny` lists.

use std::fmt;
use std::str::FromStr;

use unicode_normalization::UnicodeNormalization;

/// One entry of an `allow` or `deny` list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rule {
    Anyone,
    Authenticated,
    Group(String),
    /// Holds the name as [`fold_name`] gives it.
    User(String),
}

/// Who may use a route or a client. `deny` wins over `allow`.
#[derive(Clone, Debug)]
pub struct Access {
    pub allow: Vec<Rule>,
    pub deny: Vec<Rule>,
}

/// What policy knows of a signed-in user.
#[derive(Clone, Copy)]
pub struct Principal<'a> {
    pub folded_name: &'a str,
    pub groups: &'a [String],
}

/// What the lists say about one visitor.
#[derive(Debug, PartialEq, Eq)]
pub enum Decision<'a> {
    Allow(&'a Rule),
    /// Carries the `deny` rule that matched, or nothing when no `allow` rule did.
    Deny(Option<&'a Rule>),
    SignIn,
}

impl Access {
    pub fn decide(&self, who: Option<Principal<'_>>) -> Decision<'_> {
        if let Some(rule) = self.deny.iter().find(|rule| rule.matches(who)) {
            return Decision::Deny(Some(rule));
        }
        match self.allow.iter().find(|rule| rule.matches(who)) {
            Some(rule) => Decision::Allow(rule),
            None if who.is_none() && !self.allow.is_empty() => Decision::SignIn,
            None => Decision::Deny(None),
        }
    }

    pub fn admits(&self, who: Principal<'_>) -> bool {
        matches!(self.decide(Some(who)), Decision::Allow(_))
    }
}

/// The form in which user names are compared. Many apps ignore case, so two users may not differ by it.
pub fn fold_name(name: &str) -> String {
    name.trim().nfkc().flat_map(char::to_uppercase).flat_map(char::to_lowercase).collect()
}

impl Rule {
    fn matches(&self, who: Option<Principal<'_>>) -> bool {
        match self {
            Self::Anyone => true,
            Self::Authenticated => who.is_some(),
            Self::Group(group) => who.is_some_and(|who| who.groups.contains(group)),
            Self::User(name) => who.is_some_and(|who| who.folded_name == name),
        }
    }
}

impl FromStr for Rule {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':') {
            None if text == "anyone" => Ok(Self::Anyone),
            None if text == "authenticated" => Ok(Self::Authenticated),
            Some((kind @ ("group" | "user"), name)) if name.is_empty() || name.trim() != name => {
                Err(format!("{text:?} needs a name right after the colon, with no space around it: \"{kind}:NAME\""))
            }
            Some(("group", name)) => Ok(Self::Group(name.nfc().collect())),
            Some(("user", name)) => Ok(Self::User(fold_name(name))),
            _ => Err(format!(
                "unknown rule {text:?}; write \"anyone\", \"authenticated\", \"group:NAME\" or \"user:NAME\""
            )),
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Anyone => f.write_str("anyone"),
            Self::Authenticated => f.write_str("authenticated"),
            Self::Group(name) => write!(f, "group:{name}"),
            Self::User(name) => write!(f, "user:{name}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn access(allow: &[&str], deny: &[&str]) -> Access {
        let rules = |texts: &[&str]| texts.iter().map(|text| text.parse().unwrap()).collect();
        Access { allow: rules(allow), deny: rules(deny) }
    }

    #[test]
    fn deny_wins_and_user_names_ignore_case() {
        let groups = ["staff".to_owned()];
        let bob = Principal { folded_name: "bob", groups: &groups };
        assert!(access(&["group:staff"], &[]).admits(bob));
        assert!(!access(&["group:staff"], &["user:Bob"]).admits(bob));
        assert!(!access(&["group:Staff", "group:staf", "user:bo"], &[]).admits(bob));
    }

    #[test]
    fn an_unauthenticated_visitor_is_asked_to_sign_in_only_when_that_could_help() {
        assert_eq!(access(&["group:staff"], &[]).decide(None), Decision::SignIn);
        assert_eq!(access(&[], &[]).decide(None), Decision::Deny(None));
        assert_eq!(access(&["anyone"], &["user:bob"]).decide(None), Decision::Allow(&Rule::Anyone));
    }
}
