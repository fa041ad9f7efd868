//! The script that fills in an app's login form under `in_browser`, and the page at which it asks for the login.

use axum::Json;
use axum::response::{IntoResponse, Response};
use http::header::{CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderMap, Method};
use secrecy::ExposeSecret;
use serde_json::{Value, json};

use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::gateway::Gateway;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::logins::{self, LoginOwner};
use crate::gateway::app::attempts::Attempts;
use crate::gateway::app::in_browser::placeholder::Placeholders;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::web::Locale;
use crate::web::browser::{self, Provenance};
use crate::web::ui::page::{APP_SIGN_IN_SCRIPT, private};

pub fn script() -> Response {
    let headers = [
        (CONTENT_TYPE, "text/javascript; charset=utf-8"),
        (CACHE_CONTROL, "private, max-age=300"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (headers, APP_SIGN_IN_SCRIPT).into_response()
}

/// The script posts `want=login` before it types, `want=news` while it waits, and then `want=nothing` when the form has
/// gone, or `want=help` when it gives up.
pub async fn answer(
    gateway: &Gateway,
    target: &Target,
    headers: &HeaderMap,
    posted: &Params,
    now: Timestamp,
) -> Result<Response, Refusal> {
    if browser::provenance(headers, &target.origin) != Provenance::SameOrigin {
        return Err(Refusal::Forbidden("only a page of this host may ask for a login"));
    }
    let query = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
    let (page, routes) = target.beside(&gateway.config().sites, query.get("return_to").unwrap_or("/"))?;
    let permit = gateway.guard.admit(&page, &routes, &Method::GET, headers, now).await?;
    let route = permit.route();
    let settings = route.form_login.as_ref().filter(|settings| settings.in_browser).ok_or(Refusal::NotFound)?;
    let Some(caller @ Caller::Session { session, .. }) = permit.caller() else {
        return Err(Refusal::Forbidden("only a browser that is signed in may ask for a login"));
    };

    let attempts = Attempts { sessions: &gateway.context.sessions, route, caller };
    let can_be_changed = route.identity.credentials.is_some() || route.identity.uses_sign_in_password;
    let change_url = can_be_changed.then(|| page.own_url("app-login", page.uri.as_str()));
    let notice = |key: &str| notice(Locale::of(headers), key, change_url.as_deref());
    if posted.get("want") == Some("nothing") {
        attempts.end_rest(&logins::to_send(&gateway.context.store, &route.identity, caller).await?);
    }
    let answer = match (attempts.login().await, posted.get("want").unwrap_or_default()) {
        (Err(Refusal::NoCredentials(_) | Refusal::LoginRefused(_)), _) => json!({ "go": change_url }),
        (Err(Refusal::SharedLoginRefused), _) => notice("shared-login-refused-title"),
        (Err(Refusal::AppSignIn(..)), _) => notice("app-sign-in-resting"),
        (Err(refusal), _) => return Err(refusal),
        (Ok(login), "login") => {
            let password = match login.owner {
                // It opens nothing that the browser's own session does not, and ends with it.
                LoginOwner::Session => login.credential.password.expose_secret().to_owned(),
                _ => Placeholders::new(&gateway.context.store, session, route).issue(now),
            };
            json!({ "login": login.credential.login, "password": password, "fields": settings.fields })
        }
        (Ok(login), "help") => {
            tracing::warn!(
                user = session.user.name,
                "{}: the app still shows its login form after the browser has sent it; check action, and that its \
                 script does not hash or encode the password",
                route.app.place
            );
            attempts.note_not_understood(&login);
            notice("app-sign-in-failed-title")
        }
        (Ok(_), _) => json!({}),
    };
    Ok(private(Json(answer)))
}

fn notice(locale: Locale, key: &str, change_url: Option<&str>) -> Value {
    json!({ "notice": {
        "text": locale.say(key),
        "again": locale.say("app-sign-in-again"),
        "change": locale.say("app-login-enter"),
        "changeUrl": change_url,
    } })
}
