//! Redirects that bring a browser back under an app's prefix.

use axum::response::Response;
use http::header::REFERER;
use http::{HeaderMap, Method, StatusCode};

use crate::config::{Route, Sites};
use crate::gateway::request::target::{RawTarget, Target, split_authority};
use crate::gateway::request::url::AbsoluteUrl;
use crate::web::browser;
use crate::web::ui::page::redirect;

/// The app takes `/prefix` for its root, but the browser would resolve the page's relative URLs outside the prefix.
pub fn add_slash(target: &Target, route: &Route, method: &Method, headers: &HeaderMap) -> Option<Response> {
    let prefix = route.mount.added_prefix();
    if prefix.is_empty() || target.uri.path() != prefix || method != Method::GET || !browser::is_navigation(headers) {
        return None;
    }
    let query = target.uri.as_str().strip_prefix(prefix)?;
    Some(redirect(StatusCode::PERMANENT_REDIRECT, &format!("{prefix}/{query}")))
}

/// For a request that nothing serves. A script of the page in `Referer` may have built its URL without the prefix.
///
/// This allows nothing: the browser sends the request again, and the guard authorizes it there.
pub fn bring_back(sites: &Sites, request: &RawTarget, headers: &HeaderMap) -> Option<Response> {
    let RawTarget { scheme, authority, uri, .. } = request;
    let (host, port) = split_authority(authority)?;
    let site = sites.get(*scheme, &host, port.unwrap_or(scheme.default_port()))?;
    let referer = AbsoluteUrl::parse(headers.get(REFERER)?.as_bytes())?;
    if referer.scheme != Some(site.origin.scheme) || !referer.authority.eq_ignore_ascii_case(authority.as_bytes()) {
        return None;
    }
    let page = std::str::from_utf8(referer.rest.split(|byte| matches!(byte, b'?' | b'#')).next()?).ok()?;
    let route = site
        .routes_at(page)?
        .narrowest
        .routes
        .iter()
        .find(|route| route.rewrite_body && !route.mount.public.is_root())?;

    let rest = route.mount.app.strip_from_url(uri.as_str().as_bytes())?;
    let location = format!("{}{}", route.mount.public.as_str(), std::str::from_utf8(rest).ok()?);
    // If no route took it there either, the browser would be sent on for ever.
    site.routes_at(location.split('?').next()?)?;
    Some(redirect(StatusCode::TEMPORARY_REDIRECT, &location))
}
