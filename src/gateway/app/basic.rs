//! Notices when an app refuses the HTTP Basic login that guichet has sent for a user.
//!
//! The browser must not see that challenge. It would open its own dialog, and what is typed there never reaches the app.

use http::StatusCode;
use url::Url;

use super::client::{AppClient, OwnRequest};
use super::error::SignInError;
use super::{AppRequest, Served};
use crate::base::clock::Timestamp;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::identity_headers::basic_header;
use crate::gateway::error::ProxyError;
use crate::gateway::proxy::{Inspection, Inspector};
use crate::gateway::refusal::Refusal;
use crate::gateway::rewrite::cookies::AppCookies;
use crate::gateway::wire::fields::is_named;
use crate::gateway::wire::response::ResponseHead;
use crate::store::Change;

struct Challenges;

impl Inspector for Challenges {
    fn inspect_head(&self, head: &ResponseHead) -> Inspection {
        if is_basic_challenge(head) { Inspection::Intercept } else { Inspection::Pass }
    }
}

pub(super) async fn serve(
    request: &mut AppRequest<'_>,
    caller: &Caller,
    cookies: &AppCookies<'_>,
) -> Result<Served, ProxyError> {
    if !request.relay(cookies, Some(&Challenges)).await? {
        return Ok(Served::ByApp);
    }
    let refusal = note_refusal(request, caller).await.unwrap_or_else(|failure| failure);
    let header = &request.downstream.request.header;
    Ok(Served::Instead(refusal.respond_at(request.permit.target(), &header.method, &header.headers)))
}

/// Asks for `url` with the login that the client's identity holds.
pub async fn try_login(client: &AppClient<'_>, url: &Url) -> Result<StatusCode, SignInError> {
    let (head, _) = client.fetch(OwnRequest::get(url, b"")).await?;
    if head.status == StatusCode::UNAUTHORIZED {
        return Err(SignInError::Refused("it responds with 401".to_owned()));
    }
    if head.status.is_server_error() || head.status == StatusCode::TOO_MANY_REQUESTS {
        return Err(SignInError::Unusable(format!("it responds with {}", head.status.as_str())));
    }
    Ok(head.status)
}

/// Marks the user's own login as refused, so that it is not sent again and the app locks nobody out.
async fn note_refusal(request: &AppRequest<'_>, caller: &Caller) -> Result<Refusal, Refusal> {
    let sessions = &request.backend.shared.sessions;
    let user = caller.user();
    if request.permit.route().identity.ldap_client.is_some() {
        return Ok(Refusal::SessionPasswordRefused(user.name.clone()));
    }
    let stored = match &request.permit.route().identity.credentials {
        Some(app) => sessions.store.app_credential(&user.id, app).await?,
        None => None,
    };
    // A shared login is not marked: one user at a path that it may not open would shut out all the others.
    let Some(stored) = stored else { return Ok(Refusal::SharedLoginRefused) };

    // The user may have stored another since this request began.
    let current = basic_header(&stored.credential);
    let sent = request.permit.forwarding().identity.as_deref().unwrap_or_default();
    if !stored.is_refused && sent.iter().any(|(_, value)| *value == current) {
        sessions.store.mark_password_refused(&user.id, &stored.credential.password, Timestamp::now()).await?;
        // The feed would bring this in a moment, but the browser's next request comes sooner.
        sessions.cache.forget(&[Change::User(user.id.clone())]);
    }
    Ok(Refusal::LoginRefused(user.name.clone()))
}

pub fn is_basic_challenge(head: &ResponseHead) -> bool {
    let offers_basic =
        |challenges: &[u8]| challenges.split(|byte| matches!(byte, b' ' | b',')).any(|word| is_named(word, "Basic"));
    head.status == StatusCode::UNAUTHORIZED
        && head.fields.get_all("www-authenticate").any(|value| offers_basic(value.as_bytes()))
}
