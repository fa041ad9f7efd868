//! Who a request comes from.

use std::sync::Arc;

use super::bearer::Bearer;
use super::decision::SignedInUser;
use super::tokens::TokenUser;
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::config::LdapClient;
use crate::identity::User;
use crate::session::{Memos, PasswordBasis, Session};
use crate::store::{Credential, LoginMark, MasterKey, Store};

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

    /// The user's name at `client`, with a password that ends with this session or token.
    pub fn session_login(&self, client: &LdapClient, key: &MasterKey) -> Credential {
        let basis = match self {
            Self::Session { session, .. } => PasswordBasis::Session(&session.id),
            Self::Token(token) => {
                let (Bearer::Personal(hash) | Bearer::Access(hash)) = &token.bearer;
                PasswordBasis::Token(hash)
            }
        };
        let user = self.user();
        Credential { login: user.name.clone(), password: basis.password(&user.id, client, key) }
    }

    /// Apps read a user's groups when they sign in. So this changes with the groups too, and guichet then signs in again.
    pub fn session_login_mark(&self, client: &LdapClient, store: &Store) -> LoginMark {
        let mut login = self.session_login(client, store.master_key());
        for group in self.user().groups.iter().filter(|group| client.sends_group(group)) {
            login.login.push('\n');
            login.login.push_str(group);
        }
        login.mark(store)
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
