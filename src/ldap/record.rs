//! The account of one request, in the metrics and in the log.
//!
//! No DN and no filter is logged as it was sent: apps put there what was typed as a name, and people type passwords there.

use std::net::IpAddr;

use ldap3_proto::proto::LdapResultCode;
use tracing::Level;

use super::LdapService;
use super::failure::Failure;
use crate::base::clock::Timestamp;
use crate::base::throttle::network_of;
use crate::telemetry::{self, LdapOutcome, LogLimit, LogLine};

/// What is known of one request.
pub struct OperationRecord<'a> {
    pub operation: Operation,
    pub peer: IpAddr,
    pub client_id: Option<&'a str>,
    pub user: Option<&'a str>,
    pub entries: Option<u64>,
}

/// The kinds of request, as the log and the metrics tell them apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Bind,
    Search,
    Compare,
    /// A write, an extended request, or what could not be read.
    Other,
}

impl OperationRecord<'_> {
    /// `outcome` has the code of a request that has worked.
    pub fn settle(self, outcome: Result<LdapResultCode, &Failure>, service: &LdapService) {
        let code = outcome.clone().unwrap_or_else(|failure| failure.result.code.clone());
        let failure = outcome.err().filter(|failure| !failure.is_asked_for());
        let outcome = match failure {
            None => LdapOutcome::Success,
            Some(failure) if failure.is_own() => LdapOutcome::Failure,
            Some(_) => LdapOutcome::Refused,
        };
        let served = self.client_id.and_then(|id| service.clients.get(id));
        let meter = served.map_or(&service.meter_of_strangers, |served| &served.meter);
        match self.operation {
            Operation::Bind => meter.binds.count(outcome),
            Operation::Search | Operation::Compare => meter.searches.count(outcome),
            Operation::Other => {}
        }

        let has_access_log = service.context.config.log.access;
        if failure.is_none() && !has_access_log {
            return;
        }
        let now = Timestamp::now();
        let user = failure.and_then(|failure| failure.reason.user.as_deref()).or(self.user);
        // An app's users share its address, so each has an allowance of their own.
        let visitor = user.map_or_else(|| format!("from {}", network_of(self.peer)), str::to_owned);
        let limit = if user.is_some() { LogLimit::LdapUsers } else { LogLimit::LdapOthers };
        if !has_access_log && !telemetry::admit(limit, visitor, now) {
            return;
        }
        let level = if outcome == LdapOutcome::Failure { Level::WARN } else { Level::INFO };
        let mut line = LogLine::new(now, level, self.message(failure.is_some()));
        line.word("client", self.peer);
        if let Some(id) = self.client_id {
            line.text("client_id", id);
        }
        if let Some(user) = user {
            line.text("user", user);
        }
        if let Some(entries) = self.entries {
            line.number("entries", entries);
        }
        line.number("result", code as i64);
        if let Some(failure) = failure {
            line.text("reason", &failure.reason.text);
        }
        if has_access_log { line.send_as_access() } else { line.send() }
    }

    fn message(&self, is_refused: bool) -> &'static str {
        match (self.operation, is_refused) {
            (Operation::Bind, false) => "LDAP bind",
            (Operation::Bind, true) => "LDAP bind refused",
            (Operation::Search, false) => "LDAP search",
            (Operation::Search, true) => "LDAP search refused",
            (Operation::Compare, false) => "LDAP compare",
            (Operation::Compare, true) => "LDAP compare refused",
            (Operation::Other, false) => "LDAP request",
            (Operation::Other, true) => "LDAP request refused",
        }
    }
}
