//! What the console shows of the running server. The layers that know it lie above this one, and implement the trait.

use std::net::IpAddr;

use async_trait::async_trait;
use http::Method;

use crate::base::clock::Timestamp;
use crate::config::{Config, Outcome, Upstream};
use crate::identity::User;
use crate::store::Store;

/// The running server, as the console asks about it.
#[async_trait]
pub trait Operations: Send + Sync {
    /// One for each app. It waits a moment at most, so that an app which hangs holds up no page.
    async fn health(&self, apps: &[&Upstream]) -> Vec<Health>;

    /// Those in use, the first to expire first.
    fn certificates(&self, now: Timestamp) -> Vec<CertificateEnd>;

    /// What `guichet explain` would say.
    async fn explain(&self, config: &Config, store: &Store, trial: TrialRequest<'_>) -> anyhow::Result<TrialOutcome>;
}

/// Whether an app takes connections. A fault comes with its cause, in English.
#[derive(Clone, PartialEq, Eq)]
pub enum Health {
    Unknown,
    Up,
    /// Some of its addresses are down.
    Degraded(String),
    Down(String),
}

/// When one certificate expires.
pub struct CertificateEnd {
    /// Its host, or its file.
    pub name: String,
    pub expires_at: Timestamp,
    /// Somebody must act.
    pub is_urgent: bool,
}

/// A request that nobody sent.
pub struct TrialRequest<'a> {
    pub url: &'a str,
    pub method: &'a Method,
    pub from: IpAddr,
    pub user: Option<&'a User>,
    pub gave_second_factor: bool,
}

/// What would become of a [`TrialRequest`].
pub struct TrialOutcome {
    pub outcome: Outcome,
    /// In English.
    pub reason: String,
    pub headers: Vec<(String, String)>,
}
