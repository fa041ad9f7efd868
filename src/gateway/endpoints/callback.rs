//! `/.guichet/callback`: takes the browser back from the provider, and gives it this host's session cookie.

use std::time::Duration;

use axum::response::Response;
use http::header::SET_COOKIE;
use http::{HeaderMap, Method, StatusCode};

use super::dependencies;
use super::login::{GatewayLogin, GatewayState};
use super::return_to::ReturnTo;
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::base::token::{Digest, Token};
use crate::config::Origin;
use crate::gateway::access::decision::SignedInUser;
use crate::gateway::access::route::{RouteDemands, match_route};
use crate::gateway::last_user::LastUser;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::gateway::rewrite::cookies::{AppCookies, Owner};
use crate::gateway::sign_out::{clear_site_data, clears_storage};
use crate::oidc::{ErrorCode, GatewayCode};
use crate::session::Session;
use crate::store::HostOpening;
use crate::telemetry::Reason;
use crate::web::ui::page::redirect;
use crate::web::{Cookie, Locale, Notice, browser};

/// How long after a session's end its user is still recognised as the sender of a kept form.
const LAST_USER_OUTLIVES_SESSION: Duration = Duration::from_secs(7 * 86_400);
const MAX_RESTARTS: u8 = 2;

/// One request to the callback.
pub struct Callback<'a> {
    pub login: &'a GatewayLogin,
    pub target: &'a Target,
    pub headers: &'a HeaderMap,
    pub now: Timestamp,
}

