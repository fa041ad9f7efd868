//! What a route's rules say of a visitor, and why. Requests, open streams, `[[test]]` and `explain` all ask here.

use crate::config::Route;
use crate::policy::{Decision, Principal, Rule};

/// Someone who is signed in.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub principal: Principal<'a>,
    pub multi_factor: bool,
}

/// What a route's rules say of one visitor.
pub enum RouteDecision<'a> {
    Allow(&'a Rule),
    NeedsSecondFactor,
    NeedsSignIn,
    /// Carries the `deny` rule that matched, or nothing when no `allow` rule did.
    Deny(Option<&'a Rule>),
}

impl<'a> RouteDecision<'a> {
    pub fn of(route: &'a Route, who: Option<Subject<'_>>) -> Self {
        match route.access.decide(who.map(|who| who.principal)) {
            Decision::Allow(_) if route.require_mfa && !who.is_some_and(|who| who.multi_factor) => {
                Self::NeedsSecondFactor
            }
            Decision::Allow(rule) => Self::Allow(rule),
            Decision::SignIn => Self::NeedsSignIn,
            Decision::Deny(rule) => Self::Deny(rule),
        }
    }

    pub fn allows(&self) -> bool {
        matches!(self, Self::Allow(_))
    }

    /// For the operator alone, since it tells the policy.
    pub fn reason(&self, route: &Route) -> String {
        let allowed = || route.access.allow.iter().map(|rule| format!("\"{rule}\"")).collect::<Vec<_>>().join(", ");
        let why = match self {
            Self::Allow(rule) => format!("allows \"{rule}\" ({})", route.place_of(rule)),
            Self::Deny(Some(rule)) => format!("denies \"{rule}\" ({})", route.place_of(rule)),
            Self::Deny(None) => format!("has no rule that allows it: allow = [{}] ({})", allowed(), route.allow_place),
            Self::NeedsSignIn => format!("needs a signed-in user: allow = [{}] ({})", allowed(), route.allow_place),
            Self::NeedsSecondFactor => format!("needs a second factor ({})", route.place),
        };
        format!("the route on line {} {why}", route.line)
    }
}
