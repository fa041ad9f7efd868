//! Why an attempt to sign in failed: what the visitor is told, and what only the log is.

use std::time::Duration;

use crate::identity::PasswordError;
use crate::store;
use crate::telemetry::Reason;

/// A failed attempt to sign in.
pub struct Denial {
    pub kind: DenialKind,
    pub reason: Box<Reason>,
}

/// As much of a denial as the visitor may learn.
#[derive(Clone, Copy)]
pub enum DenialKind {
    Wrong,
    /// With the time to wait.
    Throttled(Duration),
    Busy,
    /// A directory did not answer, which says nothing of the password.
    Unreachable,
    /// A source knows the user, but they are not allowed to sign in.
    NotAllowed,
    NameTaken,
    /// The password is right, and the directory wants a new one.
    PasswordExpired,
    Failed,
}

impl DenialKind {
    pub fn because(self, reason: Reason) -> Denial {
        Denial { kind: self, reason: Box::new(reason) }
    }
}

impl Denial {
    pub fn wrong(cause: &str) -> Self {
        DenialKind::Wrong.because(Reason::new(cause))
    }

    pub fn wrong_for(user: &str, cause: impl Into<String>) -> Self {
        DenialKind::Wrong.because(Reason::of(user, cause))
    }

    /// For a user who was there a moment before.
    pub fn user_gone() -> Self {
        Self::wrong("the user is disabled or removed")
    }
}

impl From<store::Error> for Denial {
    fn from(cause: store::Error) -> Self {
        DenialKind::Failed.because(Reason::new(cause.to_string()))
    }
}

impl From<PasswordError> for Denial {
    fn from(cause: PasswordError) -> Self {
        let kind = if matches!(cause, PasswordError::Busy) { DenialKind::Busy } else { DenialKind::Failed };
        kind.because(Reason::new(cause.to_string()))
    }
}
