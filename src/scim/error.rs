//! SCIM's errors (RFC 7644 §3.12).

use http::StatusCode;
use serde_json::{Value, json};

use crate::identity::{self, PasswordError};
use crate::store;

/// The result of a SCIM request, or of a step in one.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a SCIM request failed.
#[derive(Debug)]
pub struct Error {
    pub status: StatusCode,
    /// The `scimType`.
    kind: Option<&'static str>,
    detail: String,
}

impl Error {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self { status, kind: None, detail: detail.into() }
    }

    pub(super) fn bad(kind: &'static str, detail: impl Into<String>) -> Self {
        Self { status: StatusCode::BAD_REQUEST, kind: Some(kind), detail: detail.into() }
    }

    pub(super) fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, "there is no such resource")
    }

    /// Whether the request is at fault, and not the server.
    pub(super) fn is_refusal(&self) -> bool {
        self.status.is_client_error()
    }

    /// For the log. A bad value is not repeated there, since it may be a password in the wrong place.
    pub fn cause(&self) -> String {
        let Some(kind) = self.kind else { return self.detail.clone() };
        // What the client sent stands between quotes, and may hold some itself.
        let detail = match self.detail.split_once('"') {
            Some((before, rest)) => format!("{before}a value{}", rest.rsplit_once('"').map_or("", |(_, after)| after)),
            None => self.detail.clone(),
        };
        format!("the SCIM request is refused as {kind}: {detail}")
    }

    pub fn to_json(&self) -> Value {
        let mut error = json!({
            "schemas": ["urn:ietf:params:scim:api:messages:2.0:Error"],
            "status": self.status.as_str(),
            "detail": self.detail,
        });
        if let Some((error, kind)) = error.as_object_mut().zip(self.kind) {
            error.insert("scimType".to_owned(), kind.into());
        }
        error
    }
}

impl From<store::Error> for Error {
    fn from(cause: store::Error) -> Self {
        tracing::error!("{cause}");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "the store failed; the server's log has the cause")
    }
}

impl From<identity::Error> for Error {
    fn from(cause: identity::Error) -> Self {
        match cause {
            identity::Error::Refused(refused) => match refused.field {
                "taken" => Self { status: StatusCode::CONFLICT, ..Self::bad("uniqueness", refused.message) },
                "stale" => Self::new(StatusCode::CONFLICT, refused.message),
                "admin" => {
                    Self::new(StatusCode::FORBIDDEN, format!("{refused}, which needs a token made with --admin"))
                }
                "last_admin" => Self::new(StatusCode::FORBIDDEN, refused.message),
                "outside" => Self::bad("mutability", refused.message),
                _ => Self::bad("invalidValue", refused.message),
            },
            identity::Error::Unknown(_) => Self::not_found(),
            identity::Error::Password(cause @ (PasswordError::Busy | PasswordError::Hashing)) => {
                Self::new(StatusCode::SERVICE_UNAVAILABLE, cause.to_string())
            }
            identity::Error::Password(cause) => Self::bad("invalidValue", cause.to_string()),
            identity::Error::Store(cause) => cause.into(),
        }
    }
}
