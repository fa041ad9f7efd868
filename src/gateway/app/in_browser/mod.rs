//! `in_browser`: the app's own script sends the login.
//!
//! A script of guichet's, which is added to each page, types the user's name and a placeholder and presses the button.
//! The real password takes the placeholder's place as the request passes.

pub mod placeholder;
mod response;
mod swap;

use std::sync::OnceLock;

use http::header::{AUTHORIZATION, IF_MODIFIED_SINCE, IF_NONE_MATCH};
use http::{HeaderValue, Method};
use secrecy::ExposeSecret;

use super::attempts::Attempts;
use super::error::SignInError;
use super::{AppRequest, Served, Stop, http_auth};
use crate::base::clock::Timestamp;
use crate::config::FormLogin;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::identity_headers::{basic_header, credential_in};
use crate::gateway::access::logins::LoginOwner;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::redact;
use crate::gateway::rewrite::added_script::AddedScript;
use crate::gateway::rewrite::cookies::AppCookies;
use crate::gateway::rewrite::request::NO_AUTHORIZATION;
use crate::store::Credential;
use crate::web::browser::{self, Provenance};
use placeholder::Placeholders;
use response::{Failure, LoginResponseCheck};
use swap::LoginRequest;

/// Below the gateway's own path: the script, and where that asks for the login.
pub const SCRIPT_PAGE: &str = "/app-sign-in.js";
pub const LOGIN_PAGE: &str = "/app-sign-in";

/// A placeholder in a request.
struct Sighting {
    placeholder: String,
    /// It is in a header of HTTP Basic, and not in the body.
    is_in_header: bool,
}

/// One request on a route with `in_browser`.
struct BrowserRequest<'x, 'a> {
    request: &'x mut AppRequest<'a>,
    settings: &'a FormLogin,
    attempts: Attempts<'a>,
}

pub(super) async fn serve<'a>(
    request: &mut AppRequest<'a>,
    settings: &'a FormLogin,
    attempts: Attempts<'a>,
    cookies: &AppCookies<'_>,
) -> Result<Served, Stop> {
    request.hold_small_body().await?;
    let mut own = BrowserRequest { request, settings, attempts };
    own.add_script()?;
    if own.request.permit.target().uri.query().is_some_and(|query| placeholder::find(query.as_bytes()).is_some()) {
        return Err(Refusal::Forbidden("the app's page sends the login in a URL, where a password does not go").into());
    }
    if let Some(sighting) = own.find_placeholder() {
        match own.spend(&sighting).await? {
            Ok(()) => return own.send_login(&sighting, cookies).await,
            // The app would count the placeholder as a wrong password. If it asks for Basic, guichet answers that.
            Err(_) if sighting.is_in_header => own.request.add().authorization = Some(NO_AUTHORIZATION.clone()),
            Err(cause) => return Err(Refusal::Forbidden(cause).into()),
        }
    }
    http_auth::serve(own.request, attempts, cookies).await
}

impl BrowserRequest<'_, '_> {
    /// An app that its scripts draw can ask for a login at any address, so every page gets it.
    fn add_script(&mut self) -> Result<(), Refusal> {
        let permit = self.request.permit;
        let header = &mut self.request.downstream.request.header;
        if !browser::is_navigation(&header.headers) || matches!(self.attempts.caller, Caller::Token(_)) {
            return Ok(());
        }
        let Some(login) = permit.login() else {
            let no_login = Refusal::NoCredentials(self.attempts.caller.user().name.clone());
            return if header.method == Method::GET { Err(no_login) } else { Ok(()) };
        };
        // The browser's copy may lack the script, and its nonce would be an old one.
        for name in [IF_NONE_MATCH, IF_MODIFIED_SINCE] {
            header.remove_header(&name);
        }
        let target = permit.target();
        let data = [
            ("ask", target.own_url(LOGIN_PAGE.trim_start_matches('/'), target.uri.path())),
            ("path", permit.route().mount.public_path(&self.settings.path)),
            ("login", serde_json::to_string(&login).unwrap_or_default()),
            ("user-field", self.settings.user_field.clone().unwrap_or_default()),
            ("password-field", self.settings.password_field.clone().unwrap_or_default()),
        ];
        let own_pages = format!("{}{}", target.origin, target.guichet_path());
        let script = AddedScript::new(format!("{own_pages}{SCRIPT_PAGE}"), format!("{own_pages}{LOGIN_PAGE}"), &data);
        self.request.add().script = Some(script);
        Ok(())
    }

