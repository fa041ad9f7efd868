//! The endpoints that answer in JSON.

use axum::Json;
use axum::response::{IntoResponse, Response};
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
use crate::config::Client;
use crate::oidc::{Call, Error, ErrorCode, Provider};
use crate::telemetry::{Reason, Routine};

const USERINFO: &str = "/userinfo";

pub async fn discovery(request: RequestContext) -> Response {
    publish(&request.method, provider_metadata(request.provider()))
}

pub fn provider_metadata(provider: &Provider) -> Value {
    provider.metadata(&Language::tags())
}

pub async fn keys(request: RequestContext) -> Response {
    publish(&request.method, request.provider().keys.published())
}

pub async fn token(request: RequestContext) -> Response {
    serve(&request, "/token", StatusCode::OK, |call| request.provider().token(call, request.now)).await
}

pub async fn userinfo(request: RequestContext) -> Response {
    serve(&request, USERINFO, StatusCode::OK, |call| request.provider().userinfo(call, request.now)).await
}

pub async fn introspect(request: RequestContext) -> Response {
    serve(&request, "/introspect", StatusCode::OK, |call| request.provider().introspect(call, request.now)).await
}

pub async fn revoke(request: RequestContext) -> Response {
    serve(&request, "/revoke", StatusCode::OK, |call| request.provider().revoke(call, request.now)).await
}

pub async fn push_request(request: RequestContext) -> Response {
    serve(&request, "/par", StatusCode::CREATED, |call| request.provider().push_request(call, request.now)).await
}

pub async fn start_device(request: RequestContext) -> Response {
    serve(&request, "/device/authorize", StatusCode::OK, |call| request.provider().start_device(call, request.now))
        .await
}

/// A document that any page may read. A script that adds a header of its own sends a preflight first.
pub fn publish(method: &Method, document: Value) -> Response {
    let headers = [(ACCESS_CONTROL_ALLOW_ORIGIN, "*"), (CACHE_CONTROL, "public, max-age=300")];
    match *method {
        Method::GET | Method::HEAD => (headers, Json(document)).into_response(),
        Method::OPTIONS => {
            let allowed = [(ACCESS_CONTROL_ALLOW_METHODS, "GET"), (ACCESS_CONTROL_ALLOW_HEADERS, "*, Authorization")];
            (StatusCode::NO_CONTENT, headers, allowed).into_response()
        }
        _ => private((StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, "GET, HEAD, OPTIONS")])),
    }
}

async fn serve<F: Future<Output = Result<Value, Error>>>(
    request: &RequestContext,
    endpoint: &'static str,
    success: StatusCode,
    work: impl FnOnce(Call) -> F,
) -> Response {
    let methods = if endpoint == USERINFO { "GET, POST" } else { "POST" };
    let mut response = if request.method == Method::OPTIONS {
        let allowed =
            [(ACCESS_CONTROL_ALLOW_METHODS, methods), (ACCESS_CONTROL_ALLOW_HEADERS, "Authorization, Content-Type")];
        private((StatusCode::NO_CONTENT, allowed, [(ACCESS_CONTROL_MAX_AGE, "600")]))
    } else if !methods.split(", ").any(|method| method == request.method) {
        let error = ErrorCode::InvalidRequest.because("this endpoint does not take this method");
        error.reason().given_for(private((StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, methods)], Json(error.to_json()))))
    } else {
        match read_call(request, endpoint) {
            Ok(call) => {
                let tokenless = !call.has_bearer_token();
                let client = request.provider().claimed_client(&call);
                match limit_guesses(request, call, work).await {
                    Ok(body) => private((success, Json(body))),
                    Err(error) => refuse(&error, endpoint, client, tokenless),
                }
            }
            Err(error) => refuse(&error, endpoint, None, false),
        }
    };
    add_header(&mut response, PRAGMA, "no-cache");
    add_header(&mut response, VARY, "Origin");
    if let Some(origin) = browser::text(&request.headers, ORIGIN)
        && request.provider().is_client_origin(origin)
    {
        add_header(&mut response, ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        add_header(&mut response, ACCESS_CONTROL_EXPOSE_HEADERS, "WWW-Authenticate");
    }
    response
}

/// RFC 6749 §2.3.1: a client's secret is a password, so a wrong one counts as an attempt to sign in.
async fn limit_guesses<F: Future<Output = Result<Value, Error>>>(
    request: &RequestContext,
    call: Call,
    work: impl FnOnce(Call) -> F,
) -> Result<Value, Error> {
    if !call.tries_a_secret() {
        return work(call).await;
    }
    let outcome = if request.web.admit_sign_in(request.client, request.now) {
        work(call).await
    } else {
        Err(ErrorCode::TemporarilyUnavailable.because("too many attempts from this address; wait a minute"))
    };
    // The attempt is counted in advance, so that guesses that are sent together cannot all pass.
    let secret_was_wrong = outcome.as_ref().is_err_and(|error| error.code == ErrorCode::InvalidClient);
    if !secret_was_wrong {
        request.web.throttles.sign_ins.refund(request.client);
    }
    outcome
}

/// The query is never read: secrets do not belong in a URL (RFC 6749 §2.3.1, RFC 9700 §4.3.2).
fn read_call(request: &RequestContext, endpoint: &'static str) -> Result<Call, Error> {
    if request.form.is_none() && endpoint != USERINFO {
        return Err(ErrorCode::InvalidRequest.because("the body must be application/x-www-form-urlencoded"));
    }
    if request.headers.get_all(AUTHORIZATION).iter().count() > 1 {
        return Err(ErrorCode::InvalidRequest.because("the Authorization header is repeated"));
    }
    let authorization = browser::text(&request.headers, AUTHORIZATION).map(str::to_owned);
    Ok(Call { endpoint, authorization, params: request.form.clone().unwrap_or_default() })
}

/// RFC 6749 §5.2 and RFC 6750 §3.
fn refuse(error: &Error, endpoint: &str, client: Option<&Client>, tokenless: bool) -> Response {
    let status = match error.code {
        ErrorCode::InvalidClient | ErrorCode::InvalidToken => StatusCode::UNAUTHORIZED,
        ErrorCode::InsufficientScope => StatusCode::FORBIDDEN,
        ErrorCode::ServerError => StatusCode::SERVICE_UNAVAILABLE,
        ErrorCode::TemporarilyUnavailable => StatusCode::TOO_MANY_REQUESTS,
        _ => StatusCode::BAD_REQUEST,
    };
    let mut response = private((status, Json(error.to_json())));
    let code = error.code.as_str();
    let description = error.description;
    let reason = Reason { client_id: client.map(|client| client.id.clone()), ..error.reason() };
    // A device that waits for its user is not refused.
    if error.code == ErrorCode::AuthorizationPending {
        response.extensions_mut().insert(Routine);
    } else {
        response = reason.given_for(response);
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
