//! The gateway as a client of its own provider: starts the code flow, and takes the browser back from it.
//!
//! All that a sign-in must remember travels sealed in `state`, so any number of tabs share one small cookie and a
//! visitor who never signs in costs nothing.

use std::time::Duration;

use axum::response::Response;
use http::{HeaderMap, StatusCode};
use serde::{Deserialize, Serialize};

use super::kept_form::KeptFormRef;
use crate::clock::Timestamp;
use crate::config::{GATEWAY_CLIENT, Origin, Route, callback_url};
use crate::gateway::Gateway;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::oidc::{ErrorCode, GatewayCode, MFA_ACR, Params};
use crate::session::Session;
use crate::store::Purpose;
use crate::token::{self, Digest, Token};
use crate::web::ui::page::redirect;
use crate::web::{Cookie, Locale, Notice, too_many_sign_ins};

const MAX_TARGET_BYTES: usize = 16 * 1024;
const BINDING_LIFETIME: Duration = Duration::from_secs(86_400);
/// How long after a session's end its user is still recognised as the sender of a kept form.
const LAST_USER_OUTLIVES_SESSION: Duration = Duration::from_secs(7 * 86_400);
const MAX_RESTARTS: u8 = 2;

#[derive(Serialize, Deserialize)]
struct State {
    errand: ReturnTo,
    /// The digest of the cookie of the browser that started it.
    binding: String,
    verifier: String,
    nonce: String,
}

/// What the user was doing when they were sent to sign in.
#[derive(Serialize, Deserialize)]
pub struct ReturnTo {
    pub uri: String,
    pub form: Option<KeptFormRef>,
    needs_mfa: bool,
    restarts: u8,
}

impl ReturnTo {
    pub fn new(target: &Target, route: &Route) -> Result<Self, Refusal> {
        if target.uri.as_str().len() > MAX_TARGET_BYTES {
            return Err(Refusal::Malformed(
                "the address is longer than 16 KiB, too long to come back to after signing in",
            ));
        }
        Ok(Self { uri: target.uri.to_string(), form: None, needs_mfa: route.require_mfa, restarts: 0 })
    }
}

impl Gateway {
    pub(in crate::gateway) fn start_sign_in(
        &self,
        errand: ReturnTo,
        target: &Target,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        // A kept form was counted before it was read.
        if errand.form.is_none() && !self.web.admit_sign_in(target.client, now) {
            return Ok(too_many_sign_ins(Locale::of(headers)));
        }
        let (origin, fresh) = (&*target.origin, Token::generate());
        let binding =
            Cookie::Flow.read(headers, origin).filter(|value| Token::is_well_formed(value)).unwrap_or(fresh.expose());
        let status = if errand.form.is_some() { StatusCode::SEE_OTHER } else { StatusCode::FOUND };
        let verifier = Token::generate().expose().to_owned();
        let state = State { errand, binding: Digest::of(binding).text(), verifier, nonce: token::random_id() };
        let sealed = self.provider().store().master_key().seal_text(Purpose::GatewayState, origin.as_str(), &state)?;
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs([("response_type", "code"), ("client_id", GATEWAY_CLIENT), ("scope", "openid")])
            .extend_pairs([("redirect_uri", callback_url(origin)), ("state", sealed), ("nonce", state.nonce)])
            .extend_pairs([
                ("code_challenge", Digest::of(&state.verifier).text().as_str()),
                ("code_challenge_method", "S256"),
            ])
            .extend_pairs(state.errand.needs_mfa.then_some(("acr_values", MFA_ACR)))
            .finish();
        let mut response = redirect(status, &format!("{}?{query}", self.config().issuer.url("/authorize")));
        Cookie::Flow.set(&mut response, origin, binding, BINDING_LIFETIME);
        Ok(response)
    }

    pub(in crate::gateway) async fn callback(
        &self,
        target: &Target,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        let (origin, locale) = (&*target.origin, Locale::of(headers));
        let params = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
        let sealed = params.get("state").unwrap_or_default();
        let Some(state) =
            self.provider().store().master_key().open_text::<State>(Purpose::GatewayState, origin.as_str(), sealed)
        else {
            return Ok(Notice::new(StatusCode::BAD_REQUEST, "stale-link").link("start-page", "/").show(locale));
        };
        let destination = format!("{origin}{}", state.errand.uri);
        let stop = |status, key| Ok(Notice::new(status, key).link("try-again", &destination).show(locale));
        if params.get("error") == Some("server_error") {
            return stop(StatusCode::SERVICE_UNAVAILABLE, "failure");
        }
        let Some(code) = params.get("code") else { return stop(StatusCode::FORBIDDEN, "sign-in-stopped") };

        // RFC 9700 §4.7: a link from someone else's sign-in must neither sign this browser in nor send their form.
        let cookie = Cookie::Flow.read(headers, origin);
        let started_here = cookie.is_some_and(|cookie| Digest::of(cookie).text() == state.binding);
        if !started_here && state.errand.form.is_some() {
            return stop(StatusCode::BAD_REQUEST, if cookie.is_some() { "form-gone" } else { "cookies-dropped" });
        }
        if started_here && let Some((session, cookie)) = self.redeem(code, &state, origin, now).await? {
            let mut response = self.resume(state.errand, &session, origin, locale, now).await?;
            self.set_session_cookies(&mut response, origin, &session, &cookie, now)?;
            return Ok(response);
        }
        // The back button, a late code, or two tabs that each set their own cookie: carry on toward the same place.
        match self.session(target, headers, now).await? {
            Some((_, session)) => self.resume(state.errand, &session, origin, locale, now).await,
            None if state.errand.restarts < MAX_RESTARTS => self.start_sign_in(
                ReturnTo { restarts: state.errand.restarts + 1, ..state.errand },
                target,
                headers,
                now,
            ),
            None => stop(StatusCode::BAD_REQUEST, if started_here { "sign-in-stopped" } else { "cookies-dropped" }),
        }
    }

    async fn redeem(
        &self,
        code: &str,
        state: &State,
        origin: &Origin,
        now: Timestamp,
    ) -> Result<Option<(Session, Token)>, Refusal> {
        let presented =
            GatewayCode { code, redirect_uri: &callback_url(origin), verifier: &state.verifier, nonce: &state.nonce };
        let session = match self.provider().redeem_for_gateway(presented, now).await {
            Ok(session) => session,
            Err(error) if error.code == ErrorCode::InvalidGrant => return Ok(None),
            Err(error) => return Err(error.into()),
        };
        Ok(self.provider().sessions.open_host(&session, origin.as_str(), now).await?.map(|cookie| (session, cookie)))
    }

    async fn resume(
        &self,
        errand: ReturnTo,
        session: &Session,
        origin: &Origin,
        locale: Locale,
        now: Timestamp,
    ) -> Result<Response, Refusal> {
        match errand.form {
            Some(form) => self.resume_form(form, errand.uri, session, origin, locale, now).await,
            None => Ok(redirect(StatusCode::FOUND, &format!("{origin}{}", errand.uri))),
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
            self.provider().store().master_key().seal_text(Purpose::LastUser, origin.as_str(), &session.user.id)?;
        Cookie::LastUser.set(response, origin, &last_user, lifetime + LAST_USER_OUTLIVES_SESSION);
        Ok(())
    }
}
