//! `/.guichet/logout`.

use axum::response::Response;
use http::{HeaderMap, Method, StatusCode};

use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::gateway::access::guard::Guard;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::gateway::request::url::own_address;
use crate::gateway::sign_out::{is_meant, sign_out};
use crate::sign_in::Logout;
use crate::web::Web;
use crate::web::ui::page::redirect;

pub async fn respond(
    web: &Web,
    guard: &Guard,
    target: &Target,
    method: &Method,
    headers: &HeaderMap,
    now: Timestamp,
) -> Result<Response, Refusal> {
    let origin = &*target.origin;
    let params = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
    let destination = params.get("return_to").and_then(|wanted| own_address(&web.context.config.sites, origin, wanted));
    let logout = Logout::toward(destination);

    let session = match guard.session(target, headers, now).await? {
        Some(session) if is_meant(method, headers, origin) => session,
        // The provider asks first. It also knows of a sign-in that never reached this host.
        _ => return Ok(redirect(StatusCode::SEE_OTHER, &logout.address(&web.context)?)),
    };
    sign_out(web, logout, &session, target, headers, now).await
}
