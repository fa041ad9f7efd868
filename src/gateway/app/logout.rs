//! `logout_paths`: the app's own "Sign out" signs the user out of guichet too, once the app has seen it.

use std::pin::pin;

use axum::response::Response;
use http::header::SET_COOKIE;
use http::{HeaderMap, HeaderName, Method};

use super::{AppRequest, Served};
use crate::base::clock::Timestamp;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::guard::Permit;
use crate::gateway::access::watchdog::AccessWatchdog;
use crate::gateway::error::ProxyError;
use crate::gateway::rewrite::cookies::AppCookies;
use crate::gateway::sign_out::{self, CLEAR_SITE_DATA};
use crate::gateway::upstream::message::Collect;
use crate::gateway::wire::response::ResponseHead;
use crate::sign_in::Logout;
use crate::web::browser;

/// A script gets the app's response if it is smaller than this, and guichet's page otherwise.
const MAX_RESPONSE_BYTES: usize = 256 * 1024;

pub fn is_logout_path(permit: &Permit) -> bool {
    let route = permit.route();
    let uri = &permit.target().uri;
    route.logout_paths.iter().any(|page| page.matches(&route.mount.app_path(uri.path()), uri.query()))
}

pub(super) async fn serve(request: &mut AppRequest<'_>, cookies: &AppCookies<'_>) -> Result<Served, ProxyError> {
    let permit = request.permit;
    let header = &request.downstream.request.header;
    let session = match permit.caller() {
        Some(Caller::Session { session, .. }) if is_meant(&header.method, &header.headers, permit) => session,
        _ => return request.relay(cookies, None).await.map(|_| Served::ByApp),
    };

    let exchange = request.exchange(cookies);
    let mut collect = Collect { max_bytes: MAX_RESPONSE_BYTES };
    let from_app = {
        let sending = pin!(exchange.send(request.downstream, request.record.id, &mut collect));
        AccessWatchdog { current: request.current, permit }.watch(sending).await
    };
    let headers = &request.downstream.request.header.headers;
    // The user is signed out even if the app is down. Its cookies end with the session all the same.
    let from_app = match from_app {
        Some(Ok((mut head, body))) => {
            exchange.response_rewriter(headers).rewrite(&mut head);
            Some((head, body))
        }
        Some(Err(error)) => {
            tracing::warn!("{}: the app did not take the logout: {error}", permit.route().app.place);
            None
        }
        None => None,
    };

    let web = request.current.load().web.clone();
    let signed_out = sign_out::sign_out(&web, Logout::default(), session, permit.target(), headers, Timestamp::now());
    let page = match signed_out.await {
        Ok(page) => page,
        Err(refusal) => return Ok(Served::Afterwards(refusal.respond(headers))),
    };
    Ok(Served::Afterwards(match from_app {
        // The app's script is waiting for the app's own response, and then moves on by itself.
        Some((head, body)) if is_from_script(headers) && body.len() < MAX_RESPONSE_BYTES => merge(&head, body, &page),
        Some((head, _)) => with_cookies_of(&head, page),
        None => page,
    }))
}

/// Like guichet's own logout, but an app's script may ask for it too.
fn is_meant(method: &Method, headers: &HeaderMap, permit: &Permit) -> bool {
    if matches!(*method, Method::HEAD | Method::OPTIONS) {
        return false;
    }
    let method = if is_from_script(headers) && !browser::is_prefetch(headers) { &Method::POST } else { method };
    sign_out::is_meant(method, headers, &permit.target().origin)
}

fn is_from_script(headers: &HeaderMap) -> bool {
    browser::text(headers, "sec-fetch-dest") == Some("empty") || headers.contains_key("x-requested-with")
}

/// The app's response, with the headers by which guichet's page clears the browser.
fn merge(head: &ResponseHead, body: Vec<u8>, page: &Response) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = head.status;
    for (name, value) in head.fields.iter() {
        if let Ok(name) = HeaderName::from_bytes(name) {
            response.headers_mut().append(name, value.clone());
        }
    }
    for name in [SET_COOKIE, CLEAR_SITE_DATA] {
        for value in page.headers().get_all(&name) {
            response.headers_mut().append(&name, value.clone());
        }
    }
    response
}

/// The app's own removals reach the cookies that have no marker.
fn with_cookies_of(head: &ResponseHead, mut page: Response) -> Response {
    let ours: Vec<_> = page.headers().get_all(SET_COOKIE).iter().cloned().collect();
    page.headers_mut().remove(SET_COOKIE);
    for line in head.fields.get_all("set-cookie").cloned().chain(ours) {
        page.headers_mut().append(SET_COOKIE, line);
    }
    page
}
