//! A checked authorization request on its way through the pages.
//!
//! The browser carries it, sealed, so a visitor who never signs in leaves nothing on the server.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::redirect::RegisteredRedirect;
use super::{MFA_ACR, Provider, Result};
use crate::clock::Timestamp;
use crate::config::{Client, GrantType, OWN_APPLICATION};
use crate::identity::User;
use crate::store::{Purpose, Terms};

/// After this long, what the user has done so far is asked again. The destination stays.
const PROGRESS_KEPT: Duration = Duration::from_secs(1800);
/// RFC 9126 §7.3: a pushed request must not be replayed for ever, which its sealed flow would otherwise allow.
const PUSHED_KEPT: Duration = Duration::from_secs(1800);

/// A checked authorization request, and how far the user has got with it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Flow {
    pub(super) client_id: String,
    pub(super) goal: Goal,
    pub(super) terms: Terms,
    pub(super) prompt: Prompt,
    pub(super) max_age: Option<u64>,
    /// The only user who may complete it.
    pub(super) subject: Option<String>,
    pub(super) progress: Option<Progress>,
    pub(super) pushed_at: Option<Timestamp>,
    pub login_hint: Option<String>,
    pub display: Display,
    pub ui_locales: Option<String>,
    /// The user has ticked the box that keeps them signed in.
    #[serde(default)]
    pub remembers: bool,
    /// The index of the route that the gateway signs the user in for, which the pages name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub route: Option<usize>,
}

/// What a flow leads to when it is complete.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Goal {
    Code(CodeRequest),
    Device {
        user_code: String,
    },
    /// One of the provider's own pages, by its path and query below the issuer.
    Page(String),
}

/// What is needed to issue an authorization code, and to send it to the client.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct CodeRequest {
    pub redirect: RegisteredRedirect,
    pub nonce: Option<String>,
    pub challenge: Option<String>,
    pub echoed: Vec<(String, String)>,
}

/// The values of the `prompt` parameter.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Prompt {
    pub none: bool,
    pub login: bool,
    pub consent: bool,
    pub select_account: bool,
}

/// The account that the user settled on. It counts only in a browser that holds that session.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Progress {
    pub session_id: String,
    /// They signed in during this flow.
    pub signed_in: bool,
    pub at: Timestamp,
}

/// The `display` parameter (OpenID Connect Core §3.1.2.1).
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Display {
    #[default]
    Page,
    Popup,
    Touch,
    Wap,
}

impl Flow {
    pub(super) fn new(client: &Client, goal: Goal, terms: Terms) -> Self {
        Self {
            client_id: client.id.clone(),
            goal,
            terms,
            prompt: Prompt::default(),
            max_age: None,
            subject: None,
            progress: None,
            pushed_at: None,
            login_hint: None,
            display: Display::Page,
            ui_locales: None,
            remembers: false,
            route: None,
        }
    }

    pub fn redirect_uri(&self) -> Option<&str> {
        match &self.goal {
            Goal::Code(request) => Some(request.redirect.uri()),
            Goal::Device { .. } | Goal::Page(_) => None,
        }
    }

    pub fn user_code(&self) -> Option<&str> {
        match &self.goal {
            Goal::Code(_) | Goal::Page(_) => None,
            Goal::Device { user_code } => Some(user_code),
        }
    }

    pub(super) fn is_native(&self, client: &Client) -> bool {
        let Goal::Code(CodeRequest { redirect, .. }) = &self.goal else { return false };
        let chose_its_port = !client.redirect_uris.iter().any(|uri| uri == redirect.uri());
        redirect.is_on_device() && (client.is_public() || chose_its_port)
    }

    /// Whether a session at another provider may be too old for this flow.
    pub fn wants_fresh_sign_in(&self, client: &Client) -> bool {
        self.prompt.login || self.max_age.is_some() || client.app.requirements.max_age.is_some()
    }

    pub fn record_sign_in(&mut self, session_id: String, now: Timestamp) {
        self.progress = Some(Progress { session_id, signed_in: true, at: now });
    }

    pub fn record_choice(&mut self, session_id: String, now: Timestamp) {
        if self.progress.as_ref().is_none_or(|progress| progress.session_id != session_id) {
            self.progress = Some(Progress { session_id, signed_in: false, at: now });
        }
    }

    /// Drops progress that is too old. `None` if the flow began with a pushed request that is too old.
    fn aged(mut self, now: Timestamp) -> Option<Self> {
        if self.pushed_at.is_some_and(|at| now >= at + PUSHED_KEPT) {
            return None;
        }
        self.progress = self.progress.filter(|progress| now < progress.at + PROGRESS_KEPT);
        Some(self)
    }
}

impl Provider {
    /// A flow that leads back to one of the provider's own pages. `again` is a user who must sign in anew.
    pub fn page_flow(&self, page: String, again: Option<&User>, with_mfa: bool) -> Option<Flow> {
        let terms = Terms { acr: with_mfa.then(|| MFA_ACR.to_owned()), ..Terms::default() };
        let flow = Flow::new(self.config.clients.get(OWN_APPLICATION)?, Goal::Page(page), terms);
        Some(Flow {
            prompt: Prompt { login: again.is_some(), ..Prompt::default() },
            subject: again.map(|user| user.id.clone()),
            ..flow
        })
    }

    pub fn seal_flow(&self, flow: &Flow) -> Result<String> {
        Ok(self.store().master_key().seal_text(Purpose::AuthorizationFlow, &self.config.issuer.id, flow)?)
    }

    pub fn open_flow(&self, sealed: &str, now: Timestamp) -> Option<(Flow, &Client)> {
        let flow = self.store().master_key().open_text(Purpose::AuthorizationFlow, &self.config.issuer.id, sealed)?;
        self.resume_flow(flow, now)
    }

    /// For a flow that was sealed within something else.
    pub fn resume_flow(&self, flow: Flow, now: Timestamp) -> Option<(Flow, &Client)> {
        let flow = flow.aged(now)?;
        let client = self.client_of(&flow)?;
        Some((flow, client))
    }

    /// The flow's client, unless the configuration has changed so that it could not start this flow now.
    pub(super) fn client_of(&self, flow: &Flow) -> Option<&Client> {
        let client = self.config.clients.get(&flow.client_id)?;
        let may_start = match &flow.goal {
            Goal::Code(request) => {
                client.may_use(GrantType::AuthorizationCode)
                    && request.redirect.belongs_to(client, request.challenge.is_some())
                    && (request.challenge.is_some() || !client.is_public())
                    && (flow.pushed_at.is_some() || !client.require_par)
            }
            Goal::Device { .. } => client.may_use(GrantType::DeviceCode),
            Goal::Page(_) => client.is_gateway(),
        };
        may_start.then_some(client)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;

    #[test]
    fn progress_and_pushed_requests_last_half_an_hour() {
        let text = "issuer = \"http://localhost\"\n[server]\nlisten = [\"127.0.0.1:80\"]";
        let config = Config::parse("guichet.toml".as_ref(), text).unwrap();
        let goal = Goal::Device { user_code: String::new() };
        let mut flow = Flow::new(&config.clients[OWN_APPLICATION], goal, Terms::default());
        let [start, in_time, late] = [0, 1799, 1800].map(Timestamp::from_seconds);
        flow.record_sign_in("session".to_owned(), start);
        assert!(flow.clone().aged(in_time).unwrap().progress.is_some());
        assert!(flow.clone().aged(late).unwrap().progress.is_none());
        flow.pushed_at = Some(start);
        assert!(flow.clone().aged(in_time).is_some() && flow.aged(late).is_none());
    }
}