impl Callback<'_> {
    pub async fn respond(&self) -> Result<Response, Refusal> {
        let Self { login, target, headers, now } = *self;
        let params = Params::parse(target.uri.query().unwrap_or_default().as_bytes());
        let Some(state) = login.open_state(self.origin(), params.get("state").unwrap_or_default()) else {
            let reason = Reason::new("the state of this callback is missing, cut short, or from another host or store");
            let notice = Notice::new(StatusCode::BAD_REQUEST, "stale-link").because(reason);
            return Ok(notice
                .link("start-page", target.start_page(&login.web.context.config, headers))
                .show(self.locale()));
        };
        if params.get("error") == Some("server_error") {
            return self.stop(state.return_to, StatusCode::SERVICE_UNAVAILABLE, "failure");
        }
        // RFC 9700 §4.7: a link from someone else's sign-in must neither sign this browser in nor send their form.
        let cookie = Cookie::Flow.read(headers, self.origin());
        let started_here = cookie.is_some_and(|cookie| Digest::of(cookie).text() == state.binding);
        let Some(code) = params.get("code") else {
            if browser::is_framed(headers) && state.return_to.onward.is_none() {
                return self.offer_window(state.return_to, started_here);
            }
            return self.stop(state.return_to, StatusCode::FORBIDDEN, "sign-in-stopped");
        };
        if !started_here && state.return_to.form.is_some() {
            let key = if cookie.is_some() { "form-gone" } else { "cookies-dropped" };
            return self.stop(state.return_to, StatusCode::BAD_REQUEST, key);
        }
        if started_here && let Some((session, cookie, opening)) = self.redeem(code, &state).await? {
            let has_form = state.return_to.form.is_some();
            let mut response = self.resume(state.return_to, &session).await?;
            self.clear_last_user(&mut response, &session, &opening, has_form);
            self.set_session_cookies(&mut response, &session, &cookie, opening)?;
            return Ok(response);
        }
        // The back button, a late code, or two tabs that each set their own cookie: carry on toward the same place.
        if let Some(session) = login.guard.session(target, headers, now).await? {
            return self.resume(state.return_to, &session).await;
        }
        self.restart(state.return_to, if started_here { "sign-in-stopped" } else { "cookies-dropped" })
    }

    /// The session that `code` stands for, with a new cookie for this host. `None` if the code is no longer good.
    async fn redeem(&self, code: &str, state: &GatewayState) -> Result<Option<(Session, Token, HostOpening)>, Refusal> {
        let web = &self.login.web;
        let redirect_uri = &format!("{}{}", self.origin(), self.target.uri.path());
        let presented = GatewayCode { code, redirect_uri, verifier: &state.verifier, nonce: &state.nonce };
        let session = match web.provider.redeem_for_gateway(presented, self.now).await {
            Ok(session) => session,
            Err(error) if error.code == ErrorCode::InvalidGrant => {
                tracing::debug!("{}", error.reason().text);
                return Ok(None);
            }
            Err(error) => return Err(error.into()),
        };
        let opened = web.context.sessions.open_host(&session, self.origin().as_str(), self.now).await?;
        Ok(opened.map(|(cookie, opening)| (session, cookie, opening)))
    }

    async fn resume(&self, mut return_to: ReturnTo, session: &Session) -> Result<Response, Refusal> {
        let GatewayLogin { web, kept_forms, .. } = self.login;
        let origin = self.origin();
        if let Some(form) = &mut return_to.form
            && std::mem::take(&mut form.is_foreign)
        {
            form.sender = kept_forms.last_user(self.headers, origin);
        }
        if let Some(onward) = return_to.onward {
            return Ok(redirect(StatusCode::FOUND, &dependencies::next_url(&web.context, onward)?));
        }
        // Only now is it known who has come, and a route may ask more of some users.
        if let Some(demands) = self.unmet_demands(&return_to, session) {
            return_to.demand(demands);
            return self.restart(return_to, "sign-in-stopped");
        }
        let mut response = match return_to.form {
            Some(form) => kept_forms.resume(form, return_to.uri, session, self.target, self.headers, self.now).await?,
            None => redirect(StatusCode::FOUND, &format!("{origin}{}", return_to.uri)),
        };
        dependencies::pass_through(&web.context, origin, &mut response)?;
        Ok(response)
    }

    fn unmet_demands(&self, return_to: &ReturnTo, session: &Session) -> Option<RouteDemands> {
        let (wanted, candidates) = self.target.beside(&self.login.web.context.config.sites, &return_to.uri).ok()?;
        let method = if return_to.form.is_some() { Method::POST } else { Method::GET };
        let demands =
            match_route(&candidates, &wanted, &method).ok()?.unmet_demands(SignedInUser::of(session, self.now));
        (demands != RouteDemands::default()).then_some(demands)
    }

    /// `key` names the page that ends a loop.
    fn restart(&self, mut return_to: ReturnTo, key: &'static str) -> Result<Response, Refusal> {
        if return_to.restarts >= MAX_RESTARTS {
            if browser::is_framed(self.headers) && return_to.onward.is_none() {
                return self.offer_window(return_to, false);
            }
            return self.stop(return_to, StatusCode::BAD_REQUEST, key);
        }
        return_to.restarts += 1;
        self.login.start(return_to, self.target, self.headers, self.now)
    }

    /// A host on the way that cannot be opened must not keep the user from the app that they asked for.
    fn stop(&self, return_to: ReturnTo, status: StatusCode, key: &'static str) -> Result<Response, Refusal> {
        if let Some(onward) = return_to.onward {
            tracing::info!("{} was not opened for depends_on: {key}", self.origin());
            return Ok(redirect(StatusCode::FOUND, &dependencies::next_url(&self.login.web.context, onward)?));
        }
        let destination = format!("{}{}", self.origin(), return_to.uri);
        Ok(Notice::new(status, key).link("try-again", destination).show(self.locale()))
    }

    /// No other page may frame the sign-in page, so the frame gets a link that opens it in a window of its own.
    fn offer_window(&self, mut return_to: ReturnTo, started_here: bool) -> Result<Response, Refusal> {
        let destination = format!("{}{}", self.origin(), return_to.uri);
        return_to.restarts = 0;
        let sign_in = match Cookie::Flow.read(self.headers, self.origin()) {
            Some(binding) if started_here && return_to.form.is_some() => {
                self.login.authorization_url(return_to, self.target, binding, false)?
            }
            _ => destination.clone(),
        };
        let notice = Notice::new(StatusCode::UNAUTHORIZED, "framed").link("sign-in", sign_in);
        Ok(notice.in_frame(destination).show(self.locale()))
    }

    /// A logout may not have reached this host, and a session may have ended without one.
    fn clear_last_user(&self, response: &mut Response, session: &Session, opening: &HostOpening, has_form: bool) {
        let context = &self.login.web.context;
        let by_cookie = LastUser::read(context, self.headers, self.origin()).map(|last| last.user_id);
        let earlier_users = Vec::from_iter(by_cookie.iter().chain(&opening.previous_user));
        let has_changed = earlier_users.iter().any(|user_id| **user_id != session.user.id);
        // Storage outlasts every cookie, so where nobody is known, it may be anybody's.
        let may_have_changed = has_changed || earlier_users.is_empty();
        clear_site_data(response, has_changed, may_have_changed && clears_storage(&context.config, self.origin()));

        let owner = if has_form { Owner::AnySessionOf(session) } else { Owner::Session(session) };
        for removal in AppCookies::removals(self.headers, owner, self.target) {
            response.headers_mut().append(SET_COOKIE, removal);
        }
    }

    fn set_session_cookies(
        &self,
        response: &mut Response,
        session: &Session,
        cookie: &Token,
        opening: HostOpening,
    ) -> Result<(), Refusal> {
        let context = &self.login.web.context;
        let origin = self.origin();
        let lifetime = context.sessions.is_remembered(session).then(|| session.expires_at.since(self.now));
        Cookie::Session.set(response, origin, cookie.expose(), lifetime);
        let last_user = LastUser {
            user_id: session.user.id.clone(),
            session_id: session.id.clone(),
            browser_id: opening.browser_id,
        };
        let last_user = last_user.seal(context, origin)?;
        Cookie::LastUser.set(response, origin, &last_user, lifetime.map(|time| time + LAST_USER_OUTLIVES_SESSION));
        Ok(())
    }

    fn origin(&self) -> &Origin {
        &self.target.origin
    }

    fn locale(&self) -> Locale {
        Locale::of(self.headers)
    }
}
