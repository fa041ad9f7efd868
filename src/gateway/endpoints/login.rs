//! The gateway as a client of its own provider: starts the code flow, and takes the browser back from it.
//!
//! All that a sign-in must remember travels sealed in `state`, so any number of tabs share one small cookie and a
//! visitor who never signs in costs nothing.

use std::sync::Arc;
use std::time::Duration;

use axum::response::Response;
use http::{HeaderMap, Method, StatusCode};
use serde::{Deserialize, Serialize};

use super::kept_form::{self, KeptForms};
use super::return_to::ReturnTo;
use crate::clock::Timestamp;
use crate::config::{GATEWAY_CLIENT, Origin, Route, callback_url};
use crate::gateway::access::guard::Guard;
use crate::gateway::refusal::{Challenge, Refusal};
use crate::gateway::request::target::Target;
use crate::oidc::{ErrorCode, GatewayCode, MFA_ACR, Params};
use crate::session::Session;
use crate::store::Purpose;
use crate::token::{self, Digest, Token};
use crate::web::ui::page::redirect;
use crate::web::{Cookie, Locale, Notice, Web, browser, too_many_sign_ins};

const BINDING_LIFETIME: Duration = Duration::from_secs(86_400);
/// How long after a session's end its user is still recognised as the sender of a kept form.
const LAST_USER_OUTLIVES_SESSION: Duration = Duration::from_secs(7 * 86_400);
const MAX_RESTARTS: u8 = 2;

/// Signs browsers in at guarded hosts.
pub struct Login {
    web: Arc<Web>,
    guard: Arc<Guard>,
    kept_forms: Arc<KeptForms>,
}

/// What the `state` parameter holds.
#[derive(Serialize, Deserialize)]
struct State {
    #[serde(rename = "errand")]
    return_to: ReturnTo,
    /// The digest of the cookie of the browser that started it.
    binding: String,
    verifier: String,
    nonce: String,
}

impl Login {
    pub fn new(web: Arc<Web>, guard: Arc<Guard>, kept_forms: Arc<KeptForms>) -> Self {
        Self { web, guard, kept_forms }
    }

    /// Sends a person to sign in. A script, or one whose token was refused, gets 401 and no cookie.
    pub fn challenge(
        &self,
        challenge: Challenge,
        target: &Target,
        route: &Route,
        method: &Method,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        if !browser::is_navigation(headers) || challenge == Challenge::InvalidToken {
            return Err(Refusal::SignIn(challenge));
        }
        match *method {
            Method::GET | Method::HEAD => self.start(ReturnTo::new(target, route)?, target, headers, now),
            Method::POST => {
                Ok(kept_form::not_sent(StatusCode::UNAUTHORIZED, "form-not-kept", None, Locale::of(headers)))
            }
            _ => Err(Refusal::SignIn(challenge)),
        }
    }

    /// Redirects the browser to the provider.
    pub(super) fn start(
        &self,
        return_to: ReturnTo,
        target: &Target,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let has_form = return_to.form.is_some();
        // A kept form was counted before it was read.
        if !has_form && !self.web.admit_sign_in(target.client, now) {
            return Ok(too_many_sign_ins(Locale::of(headers)));
        }
        let origin = &*target.origin;
        let fresh = Token::generate();
        let binding = match Cookie::Flow.read(headers, origin) {
            Some(cookie) if Token::is_well_formed(cookie) => cookie,
            _ => fresh.expose(),
        };
        let state = State {
            return_to,
            binding: Digest::of(binding).text(),
            verifier: Token::generate().expose().to_owned(),
            nonce: token::random_id(),
        };
        let status = if has_form { StatusCode::SEE_OTHER } else { StatusCode::FOUND };
        let mut response = redirect(status, &self.authorization_url(&state, origin)?);
        Cookie::Flow.set(&mut response, origin, binding, BINDING_LIFETIME);
        Ok(response)
    }

