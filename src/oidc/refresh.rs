//! Refresh tokens (RFC 6749 §6): rotated at each use, and watched for reuse (RFC 9700 §4.14.2).

use serde_json::Value;

use super::ErrorCode::{InvalidGrant, InvalidScope};
use super::claims::OFFLINE_ACCESS;
use super::client_auth::AuthenticatedClient;
use super::error::require;
use super::live_grant::{Needs, may_refresh};
use super::token::TokenOrder;
use super::{Provider, Result};
use crate::audit::{Actor, Event, Subject};
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::base::token::Digest;
use crate::config::GrantType;
use crate::store::{Grant, Record, TokenKind};

impl Provider {
    pub(super) async fn refresh(
        &self,
        client: &AuthenticatedClient<'_>,
        params: &Params,
        now: Timestamp,
    ) -> Result<Value> {
        client.require_grant(GrantType::RefreshToken)?;
        let hash = Digest::of(params.required("refresh_token", "refresh_token is missing")?);
        let stored = self.store().token(&hash).await?;
        let stored = stored.filter(|stored| stored.kind == TokenKind::Refresh && stored.grant.client_id == client.id);
        let stored = stored.ok_or(InvalidGrant.because("the refresh token is unknown, revoked or another client's"))?;
        require(now < stored.expires_at, InvalidGrant, "the refresh token has expired")?;
        let grant = &stored.grant;
        require(may_refresh(client, grant), InvalidGrant, "this client no longer has session_refresh")?;

        // Two tabs may refresh together, and an answer may be lost. A later use means that two parties hold the token.
        let grace_began = now - self.config.tokens.refresh_grace;
        if stored.used_at.is_none_or(|used_at| used_at >= grace_began) {
            let live_grant = self.live_grant(grant, stored.holder, Needs::SessionUnlessOffline, now);
            let live_grant =
                live_grant.map_err(|it| InvalidGrant.because("the user no longer has access").caused_by(it))?;
            let mut scope = grant.terms.scope.clone();
            if params.get("scope").is_some() {
                scope.retain(|granted| params.words("scope").any(|asked| asked == granted));
                let wider = params
                    .words("scope")
                    .any(|asked| super::claims::is_known(client, asked) && !grant.terms.has(asked));
                require(!wider && !scope.is_empty(), InvalidScope, "the scope goes beyond what was granted")?;
            }
            let minted = self.mint(
                client,
                TokenOrder { scope: &scope, ..TokenOrder::of(grant, live_grant.user.as_ref(), params) },
                now,
            )?;
            if self.store().spend_refresh_token(&hash, grant, grace_began, &minted.records, now).await? {
                self.note_activity(grant, now).await?;
                return Ok(minted.response);
            }
        }
        tracing::warn!(client = client.id, "a refresh token was used again; its grant is revoked");
        let user = self.store().user(grant.user_id.as_deref().unwrap_or_default()).await?;
        let user = user.as_ref().map_or(Subject::NOBODY, Subject::from);
        let actor = Actor::named(&format!("client:{}", client.id));
        self.revoke_grant(grant, &Record::of(Event::RefreshTokenReused, &actor, user, now), now).await?;
        Err(InvalidGrant.because("the refresh token was used before"))
    }

    /// A client that refreshes within a session is being used, so the session is too.
    async fn note_activity(&self, grant: &Grant, now: Timestamp) -> Result<()> {
        if let Some(id) = &grant.session_id
            && !grant.terms.has(OFFLINE_ACCESS)
            && let Some(session) = self.sessions.by_id(id, now).await?
        {
            self.sessions.touch(&session, now);
        }
        Ok(())
    }
}
