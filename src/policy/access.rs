//! `allow` and `deny` lists.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use ipnet::IpNet;
use unicode_normalization::UnicodeNormalization;

use super::names::parse_network;

/// One entry of an `allow` or `deny` list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rule {
    Anyone,
    Authenticated,
    Group(String),
    /// Holds the name as [`fold_name`] gives it.
    User(String),
    /// Whoever comes from there, signed in or not.
    Network(IpNet),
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

/// Whom the rules are asked about.
#[derive(Clone, Copy)]
pub struct Requester<'a> {
    /// Absent when nobody is signed in.
    pub user: Option<Principal<'a>>,
    /// Absent for a client's rules, which name no network.
    pub address: Option<IpAddr>,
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
    pub fn decide(&self, who: Requester<'_>) -> Decision<'_> {
        if let Some(rule) = self.deny.iter().find(|rule| rule.matches(who)) {
            return Decision::Deny(Some(rule));
        }
        match self.allow.iter().find(|rule| rule.matches(who)) {
            Some(rule) => Decision::Allow(rule),
            None if who.user.is_none() && self.allow.iter().any(Rule::needs_sign_in) => Decision::SignIn,
            None => Decision::Deny(None),
        }
    }
}

/// The form in which user names are compared. Many apps ignore case, so two users may not differ by it.
pub fn fold_name(name: &str) -> String {
    name.trim().nfkc().flat_map(char::to_uppercase).flat_map(char::to_lowercase).collect()
}

impl Rule {
    pub fn matches(&self, who: Requester<'_>) -> bool {
        match self {
            Self::Anyone => true,
            Self::Authenticated => who.user.is_some(),
            Self::Group(group) => who.user.is_some_and(|user| user.groups.contains(group)),
            Self::User(name) => who.user.is_some_and(|user| user.folded_name == name),
            Self::Network(network) => who.address.is_some_and(|address| network.contains(&address)),
        }
    }

    /// Whether it matches only those who are signed in.
    pub fn needs_sign_in(&self) -> bool {
        !matches!(self, Self::Anyone | Self::Network(_))
    }
}

impl FromStr for Rule {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':') {
            None if text == "anyone" => Ok(Self::Anyone),
            None if text == "authenticated" => Ok(Self::Authenticated),
            Some(("network", network)) => parse_network(network).map(Self::Network),
            Some((kind @ ("group" | "user"), name)) if name.is_empty() || name.trim() != name => {
                Err(format!("{text:?} needs a name right after the colon, with no space around it: \"{kind}:NAME\""))
            }
            Some(("group", name)) => Ok(Self::Group(name.nfc().collect())),
            Some(("user", name)) => Ok(Self::User(fold_name(name))),
            _ => Err(format!(
                "unknown rule {text:?}; write \"anyone\", \"authenticated\", \"group:NAME\", \"user:NAME\" or \
                 \"network:CIDR\""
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
            Self::Network(network) => write!(f, "network:{network}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admits(access: Access, user: Principal) -> bool {
        matches!(access.decide(Requester { user: Some(user), address: None }), Decision::Allow(_))
    }

    const NOBODY: Requester = Requester { user: None, address: Some(IpAddr::V4(std::net::Ipv4Addr::new(10, 0, 0, 1))) };

    fn access(allow: &[&str], deny: &[&str]) -> Access {
        let rules = |texts: &[&str]| texts.iter().map(|text| text.parse().unwrap()).collect();
        Access { allow: rules(allow), deny: rules(deny) }
    }

    #[test]
    fn deny_wins_and_user_names_ignore_case() {
        let groups = ["staff".to_owned()];
        let bob = Principal { folded_name: "bob", groups: &groups };
        assert!(admits(access(&["group:staff"], &[]), bob));
        assert!(!admits(access(&["group:staff"], &["user:Bob"]), bob));
        assert!(!admits(access(&["group:Staff", "group:staf", "user:bo"], &[]), bob));
    }

    #[test]
    fn an_unauthenticated_visitor_is_asked_to_sign_in_only_when_that_could_help() {
        assert_eq!(access(&["group:staff"], &[]).decide(NOBODY), Decision::SignIn);
        assert_eq!(access(&["network:10.1.0.0/16"], &[]).decide(NOBODY), Decision::Deny(None));
        assert_eq!(access(&[], &[]).decide(NOBODY), Decision::Deny(None));
        assert_eq!(access(&["anyone"], &["user:bob"]).decide(NOBODY), Decision::Allow(&Rule::Anyone));
    }
}
