//! Session Management 1.0.
//!
//! The state names the session, sealed for one client and origin, and the iframe asks the server about it. That needs
//! no cookie in a third-party frame, and also notices expiry and revocation.

use super::{Provider, Result};
use crate::base::clock::Timestamp;
use crate::config::{Client, Origin};
use crate::store::Purpose;

impl Provider {
    pub(super) fn session_state(&self, client: &Client, origin: &Origin, session_id: &str) -> Result<String> {
        let context = format!("{} {origin}", client.id);
        Ok(self.store().master_key().seal_text(Purpose::SessionState, &context, &session_id)?)
    }

    /// §3.2: answers `message`, which a page at `origin` posted to the iframe.
    pub async fn check_session(&self, message: &str, origin: &str, now: Timestamp) -> Result<&'static str> {
        let Some((client_id, state)) = message.split_once(' ') else { return Ok("error") };
        let context = format!("{client_id} {origin}");
        let session_id: Option<String> = self.store().master_key().open_text(Purpose::SessionState, &context, state);
        let Some(session_id) = session_id else { return Ok("error") };
        Ok(if self.sessions.by_id(&session_id, now).await?.is_some() { "unchanged" } else { "changed" })
    }
}
