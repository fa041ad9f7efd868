//! Responds to an authority's HTTP-01 challenge (RFC 8555 §8.3). An app's own challenges pass on to it.

use axum::response::Response;
use http::Method;

use crate::context::Context;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::{RawTarget, split_authority};
use crate::store::AcmeSubject;
use crate::web::ui::page::private;

pub const CHALLENGE_PATH: &str = "/.well-known/acme-challenge/";

/// `None` unless this is a challenge for one of guichet's own orders.
pub async fn respond(context: &Context, method: &Method, raw: &RawTarget<'_>) -> Result<Option<Response>, Refusal> {
    let Some(acme) = &context.config.acme else { return Ok(None) };
    let Some(token) = raw.uri.path().strip_prefix(CHALLENGE_PATH) else { return Ok(None) };
    let Some((host, _)) = split_authority(raw.authority) else { return Ok(None) };
    if method != Method::GET || !acme.hosts.contains(&*host) {
        return Ok(None);
    }
    let subject = AcmeSubject { directory: &acme.directory_url, host: &host };
    Ok(context.store.acme_answer(subject, token).await?.map(private))
}
