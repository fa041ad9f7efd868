//! What a user was doing when they were sent to sign in. It travels sealed in `state`, so its field names are fixed.

use serde::{Deserialize, Serialize};

use crate::gateway::access::route::RouteDemands;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;

const MAX_TARGET_BYTES: usize = 16 * 1024;

/// Where the browser goes after signing in.
#[derive(Default, Serialize, Deserialize)]
pub struct ReturnTo {
    /// The path and the query.
    pub uri: String,
    pub form: Option<KeptFormRef>,
    pub needs_mfa: bool,
    /// In seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_age: Option<u64>,
    /// Present when this host is only opened on the way, and the browser then goes on in place of coming to `uri`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub onward: Option<Onward>,
    /// How often this sign-in has started again without getting through.
    pub restarts: u8,
}

/// Names the kept form that is to be delivered there.
#[derive(Serialize, Deserialize)]
pub struct KeptFormRef {
    pub id: String,
    /// The user who was signed in last at this host, if the browser still knew.
    pub sender: Option<String>,
    /// It came from one of `form_origins`, perhaps without the cookie that names the sender.
    #[serde(default)]
    pub is_foreign: bool,
}

/// The rest of a browser's way through the hosts in `depends_on`.
#[derive(Serialize, Deserialize)]
pub struct Onward {
    /// The origins that are still to be opened.
    pub origins: Vec<String>,
    /// Where the way ends.
    pub url: String,
}

impl ReturnTo {
    pub fn new(target: &Target, demands: RouteDemands) -> Result<Self, Refusal> {
        if target.uri.as_str().len() > MAX_TARGET_BYTES {
            return Err(Refusal::Malformed(
                "the address is longer than 16 KiB, too long to come back to after signing in",
            ));
        }
        let mut return_to = Self { uri: target.uri.to_string(), ..Self::default() };
        return_to.demand(demands);
        Ok(return_to)
    }

    pub fn demand(&mut self, demands: RouteDemands) {
        self.needs_mfa = demands.second_factor;
        self.max_age = demands.max_age.map(|age| age.as_secs());
    }
}
