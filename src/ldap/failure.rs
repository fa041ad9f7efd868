//! Why a request is refused: what the client is told, and what only the log is.

use ldap3_proto::proto::{LdapResult, LdapResultCode};

use crate::store;
use crate::telemetry::Reason;

/// A request that ends with an error.
pub struct Failure {
    pub result: Box<LdapResult>,
    pub reason: Box<Reason>,
}

impl Failure {
    /// The client is told the cause.
    pub fn new(code: LdapResultCode, cause: &str) -> Self {
        Self::privately(code, cause, Reason::new(cause))
    }

    /// Every wrong bind gets the same response, whatever its cause.
    pub fn wrong_credentials(reason: Reason) -> Self {
        Self::privately(LdapResultCode::InvalidCredentials, "", reason)
    }

    /// `matched_dn` is the nearest entry above the one that was asked for.
    pub fn no_such_entry(matched_dn: &str, cause: impl Into<String>) -> Self {
        let mut failure = Self::privately(LdapResultCode::NoSuchObject, "", Reason::new(cause));
        matched_dn.clone_into(&mut failure.result.matcheddn);
        failure
    }

    pub fn busy(cause: &str) -> Self {
        Self::new(LdapResultCode::Busy, cause)
    }

    /// An ordinary answer that LDAP gives a code of its own, such as the end of the client's own size limit.
    pub fn asked_for(code: LdapResultCode) -> Self {
        Self::new(code, "")
    }

    pub fn is_asked_for(&self) -> bool {
        self.reason.text.is_empty()
    }

    pub fn privately(code: LdapResultCode, message: &str, reason: Reason) -> Self {
        Self { result: LdapResult { message: message.to_owned(), ..result(code) }.into(), reason: reason.into() }
    }

    /// The fault is the server's.
    pub fn is_own(&self) -> bool {
        matches!(self.result.code, LdapResultCode::Busy | LdapResultCode::Unavailable)
    }
}

impl From<store::Error> for Failure {
    fn from(cause: store::Error) -> Self {
        Self::privately(LdapResultCode::Unavailable, "guichet cannot read its store", Reason::new(cause.to_string()))
    }
}

/// A result that has nothing to add.
pub fn result(code: LdapResultCode) -> LdapResult {
    LdapResult { code, matcheddn: String::new(), message: String::new(), referral: Vec::new() }
}
