//! `/authorize`: starts a flow, and takes the answers to its pages.

use axum::response::Response;
use http::StatusCode;
use http::header::{RETRY_AFTER, WWW_AUTHENTICATE};

use super::goal::AnyFlow;
use super::openid;
use super::steps::{self, FlowPage, resume_by_get};
use super::submit::NewSession;
use crate::base::params::Params;
use crate::config::Application;
use crate::identity::{Denial, DenialKind, PendingMfa, Proof};
use crate::oidc::{RequestRefusal, Unanswerable};
use crate::session::Visitor;
use crate::sign_in::{Answer, Step};
use crate::telemetry::Reason;
use crate::web::form::Problem;
use crate::web::receipt::Repeat;
use crate::web::request::RequestContext;
use crate::web::ui::page::{Locale, add_header};
use crate::web::{Notice, too_many_sign_ins};

pub async fn handle(request: RequestContext) -> Response {
    let params = request.params();
    let sealed = match (params.get("flow"), params.get("client_id")) {
        (Some(sealed), None) => sealed,
        _ => return begin(&request).await,
    };
    let Some((flow, app)) = AnyFlow::open(request.context(), sealed, request.now) else {
        let reason = Reason::new("this sign-in link is cut short or too old, or its client's settings have changed");
        return Notice::new(StatusCode::BAD_REQUEST, "stale-link").because(reason).show(Locale::of(&request.headers));
    };
    match &request.form {
        Some(form) => take_answer(&request, flow, app, form).await,
        // Cancelling only hands the client an error for a request of its own, so a link will do.
        None if params.get("cancel").is_some() => proceed(&request, flow, app, Answer::Cancel, None).await,
        None if params.get("other").is_some() => proceed(&request, flow, app, Answer::OtherAccount, None).await,
        None => proceed(&request, flow, app, Answer::None, None).await,
    }
}

async fn begin(request: &RequestContext) -> Response {
    let params = request.params();
    let locale = Locale::in_locales(params.get("ui_locales"), &request.headers);
    let (flow, app) = match request.provider().read_request(params.clone(), request.now).await {
        Ok((flow, app)) => (flow.widen(), app),
        Err(RequestRefusal::Client(reply)) => return openid::send_reply(request, &reply, locale),
        Err(RequestRefusal::Page(why, reason)) => {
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
            return notice.because(*reason).show(locale);
        }
    };
    // The gateway has already counted the sign-ins that it starts.
    if !app.is_own() && !request.web.admit_sign_in(request.client, request.now) {
        return too_many_sign_ins(locale);
    }
    // A pushed request is read once, so its address would not survive a reload.
    if request.is_foreign_post() || params.get("request_uri").is_some() {
        return resume_by_get(request, &flow);
    }
    proceed(request, flow, app, Answer::None, None).await
}

async fn take_answer(request: &RequestContext, mut flow: AnyFlow, app: &Application, form: &Params) -> Response {
    // Like cancelling, refusing gives nothing away, so even a stale form may do it.
    if form.get("decision") == Some("deny") {
        return proceed(request, flow, app, Answer::Refusal, None).await;
    }
    let locale = steps::locale_of(request, &flow);
    let is_proof = ["username", "password", "credential", "halfway"].iter().any(|name| form.get(name).is_some());
    // The page of the second factor does not have the box.
    if form.get("halfway").is_none() {
        flow.remembers = form.get("remember").is_some();
    }
    if let Some(key) = request.csrf_problem() {
        let problem = Some(Problem::new(StatusCode::FORBIDDEN, "", locale.say(key)));
        if is_proof {
            return FlowPage { request, flow, app, problem }.sign_in(form.get("username")).await;
        }
        return proceed(request, flow, app, Answer::None, problem).await;
    }
    if is_proof {
        return take_proof(FlowPage { request, flow, app, problem: None }, form).await;
    }
    if let Some(provider) = form.get("provider").and_then(|source| request.web.sources.provider(source)) {
        let flow_page = FlowPage { request, flow, app, problem: None };
        return match flow_page.redirect_to(provider).await {
            Ok(mut redirect) => {
                redirect.extensions_mut().insert(Repeat::Anew);
                redirect
            }
            Err(problem) => FlowPage { problem: Some(problem), ..flow_page }.sign_in(None).await,
        };
    }
    if let Some(name) = form.get("account") {
        let accounts = request.accounts().await;
        // When the store fails here it fails in the next step too, which reports it.
        if let Some(account) = accounts.into_iter().flatten().find(|account| account.user.name == name) {
            flow.record_choice(account.id.clone(), request.now);
            let chosen = request.sessions().choose(&account.id, request.now).await;
            if let Err(cause) = chosen {
                return Notice::failed(&cause, locale);
            }
            if let Some(tour) = tour_before(request, &flow, &account.user.id).await {
                return tour;
            }
        }
    }
    let answer = match form.get("decision") {
        Some("allow") => Answer::Consent,
        Some("other") => Answer::OtherAccount,
        _ if form.get("other").is_some() => Answer::OtherAccount,
        _ => Answer::None,
    };
    proceed(request, flow, app, answer, None).await
}

