//! What a request gets when it needs a sign-in. That depends on who sent it: a person, a script, or Office.

use axum::response::{Html, Response};
use http::header::{AUTHORIZATION, USER_AGENT};
use http::{HeaderMap, Method, StatusCode};

use super::login::GatewayLogin;
use super::return_to::ReturnTo;
use super::{dependencies, kept_form};
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::gateway::access::route::RouteDemands;
use crate::gateway::refusal::{Challenge, Refusal};
use crate::gateway::request::target::{Target, parse_uri};
use crate::telemetry::Reason;
use crate::web::browser;
use crate::web::ui::page::{private, redirect};

/// A request that the guard has answered with [`Refusal::SignIn`].
pub struct Unauthenticated<'a> {
    pub challenge: Challenge,
    pub demands: RouteDemands,
    pub target: &'a Target,
    pub method: &'a Method,
    pub headers: &'a HeaderMap,
}

impl Unauthenticated<'_> {
    /// Sends a person to sign in. A script, or one whose token was refused, gets 401 and no cookie.
    pub fn respond(&self, login: &GatewayLogin, now: Timestamp) -> Result<Response, Refusal> {
        let Self { challenge, demands, target, method, headers } = *self;
        if is_office_link_check(method, headers) {
            return Ok(page_for_office());
        }
        if !browser::is_navigation(headers) || matches!(challenge, Challenge::InvalidToken(_)) {
            return Err(Refusal::SignIn(challenge));
        }
        match *method {
            Method::GET | Method::HEAD => login.start(ReturnTo::new(target, demands)?, target, headers, now),
            Method::POST => {
                let config = &login.web.context.config;
                Ok(kept_form::not_sent(StatusCode::UNAUTHORIZED, "form-not-kept", None, config, target, headers))
            }
            _ => Err(Refusal::SignIn(challenge)),
        }
    }

    /// The same for another proxy, to which a 200 would mean yes. So Office is sent to a page of guichet's own.
    pub fn respond_through_proxy(&self, login: &GatewayLogin, now: Timestamp) -> Result<Response, Refusal> {
        if is_office_link_check(self.method, self.headers) {
            return Ok(redirect(StatusCode::FOUND, &self.target.own_url("login", self.target.uri.as_str())));
        }
        self.respond(login, now)
    }
}

/// Word and Excel fetch a link themselves, with no cookie, and give the browser the URL at which they got a page.
fn is_office_link_check(method: &Method, headers: &HeaderMap) -> bool {
    matches!(*method, Method::GET | Method::HEAD)
        && browser::text(headers, USER_AGENT).is_some_and(|agent| agent.contains("ms-office"))
        && !headers.contains_key(AUTHORIZATION)
}

fn page_for_office() -> Response {
    let page = private(Html("<!doctype html><meta http-equiv=\"refresh\" content=\"0\"><title></title>\n"));
    Reason::new("Office checks a link, and gets an empty page").given_for(page)
}

impl GatewayLogin {
    /// `/.guichet/login`, for pages that guichet does not intercept: public ones, and those from a service worker.
    pub(super) fn respond(
        &self,
        target: &Target,
        method: &Method,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let params = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
        if let Some(ticket) = params.get("onward") {
            let onward = dependencies::open_ticket(&self.web.context, &target.origin, ticket);
            return self.start(ReturnTo { uri: "/".to_owned(), onward, ..ReturnTo::default() }, target, headers, now);
        }
        let url = params.get("return_to").unwrap_or("/");
        let uri = url.strip_prefix(target.origin.as_str()).unwrap_or(url).split('#').next().unwrap_or_default();
        let wanted = Target { uri: parse_uri(uri.as_bytes())?, ..target.clone() };
        let request = Unauthenticated {
            challenge: Challenge::Session,
            demands: RouteDemands::default(),
            target: &wanted,
            method,
            headers,
        };
        request.respond(self, now)
    }
}
