//! `/logout`, and the iframe through which clients notice one.

use axum::response::Response;
use http::StatusCode;

use crate::oidc::{Error, Logout};
use crate::web::request::RequestContext;
use crate::web::ui::page::{self, Allowances, Locale, redirect};
use crate::web::{Cookie, Notice};

const SESSION_SCRIPT: &str = include_str!("../assets/session.js");

pub async fn handle(visit: RequestContext) -> Response {
    let (provider, params) = (visit.provider(), visit.params());
    let logout = params
        .get("flow")
        .and_then(|sealed| provider.open_logout(sealed))
        .unwrap_or_else(|| provider.read_logout(params));
    let locale = Locale::in_locales(logout.ui_locales.as_deref(), &visit.headers);
    log_out(&visit, logout, locale).await.unwrap_or_else(|_| Notice::failure().show(locale))
}

async fn log_out(visit: &RequestContext, logout: Logout, locale: Locale) -> Result<Response, Error> {
    let provider = visit.provider();
    if visit.is_foreign_post() {
        return Ok(redirect(StatusCode::SEE_OTHER, &provider.logout_address(&logout)?));
    }
    let accounts = provider.sessions.in_browser(visit.cookie(Cookie::SingleSignOn), visit.now).await?;
    if logout.needs_confirmation(&accounts) && visit.forgery().is_some() {
        let names: Vec<&str> = accounts.iter().map(|account| account.user.name.as_str()).collect();
        let mut question = Notice::new(StatusCode::OK, "logout-ask")
            .about(names.join(", "))
            .link("cancel", provider.config.issuer.url("/"));
        if logout.misdirected {
            question = question.detail("post_logout_redirect_uri is not registered, or no valid client is named");
        }
        let sealed = provider.seal_logout(&logout)?;
        return Ok(
            visit.with_form(|csrf| question.ask(&[("logout", "sign-out")], vec![("flow", sealed), csrf]).show(locale))
        );
    }
    let notice = match logout.misdirected && accounts.is_empty() {
        true => Notice::new(StatusCode::BAD_REQUEST, "logout-misdirected"),
        false => Notice::new(StatusCode::OK, "logout-done"),
    };
    let mut response =
        notice.farewell(provider.log_out(logout, accounts.first(), visit.client, visit.now).await?, locale);
    if visit.cookie(Cookie::SingleSignOn).is_some() {
        Cookie::SingleSignOn.clear(&mut response, visit.origin());
    }
    Ok(response)
}

/// Any page may frame it: it shows nothing, and answers only for a state that was issued to that page's origin.
pub async fn session_frame() -> Response {
    let html =
        format!("<!doctype html><meta charset=\"utf-8\"><title>guichet</title><script>{SESSION_SCRIPT}</script>");
    let directives = "; connect-src 'self'".to_owned();
    page::html_page(
        StatusCode::OK,
        html,
        &Allowances { script: Some(SESSION_SCRIPT), directives, framed_by: Some("*".to_owned()) },
    )
}

pub async fn check_session(visit: RequestContext) -> Response {
    let field = |name| visit.params().get(name).unwrap_or_default();
    match visit.provider().check_session(field("message"), field("origin"), visit.now).await {
        Ok(answer) => page::private(answer),
        Err(_) => page::private(StatusCode::SERVICE_UNAVAILABLE),
    }
}
