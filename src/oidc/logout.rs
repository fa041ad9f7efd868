//! RP-Initiated Logout 1.0, and the frames of Front-Channel Logout 1.0.

use super::Provider;
use super::redirect::{mismatch, with_query};
use crate::base::params::Params;
use crate::sign_in::Logout;
use crate::store::EndedSession;
use crate::telemetry::Reason;

/// Why a logout does not return to the address that it names.
#[derive(Clone, Copy)]
enum Misdirection {
    Malformed,
    InvalidHint,
    AnotherClientsHint,
    NoClient,
    UnknownClient,
    Unregistered,
}

impl Misdirection {
    fn as_str(self) -> &'static str {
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
        (Logout { misdirected: true, fault: Some(fault.as_str().to_owned()), ..logout }, Some(reason))
    }

    /// The addresses that the browser should load to tell the clients.
    pub fn logout_frames(&self, ended: &[EndedSession]) -> Vec<String> {
        let mut frames = Vec::new();
        for session in ended {
            let clients = session.app_ids.iter().filter_map(|id| self.config.clients.get(id));
            for uri in clients.filter_map(|client| client.frontchannel_logout_uri.as_ref()) {
                frames.push(with_query(uri.as_str(), &[("iss", &self.config.issuer.id), ("sid", &session.id)]));
            }
        }
        frames
    }
}
