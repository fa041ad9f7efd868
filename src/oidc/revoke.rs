//! Revocation (RFC 7009).

use serde_json::{Value, json};

use super::ErrorCode::InvalidGrant;
use super::error::require;
use super::{Call, Provider, Result};
use crate::clock::Timestamp;
use crate::store::TokenKind;
use crate::token::Digest;

impl Provider {
    pub async fn revoke(&self, call: Call, now: Timestamp) -> Result<Value> {
        let client = self.authenticate(&call, now).await?;
        let hash = Digest::of(call.params.required("token", "token is missing")?);
        // §2.2: an unknown token is as good as revoked.
        if let Some(stored) = self.store().token(&hash).await? {
            require(stored.grant.client_id == client.id, InvalidGrant, "the token was issued to another client")?;
            match stored.kind {
                // §2.1: a refresh token takes its access tokens with it.
                TokenKind::Refresh => self.store().revoke_grant(&stored.grant.id).await?,
                TokenKind::Access | TokenKind::Id => self.store().revoke_token(&hash).await?,
            }
        }
        Ok(json!({}))
    }
}