    /// `/.guichet/callback`.
    pub(super) async fn callback(
        &self,
        target: &Target,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let origin = &*target.origin;
        let locale = Locale::of(headers);
        let params = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
        let sealed = params.get("state").unwrap_or_default();
        let state = self.web.context.master_key().open_text::<State>(Purpose::GatewayState, origin.as_str(), sealed);
        let Some(state) = state else {
            return Ok(Notice::new(StatusCode::BAD_REQUEST, "stale-link").link("start-page", "/").show(locale));
        };
        let destination = format!("{origin}{}", state.return_to.uri);
        let stop = |status, key| Ok(Notice::new(status, key).link("try-again", &destination).show(locale));
        if params.get("error") == Some("server_error") {
            return stop(StatusCode::SERVICE_UNAVAILABLE, "failure");
        }
        let Some(code) = params.get("code") else { return stop(StatusCode::FORBIDDEN, "sign-in-stopped") };

        // RFC 9700 §4.7: a link from someone else's sign-in must neither sign this browser in nor send their form.
        let cookie = Cookie::Flow.read(headers, origin);
        let started_here = cookie.is_some_and(|cookie| Digest::of(cookie).text() == state.binding);
        if !started_here && state.return_to.form.is_some() {
            return stop(StatusCode::BAD_REQUEST, if cookie.is_some() { "form-gone" } else { "cookies-dropped" });
        }
        if started_here && let Some((session, cookie)) = self.redeem(code, &state, origin, now).await? {
            let mut response = self.resume(state.return_to, &session, origin, locale, now).await?;
            self.set_session_cookies(&mut response, origin, &session, &cookie, now)?;
            return Ok(response);
        }
        // The back button, a late code, or two tabs that each set their own cookie: carry on toward the same place.
        let mut return_to = state.return_to;
        if let Some(session) = self.guard.session(target, headers, now).await? {
            return self.resume(return_to, &session, origin, locale, now).await;
        }
        if return_to.restarts >= MAX_RESTARTS {
            return stop(StatusCode::BAD_REQUEST, if started_here { "sign-in-stopped" } else { "cookies-dropped" });
        }
        return_to.restarts += 1;
        self.start(return_to, target, headers, now)
    }

    fn authorization_url(&self, state: &State, origin: &Origin) -> Result<String, Refusal> {
        let context = &self.web.context;
        let sealed = context.master_key().seal_text(Purpose::GatewayState, origin.as_str(), state)?;
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.append_pair("response_type", "code");
        query.append_pair("client_id", GATEWAY_CLIENT);
        query.append_pair("scope", "openid");
        query.append_pair("redirect_uri", &callback_url(origin));
        query.append_pair("state", &sealed);
        query.append_pair("nonce", &state.nonce);
        query.append_pair("code_challenge", &Digest::of(&state.verifier).text());
        query.append_pair("code_challenge_method", "S256");
        if state.return_to.needs_mfa {
            query.append_pair("acr_values", MFA_ACR);
        }
        Ok(format!("{}?{}", context.config.issuer.url("/authorize"), query.finish()))
    }

    /// The session that `code` stands for, with a new cookie for this host. `None` if the code is no longer good.
    async fn redeem(
        &self,
        code: &str,
        state: &State,
        origin: &Origin,
        now: Timestamp,
    ) -> Result<Option<(Session, Token)>, Refusal> {
        let presented =
            GatewayCode { code, redirect_uri: &callback_url(origin), verifier: &state.verifier, nonce: &state.nonce };
        let session = match self.web.provider.redeem_for_gateway(presented, now).await {
            Ok(session) => session,
            Err(error) if error.code == ErrorCode::InvalidGrant => return Ok(None),
            Err(error) => return Err(error.into()),
        };
        let cookie = self.web.context.sessions.open_host(&session, origin.as_str(), now).await?;
        Ok(cookie.map(|cookie| (session, cookie)))
    }

    async fn resume(
        &self,
        return_to: ReturnTo,
        session: &Session,
        origin: &Origin,
        locale: Locale,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        match return_to.form {
            Some(form) => self.kept_forms.resume(form, return_to.uri, session, origin, locale, now).await,
            None => Ok(redirect(StatusCode::FOUND, &format!("{origin}{}", return_to.uri))),
        }
    }

    fn set_session_cookies(
        &self,
        response: &mut Response,
        origin: &Origin,
        session: &Session,
        cookie: &Token,
        now: Timestamp,
    ) -> Result<(), Refusal> {
        let lifetime = session.expires_at.since(now);
        Cookie::Session.set(response, origin, cookie.expose(), lifetime);
        let last_user =
            self.web.context.master_key().seal_text(Purpose::LastUser, origin.as_str(), &session.user.id)?;
        Cookie::LastUser.set(response, origin, &last_user, lifetime + LAST_USER_OUTLIVES_SESSION);
        Ok(())
    }
}
