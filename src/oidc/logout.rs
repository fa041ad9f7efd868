//! RP-Initiated Logout 1.0, and the frames of Front-Channel Logout 1.0.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::redirect::with_query;
use super::{Params, Provider, Result};
use crate::clock::Timestamp;
use crate::session::Session;
use crate::store::{Actor, Purpose};

/// A checked logout request. The browser carries it, sealed, through the page that asks.
#[derive(Default, Serialize, Deserialize)]
pub struct Logout {
    /// The session that a valid hint names.
    hinted: Option<String>,
    destination: Option<String>,
    /// The request asked for a destination that it may not have.
    pub misdirected: bool,
    pub ui_locales: Option<String>,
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
    pub fn needs_confirmation(&self, accounts: &[Session]) -> bool {
        let about = |account: &Session| self.hinted.as_ref() == Some(&account.id);
        !accounts.is_empty() && (self.misdirected || !accounts.iter().any(about))
    }
}

impl Provider {
    pub fn read_logout(&self, params: &Params) -> Logout {
        let named = params.get("client_id");
        let given_hint = params.get("id_token_hint");
        let hint =
            given_hint.and_then(|hint| self.read_hint(hint)).filter(|hint| named.is_none_or(|id| id == hint.client_id));
        let client_id = if given_hint.is_some() { hint.as_ref().map(|hint| hint.client_id.as_str()) } else { named };
        let params_are_valid = params.check().is_ok();
        let client = if params_are_valid { client_id.and_then(|id| self.config.clients.get(id)) } else { None };

        // §3: only to an address that this client registered, matched exactly.
        let asked = params.get("post_logout_redirect_uri");
        let allowed = asked.filter(|asked| {
            client.is_some_and(|client| client.post_logout_redirect_uris.iter().any(|uri| uri == asked))
        });
        let state: Vec<_> = params.get("state").map(|state| ("state", state)).into_iter().collect();
        Logout {
            hinted: hint.map(|hint| hint.session_id),
            destination: allowed.map(|uri| with_query(uri, &state)),
            misdirected: asked.is_some() && allowed.is_none(),
            ui_locales: params.get("ui_locales").map(str::to_owned),
        }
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
        account: Option<&Session>,
        from: IpAddr,
        now: Timestamp,
    ) -> Result<LogoutResult> {
        let hinted = match (account, &logout.hinted) {
            (None, Some(session_id)) if !logout.misdirected => self.sessions.by_id(session_id, now).await?,
            _ => None,
        };
        let frames = match account.or(hinted.as_ref()) {
            Some(session) => self.sign_out(session, from, now).await?,
            None => Vec::new(),
        };
        Ok(LogoutResult { frames, destination: logout.destination })
    }

    /// Ends the browser's sessions. Gives the addresses that it should load to tell their clients.
    async fn sign_out(&self, session: &Session, from: IpAddr, now: Timestamp) -> Result<Vec<String>> {
        let mut frames = Vec::new();
        for ended in self.sessions.sign_out(session, now).await? {
            let clients = ended.clients.iter().filter_map(|id| self.config.clients.get(id));
            for uri in clients.filter_map(|client| client.frontchannel_logout_uri.as_ref()) {
                frames.push(with_query(uri.as_str(), &[("iss", &self.config.issuer.id), ("sid", &ended.id)]));
            }
        }
        tracing::info!(user = session.user.name, "signed out");
        self.store().audit("signed_out", &Actor::at(from, &session.user.name), &session.user.name, "", now).await;
        Ok(frames)
    }
}
