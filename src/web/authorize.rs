//! `/authorize`: starts a flow, and takes the answers to its pages.

use axum::response::Response;
use http::StatusCode;

use super::page::{Look, redirect};
use super::steps::{self, Stage};
use super::visit::Visit;
use super::{Cookie, Notice, too_many_sign_ins};
use crate::config::Client;
use crate::identity::PasswordError;
use crate::oidc::{Answer, Error, Flow, Params, Refusal, Step, Unanswerable};
use crate::token::Token;

/// Why the sign-in page comes back.
type Setback = (StatusCode, &'static str);

const WRONG_PASSWORD: Setback = (StatusCode::UNAUTHORIZED, "wrong-password");
const FAILED: Setback = (StatusCode::SERVICE_UNAVAILABLE, "sign-in-failed");

pub async fn handle(visit: Visit) -> Response {
    let params = visit.params();
    let Some(sealed) = params.get("flow").filter(|_| params.get("client_id").is_none()) else {
        return begin(&visit).await;
    };
    let Some((flow, client)) = visit.provider().open_flow(sealed, visit.now) else {
        return Notice::new(StatusCode::BAD_REQUEST, "stale-link").show(Look::of(&visit.headers));
    };
    match &visit.form {
        Some(form) => take_answer(&visit, flow, client, form).await,
        // Cancelling only hands the client an error for a request of its own, so a link will do.
        None if params.get("cancel").is_some() => proceed(&visit, flow, client, Answer::Cancel, None).await,
        None => proceed(&visit, flow, client, Answer::None, None).await,
    }
}

/// Sends the browser to an address that it can reload.
pub fn resume_by_get(visit: &Visit, flow: &Flow) -> Response {
    match visit.provider().seal_flow(flow) {
        Ok(sealed) => redirect(StatusCode::SEE_OTHER, &steps::address_of(visit, &sealed)),
        Err(_) => Notice::failure().show(Look::of(&visit.headers)),
    }
}

async fn begin(visit: &Visit) -> Response {
    let params = visit.params();
    let look = Look::in_locales(params.get("ui_locales"), &visit.headers);
    let (flow, client) = match visit.provider().read_request(params.clone(), visit.now).await {
        Ok(begun) => begun,
        Err(Refusal::Client(reply)) => return steps::carry(visit, &reply, look),
        Err(Refusal::Page(why)) => {
            let refusal = |key| Notice::new(StatusCode::BAD_REQUEST, key);
            let notice = match why {
                Unanswerable::UnknownClient => refusal("unknown-client"),
                Unanswerable::UnknownRedirect => refusal("unknown-redirect"),
                Unanswerable::UnknownResponseMode => {
                    refusal("bad-request").detail("response_mode is query or form_post")
                }
                Unanswerable::UnknownPushedRequest => refusal("stale-link"),
                Unanswerable::Failure => Notice::failure(),
            };
            return notice.show(look);
        }
    };
    // The gateway has counted its own.
    if !client.is_gateway() && !visit.web.admit_sign_in(visit.client, visit.now) {
        return too_many_sign_ins(look);
    }
    // A pushed request is read once, so its address would not survive a reload.
    if visit.is_foreign_post() || params.get("request_uri").is_some() {
        return resume_by_get(visit, &flow);
    }
    proceed(visit, flow, client, Answer::None, None).await
}

async fn take_answer(visit: &Visit, mut flow: Flow, client: &Client, form: &Params) -> Response {
    // Like cancelling, refusing gives nothing away, so even a stale form may do it.
    if form.get("decision") == Some("deny") {
        return proceed(visit, flow, client, Answer::Refusal, None).await;
    }
    let typed_name = form.get("username");
    let is_sign_in = typed_name.is_some() || form.get("password").is_some();
    let again = |flow, setback| Stage { visit, flow, client, setback: Some(setback) }.sign_in(typed_name);
    if let Some(problem) = visit.forgery() {
        let setback = (StatusCode::FORBIDDEN, problem);
        return if is_sign_in {
            again(flow, setback)
        } else {
            proceed(visit, flow, client, Answer::None, Some(setback)).await
        };
    }
    if is_sign_in {
        return match sign_in(visit, form).await {
            Ok((cookie, session_id)) => {
                flow.record_sign_in(session_id, visit.now);
                after_sign_in(visit, flow, client, &cookie).await
            }
            Err(setback) => again(flow, setback),
        };
    }
    if let Some(name) = form.get("account") {
        let accounts = visit.provider().sessions.in_browser(visit.cookie(Cookie::SingleSignOn), visit.now).await;
        // When the store fails here it fails in the next step too, which reports it.
        if let Some(account) = accounts.into_iter().flatten().find(|account| account.user.name == name) {
            flow.record_choice(account.id, visit.now);
        }
    }
    let answer = match form.get("decision") {
        Some("allow") => Answer::Consent,
        _ if form.get("other").is_some() => Answer::OtherAccount,
        _ => Answer::None,
    };
    proceed(visit, flow, client, answer, None).await
}

async fn sign_in(visit: &Visit, form: &Params) -> Result<(Token, String), Setback> {
    if !visit.web.admit_sign_in(visit.client, visit.now) {
        return Err((StatusCode::TOO_MANY_REQUESTS, "sign-in-throttled"));
    }
    let (name, password) = (form.get("username").unwrap_or_default(), form.get("password").unwrap_or_default());
    let provider = visit.provider();
    let verified = match visit.web.rationed.passwords.verify(provider.store(), name, password.into()).await {
        Ok(Some(verified)) => verified,
        Ok(None) => {
            // The name is left out: people type their password there by mistake.
            tracing::info!(client = %visit.client, "sign-in refused");
            return Err(WRONG_PASSWORD);
        }
        Err(PasswordError::Busy) => return Err((StatusCode::SERVICE_UNAVAILABLE, "sign-in-busy")),
        Err(cause) => {
            tracing::error!("{cause}");
            return Err(FAILED);
        }
    };
    let signed_in = provider.sessions.sign_in(verified, &visit.visitor(), visit.now).await;
    let signed_in = signed_in.map_err(Error::from).or(Err(FAILED))?.ok_or(WRONG_PASSWORD)?;
    tracing::info!(user = name.trim(), client = %visit.client, "signed in");
    Ok(signed_in)
}

async fn after_sign_in(visit: &Visit, flow: Flow, client: &Client, cookie: &Token) -> Response {
    let provider = visit.provider();
    let mut response = match provider.advance(&flow, client, Some(cookie.expose()), Answer::None, visit.now).await {
        // Reloading the next page must not post the password again.
        Step::Consent(..) => resume_by_get(visit, &flow),
        step => Stage { visit, flow, client, setback: None }.show(step),
    };
    Cookie::SingleSignOn.set(&mut response, visit.origin(), cookie.expose(), provider.config.session.lifetime);
    response
}

async fn proceed(visit: &Visit, flow: Flow, client: &Client, answer: Answer, setback: Option<Setback>) -> Response {
    let step = visit.provider().advance(&flow, client, visit.cookie(Cookie::SingleSignOn), answer, visit.now).await;
    Stage { visit, flow, client, setback }.show(step)
}
