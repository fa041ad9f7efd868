//! What a user was doing when they were sent to sign in. It travels sealed in `state`, so its field names are fixed.

use serde::{Deserialize, Serialize};

use crate::config::Route;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;

const MAX_TARGET_BYTES: usize = 16 * 1024;

/// Where the browser goes after signing in.
#[derive(Serialize, Deserialize)]
pub struct ReturnTo {
    /// The path and the query.
    pub uri: String,
    pub form: Option<KeptFormRef>,
    pub needs_mfa: bool,
    /// How often this sign-in has started again without getting through.
    pub restarts: u8,
}

/// Names the kept form that is to be delivered there.
#[derive(Serialize, Deserialize)]
pub struct KeptFormRef {
    pub id: String,
    /// The user who was signed in last at this host, if the browser still knew.
    pub sender: Option<String>,
}

impl ReturnTo {
    pub fn new(target: &Target, route: &Route) -> Result<Self, Refusal> {
        if target.uri.as_str().len() > MAX_TARGET_BYTES {
            return Err(Refusal::Malformed(
                "the address is longer than 16 KiB, too long to come back to after signing in",
            ));
        }
        Ok(Self { uri: target.uri.to_string(), form: None, needs_mfa: route.require_mfa, restarts: 0 })
    }
}
