//! A grant and its tokens, as they are stored.

use serde::{Deserialize, Serialize};

use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::store::LockScope;

/// One authorization of a client. Its code and all its tokens descend from it.
#[derive(Clone, Debug)]
pub struct Grant {
    pub id: String,
    pub client_id: String,
    /// Absent, like the session, when a client acts for itself.
    pub user_id: Option<String>,
    pub session_id: Option<String>,
    pub terms: Terms,
}

impl Grant {
    pub(in crate::store) fn scope(&self) -> LockScope<'_> {
        self.user_id.as_deref().map_or(LockScope::Grant(&self.id), LockScope::User)
    }
}

/// What was granted, and on the strength of which sign-in. Stored as JSON.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Terms {
    pub scope: Vec<String>,
    pub userinfo_claims: Vec<String>,
    pub id_token_claims: Vec<String>,
    /// RFC 8707: the guarded addresses at which the access tokens count.
    pub resources: Vec<String>,
    pub authenticated_at: Option<Timestamp>,
    pub amr: Vec<String>,
    /// The `acr` that the request asked for, when that is a second factor, or is essential.
    pub acr: Option<String>,
}

/// Which of a grant's tokens this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Access,
    Refresh,
    /// Kept so that introspection can tell when one is withdrawn.
    Id,
}

impl TokenKind {
    pub(in crate::store) fn named(name: &str) -> Option<Self> {
        [Self::Access, Self::Refresh, Self::Id].into_iter().find(|kind| kind.as_str() == name)
    }

    pub(in crate::store) fn as_str(self) -> &'static str {
        match self {
            Self::Access => "access",
            Self::Refresh => "refresh",
            Self::Id => "id",
        }
    }
}

/// A token that is about to be stored, by its hash.
#[derive(Clone)]
pub struct NewToken {
    pub hash: Digest,
    pub kind: TokenKind,
    pub scope: String,
    /// Present when it has fewer than its grant.
    pub resources: Option<String>,
    pub expires_at: Timestamp,
}
