//! RP-Initiated Logout 1.0, and the frames of Front-Channel Logout 1.0.

use std::net::IpAddr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::backchannel::FIRST_PAUSE;
use super::redirect::{mismatch, with_query};
use super::{Params, Provider, Result};
use crate::audit::{Actor, Event, Subject};
use crate::clock::Timestamp;
use crate::store::{AnySession, EndedSession, Purpose, Record};
use crate::telemetry::Reason;

/// How long a logout waits for its back-channel notices before it sends the user on.
const NOTICE_WAIT: Duration = Duration::from_secs(3);
const NOTICE_POLL: Duration = Duration::from_millis(25);

/// A checked logout request. The browser carries it, sealed, through the page that asks.
#[derive(Default, Serialize, Deserialize)]
pub struct Logout {
    /// The session that a valid hint names.
    hinted: Option<String>,
    destination: Option<String>,
    /// The request asked for a destination that it may not have.
    pub misdirected: bool,
    /// Why it may not.
    #[serde(default)]
    pub fault: Option<Misdirection>,
    pub ui_locales: Option<String>,
}

/// Why a logout does not return to the address that it names.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Misdirection {
    Malformed,
    InvalidHint,
    AnotherClientsHint,
    NoClient,
    UnknownClient,
    Unregistered,
}

impl Misdirection {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Malformed => "a parameter is repeated, or there are too many",
            Self::InvalidHint => "id_token_hint is not an ID token that was issued here",
            Self::AnotherClientsHint => "id_token_hint was issued to another client than client_id",
            Self::NoClient => "post_logout_redirect_uri needs id_token_hint or client_id, and both are missing",
            Self::UnknownClient => "the client is not known",
            Self::Unregistered => "post_logout_redirect_uri is not registered for this client",
        }
    }
}

/// What is left for the browser to do after a logout.
pub struct LogoutResult {
    pub frames: Vec<String>,
    pub destination: Option<String>,
}

impl Logout {
    /// One that the gateway starts, with a destination that it has checked.
    pub fn toward(destination: Option<String>) -> Self {
        Self { destination, ..Self::default() }
    }

    /// §2: without a hint about this very browser, anyone could have sent the user here, so they are asked.
    pub fn needs_confirmation(&self, accounts: &[AnySession]) -> bool {
        let about = |account: &AnySession| self.hinted.as_ref() == Some(&account.id);
        !accounts.is_empty() && (self.misdirected || !accounts.iter().any(about))
    }
}

impl Provider {
    /// Also gives the reason to log, if it may not go where it asks to.
    pub fn read_logout(&self, params: &Params) -> (Logout, Option<Reason>) {
        let named = params.get("client_id");
        let hint = params.get("id_token_hint").map(|hint| match self.read_hint(hint) {
            Some(hint) if named.is_none_or(|id| id == hint.client_id) => Ok(hint),
            Some(_) => Err(Misdirection::AnotherClientsHint),
            None => Err(Misdirection::InvalidHint),
        });
        let client_id = match &hint {
            _ if params.check().is_err() => Err(Misdirection::Malformed),
            Some(Ok(hint)) => Ok(hint.client_id.as_str()),
            Some(Err(fault)) => Err(*fault),
            None => named.ok_or(Misdirection::NoClient),
        };
        let client = client_id.and_then(|id| self.config.clients.get(id).ok_or(Misdirection::UnknownClient));
        let mut logout = Logout {
            hinted: hint.and_then(|hint| Some(hint.ok()?.session_id)),
            ui_locales: params.get("ui_locales").map(str::to_owned),
            ..Logout::default()
        };
        let Some(asked) = params.get("post_logout_redirect_uri") else { return (logout, None) };

        // §3: only to an address that this client registered, matched exactly.
        let (fault, reason) = match client {
            Ok(client) if client.post_logout_redirect_uris.iter().any(|uri| uri == asked) => {
                let state: Vec<_> = params.get("state").map(|state| ("state", state)).into_iter().collect();
                logout.destination = Some(with_query(asked, &state));
                return (logout, None);
            }
            Ok(client) => {
                let cause = mismatch("post_logout_redirect_uri", Some(asked), &client.post_logout_redirect_uris);
                (Misdirection::Unregistered, Reason::new(cause).at_client(&client.id))
            }
            Err(fault) => (fault, Reason::new(fault.as_str())),
        };
        (Logout { misdirected: true, fault: Some(fault), ..logout }, Some(reason))
    }

    pub fn seal_logout(&self, logout: &Logout) -> Result<String> {
        Ok(self.store().master_key().seal_text(Purpose::LogoutFlow, &self.config.issuer.id, logout)?)
    }

    /// Where a browser can go on with `logout`.
    pub fn logout_address(&self, logout: &Logout) -> Result<String> {
        Ok(format!("{}?flow={}", self.config.issuer.url("/logout"), self.seal_logout(logout)?))
    }

    pub fn open_logout(&self, sealed: &str) -> Option<Logout> {
        self.store().master_key().open_text(Purpose::LogoutFlow, &self.config.issuer.id, sealed)
    }

    /// Ends the sessions of the browser that holds `account`. With none, as when a client calls from its own server
    /// or from a frame that gets no cookie, it ends those of the browser that the hint came from.
    pub async fn log_out(
        &self,
        logout: Logout,
        account: Option<&AnySession>,
        from: IpAddr,
        now: Timestamp,
    ) -> Result<LogoutResult> {
        let hinted = match (account, &logout.hinted) {
            (None, Some(session_id)) if !logout.misdirected => self.store().any_session(session_id).await?,
            _ => None,
        };
        let Some(session) = account.or(hinted.as_ref()) else {
            return Ok(LogoutResult { frames: Vec::new(), destination: logout.destination });
        };
        let user = Subject::new(&session.user_id, &session.user_name);
        let record = Record::of(Event::SignedOut, &Actor::user(from, user), user, now);
        // An old ID token alone must not sign a user out of a session that began after its own.
        let ended = if account.is_some() || self.sessions.by_id(&session.id, now).await?.is_some() {
            self.sessions.sign_out(session, &record, now).await?
        } else {
            self.sessions.end_one(session, &record, now).await?
        };
        tracing::info!(user = session.user_name, "signed out");
        // §3: the clients are told before the user is sent back to one of them.
        if logout.destination.is_some() {
            let _ = tokio::time::timeout(NOTICE_WAIT, self.notices_tried(&ended)).await;
        }
        Ok(LogoutResult { frames: self.frames_for(&ended), destination: logout.destination })
    }

    /// The addresses that the browser should load to tell the clients.
    fn frames_for(&self, ended: &[EndedSession]) -> Vec<String> {
        let mut frames = Vec::new();
        for session in ended {
            let clients = session.clients.iter().filter_map(|id| self.config.clients.get(id));
            for uri in clients.filter_map(|client| client.frontchannel_logout_uri.as_ref()) {
                frames.push(with_query(uri.as_str(), &[("iss", &self.config.issuer.id), ("sid", &session.id)]));
            }
        }
        frames
    }

    async fn notices_tried(&self, ended: &[EndedSession]) -> Result<()> {
        let has_back_channel =
            |id: &String| self.config.clients.get(id).is_some_and(|client| client.backchannel_logout_uri.is_some());
        for session in ended.iter().filter(|session| session.clients.iter().any(has_back_channel)) {
            while self.store().has_untried_notice(&session.id, Timestamp::now() + FIRST_PAUSE).await? {
                tokio::time::sleep(NOTICE_POLL).await;
            }
        }
        Ok(())
    }
}
