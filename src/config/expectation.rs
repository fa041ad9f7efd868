//! `[[test]]`: what the operator expects the policy to answer.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use http::Method;
use schemars::JsonSchema;
use serde::Deserialize;
use url::Url;

use super::file::error::Source;
use super::file::spanned::Spanned;
use super::file::values::{Text, seconds_or};

/// RFC 5737: an address that is in nobody's network.
pub const NOBODYS_ADDRESS: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1));

/// One `[[test]]`: a request, and the decision that it should get.
#[derive(Debug)]
pub struct Expectation {
    /// `file:line`.
    pub place: String,
    /// As written: parsing it as a URL would resolve the dot segments that a test may be about.
    pub url: String,
    pub method: Method,
    pub from: IpAddr,
    /// The name and groups of a signed-in user, or nobody.
    pub user: Option<(String, Vec<String>)>,
    /// That user gave a second factor.
    pub mfa: bool,
    /// How long ago they signed in.
    pub age: Duration,
    pub expect: Outcome,
}

/// A decision of the policy, as `[[test]]` and `guichet explain` name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Allow,
    Deny,
    Login,
}

/// One `[[test]]`, as written.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TestTable {
    url: Spanned<Text<WrittenUrl>>,
    method: Option<Text<Method>>,
    from: Option<Text<IpAddr>>,
    user: Option<String>,
    groups: Option<Vec<String>>,
    #[serde(default)]
    mfa: bool,
    age: Option<Text<Duration>>,
    expect: Outcome,
}

struct WrittenUrl(String);

impl super::file::values::FromText for WrittenUrl {
    const EXPECTED: &'static str = Url::EXPECTED;

    fn from_text(text: &str) -> Result<Self, String> {
        Url::from_text(text).map(|_| Self(text.to_owned()))
    }
}

impl TestTable {
    pub(super) fn check(self, source: &Source) -> Expectation {
        let signed_in = self.user.is_some() || self.groups.is_some();
        Expectation {
            place: source.place(self.url.span().start),
            url: self.url.into_inner().0.0,
            method: self.method.map_or(Method::GET, |method| method.0),
            from: self.from.map_or(NOBODYS_ADDRESS, |from| from.0),
            user: signed_in.then(|| (self.user.unwrap_or_default(), self.groups.unwrap_or_default())),
            mfa: self.mfa,
            age: seconds_or(self.age, 0),
            expect: self.expect,
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Allow => "allow",
            Self::Deny => "deny",
            Self::Login => "login",
        })
    }
}
