//! OpenID Connect and OAuth 2.0, one file per flow. Takes and returns plain values, and knows no web framework.

mod access_token;
mod assurance;
mod authorize;
mod backchannel;
mod claims;
mod client_auth;
mod code;
mod device;
mod discovery;
mod error;
mod explain;
mod flow;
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
use std::time::Duration;

pub use assurance::MFA_ACR;
pub use authorize::{Answer, Step};
pub use backchannel::BackchannelSender;
pub use client_auth::Call;
pub use code::GatewayCode;
pub use device::{CodeRefusal, GUESS_WINDOW};
pub use error::{Error, ErrorCode};
pub use explain::requirements;
pub use flow::{Display, Flow};
pub use keys::{Keys, Rotation};
pub use logout::{Logout, LogoutResult};
pub use params::Params;
pub use redirect::{Reply, ResponseMode};
pub use request::{RequestRefusal, Unanswerable};

use crate::clock::Timestamp;
use crate::config::Config;
use crate::context::Context;
use crate::session::Sessions;
use crate::store::{Actor, Store};
use crate::token::Digest;

type Result<T> = std::result::Result<T, Error>;

/// The provider under one configuration. What must outlive a reload is shared.
pub struct Provider {
    pub config: Arc<Config>,
    pub sessions: Sessions,
    pub keys: Arc<Keys>,
    /// Who was refused what within the last minute.
    refusals: moka::sync::Cache<Digest, ()>,
}

impl Provider {
    pub fn new(context: &Context, keys: Arc<Keys>) -> Self {
        let refusals = moka::sync::Cache::builder().max_capacity(10_000).time_to_live(Duration::from_secs(60)).build();
        Self { config: context.config.clone(), sessions: context.sessions.clone(), keys, refusals }
    }

    /// Audits a refusal at most once a minute for each user and target, since one page can be refused a hundred times.
    pub async fn audit_refusal(&self, actor: &Actor, target: &str, now: Timestamp) {
        let key = Digest::of(&format!("{} {target}", actor.name));
        let is_first = self.refusals.entry(key).or_default().is_fresh();
        if is_first {
            self.store().audit("refused", actor, &actor.name, target, now).await;
        }
    }

    pub fn store(&self) -> &Store {
        &self.sessions.store
    }
}