async fn take_proof(flow_page: FlowPage<'_>, form: &Params) -> Response {
    let pending_mfa: Option<PendingMfa> = flow_page.request.open_field("halfway");
    if pending_mfa.is_none() && form.get("halfway").is_some() {
        return start_again(flow_page).await;
    }
    let proof = flow_page.request.prove(form, pending_mfa.clone()).await;
    finish_proof(flow_page, proof, pending_mfa).await
}

/// Signs the user in, asks for more, or shows why not. `pending_mfa` is what they had proved before.
pub async fn finish_proof(
    mut flow_page: FlowPage<'_>,
    proof: Result<Proof, Denial>,
    pending_mfa: Option<PendingMfa>,
) -> Response {
    let request = flow_page.request;
    let locale = flow_page.locale();
    let posted = |name| request.posted(name);
    let opened = match proof {
        Ok(Proof::Half(pending_mfa)) => return flow_page.second_factor(&pending_mfa, None).await,
        Ok(Proof::Full(verified)) => {
            request.open_session(verified, flow_page.flow.remembers).await.map_err(Denial::from)
        }
        Err(denial) => Err(denial),
    };
    match opened {
        Ok(Some(new_session)) => after_sign_in(flow_page, &new_session).await,
        Ok(None) => start_again(flow_page).await,
        Err(denial) => {
            let (field, wrong) = match (posted("credential"), &pending_mfa) {
                (Some(_), _) => ("", "wrong-passkey"),
                (None, Some(_)) => ("code", "wrong-code"),
                (None, None) => ("", "wrong-password"),
            };
            flow_page.problem = Some(Problem::of_denial(&denial, field, wrong, locale));
            let mut response = match pending_mfa {
                // Trying again does not make the half-finished sign-in last longer.
                Some(pending_mfa) => flow_page.second_factor(&pending_mfa, posted("halfway")).await,
                None => flow_page.sign_in(posted("username")).await,
            };
            match denial.kind {
                DenialKind::Wrong => add_header(&mut response, WWW_AUTHENTICATE, "Form"),
                DenialKind::Throttled(wait) => {
                    add_header(&mut response, RETRY_AFTER, &wait.as_millis().div_ceil(1000).to_string())
                }
                _ => {}
            }
            response
        }
    }
}

async fn start_again(FlowPage { request, flow, app, .. }: FlowPage<'_>) -> Response {
    let problem = Problem::new(StatusCode::FORBIDDEN, "", steps::locale_of(request, &flow).say("stale-form"));
    let reason =
        Reason::new("the second factor came too late, or the user, their password or their session has changed");
    proceed(request, flow, app, Answer::None, Some(problem.because(reason))).await
}

async fn after_sign_in(mut flow_page: FlowPage<'_>, new_session: &NewSession) -> Response {
    let request = flow_page.request;
    if new_session.is_sign_in {
        flow_page.flow.record_sign_in(new_session.session_id.clone(), request.now);
    } else {
        flow_page.flow.record_choice(new_session.session_id.clone(), request.now);
    }
    if let Some(tour) = tour_before(request, &flow_page.flow, &new_session.user_id).await {
        return new_session.set_cookies(request, tour);
    }
    let visitor = Visitor { cookie: Some(new_session.cookie.expose()), ..request.visitor() };
    let resumed_at = steps::address_of_flow(request, &flow_page.flow);
    let mut response = match flow_page.turn(&visitor).next_step(Answer::None).await {
        // Reloading the next page must not post the password again.
        Step::Consent(..) => resume_by_get(request, &flow_page.flow),
        step => flow_page.show(step).await,
    };
    // The proof is spent, so a second click takes up the flow after it.
    if let (Some(repeat @ Repeat::Anew), Some(address)) = (response.extensions_mut().get_mut::<Repeat>(), resumed_at) {
        *repeat = Repeat::At(address);
    }
    new_session.set_cookies(request, response)
}

/// Where another user has had this browser, the flow goes on once that is cleared of them.
async fn tour_before(request: &RequestContext, flow: &AnyFlow, user_id: &str) -> Option<Response> {
    let tour = request.tour_before(&steps::address_of_flow(request, flow)?, user_id, Vec::new()).await;
    tour.unwrap_or_else(|cause| Some(Notice::failed(&cause, steps::locale_of(request, flow))))
}

pub async fn proceed(
    request: &RequestContext,
    flow: AnyFlow,
    app: &Application,
    answer: Answer,
    problem: Option<Problem>,
) -> Response {
    let flow_page = FlowPage { request, flow, app, problem };
    let step = flow_page.turn(&request.visitor()).next_step(answer).await;
    flow_page.show(step).await
}
