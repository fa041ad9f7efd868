//! `/providers/NAME/`: the way to another OpenID provider, the way back, and its logout notices.

use std::time::Duration;

use axum::response::Response;
use http::StatusCode;
use serde::{Deserialize, Serialize};

use super::authorize::{finish_proof, proceed};
use super::steps::{FlowPage, look_of};
use super::submit::count_denial;
use crate::identity::{Denial, LoginState, OutsideProvider};
use crate::oidc::{Answer, Flow};
use crate::web::request::RequestContext;
use crate::web::ui::form::Problem;
use crate::web::ui::page::{self, Locale};
use crate::web::{Notice, too_many_sign_ins};

const TRIP_LIFETIME: Duration = Duration::from_secs(1800);

/// The `state` of the request. It opens only in the browser that left, and only at that provider's callback.
#[derive(Serialize, Deserialize)]
struct State {
    flow: Flow,
    trip: LoginState,
}

impl FlowPage<'_> {
    /// Sends the browser to `provider`, or gives the problem to show.
    pub async fn leave_for(&self, provider: &OutsideProvider) -> Result<Response, Problem> {
        let (visit, locale) = (self.visit, look_of(self.visit, &self.flow));
        let address = async {
            // Someone who is signed in and is asked all the same wants to prove it anew, or wants another account.
            let is_signed_in =
                !visit.provider().sessions.in_browser(visit.visitor().cookie, visit.now).await?.is_empty();
            let trip =
                LoginState::new((is_signed_in || self.flow.wants_fresh_sign_in(self.client)).then_some(visit.now));
            let state = State { flow: self.flow.clone(), trip };
            let sealed = visit.seal_field(&provider.settings().mapping.source, &state, visit.now + TRIP_LIFETIME)?;
            provider.address_for(&state.trip, sealed, self.flow.login_hint.as_deref()).await
        };
        match address.await {
            Ok(address) => Ok(visit.with_form(|_| page::redirect(StatusCode::SEE_OTHER, &address))),
            Err(cause) => Err(failure(provider, &cause, locale)),
        }
    }
}

pub async fn callback(visit: RequestContext) -> Response {
    let locale = Locale::of(&visit.headers);
    let Some(provider) = addressed(&visit) else { return Notice::new(StatusCode::NOT_FOUND, "not-found").show(locale) };
    let source = &provider.settings().mapping.source;
    let state = visit.query.get("state").and_then(|sealed| visit.open_sealed::<State>(source, sealed));
    let resumed = state.and_then(|State { flow, trip }| Some((visit.provider().resume_flow(flow, visit.now)?, trip)));
    let Some(((flow, client), trip)) = resumed else {
        return Notice::new(StatusCode::BAD_REQUEST, "stale-link").show(locale);
    };
    if !visit.web.admit_sign_in(visit.client, visit.now) {
        return too_many_sign_ins(locale);
    }
    let locale = look_of(&visit, &flow);
    // RFC 9207 §2.4.
    let is_own = visit.query.all("iss").all(|issuer| issuer == provider.settings().issuer);
    let problem = match (visit.query.get("code").filter(|_| is_own), visit.query.get("error")) {
        (Some(code), None) => match provider.redeem(&trip, code, visit.now).await {
            Ok(arrival) => {
                let proof = visit.attempt().arrival(provider, arrival).await.inspect_err(count_denial);
                return finish_proof(FlowPage { visit: &visit, flow, client, problem: None }, proof, None).await;
            }
            Err(cause) => failure(provider, &cause, locale),
        },
        (_, Some("access_denied")) => {
            Problem::new(StatusCode::FORBIDDEN, "", locale.say_of("provider-refused", &provider.settings().label))
        }
        (_, error) => {
            let error: String = error.unwrap_or("no code, or another issuer's").chars().take(100).collect();
            failure(provider, &anyhow::anyhow!("it answered {error:?}"), locale)
        }
    };
    // After Back, the code is spent and the user is signed in already.
    proceed(&visit, flow, client, Answer::None, Some(problem)).await
}

/// Back-Channel Logout §2.8.
pub async fn logout(visit: RequestContext) -> Response {
    let token = visit.form.as_ref().and_then(|form| form.get("logout_token"));
    let Some((provider, token)) = addressed(&visit).zip(token) else { return page::private(StatusCode::BAD_REQUEST) };
    let source = &provider.settings().mapping.source;
    let departure = match provider.read_logout(token, visit.now).await {
        Ok(departure) => departure,
        Err(cause) => {
            // Anyone can post here, so the log takes only so many from each.
            if visit.web.admit_sign_in(visit.client, visit.now) {
                tracing::warn!(client = %visit.client, "refused a logout token for {source}: {:?}", format!("{cause:#}"));
            }
            return page::private(StatusCode::BAD_REQUEST);
        }
    };
    match visit.provider().sessions.depart(source, &departure, visit.now).await {
        Ok(()) => page::private(StatusCode::OK),
        Err(cause) => {
            tracing::error!("{cause}");
            page::private(StatusCode::SERVICE_UNAVAILABLE)
        }
    }
}

fn addressed(visit: &RequestContext) -> Option<&OutsideProvider> {
    let name = visit.target.split('/').nth(2)?;
    visit.web.sources.provider(&format!("provider:{name}"))
}

fn failure(provider: &OutsideProvider, cause: &anyhow::Error, locale: Locale) -> Problem {
    count_denial(&Denial::Unreachable);
    tracing::error!("cannot sign in through {}: {:?}", provider.settings().mapping.source, format!("{cause:#}"));
    Problem::new(StatusCode::BAD_GATEWAY, "", locale.say_of("provider-failed", &provider.settings().label))
}
