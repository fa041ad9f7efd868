//! The endpoints that answer in JSON.

use axum::Json;
use axum::response::Response;
use http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, ALLOW, AUTHORIZATION, CACHE_CONTROL, ORIGIN, PRAGMA, VARY,
    WWW_AUTHENTICATE,
};
use http::{Method, StatusCode};
use serde_json::Value;

use super::browser;
use super::request::RequestContext;
use super::ui::language::Language;
use super::ui::page::{add_header, private};
use crate::oidc::{Call, Error, ErrorCode};
use crate::telemetry::Reason;

const USERINFO: &str = "/userinfo";

pub async fn discovery(visit: RequestContext) -> Response {
    published(visit.provider().metadata(&Language::tags()))
}

pub async fn keys(visit: RequestContext) -> Response {
    published(visit.provider().keys.published())
}

pub async fn token(visit: RequestContext) -> Response {
    serve(&visit, "/token", StatusCode::OK, |call| visit.provider().token(call, visit.now)).await
}

pub async fn userinfo(visit: RequestContext) -> Response {
    serve(&visit, USERINFO, StatusCode::OK, |call| visit.provider().userinfo(call, visit.now)).await
}

pub async fn introspect(visit: RequestContext) -> Response {
    serve(&visit, "/introspect", StatusCode::OK, |call| visit.provider().introspect(call, visit.now)).await
}

pub async fn revoke(visit: RequestContext) -> Response {
    serve(&visit, "/revoke", StatusCode::OK, |call| visit.provider().revoke(call, visit.now)).await
}

pub async fn push_request(visit: RequestContext) -> Response {
    serve(&visit, "/par", StatusCode::CREATED, |call| visit.provider().push_request(call, visit.now)).await
}

pub async fn start_device(visit: RequestContext) -> Response {
    serve(&visit, "/device/authorize", StatusCode::OK, |call| visit.provider().start_device(call, visit.now)).await
}

fn published(document: Value) -> Response {
    let headers = [(ACCESS_CONTROL_ALLOW_ORIGIN, "*"), (CACHE_CONTROL, "public, max-age=300")];
    axum::response::IntoResponse::into_response((headers, Json(document)))
}

async fn serve<F: Future<Output = Result<Value, Error>>>(
    visit: &RequestContext,
    endpoint: &'static str,
    success: StatusCode,
    work: impl FnOnce(Call) -> F,
) -> Response {
    let methods = if endpoint == USERINFO { "GET, POST" } else { "POST" };
    let mut response = if visit.method == Method::OPTIONS {
        let allowed =
            [(ACCESS_CONTROL_ALLOW_METHODS, methods), (ACCESS_CONTROL_ALLOW_HEADERS, "Authorization, Content-Type")];
        private((StatusCode::NO_CONTENT, allowed, [(ACCESS_CONTROL_MAX_AGE, "600")]))
    } else if !methods.split(", ").any(|method| method == visit.method) {
        let error = ErrorCode::InvalidRequest.because("this endpoint does not take this method");
        private((StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, methods)], Json(error.to_json())))
    } else {
        match read_call(visit, endpoint) {
            Ok(call) => {
                let tokenless = !call.has_bearer_token();
                limit_guesses(visit, call, work)
                    .await
                    .map_or_else(|error| refuse(error, endpoint, tokenless), |body| private((success, Json(body))))
            }
            Err(error) => refuse(error, endpoint, false),
        }
    };
    add_header(&mut response, PRAGMA, "no-cache");
    add_header(&mut response, VARY, "Origin");
    if let Some(origin) =
        browser::text(&visit.headers, ORIGIN).filter(|origin| visit.provider().is_client_origin(origin))
    {
        add_header(&mut response, ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        add_header(&mut response, ACCESS_CONTROL_EXPOSE_HEADERS, "WWW-Authenticate");
    }
    response
}

/// RFC 6749 §2.3.1: a client's secret is a password, so a wrong one counts as an attempt to sign in.
async fn limit_guesses<F: Future<Output = Result<Value, Error>>>(
    visit: &RequestContext,
    call: Call,
    work: impl FnOnce(Call) -> F,
) -> Result<Value, Error> {
    if !call.tries_a_secret() {
        return work(call).await;
    }
    let outcome = match visit.web.admit_sign_in(visit.client, visit.now) {
        true => work(call).await,
        false => Err(ErrorCode::TemporarilyUnavailable.because("too many attempts from this address; wait a minute")),
    };
    if !outcome.as_ref().is_err_and(|error| error.code == ErrorCode::InvalidClient) {
        visit.web.throttles.sign_ins.refund(visit.client);
    }
    outcome
}

/// The query is never read: secrets do not belong in a URL (RFC 6749 §2.3.1, RFC 9700 §4.3.2).
fn read_call(visit: &RequestContext, endpoint: &'static str) -> Result<Call, Error> {
    if visit.form.is_none() && endpoint != USERINFO {
        return Err(ErrorCode::InvalidRequest.because("the body must be application/x-www-form-urlencoded"));
    }
    if visit.headers.get_all(AUTHORIZATION).iter().count() > 1 {
        return Err(ErrorCode::InvalidRequest.because("the Authorization header is repeated"));
    }
    let authorization = browser::text(&visit.headers, AUTHORIZATION).map(str::to_owned);
    Ok(Call { endpoint, authorization, params: visit.form.clone().unwrap_or_default() })
}

/// RFC 6749 §5.2 and RFC 6750 §3.
fn refuse(error: Error, endpoint: &str, tokenless: bool) -> Response {
    let status = match error.code {
        ErrorCode::InvalidClient | ErrorCode::InvalidToken => StatusCode::UNAUTHORIZED,
        ErrorCode::InsufficientScope => StatusCode::FORBIDDEN,
        ErrorCode::ServerError => StatusCode::SERVICE_UNAVAILABLE,
        ErrorCode::TemporarilyUnavailable => StatusCode::TOO_MANY_REQUESTS,
        _ => StatusCode::BAD_REQUEST,
    };
    let mut response = private((status, Json(error.to_json())));
    let (code, description) = (error.code.as_str(), error.description);
    if status == StatusCode::FORBIDDEN {
        response = Reason::new(format!("{code}: {description}")).given_for(response);
    }
    let challenge = match endpoint {
        USERINFO if tokenless => "Bearer realm=\"guichet\"".to_owned(),
        USERINFO => format!("Bearer realm=\"guichet\", error=\"{code}\", error_description=\"{description}\""),
        _ if error.code == ErrorCode::InvalidClient => "Basic realm=\"guichet\"".to_owned(),
        _ => return response,
    };
    add_header(&mut response, WWW_AUTHENTICATE, &challenge);
    response
}
