//! The first look at a request: where it is going, and who answers it.

use std::sync::Arc;

use axum::response::Response;
use http::header::{CONTENT_LENGTH, HOST};
use http::{HeaderMap, Method, StatusCode};
use pingora_core::protocols::http::ServerSession as Downstream;

use super::Gateway;
use super::access::guard::{Permit, select};
use super::access::watchdog::{ConnectionInfo, ListenerKind};
use super::access_log::RequestRecord;
use super::endpoints::acme::CHALLENGE_PATH;
use super::endpoints::kept_form::{self, Delivery};
use super::endpoints::local;
use super::endpoints::login::ReturnTo;
use super::refusal::{Challenge, Refusal};
use super::request::target::{RawTarget, Target};
use super::request::{forwarded, syntax};
use crate::clock::Timestamp;
use crate::config::{Place, Route, Scheme};
use crate::web::cookies::may_hold_form;
use crate::web::{Cookie, Locale, browser};

pub enum Outcome {
    Forward(Permit, Option<Box<Delivery>>),
    Answer(Response),
}

impl Gateway {
    pub(super) async fn receive(
        &self,
        downstream: &mut Downstream,
        connection: &ConnectionInfo,
        record: &mut RequestRecord,
        now: Timestamp,
    ) -> Result<Outcome, Refusal> {
        syntax::check(downstream)?;
        let request = downstream.req_header();
        if connection.kind == ListenerKind::ForwardAuth {
            return Ok(Outcome::Answer(Box::pin(self.answer_proxy(request, connection.peer, record, now)).await));
        }
        let (server, headers) = (&self.config().server, &request.headers);
        let own_scheme = if connection.kind == ListenerKind::Tls { Scheme::Https } else { Scheme::Http };
        let authority =
            request.uri.authority().map(|authority| authority.as_str()).or_else(|| browser::text(headers, HOST));
        let raw = RawTarget {
            scheme: forwarded::scheme(server, connection.peer, headers)?.unwrap_or(own_scheme),
            authority: authority.ok_or(Refusal::Malformed("the request has no Host header"))?,
            uri: request.uri.path_and_query().cloned().ok_or(Refusal::Malformed("the request has no path"))?,
            client: forwarded::client(server, connection.peer, headers)?,
        };
        if raw.uri.as_str().starts_with(CHALLENGE_PATH)
            && let Some(answer) = Box::pin(self.answer_challenge(&request.method, &raw)).await?
        {
            return Ok(Outcome::Answer(answer));
        }
        let (target, place) = Target::locate(&self.config().sites, raw)?;
        record.located(&target, place);
        // The rare paths are boxed, which keeps the future of the common one small.
        match place {
            Place::Routes(routes) => self.pass(downstream, &target, routes, now).await,
            Place::Provider => Box::pin(self.ask_provider(downstream, &target, now)).await.map(Outcome::Answer),
            Place::Gateway => Box::pin(self.own_page(downstream, &target, now)).await.map(Outcome::Answer),
        }
    }

    async fn pass(
        &self,
        downstream: &mut Downstream,
        target: &Target,
        routes: &[Arc<Route>],
        now: Timestamp,
    ) -> Result<Outcome, Refusal> {
        let has_body = !downstream.is_body_empty();
        let (method, headers) = (&downstream.req_header().method, &downstream.req_header().headers);
        if has_body && method == Method::OPTIONS && !headers.contains_key(CONTENT_LENGTH) && downstream.is_http2() {
            return Err(Refusal::Malformed("an OPTIONS request with a body needs Content-Length"));
        }
        if !has_body
            && may_hold_form(headers)
            && let Some(id) = self.awaited_form(target, method, headers, now).await?
        {
            let permit = Box::pin(self.authorize(target, routes, &Method::POST, headers, now)).await;
            let delivery = Box::pin(self.take_form(id, target, now)).await?;
            let mut response = match (permit, delivery) {
                (Ok(permit), Some(delivery)) => return Ok(Outcome::Forward(permit, Some(Box::new(delivery)))),
                (Ok(_), None) => kept_form::gone(Locale::of(headers)),
                (Err(refusal), _) => refusal.respond(headers),
            };
            Cookie::Form.clear(&mut response, &target.origin);
            return Ok(Outcome::Answer(response));
        }
        match self.authorize(target, routes, method, headers, now).await {
            Ok(permit) if permit.route.upstream.is_none() => Err(Refusal::NotFound),
            Ok(permit) if local::declared_length(headers).is_some_and(|length| length > permit.route.max_body) => {
                Err(Refusal::TooLarge)
            }
            Ok(permit) => Ok(Outcome::Forward(permit, None)),
            Err(Refusal::SignIn(_)) if method == Method::POST && browser::is_navigation(headers) => {
                let route = select(routes, target, method)?;
                Box::pin(self.keep_form(downstream, target, route, now)).await.map(Outcome::Answer)
            }
            Err(Refusal::SignIn(challenge)) => {
                self.challenge(challenge, target, routes, method, headers, now).map(Outcome::Answer)
            }
            Err(refusal) => Err(refusal),
        }
    }

    /// A person is sent to sign in. A script, or one whose token was refused, gets 401 and no cookie.
    pub(super) fn challenge(
        &self,
        challenge: Challenge,
        target: &Target,
        routes: &[Arc<Route>],
        method: &Method,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let is_person = browser::is_navigation(headers) && challenge != Challenge::InvalidToken;
        match *method {
            Method::GET | Method::HEAD if is_person => {
                self.start_sign_in(ReturnTo::new(target, select(routes, target, method)?)?, target, headers, now)
            }
            Method::POST if is_person => {
                Ok(kept_form::not_sent(StatusCode::UNAUTHORIZED, "form-not-kept", None, Locale::of(headers)))
            }
            _ => Err(Refusal::SignIn(challenge)),
        }
    }
}
