//! Back-Channel Logout 1.0. Notices wait in the store, so a restart loses none.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde_json::json;
use tokio::sync::Semaphore;

use super::Provider;
use crate::clock::Timestamp;
use crate::store::{self, LogoutNotice};
use crate::trust::{self, Trust};
use crate::{fetch, token};

const MAX_UNDER_WAY: usize = 32;
const TIMEOUT: Duration = Duration::from_secs(5);
/// Longer than an attempt can take, so that no node starts another meanwhile.
const CLAIMED_FOR: Duration = Duration::from_secs(8);
const TOKEN_LIFETIME: Duration = Duration::from_secs(120);
pub const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(600);
const GIVEN_UP_AFTER: Duration = Duration::from_secs(86_400);

/// §2.8: the client has read the token and refuses it. §2.5: only what may be a passing failure is tried again.
#[derive(Debug, thiserror::Error)]
#[error("the client answered 400 Bad Request")]
struct Rejected;

/// Delivers logout tokens to clients, and retries those that fail.
pub struct BackchannelSender {
    /// Made at first need, since loading the system's roots takes time and memory.
    http: OnceLock<anyhow::Result<reqwest::Client>>,
    under_way: Arc<Semaphore>,
}

impl Default for BackchannelSender {
    fn default() -> Self {
        Self { http: OnceLock::new(), under_way: Arc::new(Semaphore::new(MAX_UNDER_WAY)) }
    }
}

impl BackchannelSender {
    /// Starts an attempt for each notice that is due.
    pub async fn dispatch(self: &Arc<Self>, provider: &Arc<Provider>, now: Timestamp) -> store::Result<()> {
        let store = provider.store();
        for notice in store.due_logout_notices(self.under_way.available_permits(), now).await? {
            let client = provider.config.clients.get(&notice.client_id);
            let wanted = client.is_some_and(|client| client.backchannel_logout_uri.is_some());
            if !wanted {
                store.remove_logout_notice(&notice).await?;
                continue;
            }
            let Ok(permit) = self.under_way.clone().try_acquire_owned() else { break };
            if store.claim_logout_notice(&notice, now + CLAIMED_FOR).await? {
                let sender = self.clone();
                let provider = provider.clone();
                tokio::spawn(async move {
                    if let Err(cause) = sender.attempt(&provider, &notice, now).await
                        && !provider.store().is_closed()
                    {
                        tracing::error!("{cause}");
                    }
                    drop(permit);
                });
            }
        }
        Ok(())
    }

    async fn attempt(&self, provider: &Provider, notice: &LogoutNotice, now: Timestamp) -> store::Result<()> {
        if let Err(cause) = self.send(provider, notice, now).await {
            let last = cause.is::<Rejected>() || now >= notice.created_at + GIVEN_UP_AFTER;
            let next = if last { "giving up" } else { "will try again" };
            tracing::warn!(client = notice.client_id, "back-channel logout failed: {cause:#}; {next}");
            if !last {
                let pause = (FIRST_PAUSE * (1 << notice.attempts.clamp(0, 10))).min(LONGEST_PAUSE);
                return provider.store().retry_logout_notice(notice, now + pause).await;
            }
        }
        provider.store().remove_logout_notice(notice).await
    }

    async fn send(&self, provider: &Provider, notice: &LogoutNotice, now: Timestamp) -> anyhow::Result<()> {
        let Some(client) = provider.config.clients.get(&notice.client_id) else { return Ok(()) };
        let Some(uri) = &client.backchannel_logout_uri else { return Ok(()) };
        // §2.4.
        let claims = json!({
            "iss": provider.config.issuer.id,
            "aud": client.id,
            "sub": notice.user_id,
            "sid": notice.session_id,
            "iat": now.seconds(),
            "exp": (now + TOKEN_LIFETIME).seconds(),
            "jti": token::random_id(),
            "events": { "http://schemas.openid.net/event/backchannel-logout": {} },
        });
        let logout_token = provider.keys.sign(client.id_token_alg, "logout+jwt", &claims)?;
        let build = || Ok(fetch::client_builder(&Trust::default())?.timeout(TIMEOUT).no_proxy().build()?);
        let http = self.http.get_or_init(build).as_ref().map_err(|cause| anyhow::anyhow!("{cause:?}"))?;
        let sent = http.post(uri.clone()).form(&[("logout_token", logout_token)]).send().await;
        let status = sent.map_err(|cause| trust::explained(cause.without_url()))?.status();
        anyhow::ensure!(status != http::StatusCode::BAD_REQUEST, Rejected);
        anyhow::ensure!(status.is_success(), "the client answered {status}");
        Ok(())
    }
}
