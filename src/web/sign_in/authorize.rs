//! `/authorize`: starts a flow, and takes the answers to its pages.

use axum::response::Response;
use http::StatusCode;
use http::header::{RETRY_AFTER, WWW_AUTHENTICATE};

use super::steps::{self, FlowPage};
use super::submit::Entry;
use crate::config::Client;
use crate::identity::{Denial, PendingMfa, Proof};
use crate::oidc::{Answer, Flow, Params, Refusal, Step, Unanswerable};
use crate::session::Visitor;
use crate::web::request::RequestContext;
use crate::web::ui::form::Problem;
use crate::web::ui::page::{Locale, add_header, redirect};
use crate::web::{Cookie, Notice, too_many_sign_ins};

pub async fn handle(visit: RequestContext) -> Response {
    let params = visit.params();
    let Some(sealed) = params.get("flow").filter(|_| params.get("client_id").is_none()) else {
        return begin(&visit).await;
    };
    let Some((flow, client)) = visit.provider().open_flow(sealed, visit.now) else {
        return Notice::new(StatusCode::BAD_REQUEST, "stale-link").show(Locale::of(&visit.headers));
    };
    match &visit.form {
        Some(form) => take_answer(&visit, flow, client, form).await,
        // Cancelling only hands the client an error for a request of its own, so a link will do.
        None if params.get("cancel").is_some() => proceed(&visit, flow, client, Answer::Cancel, None).await,
        None => proceed(&visit, flow, client, Answer::None, None).await,
    }
}

/// Sends the browser to an address that it can reload.
pub fn resume_by_get(visit: &RequestContext, flow: &Flow) -> Response {
    match visit.provider().seal_flow(flow) {
        Ok(sealed) => redirect(StatusCode::SEE_OTHER, &steps::address_of(visit, &sealed)),
        Err(_) => Notice::failure().show(Locale::of(&visit.headers)),
    }
}

async fn begin(visit: &RequestContext) -> Response {
    let params = visit.params();
    let locale = Locale::in_locales(params.get("ui_locales"), &visit.headers);
    let (flow, client) = match visit.provider().read_request(params.clone(), visit.now).await {
        Ok(begun) => begun,
        Err(Refusal::Client(reply)) => return steps::carry(visit, &reply, locale),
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
            return notice.show(locale);
        }
    };
    // The gateway has counted its own.
    if !client.is_gateway() && !visit.web.admit_sign_in(visit.client, visit.now) {
        return too_many_sign_ins(locale);
    }
    // A pushed request is read once, so its address would not survive a reload.
    if visit.is_foreign_post() || params.get("request_uri").is_some() {
        return resume_by_get(visit, &flow);
    }
    proceed(visit, flow, client, Answer::None, None).await
}

async fn take_answer(visit: &RequestContext, mut flow: Flow, client: &Client, form: &Params) -> Response {
    // Like cancelling, refusing gives nothing away, so even a stale form may do it.
    if form.get("decision") == Some("deny") {
        return proceed(visit, flow, client, Answer::Refusal, None).await;
    }
    let locale = steps::look_of(visit, &flow);
    let is_proof = ["username", "password", "credential", "halfway"].iter().any(|name| form.get(name).is_some());
    if let Some(key) = visit.forgery() {
        let problem = Some(Problem::new(StatusCode::FORBIDDEN, "", locale.say(key)));
        return match is_proof {
            true => FlowPage { visit, flow, client, problem }.sign_in(form.get("username")).await,
            false => proceed(visit, flow, client, Answer::None, problem).await,
        };
    }
    if is_proof {
        return take_proof(FlowPage { visit, flow, client, problem: None }, form).await;
    }
    if let Some(provider) = form.get("provider").and_then(|source| visit.web.sources.provider(source)) {
        let stage = FlowPage { visit, flow, client, problem: None };
        return match stage.leave_for(provider).await {
            Ok(redirect) => redirect,
            Err(problem) => FlowPage { problem: Some(problem), ..stage }.sign_in(None).await,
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

async fn take_proof(stage: FlowPage<'_>, form: &Params) -> Response {
    let halfway: Option<PendingMfa> = stage.visit.open_field("halfway");
    if halfway.is_none() && form.get("halfway").is_some() {
        return start_again(stage).await;
    }
    let proof = stage.visit.prove(form, halfway.clone()).await;
    finish_proof(stage, proof, halfway).await
}

/// Signs the user in, asks for more, or shows why not. `halfway` is what they had proved before.
pub async fn finish_proof(
    mut stage: FlowPage<'_>,
    proof: Result<Proof, Denial>,
    halfway: Option<PendingMfa>,
) -> Response {
    let (visit, locale) = (stage.visit, steps::look_of(stage.visit, &stage.flow));
    let posted = |name| visit.form.as_ref().and_then(|form| form.get(name));
    let entered = match proof {
        Ok(Proof::Half(halfway)) => return stage.second_factor(&halfway, None).await,
        Ok(Proof::Full(verified)) => visit.enter(verified).await.map_err(Denial::from),
        Err(denial) => Err(denial),
    };
    match entered {
        Ok(Some(entry)) => after_sign_in(stage, &entry).await,
        Ok(None) => start_again(stage).await,
        Err(denial) => {
            let (field, wrong) = match (posted("credential"), &halfway) {
                (Some(_), _) => ("", "wrong-passkey"),
                (None, Some(_)) => ("code", "wrong-code"),
                (None, None) => ("", "wrong-password"),
            };
            stage.problem = Some(Problem::of_denial(&denial, field, wrong, locale));
            let mut response = match halfway {
                // Trying again does not make the half-finished sign-in last longer.
                Some(halfway) => stage.second_factor(&halfway, posted("halfway")).await,
                None => stage.sign_in(posted("username")).await,
            };
            match denial {
                Denial::Wrong => add_header(&mut response, WWW_AUTHENTICATE, "Form"),
                Denial::Throttled(wait) => {
                    add_header(&mut response, RETRY_AFTER, &wait.as_millis().div_ceil(1000).to_string())
                }
                _ => {}
            }
            response
        }
    }
}

async fn start_again(FlowPage { visit, flow, client, .. }: FlowPage<'_>) -> Response {
    let problem = Problem::new(StatusCode::FORBIDDEN, "", steps::look_of(visit, &flow).say("stale-form"));
    proceed(visit, flow, client, Answer::None, Some(problem)).await
}

async fn after_sign_in(mut stage: FlowPage<'_>, entry: &Entry) -> Response {
    let (visit, session_id) = (stage.visit, entry.session_id.clone());
    match entry.is_sign_in {
        true => stage.flow.record_sign_in(session_id, visit.now),
        false => stage.flow.record_choice(session_id, visit.now),
    }
    let visitor = Visitor { cookie: Some(entry.cookie.expose()), ..visit.visitor() };
    let response = match visit.provider().advance(&stage.flow, stage.client, &visitor, Answer::None, visit.now).await {
        // Reloading the next page must not post the password again.
        Step::Consent(..) => resume_by_get(visit, &stage.flow),
        step => stage.show(step).await,
    };
    entry.announce(visit, response)
}

pub async fn proceed(
    visit: &RequestContext,
    flow: Flow,
    client: &Client,
    answer: Answer,
    problem: Option<Problem>,
) -> Response {
    let step = visit.provider().advance(&flow, client, &visit.visitor(), answer, visit.now).await;
    FlowPage { visit, flow, client, problem }.show(step).await
}
