//! Who a request comes from.

use std::sync::Arc;

use super::decision::SignedInUser;
use super::tokens::TokenUser;
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::identity::User;
use crate::session::{Memos, Session};

/// A signed-in user, with what they showed for it. It is cheap to clone.
#[derive(Clone)]
pub enum Caller {
    Session { cookie: Digest, session: Arc<Session> },
    Token(Arc<TokenUser>),
}

impl Caller {
    pub fn user(&self) -> &User {
        match self {
            Self::Session { session, .. } => &session.user,
            Self::Token(token) => &token.user,
        }
    }

    pub fn memos(&self) -> &Memos {
        match self {
            Self::Session { session, .. } => &session.memos,
            Self::Token(token) => &token.memos,
        }
    }

    pub fn subject(&self, now: Timestamp) -> SignedInUser<'_> {
        match self {
            Self::Session { session, .. } => SignedInUser::of(session, now),
            Self::Token(token) => token.subject(now),
        }
    }
}
