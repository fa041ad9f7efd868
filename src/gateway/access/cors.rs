//! `cors_origins`: lets the scripts of other origins read a route's responses, and guichet's refusals.

use axum::response::Response;
use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_REQUEST_METHOD,
    CONTENT_LENGTH, ORIGIN, TRANSFER_ENCODING, UPGRADE, VARY,
};
use http::{HeaderMap, HeaderValue, Method, StatusCode};

use super::named;
use super::route::{RouteMatch, match_route};
use crate::config::Candidates;
use crate::gateway::request::target::Target;
use crate::gateway::wire::fields::Fields;
use crate::web::browser;
use crate::web::ui::page::private;

const PREFLIGHT_KEPT_SECONDS: u16 = 600;
const TRUE: HeaderValue = HeaderValue::from_static("true");

/// The request's `Origin`, if its routes list it.
pub fn listed_origin(matched: &RouteMatch, headers: &HeaderMap) -> Option<HeaderValue> {
    if matched.route().cors_origins.is_empty() {
        return None;
    }
    let origin = headers.get(ORIGIN)?;
    let is_listed = matched.routes().all(|route| route.cors_origins.iter().any(|listed| origin == listed.as_str()));
    is_listed.then(|| origin.clone())
}

/// The method that a CORS preflight asks about. A real one has no body, asks for no upgrade and names no resource.
pub fn preflight_method(method: &Method, headers: &HeaderMap) -> Option<Method> {
    if method != Method::OPTIONS || !headers.contains_key(ORIGIN) {
        return None;
    }
    let has_length = browser::text(headers, CONTENT_LENGTH).is_some_and(|length| length != "0");
    if has_length || headers.contains_key(TRANSFER_ENCODING) || headers.contains_key(UPGRADE) || named::is_in(headers) {
        return None;
    }
    browser::text(headers, ACCESS_CONTROL_REQUEST_METHOD)?.parse().ok()
}

/// Agrees to a preflight from a listed origin, unless the route leaves preflights to its app.
pub fn answer_preflight(
    candidates: &Candidates,
    target: &Target,
    method: &Method,
    headers: &HeaderMap,
) -> Option<Response> {
    let wanted = preflight_method(method, headers)?;
    let matched = match_route(candidates, target, &wanted).ok()?;
    let origin = listed_origin(&matched, headers)?;
    if matched.route().upstream.is_none() || matched.routes().all(|route| route.cors_preflight) {
        return None;
    }
    let mut response = private(StatusCode::NO_CONTENT);
    let granted = response.headers_mut();
    granted.insert(ACCESS_CONTROL_ALLOW_METHODS, wanted.as_str().parse().ok()?);
    for names in headers.get_all(ACCESS_CONTROL_REQUEST_HEADERS) {
        granted.append(ACCESS_CONTROL_ALLOW_HEADERS, names.clone());
    }
    granted.insert(ACCESS_CONTROL_MAX_AGE, PREFLIGHT_KEPT_SECONDS.into());
    open_own_response(&mut response, origin);
    Some(response)
}

pub fn open_own_response(response: &mut Response, origin: HeaderValue) {
    let headers = response.headers_mut();
    headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin);
    headers.insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, TRUE);
    headers.insert(VARY, ORIGIN.into());
}

/// For every response on a route with `cors_origins`. A cache must not give one origin what was meant for another.
pub fn open_app_response(fields: &mut Fields, origin: Option<&HeaderValue>) {
    fields.append("Vary", HeaderValue::from_static("Origin"));
    if let Some(origin) = origin {
        fields.set("Access-Control-Allow-Origin", origin.clone());
        fields.set("Access-Control-Allow-Credentials", TRUE);
    }
}
