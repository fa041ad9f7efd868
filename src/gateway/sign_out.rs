//! Signs a browser out at a guarded host, for guichet's own page and for an app's.

use axum::response::Response;
use http::header::SET_COOKIE;
use http::{HeaderMap, HeaderName, Method, StatusCode};

use super::refusal::Refusal;
use super::request::target::Target;
use super::rewrite::cookies::AppCookies;
use crate::base::clock::Timestamp;
use crate::config::Origin;
use crate::session::Session;
use crate::sign_in::Logout;
use crate::web::browser::{self, Provenance};
use crate::web::ui::page::add_header;
use crate::web::{Cookie, Locale, Notice, Web};

pub const CLEAR_SITE_DATA: HeaderName = HeaderName::from_static("clear-site-data");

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
