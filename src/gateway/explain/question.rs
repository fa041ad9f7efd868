//! A request that nobody sent, as `[[test]]`, `explain` and the console ask about it.

use std::net::IpAddr;
use std::time::Duration;

use http::Method;

/// A request that nobody sent.
pub struct Question<'a> {
    /// As written: parsing it would resolve the dot segments that the question may be about.
    pub url: &'a str,
    pub method: &'a Method,
    pub from: IpAddr,
    /// The user, if there is one, gave a second factor.
    pub mfa: bool,
    /// How long ago they signed in.
    pub age: Duration,
}
