//! Who a request comes from.

use std::sync::Arc;

use super::bearer::TokenUser;
use super::decision::Subject;
use crate::identity::User;
use crate::session::Session;
use crate::token::Digest;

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

    pub fn subject(&self) -> Subject<'_> {
        let multi_factor = match self {
            Self::Session { session, .. } => session.is_multi_factor(),
            Self::Token(token) => token.multi_factor,
        };
        Subject { principal: self.user().principal(), multi_factor }
    }
}
