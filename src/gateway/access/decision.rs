//! What a route's rules say of a visitor, and why. Requests, open streams, `[[test]]` and `explain` all ask here.

use std::net::IpAddr;
use std::time::Duration;

use crate::base::clock::Timestamp;
use crate::config::{LdapClient, Route};
use crate::policy::{Decision, Principal, Requester, Rule};
use crate::session::Session;

/// Someone who is signed in.
#[derive(Clone, Copy)]
pub struct SignedInUser<'a> {
    pub principal: Principal<'a>,
    pub multi_factor: bool,
    /// The time since they last proved who they are. A personal token has none.
    pub age: Option<Duration>,
    pub is_token: bool,
}

/// What a route's rules say of one visitor.
pub enum RouteDecision<'a> {
    Allow(&'a Rule),
    /// The rule needs no sign-in. The one that the user has falls short of the route's, so the app is not told of it.
    AllowAnonymously(&'a Rule),
    NeedsSecondFactor,
    NeedsRecentSignIn,
    NeedsSignIn,
    LacksGroup(&'a str),
    /// The route's `ldap_client` does not admit the user, so the app would refuse their password.
    UnknownToClient(&'a LdapClient),
    /// Carries the `deny` rule that matched, or nothing when no `allow` rule did.
    Deny(Option<&'a Rule>),
}

impl<'a> SignedInUser<'a> {
    pub fn of(session: &'a Session, now: Timestamp) -> Self {
        Self {
            principal: session.user.principal(),
            multi_factor: session.is_multi_factor(),
            age: Some(now.since(session.authenticated_at)),
            is_token: false,
        }
    }
}

impl<'a> RouteDecision<'a> {
    pub fn of(route: &'a Route, who: Option<SignedInUser<'_>>, address: IpAddr) -> Self {
        let who = who.filter(|who| !who.is_token || route.accept_tokens);
        let requester = Requester { user: who.map(|who| who.principal), address: Some(address) };
        let rule = match route.app.access.decide(requester) {
            Decision::Allow(rule) => rule,
            Decision::SignIn => return Self::NeedsSignIn,
            Decision::Deny(rule) => return Self::Deny(rule),
        };
        let asks_for_groups = !route.app.requirements.groups.is_empty();
        let Some(who) = who else { return if asks_for_groups { Self::NeedsSignIn } else { Self::Allow(rule) } };
        if let Some(group) = route.app.missing_group(who.principal.groups) {
            return Self::LacksGroup(group);
        }

        let shortfall = if let Some(client) = route.app.refusing_client(who.principal) {
            Self::UnknownToClient(client)
        } else if lacks_second_factor(route, who, address) {
            Self::NeedsSecondFactor
        } else if is_too_old(route, who) {
            Self::NeedsRecentSignIn
        } else {
            return Self::Allow(rule);
        };
        match route.app.access.allow.iter().find(|rule| !rule.needs_sign_in() && rule.matches(requester)) {
            Some(open) if !asks_for_groups => Self::AllowAnonymously(open),
            _ => shortfall,
        }
    }

    pub fn allows(&self) -> bool {
        matches!(self, Self::Allow(_) | Self::AllowAnonymously(_))
    }

    pub fn denies(&self) -> bool {
        matches!(self, Self::Deny(_) | Self::LacksGroup(_) | Self::UnknownToClient(_))
    }

    /// Where several routes have a say, the highest counts.
    pub fn severity(&self) -> u8 {
        match self {
            Self::Allow(_) => 0,
            Self::AllowAnonymously(_) => 1,
            Self::NeedsSecondFactor | Self::NeedsRecentSignIn | Self::NeedsSignIn => 2,
            Self::LacksGroup(_) | Self::UnknownToClient(_) | Self::Deny(_) => 3,
        }
    }

    /// For the operator alone, since it tells the policy.
    pub fn reason(&self, route: &Route) -> String {
        let allowed = || route.app.access.allow.iter().map(|rule| format!("\"{rule}\"")).collect::<Vec<_>>().join(", ");
        let groups = &route.app.requirements.groups;
        let why = match self {
            Self::Allow(rule) => format!("allows \"{rule}\" ({})", route.place_of(rule)),
            Self::AllowAnonymously(rule) => format!(
                "allows \"{rule}\" ({}), with no identity, since the sign-in falls short of {}require_mfa or max_age",
                route.place_of(rule),
                if route.identity.ldap_client.is_some() { "ldap_client, " } else { "" }
            ),
            Self::Deny(Some(rule)) => format!("denies \"{rule}\" ({})", route.place_of(rule)),
            Self::Deny(None) => format!("has no rule that allows it: allow = [{}] ({})", allowed(), route.allow_place),
            Self::LacksGroup(group) => {
                format!("needs the group {group:?}: require_groups = {groups:?} ({})", route.app.place)
            }
            Self::UnknownToClient(client) => {
                format!("has the ldap_client {:?}, whose rules do not admit the user ({})", client.id, client.app.place)
            }
            Self::NeedsSignIn if !groups.is_empty() => {
                format!("needs a signed-in user: require_groups = {groups:?} ({})", route.app.place)
            }
            Self::NeedsSignIn => format!("needs a signed-in user: allow = [{}] ({})", allowed(), route.allow_place),
            Self::NeedsSecondFactor => format!("needs a second factor ({})", route.app.place),
            Self::NeedsRecentSignIn => format!("needs a more recent sign-in: it has max_age ({})", route.app.place),
        };
        format!("the route on line {} {why}", route.line)
    }
}

pub fn lacks_second_factor(route: &Route, who: SignedInUser<'_>, address: IpAddr) -> bool {
    !who.multi_factor && route.app.needs_second_factor(who.principal, Some(address))
}

pub fn is_too_old(route: &Route, who: SignedInUser<'_>) -> bool {
    route.app.requirements.max_age.is_some_and(|max_age| who.age.is_none_or(|age| age >= max_age))
}
