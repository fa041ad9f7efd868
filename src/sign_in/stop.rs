//! Why a flow ends with nobody let in. Each protocol has its own way to say so.

use crate::store;
use crate::telemetry::Reason;

/// The end of a flow that was not granted.
pub struct Stop {
    pub kind: StopKind,
    /// For the application. Being static, it never repeats the request.
    pub description: &'static str,
    /// For the operator.
    pub reason: Reason,
}

/// Each need also stands for a page that the flow may not show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StopKind {
    /// By the user.
    Denied,
    /// By the application's rules.
    NotAllowed,
    NeedsSignIn,
    NeedsAccountChoice,
    NeedsSecondFactor,
    NeedsConsent,
    Failure,
}

impl StopKind {
    pub(super) fn because(self, description: &'static str) -> Stop {
        Stop { kind: self, description, reason: Reason::new(description) }
    }
}

impl From<store::Error> for Stop {
    fn from(cause: store::Error) -> Self {
        tracing::error!("{cause}");
        StopKind::Failure.because("the server could not complete the request; try again")
    }
}
