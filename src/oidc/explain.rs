//! What `/authorize` would make of a request, with no store and no keys.

use super::request::{self, RequestRefusal};
use super::{MFA_ACR, Params, pushed};
use crate::clock::Timestamp;
use crate::config::{Client, Config};

/// What a valid authorization request needs of its user.
pub struct Requirements<'a> {
    pub client: &'a Client,
    pub needs_mfa: bool,
    /// In seconds. Zero when every request needs a new sign-in.
    pub max_age: Option<u64>,
    /// The request may show no page.
    pub is_silent: bool,
}

/// A query with nothing but `client_id` asks about the client alone. The error is why the request is refused.
pub fn requirements<'a>(config: &'a Config, mut params: Params, now: Timestamp) -> Result<Requirements<'a>, String> {
    let refusal = |refusal: RequestRefusal| refusal.reason().text;
    let client = request::client_of(config, &params).map_err(refusal)?;
    if !client.signs_users_in() {
        return Err(format!("the grant_types of the client {:?} sign no user in ({})", client.id, client.app.place));
    }
    let mut requirements = Requirements {
        client,
        needs_mfa: !client.app.requirements.mfa.is_empty(),
        max_age: client.app.requirements.max_age.map(|age| age.as_secs()),
        is_silent: false,
    };
    // What was pushed is in the store, and a hint takes the keys.
    let is_pushed = params.get("request_uri").is_some_and(|uri| uri.starts_with(pushed::URI_PREFIX));
    if is_pushed || params.has_only("client_id") {
        return Ok(requirements);
    }
    params.set("id_token_hint", None);
    let flow = request::read_direct(config, client, params, None, now).map_err(refusal)?;
    requirements.needs_mfa |= flow.terms.acr.as_deref() == Some(MFA_ACR);
    requirements.max_age = requirements.max_age.or(flow.prompt.login.then_some(0)).or(flow.max_age);
    requirements.is_silent = flow.prompt.none;
    Ok(requirements)
}
