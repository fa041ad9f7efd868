//! OpenID Connect and OAuth 2.0, one file per flow. Takes and returns plain values, and knows no web framework.

mod access_token;
mod assurance;
mod authorization;
mod backchannel;
mod claims;
mod client_auth;
mod code;
mod device;
mod discovery;
mod error;
mod explain;
mod id_token;
mod introspect;
mod keys;
mod live_grant;
mod logout;
mod params;
mod pushed;
mod redirect;
mod refresh;
mod request;
mod request_object;
mod resources;
mod revoke;
mod session_state;
mod token;
mod userinfo;

use std::sync::Arc;

pub use assurance::MFA_ACR;
pub use authorization::{Authorization, Ending};
pub use client_auth::Call;
pub use code::GatewayCode;
pub use device::{CodeRefusal, GUESS_WINDOW};
pub use error::{Error, ErrorCode};
pub use explain::inquire;
pub use keys::{Keys, Rotation};
pub use redirect::{Reply, ResponseMode};
pub use request::{RequestRefusal, Unanswerable};

use crate::config::Config;
use crate::context::Context;
use crate::session::Sessions;
use crate::store::Store;

type Result<T> = std::result::Result<T, Error>;

/// The provider under one configuration. What must outlive a reload is shared.
pub struct Provider {
    config: Arc<Config>,
    sessions: Sessions,
    pub keys: Arc<Keys>,
}

impl Provider {
    pub fn new(context: &Context, keys: Arc<Keys>) -> Self {
        Self { config: context.config.clone(), sessions: context.sessions.clone(), keys }
    }

    fn store(&self) -> &Store {
        &self.sessions.store
    }
}
