//! Whether a grant or a token is still valid. This is checked at every use, so access ends as soon as it is withdrawn,
//! without waiting for any clean-up.

use super::claims::{OFFLINE_ACCESS, may_have};
use super::token::may_refresh;
use super::{Provider, resources};
use crate::clock::Timestamp;
use crate::config::{Client, GrantType};
use crate::identity::{User, is_multi_factor};
use crate::store::{Grant, GrantHolder, Result, StoredToken, Terms, TokenKind};
use crate::token::Digest;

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
}

impl Provider {
    pub(super) fn live_grant(
        &self,
        grant: &Grant,
        holder: GrantHolder,
        needs: Needs,
        now: Timestamp,
    ) -> Option<LiveGrant<'_>> {
        let client = self.config.clients.get(&grant.client_id)?;
        let (Some(_), Some(session_id)) = (&grant.user_id, &grant.session_id) else {
            return client.may_use(GrantType::ClientCredentials).then_some(LiveGrant { client, user: None });
        };
        if client.require_mfa && !is_multi_factor(&grant.terms.amr) {
            return None;
        }
        let offline = grant.terms.has(OFFLINE_ACCESS) && may_have(client, OFFLINE_ACCESS);
        let may_outlive_session = needs == Needs::SessionUnlessOffline && offline;
        if !may_outlive_session {
            let (created_at, activity) = holder.session?;
            self.sessions.if_live(session_id, created_at, activity, now)?;
        }
        let user = holder.user.filter(|user| client.access.admits(user.principal()))?;
        Some(LiveGrant { client, user: Some(user) })
    }

    /// A token of any kind that can be used now, less the scopes and resources that its client has lost.
    pub(super) async fn live_token(
        &self,
        hash: &Digest,
        now: Timestamp,
    ) -> Result<Option<(StoredToken, LiveGrant<'_>)>> {
        let stored = self.store().token(hash).await?;
        let Some(mut stored) = stored.filter(|stored| now < stored.expires_at && stored.used_at.is_none()) else {
            return Ok(None);
        };
        // An ID token speaks of a sign-in, and so ends with it.
        let needs = if stored.kind == TokenKind::Id { Needs::Session } else { Needs::SessionUnlessOffline };
        let Some(live_grant) = self.live_grant(&stored.grant, std::mem::take(&mut stored.holder), needs, now) else {
            return Ok(None);
        };
        let client = live_grant.client;
        stored.scope.retain(|name| may_have(client, name));
        stored.grant.terms.resources = resources::still_allowed(client, &stored.grant.terms.resources);
        let usable = stored.kind != TokenKind::Refresh || may_refresh(client, &stored.grant);
        Ok(usable.then_some((stored, live_grant)))
    }

    /// The user of a live access token, and the terms that it was issued on.
    pub async fn token_holder(&self, hash: &Digest, now: Timestamp) -> Result<Option<(User, Terms)>> {
        let live = self.live_token(hash, now).await?.filter(|(stored, _)| stored.kind == TokenKind::Access);
        Ok(live.and_then(|(stored, live_grant)| Some((live_grant.user?, stored.grant.terms))))
    }
}
