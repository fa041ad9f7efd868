//! OpenID Connect and OAuth 2.0, one file per flow. Takes and returns plain values, and knows no web framework.

mod authorize;
mod backchannel;
mod claims;
mod client_auth;
mod client_jwt;
mod code;
mod device;
mod discovery;
mod error;
mod flow;
mod id_token;
mod introspect;
mod keys;
mod logout;
mod params;
mod pushed;
mod redirect;
mod refresh;
mod request;
mod request_object;
mod revoke;
mod session_state;
mod standing;
mod token;
mod userinfo;

use std::sync::Arc;

pub use authorize::{Answer, Step};
pub use backchannel::Courier;
pub use client_auth::Call;
pub use code::GatewayCode;
pub use device::{CodeRefusal, GUESS_WINDOW};
pub use error::{Error, ErrorCode};
pub use flow::{Display, Flow};
pub use keys::{Keys, Rotation};
pub use logout::{Farewell, Logout};
pub use params::Params;
pub use redirect::{Reply, ResponseMode};
pub use request::{Refusal, Unanswerable};

use crate::config::Config;
use crate::session::Sessions;
use crate::store::Store;

/// The only way to sign in today is with a password.
const PASSWORD_ACR: &str = "urn:guichet:acr:password";

type Result<T> = std::result::Result<T, Error>;

/// The provider under one configuration. What must outlive a reload is shared.
pub struct Provider {
    pub config: Arc<Config>,
    pub sessions: Sessions,
    pub keys: Arc<Keys>,
}

impl Provider {
    pub fn store(&self) -> &Store {
        &self.sessions.store
    }
}
