//! What `/authorize` would make of a request, with no store and no keys.

use super::request::{self, PUSHED_URI_PREFIX, RequestRefusal};
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::config::{Application, Config};
use crate::sign_in::{Assurance, Goal};

/// What a valid authorization request needs of its user.
pub struct Inquiry<'a> {
    pub app: &'a Application,
    pub assurance: Assurance,
    /// The request may show no page.
    pub is_silent: bool,
}

/// A query with nothing but `client_id` asks about the client alone. The error is why the request is refused.
pub fn inquire<'a>(config: &'a Config, mut params: Params, now: Timestamp) -> Result<Inquiry<'a>, String> {
    let refusal = |refusal: RequestRefusal| refusal.reason().text;
    let client = request::client_of(config, &params).map_err(refusal)?;
    if !client.signs_users_in() {
        return Err(format!("the grant_types of the client {:?} sign no user in ({})", client.id, client.app.place));
    }
    // What was pushed is in the store, and a hint takes the keys.
    let is_pushed = params.get("request_uri").is_some_and(|uri| uri.starts_with(PUSHED_URI_PREFIX));
    if is_pushed || params.has_only("client_id") {
        return Ok(Inquiry { app: &client.app, assurance: Assurance::default(), is_silent: false });
    }
    params.set("id_token_hint", None);
    let flow = request::read_direct(config, client, params, None, now).map_err(refusal)?;
    let assurance = flow.assurance(&flow.goal.demands(config, &client.app));
    Ok(Inquiry { app: &client.app, assurance, is_silent: flow.prompt.none })
}
