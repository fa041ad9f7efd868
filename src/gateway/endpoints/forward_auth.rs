//! Answers another proxy that asks whether to let a request through.
//!
//! It has a listener of its own. The answers hold injected credentials, so no client may reach it, not even through a
//! trusted proxy that passes everything else on.

use std::net::IpAddr;
use std::sync::Arc;

use axum::response::Response;
use http::header::{AUTHORIZATION, COOKIE, HOST};
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};

use crate::clock::Timestamp;
use crate::config::{Place, fold_header_name};
use crate::gateway::Gateway;
use crate::gateway::access::guard::Permit;
use crate::gateway::access_log::RequestRecord;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::forwarded;
use crate::gateway::request::target::{RawTarget, Target, parse_uri};
use crate::gateway::rewrite::scrub::HeaderRole;
use crate::web::cookies::app_cookies;
use crate::web::ui::page::private;

/// Caddy and Traefik pass any refusal on to the client.
const AUTH: &str = "/auth";
/// nginx takes only 2xx, 401 and 403.
const AUTH_REQUEST: &str = "/auth-request";
/// The redirect or the page that nginx shows after a refusal. It goes to the client, so it is never a yes.
const REFUSAL: &str = "/refusal";
/// Envoy repeats the request's own method, host and path after this prefix.
const ENVOY: &str = "/envoy";

/// The identity headers that every proxy is told to replace with those of the answer.
const OVERWRITTEN: &[&str] = &["guichet-assertion", "remote-email", "remote-groups", "remote-name", "remote-user"];
/// With these, an app serves another path than the one judged, or sends its own requests through the client's proxy.
const DIVERTING: &[&str] = &["proxy", "x-original-uri", "x-original-url", "x-rewrite-url"];

impl Gateway {
    pub(in crate::gateway) async fn answer_proxy(
        &self,
        request: &Parts,
        peer: IpAddr,
        record: &mut RequestRecord,
        now: Timestamp,
    ) -> Response {
        match (self.consider(request, peer, record, now).await, request.uri.path()) {
            (Ok(response), _) => response,
            (Err(Refusal::SignIn(_)), AUTH_REQUEST) => private(StatusCode::UNAUTHORIZED),
            (Err(refusal), AUTH_REQUEST) => refusal.reason().given_for(private(StatusCode::FORBIDDEN)),
            (Err(refusal), _) => refusal.respond(&request.headers),
        }
    }

    async fn consider(
        &self,
        request: &Parts,
        peer: IpAddr,
        record: &mut RequestRecord,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let (server, headers) = (&self.config().server, &request.headers);
        if !server.trusts(peer) {
            return Err(Refusal::Forbidden("forward auth answers trusted proxies only"));
        }
        let own_uri = request.uri.path_and_query().map_or("", |uri| uri.as_str());
        let (method, authority, uri) = match (request.uri.path(), own_uri.strip_prefix(ENVOY)) {
            (AUTH | AUTH_REQUEST | REFUSAL, _) => (
                only(headers, "x-forwarded-method")?,
                only(headers, "x-forwarded-host")?,
                only(headers, "x-forwarded-uri")?,
            ),
            (_, Some(uri)) if uri.starts_with('/') => {
                (request.method.as_str().as_bytes(), only(headers, HOST.as_str())?, uri.as_bytes())
            }
            _ => return Err(Refusal::NotFound),
        };
        let method = Method::from_bytes(method).ok().filter(|_| !method.iter().any(u8::is_ascii_lowercase));
        let method = method.ok_or(Refusal::Malformed("the method is not in upper case"))?;
        let raw = RawTarget {
            scheme: forwarded::scheme(server, peer, headers)?
                .ok_or(Refusal::Malformed("X-Forwarded-Proto is missing"))?,
            authority: std::str::from_utf8(authority).unwrap_or_default(),
            uri: parse_uri(uri)?,
            client: forwarded::client(server, peer, headers)?,
        };
        record.concerns(&method, authority, &raw.uri);
        let (target, place) = Target::locate(&self.config().sites, raw)?;
        record.located(&target, place);
        let Place::Routes(routes) = place else { return Err(Refusal::NotFound) };
        match self.authorize(&target, routes, &method, headers, now).await {
            // Its rules were not written for the app that this proxy leads to.
            Ok(permit) if permit.route.upstream.is_some() => Err(Refusal::NotFound),
            Ok(permit) if headers.keys().any(|name| self.would_mislead_app(name, &permit)) => {
                Err(Refusal::Malformed("the request holds a header that only the gateway may set"))
            }
            Ok(_) if request.uri.path() == REFUSAL => Err(Refusal::Forbidden("the proxy refused this request")),
            Ok(permit) => self.approve(&permit, headers).inspect(|_| record.permitted(Arc::new(permit))),
            Err(Refusal::SignIn(challenge)) if request.uri.path() != AUTH_REQUEST => {
                self.challenge(challenge, &target, routes, &method, headers, now)
            }
            Err(refusal) => Err(refusal),
        }
    }

    /// guichet cannot strip a header here, so it refuses those that the proxy would pass on.
    fn would_mislead_app(&self, name: &HeaderName, permit: &Permit) -> bool {
        let same = |other: &&str| fold_header_name(other.as_bytes()).eq(fold_header_name(name.as_ref()));
        match self.scrubber.role_of(name) {
            Some(HeaderRole::Identity) => !OVERWRITTEN.contains(&name.as_str()),
            // The others are the proxy's to set, and no proxy spells one with a mark other than a hyphen.
            Some(HeaderRole::Routing) => {
                DIVERTING.iter().any(same)
                    || name.as_str().contains(|mark: char| mark != '-' && !mark.is_alphanumeric())
            }
            Some(HeaderRole::Method) => permit.method_matters,
            None => false,
        }
    }

    /// Gives every identity header, even empty, since some proxies otherwise keep the client's copy.
    fn approve(&self, permit: &Permit, headers: &HeaderMap) -> Result<Response, Refusal> {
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
