//! Revocation (RFC 7009).

use serde_json::{Value, json};

use super::ErrorCode::InvalidGrant;
use super::error::require;
use super::{Call, Provider, Result};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::store::{Grant, Record, TokenKind};

impl Provider {
    pub async fn revoke(&self, call: Call, now: Timestamp) -> Result<Value> {
        let client = self.authenticate(&call, now).await?;
        let hash = Digest::of(call.params.required("token", "token is missing")?);
        // §2.2: an unknown token is as good as revoked.
        if let Some(stored) = self.store().token(&hash).await? {
            require(stored.grant.client_id == client.id, InvalidGrant, "the token was issued to another client")?;
            match stored.kind {
                // §2.1: a refresh token takes its access tokens with it.
                TokenKind::Refresh => self.revoke_grant(&stored.grant, &Record::default(), now).await?,
                TokenKind::Access | TokenKind::Id => {
                    self.store().revoke_token(&hash, &stored.grant, now).await?;
                    self.forget_holder(&stored.grant);
                }
            }
        }
        Ok(json!({}))
    }

    pub(super) async fn revoke_grant(&self, grant: &Grant, record: &Record, now: Timestamp) -> Result<()> {
        self.store().revoke_grant(grant, record, now).await?;
        self.forget_holder(grant);
        Ok(())
    }

    /// The change feed would do this too, but the client's next request can arrive before it is read.
    fn forget_holder(&self, grant: &Grant) {
        if let Some(user_id) = &grant.user_id {
            self.sessions.cache.forget_user(user_id);
        }
    }
}
