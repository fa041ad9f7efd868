//! Responds to another proxy that asks whether to let a request through.
//!
//! It has a listener of its own. The responses hold injected credentials, so no client may reach it, not even through a
//! trusted proxy that passes everything else on.

use std::net::IpAddr;

use axum::response::Response;
use http::header::{AUTHORIZATION, COOKIE, HOST, STRICT_TRANSPORT_SECURITY};
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};

use super::challenge::Unauthenticated;
use super::metadata;
use crate::base::clock::Timestamp;
use crate::config::{SitePart, fold_header_name};
use crate::gateway::Gateway;
use crate::gateway::access::bearer::GUICHET_TOKEN;
use crate::gateway::access::guard::Forwarding;
use crate::gateway::access::route::match_route;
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

/// The identity headers that every proxy is told to replace with those of the response.
const OVERWRITTEN: &[&str] = &["guichet-assertion", "remote-email", "remote-groups", "remote-name", "remote-user"];
/// With these, an app serves another path than the one that was authorized, or sends its own requests through the client's proxy.
const DIVERTING: &[&str] = &["proxy", "x-original-uri", "x-original-url", "x-rewrite-url"];

/// A proxy's question about one request.
pub struct ForwardAuth<'a> {
    gateway: &'a Gateway,
    question: &'a Parts,
    peer: IpAddr,
    now: Timestamp,
}

impl<'a> ForwardAuth<'a> {
    pub fn new(gateway: &'a Gateway, question: &'a Parts, peer: IpAddr, now: Timestamp) -> Self {
        Self { gateway, question, peer, now }
    }

    pub async fn respond(&self, record: &mut RequestRecord) -> Response {
        let is_nginx = self.question.uri.path() == AUTH_REQUEST;
        let mut response = match self.decide(record).await {
            Ok(response) => response,
            Err(Refusal::SignIn(_)) if is_nginx => private(StatusCode::UNAUTHORIZED),
            Err(refusal) if is_nginx => refusal.reason().given_for(private(StatusCode::FORBIDDEN)),
            Err(refusal) => refusal.respond(&self.question.headers),
        };
        if let Ok((_, raw)) = self.original_request()
            && let Some(hsts) = raw.hsts(self.gateway.config())
        {
            response.headers_mut().insert(STRICT_TRANSPORT_SECURITY, hsts.clone());
        }
        response
    }

    async fn decide(&self, record: &mut RequestRecord) -> Result<Response, Refusal> {
        let Gateway { context, guard, endpoints, .. } = self.gateway;
        let headers = &self.question.headers;
        let endpoint = self.question.uri.path();
        if !context.config.server.trusts(self.peer) {
            return Err(Refusal::Forbidden("forward auth answers trusted proxies only"));
        }
        let (method, raw) = self.original_request()?;
        record.concerns(&method, raw.authority, &raw.uri);
        let (target, place) = Target::locate(&context.config.sites, raw)?;
        record.located(&target, &place, &self.gateway.meters);
        let SitePart::Routes(routes) = place else { return Err(Refusal::NotFound) };

        let permit = match guard.authorize(&target, &routes, &method, headers, self.now).await {
            Ok(permit) => permit,
            Err(Refusal::SignIn(challenge)) if endpoint != AUTH_REQUEST => {
                let matched = match_route(&routes, &target, &method)?;
                let demands = matched.demands();
                let request = Unauthenticated { challenge, demands, target: &target, method: &method, headers };
                let response = request.respond_through_proxy(&endpoints.login, self.now);
                let mut response = response.unwrap_or_else(|refusal| refusal.respond(headers));
                metadata::point_to(&mut response, matched.route(), &target);
                return Ok(response);
            }
            Err(refusal) => return Err(refusal),
        };
        // Its rules were not written for the app that this proxy leads to.
        if permit.route().upstream.is_some() {
            return Err(Refusal::NotFound);
        }
        if headers.keys().any(|name| self.would_mislead_app(name, permit.forwarding())) {
            return Err(Refusal::Malformed("the request holds a header that only the gateway may set"));
        }
        if endpoint == REFUSAL {
            return Err(Refusal::Forbidden("the proxy refused this request"));
        }
        let response = self.approve(permit.forwarding())?;
        record.permitted(&permit);
        Ok(response)
    }

