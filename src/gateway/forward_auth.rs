//! Answers another proxy that asks whether to let a request through.
//!
//! It has a listener of its own. The answers hold injected credentials, so no client may reach it, not even through a
//! trusted proxy that passes everything else on.

use std::net::IpAddr;

use axum::response::Response;
use http::header::{AUTHORIZATION, COOKIE, HOST};
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};

use super::guard::Permit;
use super::refusal::Refusal;
use super::scrub::Claim;
use super::target::{Asked, Target, parse_uri};
use super::{Gateway, forwarded};
use crate::clock::Timestamp;
use crate::config::Place;
use crate::web::cookies::app_cookies;
use crate::web::page::private;

/// Caddy and Traefik pass any refusal on to the client.
const AUTH: &str = "/auth";
/// nginx takes only 2xx, 401 and 403.
const AUTH_REQUEST: &str = "/auth-request";
/// Envoy repeats the request's own method, host and path after this prefix.
const ENVOY: &str = "/envoy";

impl Gateway {
    pub(super) async fn answer_proxy(&self, request: &Parts, peer: IpAddr, now: Timestamp) -> Response {
        match (self.consider(request, peer, now).await, request.uri.path()) {
            (Ok(response), _) => response,
            (Err(Refusal::SignIn(_)), AUTH_REQUEST) => private(StatusCode::UNAUTHORIZED),
            (Err(_), AUTH_REQUEST) => private(StatusCode::FORBIDDEN),
            (Err(refusal), _) => refusal.respond(&request.headers),
        }
    }

    async fn consider(&self, request: &Parts, peer: IpAddr, now: Timestamp) -> Result<Response, Refusal> {
        let (server, headers) = (&self.config().server, &request.headers);
        if !server.trusts(peer) {
            return Err(Refusal::Forbidden("forward auth answers trusted proxies only"));
        }
        let own_uri = request.uri.path_and_query().map_or("", |uri| uri.as_str());
        let (method, authority, uri) = match (request.uri.path(), own_uri.strip_prefix(ENVOY)) {
            (AUTH | AUTH_REQUEST, _) => (
                only(headers, "x-forwarded-method")?,
                only(headers, "x-forwarded-host")?,
                only(headers, "x-forwarded-uri")?,
            ),
            (_, Some(uri)) => (request.method.as_str().as_bytes(), only(headers, HOST.as_str())?, uri.as_bytes()),
            _ => return Err(Refusal::NotFound),
        };
        let method = Method::from_bytes(method).ok().filter(|_| !method.iter().any(u8::is_ascii_lowercase));
        let method = method.ok_or(Refusal::Malformed("the method is not in upper case"))?;
        let asked = Asked {
            scheme: forwarded::scheme(server, peer, headers)?
                .ok_or(Refusal::Malformed("X-Forwarded-Proto is missing"))?,
            authority: std::str::from_utf8(authority).unwrap_or_default(),
            uri: parse_uri(uri)?,
            client: forwarded::client(server, peer, headers)?,
        };
        let (target, Place::Routes(routes)) = Target::locate(&self.config().sites, asked)? else {
            return Err(Refusal::NotFound);
        };
        match self.judge(&target, routes, &method, headers, now).await {
            Ok(permit) => self.approve(&permit, headers),
            Err(Refusal::SignIn(challenge)) if request.uri.path() != AUTH_REQUEST => {
                self.meet_stranger(challenge, &target, &method, headers, now)
            }
            Err(refusal) => Err(refusal),
        }
    }

    /// Gives every identity header, even empty, since some proxies otherwise keep the client's copy.
    fn approve(&self, permit: &Permit, headers: &HeaderMap) -> Result<Response, Refusal> {
        // The proxy overwrites the names in this answer. It would pass on any other spelling.
        let survives = |name: &HeaderName| match self.scrubber.claim_of(name) {
            Some(Claim::Identity) => !self.scrubber.sent.iter().any(|sent| sent.eq_ignore_ascii_case(name.as_ref())),
            Some(Claim::Method) => permit.method_matters,
            Some(Claim::Routing) | None => false,
        };
        if headers.keys().any(survives) {
            return Err(Refusal::Malformed("the request holds a header that only the gateway may set"));
        }
        let blank = HeaderValue::from_static("");
        let mut response = private(StatusCode::OK);
        let answer = response.headers_mut();
        let own_authorization = headers.get(AUTHORIZATION).filter(|_| !permit.hides_authorization);
        answer.insert(AUTHORIZATION, own_authorization.unwrap_or(&blank).clone());
        answer.insert(COOKIE, HeaderValue::from_bytes(&app_cookies(headers)).or(Err(Refusal::Failure))?);
        let filled = permit.identity.iter().flat_map(|identity| identity.iter()).map(|(name, value)| (name, value));
        for (name, value) in self.scrubber.sent.iter().map(|name| (name, &blank)).chain(filled) {
            answer.insert(HeaderName::from_bytes(name).or(Err(Refusal::Failure))?, value.clone());
        }
        Ok(response)
    }
}

/// With two, one may be the client's.
fn only<'a>(headers: &'a HeaderMap, name: &str) -> Result<&'a [u8], Refusal> {
    let mut values = headers.get_all(name).iter();
    match (values.next(), values.next()) {
        (Some(value), None) => Ok(value.as_bytes()),
        _ => Err(Refusal::Malformed("the proxy must send X-Forwarded-Method, -Host and -Uri, each once")),
    }
}
