//! UserInfo (OpenID Connect Core §5.3).

use serde_json::Value;

use super::ErrorCode::{InsufficientScope, InvalidRequest, InvalidToken};
use super::claims::{OPENID, released};
use super::error::require;
use super::{Call, Provider, Result};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;

impl Call {
    pub fn has_bearer_token(&self) -> bool {
        self.credentials("Bearer").is_some() || self.params.get("access_token").is_some()
    }
}

impl Provider {
    pub async fn userinfo(&self, call: Call, now: Timestamp) -> Result<Value> {
        // RFC 6750 §2: one way of sending it, once.
        let tokens: Vec<&str> = call.credentials("Bearer").into_iter().chain(call.params.all("access_token")).collect();
        require(tokens.len() <= 1, InvalidRequest, "the access token is sent more than once")?;
        let token = tokens.first().ok_or(InvalidToken.because("the request has no access token"))?;
        let live = self.live_access_token(&Digest::of(token), now).await?;
        let (stored, live_grant) =
            live.map_err(|it| InvalidToken.because("the access token is unknown, expired or revoked").caused_by(it))?;
        let user = match live_grant.user {
            Some(user) if stored.has(OPENID) => user,
            _ => return Err(InsufficientScope.because("the access token lacks the openid scope")),
        };
        let mut claims = released(&user, live_grant.client, &stored.scope, &stored.grant.terms.userinfo_claims);
        claims.insert("sub".to_owned(), user.id.into());
        Ok(claims.into())
    }
}