    fn find_placeholder(&self) -> Option<Sighting> {
        let headers = &self.request.downstream.request.header.headers;
        let basic = headers.get(AUTHORIZATION).and_then(|value| credential_in(value.as_bytes()));
        if let Some(Credential { password, .. }) = basic
            && placeholder::find(password.expose_secret().as_bytes()) == Some(password.expose_secret())
        {
            return Some(Sighting { placeholder: password.expose_secret().to_owned(), is_in_header: true });
        }
        let placeholder = placeholder::find(self.request.body.as_ref()?)?.to_owned();
        Some(Sighting { placeholder, is_in_header: false })
    }

    /// The inner error says why this request does not get the password.
    async fn spend(&self, sighting: &Sighting) -> Result<Result<(), &'static str>, Refusal> {
        let Attempts { sessions, route, caller } = self.attempts;
        let Caller::Session { session, .. } = caller else { return Ok(Err("a token has no placeholder")) };
        let target = self.request.permit.target();
        let path = route.mount.app_path(target.uri.path());
        let action = self.settings.action.as_ref().unwrap_or(&self.settings.path);
        // Apps differ in what they make of a `;`, so the page that is matched might not be the one that runs.
        if !action.matches(&path, target.uri.query()) || path.split(';').skip(1).any(|rest| rest.contains('/')) {
            if !sighting.is_in_header {
                let sent_to = redact::path(&path);
                tracing::warn!(
                    "{}: the app's script sends the login to {sent_to}; set action to that",
                    route.app.place
                );
            }
            return Ok(Err("the placeholder for the password serves only in a request to form_login's action"));
        }
        if browser::provenance(&self.request.downstream.request.header.headers, &target.origin) == Provenance::Foreign {
            return Ok(Err("the placeholder for the password comes from another site"));
        }
        let placeholders = Placeholders::new(&sessions.store, session, route);
        Ok(placeholders.spend(&sessions.store, &sighting.placeholder, Timestamp::now()).await?)
    }

    async fn send_login(&mut self, sighting: &Sighting, cookies: &AppCookies<'_>) -> Result<Served, Stop> {
        let Attempts { route, caller, .. } = self.attempts;
        let (login, _turn) = self.attempts.login_in_turn().await?;
        if sighting.is_in_header {
            let header = HeaderValue::try_from(basic_header(&login.credential));
            self.request.add().authorization = Some(header.or(Err(Refusal::Failure))?);
        } else if let Some(body) = &self.request.body {
            let request = LoginRequest {
                headers: &self.request.downstream.request.header.headers,
                query: self.request.permit.target().uri.query().unwrap_or_default(),
                body,
                placeholder: &sighting.placeholder,
            };
            let swapped = request.with_password(self.settings, &login.credential).await;
            self.request.body = Some(swapped.map_err(Refusal::Forbidden)?);
        }

        let check =
            LoginResponseCheck { settings: self.settings, credential: &login.credential, failure: OnceLock::new() };
        let is_withheld = self.request.relay(cookies, Some(&check)).await?;
        let refusal = match check.failure.into_inner() {
            // The user has had a say in the request, and must not get a shared login marked for everyone.
            Some(Failure::Refused(why)) if login.owner != LoginOwner::Everyone => {
                Some(self.attempts.note_refusal(&login, why).await)
            }
            Some(Failure::Refused(why) | Failure::Likely(why)) => {
                tracing::warn!(user = caller.user().name, "{}: the login seems to have failed: {why}", route.app.place);
                self.attempts.note_not_understood(&login);
                None
            }
            None => {
                tracing::info!(user = caller.user().name, "{}: gave the app's script the login", route.app.place);
                None
            }
        };
        if is_withheld {
            let cause = "its response to the login holds the password or passes 1 MiB, so the browser does not get it";
            return Err(refusal.unwrap_or_else(|| SignInError::Unusable(cause.to_owned()).refusal(route)).into());
        }
        Ok(Served::ByApp)
    }
}
