//! Protocol errors. The description is public and fixed text; a failure's cause goes to the log alone.

use serde_json::{Value, json};

use crate::store;
use crate::telemetry::Reason;

/// The `error` of an OAuth or OpenID Connect error response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorCode {
    AccessDenied,
    AccountSelectionRequired,
    AuthorizationPending,
    ConsentRequired,
    ExpiredToken,
    InsufficientScope,
    InteractionRequired,
    InvalidClient,
    InvalidGrant,
    InvalidRequest,
    InvalidRequestObject,
    InvalidScope,
    InvalidTarget,
    InvalidToken,
    LoginRequired,
    RegistrationNotSupported,
    RequestNotSupported,
    RequestUriNotSupported,
    ServerError,
    SlowDown,
    TemporarilyUnavailable,
    UnauthorizedClient,
    UnsupportedGrantType,
    UnsupportedResponseType,
}

/// An error response, as a client gets it.
#[derive(Clone, Debug)]
pub struct Error {
    pub code: ErrorCode,
    /// RFC 6749 §5.2: ASCII, with no quote or backslash. Being static, it never repeats the request.
    pub description: &'static str,
    /// What the operator is told in place of the description.
    cause: Option<Box<Reason>>,
}

impl ErrorCode {
    pub const fn because(self, description: &'static str) -> Error {
        Error { code: self, description, cause: None }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::AccessDenied => "access_denied",
            Self::AccountSelectionRequired => "account_selection_required",
            Self::AuthorizationPending => "authorization_pending",
            Self::ConsentRequired => "consent_required",
            Self::ExpiredToken => "expired_token",
            Self::InsufficientScope => "insufficient_scope",
            Self::InteractionRequired => "interaction_required",
            Self::InvalidClient => "invalid_client",
            Self::InvalidGrant => "invalid_grant",
            Self::InvalidRequest => "invalid_request",
            Self::InvalidRequestObject => "invalid_request_object",
            Self::InvalidScope => "invalid_scope",
            Self::InvalidTarget => "invalid_target",
            Self::InvalidToken => "invalid_token",
            Self::LoginRequired => "login_required",
            Self::RegistrationNotSupported => "registration_not_supported",
            Self::RequestNotSupported => "request_not_supported",
            Self::RequestUriNotSupported => "request_uri_not_supported",
            Self::ServerError => "server_error",
            Self::SlowDown => "slow_down",
            Self::TemporarilyUnavailable => "temporarily_unavailable",
            Self::UnauthorizedClient => "unauthorized_client",
            Self::UnsupportedGrantType => "unsupported_grant_type",
            Self::UnsupportedResponseType => "unsupported_response_type",
        }
    }
}

impl Error {
    pub fn caused_by(self, cause: impl Into<Reason>) -> Self {
        Self { cause: Some(Box::new(cause.into())), ..self }
    }

    /// Names the user for the log, unless one is named already.
    pub fn about_user(self, name: &str) -> Self {
        let mut cause = self.cause_or_description();
        cause.user.get_or_insert_with(|| name.to_owned());
        self.caused_by(cause)
    }

    pub fn reason(&self) -> Reason {
        let cause = self.cause_or_description();
        Reason { text: format!("{}: {}", self.code.as_str(), cause.text), ..cause }
    }

    fn cause_or_description(&self) -> Reason {
        self.cause.as_deref().cloned().unwrap_or_else(|| Reason::new(self.description))
    }

    pub fn to_json(&self) -> Value {
        json!({ "error": self.code.as_str(), "error_description": self.description })
    }
}

impl From<store::Error> for Error {
    fn from(cause: store::Error) -> Self {
        tracing::error!("{cause}");
        ErrorCode::ServerError.because("the server could not complete the request; try again")
    }
}

/// Refuses with `code` unless `holds`.
pub fn require(holds: bool, code: ErrorCode, description: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(code.because(description)) }
}
