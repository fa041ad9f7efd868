//! The gateway as a client of its own provider: starts the code flow.
//!
//! All that a sign-in must remember travels sealed in `state`, so any number of tabs share one small cookie and a
//! visitor who never signs in costs nothing.

use std::sync::Arc;
use std::time::Duration;

use axum::response::Response;
use http::{HeaderMap, StatusCode};
use serde::{Deserialize, Serialize};

use super::kept_form::KeptForms;
use super::return_to::ReturnTo;
use crate::base::clock::Timestamp;
use crate::base::token::{self, Digest, Token};
use crate::config::{OWN_APPLICATION, Origin};
use crate::gateway::access::guard::Guard;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::oidc::MFA_ACR;
use crate::store::Purpose;
use crate::web::ui::page::redirect;
use crate::web::{Cookie, Locale, Web, browser, too_many_sign_ins};

const BINDING_LIFETIME: Duration = Duration::from_secs(86_400);

/// Signs browsers in at guarded hosts.
pub struct GatewayLogin {
    pub(super) web: Arc<Web>,
    pub(super) guard: Arc<Guard>,
    pub(super) kept_forms: Arc<KeptForms>,
}

/// What the `state` parameter holds.
#[derive(Serialize, Deserialize)]
pub(super) struct GatewayState {
    #[serde(rename = "errand")]
    pub return_to: ReturnTo,
    /// The digest of the cookie of the browser that started it.
    pub binding: String,
    pub verifier: String,
    pub nonce: String,
}

impl GatewayLogin {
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
        let url = self.authorization_url(return_to, target, binding, browser::is_framed(headers))?;
        let mut response = redirect(if has_form { StatusCode::SEE_OTHER } else { StatusCode::FOUND }, &url);
        Cookie::Flow.set(&mut response, origin, binding, BINDING_LIFETIME);
        Ok(response)
    }

    /// `binding` is the browser's flow cookie. With `is_silent`, the provider comes back in place of showing a page.
    pub(super) fn authorization_url(
        &self,
        return_to: ReturnTo,
        target: &Target,
        binding: &str,
        is_silent: bool,
    ) -> Result<String, Refusal> {
        let context = &self.web.context;
        let state = GatewayState {
            return_to,
            binding: Digest::of(binding).text(),
            verifier: Token::generate().expose().to_owned(),
            nonce: token::random_id(),
        };
        let sealed = context.master_key().seal_text(Purpose::GatewayState, target.origin.as_str(), &state)?;
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.append_pair("response_type", "code");
        query.append_pair("client_id", OWN_APPLICATION);
        query.append_pair("scope", "openid");
        query.append_pair("redirect_uri", &format!("{}{}/callback", target.origin, target.guichet_path()));
        query.append_pair("state", &sealed);
        query.append_pair("nonce", &state.nonce);
        query.append_pair("code_challenge", &Digest::of(&state.verifier).text());
        query.append_pair("code_challenge_method", "S256");
        if state.return_to.needs_mfa {
            query.append_pair("acr_values", MFA_ACR);
        }
        if let Some(seconds) = state.return_to.max_age {
            query.append_pair("max_age", &seconds.to_string());
        }
        let path = state.return_to.uri.split('?').next().unwrap_or_default();
        if let Some(routes) = context.config.sites.at(&target.origin).and_then(|site| site.routes_at(path))
            && let Some(route) = routes.narrowest.routes.first()
            && context.config.app_of(route).app.name.is_some()
        {
            query.append_pair("guichet_route", &route.index.to_string());
        }
        if is_silent {
            query.append_pair("prompt", "none");
        }
        Ok(format!("{}?{}", context.config.issuer.url("/authorize"), query.finish()))
    }

    pub(super) fn open_state(&self, origin: &Origin, sealed: &str) -> Option<GatewayState> {
        self.web.context.master_key().open_text(Purpose::GatewayState, origin.as_str(), sealed)
    }
}