    /// The method and the target of the request that the proxy asks about.
    fn original_request(&self) -> Result<(Method, RawTarget<'a>), Refusal> {
        let server = &self.gateway.config().server;
        let headers = &self.question.headers;
        let own_uri = self.question.uri.path_and_query().map_or("", |uri| uri.as_str());
        let (method, authority, uri) = match (self.question.uri.path(), own_uri.strip_prefix(ENVOY)) {
            (AUTH | AUTH_REQUEST | REFUSAL, _) => (
                only(headers, "x-forwarded-method")?,
                only(headers, "x-forwarded-host")?,
                only(headers, "x-forwarded-uri")?,
            ),
            (_, Some(uri)) if uri.starts_with('/') => {
                (self.question.method.as_str().as_bytes(), only(headers, HOST.as_str())?, uri.as_bytes())
            }
            _ => return Err(Refusal::NotFound),
        };
        let method = match Method::from_bytes(method) {
            Ok(parsed) if !method.iter().any(u8::is_ascii_lowercase) => parsed,
            _ => return Err(Refusal::Malformed("the method is not in upper case")),
        };
        let scheme = forwarded::scheme(server, self.peer, headers)?;
        let raw = RawTarget {
            scheme: scheme.ok_or(Refusal::Malformed("X-Forwarded-Proto is missing"))?,
            authority: std::str::from_utf8(authority).unwrap_or_default(),
            uri: parse_uri(uri)?,
            client: forwarded::client(server, self.peer, headers)?,
        };
        Ok((method, raw))
    }

    /// guichet cannot strip a header here, so it refuses those that the proxy would pass on.
    fn would_mislead_app(&self, name: &HeaderName, forwarding: &Forwarding) -> bool {
        match self.gateway.backends.shared.scrubber.role_of(name) {
            Some(HeaderRole::Identity) if name == GUICHET_TOKEN => false,
            Some(HeaderRole::Identity) => !OVERWRITTEN.contains(&name.as_str()) || !self.is_replaced(name, forwarding),
            Some(HeaderRole::Routing) => {
                let is_alike = |other: &&str| fold_header_name(other.as_bytes()).eq(fold_header_name(name.as_ref()));
                // The others are the proxy's to set, and no proxy spells one with a mark other than a hyphen.
                let is_oddly_spelled = name.as_str().contains(|mark: char| mark != '-' && !mark.is_alphanumeric());
                DIVERTING.iter().any(is_alike) || is_oddly_spelled
            }
            Some(HeaderRole::Method) => forwarding.method_matters,
            None => false,
        }
    }

    /// Some proxies skip an empty header of the response, and so keep the client's. That is harmless if it is empty too.
    fn is_replaced(&self, name: &HeaderName, forwarding: &Forwarding) -> bool {
        let identity = forwarding.identity.as_deref().unwrap_or_default();
        identity.iter().any(|(sent, _)| sent.eq_ignore_ascii_case(name.as_ref()))
            || self.question.headers.get_all(name).iter().all(HeaderValue::is_empty)
    }

    /// Gives every identity header, even empty, since some proxies otherwise keep the client's copy.
    fn approve(&self, forwarding: &Forwarding) -> Result<Response, Refusal> {
        let headers = &self.question.headers;
        let blank = HeaderValue::from_static("");
        let mut response = private(StatusCode::OK);
        let mut set = |name: &[u8], value: &HeaderValue| {
            let name = HeaderName::from_bytes(name).or(Err(Refusal::Failure))?;
            response.headers_mut().insert(name, value.clone());
            Ok::<_, Refusal>(())
        };
        match headers.get(AUTHORIZATION) {
            Some(own) if !forwarding.hides_authorization => set(AUTHORIZATION.as_ref(), own)?,
            _ => set(AUTHORIZATION.as_ref(), &blank)?,
        }
        set(COOKIE.as_ref(), &HeaderValue::from_bytes(&app_cookies(headers)).or(Err(Refusal::Failure))?)?;
        if headers.contains_key(GUICHET_TOKEN) {
            set(GUICHET_TOKEN.as_ref(), &blank)?;
        }
        for name in &self.gateway.backends.shared.scrubber.sent {
            set(name, &blank)?;
        }
        for (name, value) in forwarding.identity.as_deref().unwrap_or_default() {
            set(name, value)?;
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
