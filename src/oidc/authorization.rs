//! What OpenID Connect adds to a sign-in flow: what is asked for, and how the client gets its answer.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::ErrorCode::{self, AccessDenied, ServerError};
use super::assurance::MFA_ACR;
use super::claims::{SINGLE_LOGIN, consent_items};
use super::code::CodeRequest;
use super::{Error, Provider, Reply, Result};
use crate::base::clock::Timestamp;
use crate::base::token;
use crate::config::{Application, Client, Config, GrantType};
use crate::session::Session;
use crate::sign_in::{Asking, Consent, Demands, Goal, Stop, StopKind};
use crate::store::{Grant, Terms};

/// RFC 9126 §7.3: a pushed request must not be replayed for ever, which its sealed flow would otherwise allow.
const PUSHED_KEPT: Duration = Duration::from_secs(1800);

/// A checked authorization request.
#[derive(Clone, Serialize, Deserialize)]
pub struct Authorization {
    #[serde(rename = "goal")]
    channel: Channel,
    terms: Terms,
    pub(super) pushed_at: Option<Timestamp>,
}

/// How the client gets its grant.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Channel {
    Code(CodeRequest),
    Device { user_code: String },
}

/// How an authorization ends for the browser.
pub enum Ending {
    Reply(Reply),
    DeviceGranted,
    DeviceRefused(Error),
}

impl Authorization {
    pub(super) fn new(channel: Channel, terms: Terms) -> Self {
        Self { channel, terms, pushed_at: None }
    }

    pub fn redirect_uri(&self) -> Option<&str> {
        match &self.channel {
            Channel::Code(request) => Some(request.redirect.uri()),
            Channel::Device { .. } => None,
        }
    }

    pub fn user_code(&self) -> Option<&str> {
        match &self.channel {
            Channel::Code(_) => None,
            Channel::Device { user_code } => Some(user_code),
        }
    }

    fn is_too_old(&self, now: Timestamp) -> bool {
        self.pushed_at.is_some_and(|at| now >= at + PUSHED_KEPT)
    }

    fn asking(&self, client: &Client) -> Asking {
        // RFC 8628 §5.4: the code may come from an attacker, so a device is confirmed every time.
        let Channel::Code(CodeRequest { redirect, .. }) = &self.channel else { return Asking::Always };
        // RFC 8252 §8.6: so is a native app, since any program on the machine can take its name.
        let chose_its_port = !client.redirect_uris.iter().any(|uri| uri == redirect.uri());
        let is_native = redirect.is_on_device() && (client.is_public() || chose_its_port);
        match client.consent {
            false => Asking::Never,
            true if is_native => Asking::Always,
            true => Asking::Once,
        }
    }
}

impl Goal for Authorization {
    fn is_possible(&self, config: &Config, app: &Application, now: Timestamp) -> bool {
        let Some(client) = config.clients.get(&app.id) else { return false };
        let may_start = match &self.channel {
            Channel::Code(request) => {
                client.may_use(GrantType::AuthorizationCode)
                    && request.redirect.belongs_to(client, request.challenge.is_some())
                    && (request.challenge.is_some() || !client.is_public())
                    && (self.pushed_at.is_some() || !client.require_par)
            }
            Channel::Device { .. } => client.may_use(GrantType::DeviceCode),
        };
        may_start && !self.is_too_old(now)
    }

    fn demands(&self, config: &Config, app: &Application) -> Demands {
        let consent_of = |client| Consent { items: consent_items(&self.terms, client), asking: self.asking(client) };
        Demands {
            needs_mfa: self.terms.acr.as_deref() == Some(MFA_ACR),
            consent: config.clients.get(&app.id).map(consent_of).unwrap_or_default(),
            scope: self.terms.scope.clone(),
            is_activity: self.terms.has(SINGLE_LOGIN),
        }
    }
}

impl Provider {
    /// Gives the client its code, or the device its answer.
    pub async fn grant(
        &self,
        authorization: &Authorization,
        app: &Application,
        session: &Session,
        now: Timestamp,
    ) -> Result<Ending> {
        let client = self.config.clients.get(&app.id).ok_or(ServerError.because("the client is not known"))?;
        let grant = Grant {
            id: token::random_id(),
            client_id: client.id.clone(),
            user_id: Some(session.user.id.clone()),
            session_id: Some(session.id.clone()),
            terms: Terms {
                authenticated_at: Some(session.authenticated_at),
                amr: session.amr.clone(),
                ..authorization.terms.clone()
            },
        };
        let ending = match &authorization.channel {
            Channel::Code(request) => self.issue_code(request, client, grant, now).await.map(Ending::Reply),
            Channel::Device { user_code } => {
                self.answer_device(user_code, &client.id, Some(&grant), now).await.map(|()| Ending::DeviceGranted)
            }
        };
        ending.map_err(|error| error.about_user(&session.user.name))
    }

    pub async fn refuse(
        &self,
        authorization: &Authorization,
        app: &Application,
        error: Error,
        now: Timestamp,
    ) -> Ending {
        match &authorization.channel {
            Channel::Code(request) => Ending::Reply(request.redirect.refuse(&self.config.issuer.id, &app.id, &error)),
            Channel::Device { user_code } if error.code == AccessDenied => {
                Ending::DeviceRefused(self.answer_device(user_code, &app.id, None, now).await.err().unwrap_or(error))
            }
            Channel::Device { .. } => Ending::DeviceRefused(error),
        }
    }
}

/// OpenID Connect Core §3.1.2.6.
impl From<Stop> for Error {
    fn from(Stop { kind, description, reason }: Stop) -> Self {
        let code = match kind {
            StopKind::Denied | StopKind::NotAllowed => AccessDenied,
            StopKind::NeedsSignIn => ErrorCode::LoginRequired,
            StopKind::NeedsAccountChoice => ErrorCode::AccountSelectionRequired,
            StopKind::NeedsSecondFactor => ErrorCode::InteractionRequired,
            StopKind::NeedsConsent => ErrorCode::ConsentRequired,
            StopKind::Failure => ServerError,
        };
        code.because(description).caused_by(reason)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pushed_request_lasts_half_an_hour() {
        let [start, in_time, late] = [0, 1799, 1800].map(Timestamp::from_seconds);
        let mut authorization = Authorization::new(Channel::Device { user_code: String::new() }, Terms::default());
        assert!(!authorization.is_too_old(late));
        authorization.pushed_at = Some(start);
        assert!(!authorization.is_too_old(in_time) && authorization.is_too_old(late));
    }
}
