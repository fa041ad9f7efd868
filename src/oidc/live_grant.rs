//! Whether a grant or a token is still valid. This is checked at every use, so access ends as soon as it is withdrawn,
//! without waiting for any clean-up.

use super::claims::{OFFLINE_ACCESS, may_have};
use super::{Provider, resources};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::config::{Client, GrantType};
use crate::identity::{User, is_multi_factor};
use crate::store::{Grant, GrantHolder, Result, StoredToken, Terms, TokenKind};
use crate::telemetry::Reason;

/// Whether a grant is valid only while the session that it began in is live.
#[derive(PartialEq, Eq)]
pub enum Needs {
    Session,
    SessionUnlessOffline,
}

/// The client and the user of a grant that is still valid.
pub struct LiveGrant<'a> {
    pub client: &'a Client,
    /// Absent when the client acts for itself.
    pub user: Option<User>,
    /// When the session ends unless it is used again, if the grant ends with it.
    session_end: Option<Timestamp>,
}

/// The user of a live access token.
pub struct TokenHolder {
    pub user: User,
    pub terms: Terms,
    /// The token counts until then, unless the change feed names its user.
    pub valid_until: Timestamp,
}

/// Why a grant or a token does not count. It is for the log, since the caller may not be its holder.
pub struct Invalid {
    pub cause: &'static str,
    user: Option<String>,
}

/// What counts, or why it does not.
pub type Validity<T> = std::result::Result<T, Invalid>;

impl Invalid {
    pub fn because(cause: &'static str) -> Self {
        Self { cause, user: None }
    }
}

impl From<Invalid> for Reason {
    fn from(Invalid { cause, user }: Invalid) -> Self {
        Self { user, ..Self::new(cause) }
    }
}

impl Provider {
    pub(super) fn live_grant(
        &self,
        grant: &Grant,
        holder: GrantHolder,
        needs: Needs,
        now: Timestamp,
    ) -> Validity<LiveGrant<'_>> {
        let client = self.config.clients.get(&grant.client_id);
        let client = client.ok_or(Invalid::because("the token's client is no longer configured"))?;
        let (Some(_), Some(session_id)) = (&grant.user_id, &grant.session_id) else {
            if !client.may_use(GrantType::ClientCredentials) {
                return Err(Invalid::because("the client may no longer use client_credentials"));
            }
            return Ok(LiveGrant { client, user: None, session_end: None });
        };
        let user = holder.user.map(|user| user.at_time(now)).filter(|user| !user.disabled);
        let user = user.ok_or(Invalid::because("the user is disabled or removed"))?;
        let offline = grant.terms.has(OFFLINE_ACCESS) && may_have(client, OFFLINE_ACCESS);
        let may_outlive_session = needs == Needs::SessionUnlessOffline && offline;
        let if_live = |(created_at, activity)| self.sessions.if_live(session_id, created_at, activity, now);
        let mut session_end = None;
        if !may_outlive_session {
            session_end = holder.session.and_then(if_live).map(|activity| activity.ends_at);
        }
        let cause = if client.app.needs_second_factor(user.principal(), None) && !is_multi_factor(&grant.terms.amr) {
            "the client has require_mfa, and this sign-in had no second factor"
        } else if !may_outlive_session && session_end.is_none() {
            "the user's session has ended"
        } else if !client.app.admits(user.principal(), None) {
            "the client's allow and deny no longer let the user in"
        } else {
            return Ok(LiveGrant { client, user: Some(user), session_end });
        };
        Err(Invalid { cause, user: Some(user.name) })
    }

    /// A token of any kind that can be used now, less the scopes and resources that its client has lost.
    pub(super) async fn live_token(
        &self,
        hash: &Digest,
        now: Timestamp,
    ) -> Result<Validity<(StoredToken, LiveGrant<'_>)>> {
        let stored = self.store().token(hash).await?;
        let stored = stored.ok_or(Invalid::because("the token is unknown, revoked or long expired"));
        Ok(stored.and_then(|stored| self.check_token(stored, now)))
    }

    /// The same, for an access token alone.
    pub(super) async fn live_access_token(
        &self,
        hash: &Digest,
        now: Timestamp,
    ) -> Result<Validity<(StoredToken, LiveGrant<'_>)>> {
        Ok(match self.live_token(hash, now).await? {
            Ok((stored, _)) if stored.kind != TokenKind::Access => {
                Err(Invalid::because("this is an ID token or a refresh token, and not an access token"))
            }
            validity => validity,
        })
    }

    pub async fn token_holder(&self, hash: &Digest, now: Timestamp) -> Result<Validity<TokenHolder>> {
        Ok(self.live_access_token(hash, now).await?.and_then(|(stored, live_grant)| {
            let user = live_grant.user.ok_or(Invalid::because("a token from client_credentials has no user"))?;
            let valid_until = live_grant.session_end.map_or(stored.expires_at, |end| end.min(stored.expires_at));
            Ok(TokenHolder { user, terms: stored.grant.terms, valid_until })
        }))
    }

    fn check_token(&self, mut stored: StoredToken, now: Timestamp) -> Validity<(StoredToken, LiveGrant<'_>)> {
        if stored.expires_at <= now {
            return Err(Invalid::because("the token has expired"));
        }
        if stored.used_at.is_some() {
            return Err(Invalid::because("the refresh token has been used"));
        }
        // An ID token speaks of a sign-in, and so ends with it.
        let needs = if stored.kind == TokenKind::Id { Needs::Session } else { Needs::SessionUnlessOffline };
        let live_grant = self.live_grant(&stored.grant, std::mem::take(&mut stored.holder), needs, now)?;
        let client = live_grant.client;
        stored.scope.retain(|name| may_have(client, name));
        stored.grant.terms.resources = resources::still_allowed(client, &stored.grant.terms.resources);
        if stored.kind == TokenKind::Refresh && !may_refresh(client, &stored.grant) {
            return Err(Invalid::because("the client may no longer refresh"));
        }
        Ok((stored, live_grant))
    }
}

/// OpenID Connect Core §11: a refresh token needs `offline_access`. With `session_refresh` it needs the session instead.
pub fn may_refresh(client: &Client, grant: &Grant) -> bool {
    let is_due = grant.terms.has(OFFLINE_ACCESS) || client.session_refresh && grant.session_id.is_some();
    is_due && client.may_use(GrantType::RefreshToken)
}
