//! `/.guichet/logout`.

use axum::response::Response;
use http::header::SET_COOKIE;
use http::{HeaderMap, HeaderName, Method, StatusCode};
use url::Url;

use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::config::{Origin, Sites};
use crate::gateway::access::guard::Guard;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::gateway::rewrite::cookies::AppCookies;
use crate::session::Session;
use crate::sign_in::Logout;
use crate::web::browser::{self, Provenance};
use crate::web::ui::page::{add_header, redirect};
use crate::web::{Cookie, Locale, Notice, Web};

pub const CLEAR_SITE_DATA: HeaderName = HeaderName::from_static("clear-site-data");

pub async fn respond(
    web: &Web,
    guard: &Guard,
    target: &Target,
    method: &Method,
    headers: &HeaderMap,
    now: Timestamp,
) -> Result<Response, Refusal> {
    let origin = &*target.origin;
    let params = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
    let destination = params.get("return_to").and_then(|wanted| own_address(&web.context.config.sites, origin, wanted));
    let logout = Logout::toward(destination);

    let session = match guard.session(target, headers, now).await? {
        Some(session) if is_meant(method, headers, origin) => session,
        // The provider asks first. It also knows of a sign-in that never reached this host.
        _ => return Ok(redirect(StatusCode::SEE_OTHER, &logout.address(&web.context)?)),
    };
    sign_out(web, logout, &session, target, headers, now).await
}

/// Ends the browser's sessions. Returns the page that says so, and has the browser forget what it holds of this host.
pub async fn sign_out(
    web: &Web,
    logout: Logout,
    session: &Session,
    target: &Target,
    headers: &HeaderMap,
    now: Timestamp,
) -> Result<Response, Refusal> {
    let origin = &*target.origin;
    let frames = web.log_out(&logout, Some(&session.into()), target.client, now).await?;
    let notice = Notice::new(StatusCode::OK, "logout-done").link("sign-in-again", "/");
    let mut response = notice.finish_logout(frames, logout.destination, Locale::of(headers));
    Cookie::Session.clear(&mut response, origin);
    Cookie::LastUser.clear(&mut response, origin);
    for removal in AppCookies::removals_at_logout(headers, target) {
        response.headers_mut().append(SET_COOKIE, removal);
    }
    // Not "cookies", which would clear those of every host under the same registrable domain.
    add_header(&mut response, CLEAR_SITE_DATA, "\"cache\"");
    Ok(response)
}

/// Neither another site, nor an image in a comment, nor a prefetch may sign a user out.
pub fn is_meant(method: &Method, headers: &HeaderMap, origin: &Origin) -> bool {
    if browser::provenance(headers, origin) == Provenance::Foreign {
        return false;
    }
    let is_embedded = browser::text(headers, "sec-fetch-dest").is_some_and(|kind| kind != "document");
    method == Method::POST || !(is_embedded || browser::is_prefetch(headers))
}

/// The one validator of URLs that a visitor names. It resolves `wanted` as a browser would, and returns that reading.
pub fn own_address(sites: &Sites, base: &Origin, wanted: &str) -> Option<String> {
    let url = Url::parse(base.as_str()).ok()?.join(wanted).ok()?;
    if !url.username().is_empty() || url.password().is_some() || url.host_str()?.contains('*') {
        return None;
    }
    sites.at(&Origin::of(&url)?)?;
    Some(url.into())
}
