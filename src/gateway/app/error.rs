//! The ways in which guichet's own sign-in at an app can fail.

use http::StatusCode;

use crate::config::Route;
use crate::gateway::error::ProxyError;
use crate::gateway::refusal::Refusal;

/// Why a sign-in did not open a session. No text holds the password, a cookie or a query.
#[derive(Debug, thiserror::Error)]
pub enum SignInError {
    #[error("the app refused the login: {0}")]
    Refused(String),
    /// It says nothing about the password.
    #[error("cannot sign in to the app: {0}")]
    Unusable(String),
    /// The password was sent, and the app has neither taken it nor refused it in any way that is known.
    #[error("the app's response to the login is not understood: {0}; signed_in or signed_out can settle that")]
    NotUnderstood(String),
    #[error("the app failed: {0}")]
    Failed(#[from] ProxyError),
}

impl SignInError {
    /// For a failure that is not about the password.
    pub fn refusal(&self, route: &Route) -> Refusal {
        let status = match self {
            Self::Failed(error) if matches!(error.refusal(), Some(Refusal::AppSlow)) => StatusCode::GATEWAY_TIMEOUT,
            _ => StatusCode::BAD_GATEWAY,
        };
        Refusal::AppSignIn(status, format!("{}: {self}", route.app.place))
    }
}
