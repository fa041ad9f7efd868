//! Back-Channel Logout 1.0: the logout token that tells a client of a session's end.

use std::time::Duration;

use anyhow::{Context, anyhow};
use http::StatusCode;
use serde_json::json;

use super::Provider;
use crate::base::clock::Timestamp;
use crate::base::{token, trust};
use crate::sign_in::{Undelivered, notice_client};
use crate::store::LogoutNotice;

const TOKEN_LIFETIME: Duration = Duration::from_secs(120);

impl Provider {
    pub async fn send_logout_token(&self, notice: &LogoutNotice, now: Timestamp) -> Result<(), Undelivered> {
        let status = self.post_logout_token(notice, now).await.map_err(Undelivered::Failed)?;
        let answered = || anyhow!("the client answered {status}");
        match status {
            // §2.8: the client has read the token and refuses it. §2.5: only what may be a passing failure is tried again.
            StatusCode::BAD_REQUEST => Err(Undelivered::Rejected(answered())),
            _ if status.is_success() => Ok(()),
            _ => Err(Undelivered::Failed(answered())),
        }
    }

    async fn post_logout_token(&self, notice: &LogoutNotice, now: Timestamp) -> anyhow::Result<StatusCode> {
        let client = self.config.clients.get(&notice.app_id).context("there is no such client")?;
        let uri = client.backchannel_logout_uri.as_ref().context("it has no backchannel_logout_uri")?;
        // §2.4.
        let claims = json!({
            "iss": self.config.issuer.id,
            "aud": client.id,
            "sub": notice.user_id,
            "sid": notice.session_id,
            "iat": now.seconds(),
            "exp": (now + TOKEN_LIFETIME).seconds(),
            "jti": token::random_id(),
            "events": { "http://schemas.openid.net/event/backchannel-logout": {} },
        });
        let logout_token = self.keys.sign(client.id_token_alg, "logout+jwt", &claims)?;
        let sent = notice_client()?.post(uri.clone()).form(&[("logout_token", logout_token)]).send().await;
        Ok(sent.map_err(|cause| trust::explained(cause.without_url()))?.status())
    }
}
