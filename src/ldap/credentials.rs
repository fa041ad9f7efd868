//! Checks the passwords that guichet has made: session passwords and app passwords.
//!
//! They cannot be guessed, so nothing is throttled. Nor does one that has ended count against its user, since apps and
//! phones go on sending it.

use std::sync::Arc;
use std::time::Duration;

use secrecy::ExposeSecret;

use super::TokenCheck;
use crate::base::clock::Timestamp;
use crate::base::token::{Digest, same_secret};
use crate::config::{LdapClient, Route};
use crate::context::Context;
use crate::identity::{User, app_password_hash, is_app_password, is_multi_factor};
use crate::policy::Principal;
use crate::session::{PasswordBasis, Stamp, is_session_password};
use crate::store::{Activity, Result};

/// An entry takes about 200 bytes.
const MAX_ENTRIES: u64 = 250_000;
const KEPT_UNUSED: Duration = Duration::from_secs(3600);
const MINUTE: Duration = Duration::from_secs(60);

/// The checks of one configuration, with the passwords that were right.
pub struct MadePasswords {
    context: Arc<Context>,
    tokens: Arc<dyn TokenCheck>,
    /// Until when each is good, unless the change feed names its user.
    accepted: moka::sync::Cache<Digest, (Timestamp, Stamp)>,
}

/// What the store says of a password that is right.
pub struct Backing {
    /// The session or the token, for the audit log.
    pub id: String,
    multi_factor: bool,
    valid_until: Timestamp,
}

/// What came of a check.
pub enum Check {
    /// With what the store has said, unless the password was known.
    Right(Option<Backing>),
    /// With the cause, for the log.
    Wrong(&'static str),
}

pub fn is_made_password(text: &str) -> bool {
    is_session_password(text) || is_app_password(text)
}

impl MadePasswords {
    pub fn new(context: Arc<Context>, tokens: Arc<dyn TokenCheck>) -> Self {
        let accepted = moka::sync::Cache::builder().max_capacity(MAX_ENTRIES).time_to_idle(KEPT_UNUSED).build();
        Self { context, tokens, accepted }
    }

    /// `client` admits `user`, and `routes` are those that name it.
    pub async fn check(
        &self,
        (client, routes): (&LdapClient, &[Arc<Route>]),
        user: &User,
        password: &str,
        now: Timestamp,
    ) -> Result<Check> {
        let is_of_session = is_session_password(password);
        if is_of_session && !has_route_for(routes, user.principal()) {
            return Ok(Check::Wrong("it is a session password, and no route with this ldap_client admits the user"));
        }
        if !is_of_session && !client.app_passwords {
            return Ok(Check::Wrong("it is an app password, and the client has app_passwords = false"));
        }
        let changes = &self.context.sessions.cache;
        let key = Digest::of(&[&client.id, " ", &user.id, " ", password].concat());
        if self.accepted.get(&key).is_some_and(|(until, stamp)| now < until && changes.is_current(stamp, now)) {
            return Ok(Check::Right(None));
        }

        let stamp = changes.stamp(&user.id, changes.generation());
        let found = match is_of_session {
            true => Box::pin(self.find_session(client, user, password, now)).await?,
            false => Box::pin(self.find_app_password(client, user, password, now)).await?,
        };
        Ok(match found {
            None if is_of_session => Check::Wrong("the session password has ended, or is for another user or client"),
            None => Check::Wrong("the app password is revoked or expired, or is for another user or client"),
            Some(backing) if client.requires_mfa() && !backing.multi_factor => {
                Check::Wrong("the client has require_mfa, and the password comes from a sign-in with one factor")
            }
            Some(backing) => {
                // It is read again each day, which is how often its use is audited.
                let until = backing.valid_until.min(self.context.config.time_zone.start_of_day(now, 1));
                self.accepted.insert(key, (until, stamp));
                Check::Right(Some(backing))
            }
        })
    }

    /// Evicts what is due. moka does that only when it is used.
    pub fn tidy(&self) {
        self.accepted.run_pending_tasks();
    }

    async fn find_session(
        &self,
        client: &LdapClient,
        user: &User,
        password: &str,
        now: Timestamp,
    ) -> Result<Option<Backing>> {
        let Context { store, sessions, .. } = &*self.context;
        let gives_it = |basis: PasswordBasis| {
            same_secret(basis.password(&user.id, client, store.master_key()).expose_secret(), password)
        };
        let mut stored = store.user_sessions(&user.id).await?.into_iter();
        if let Some(session) = stored.find(|session| gives_it(PasswordBasis::Session(&session.id))) {
            let activity = Activity { at: session.last_seen_at, ends_at: session.ends_at };
            let amr: Vec<String> = session.amr.split(' ').map(str::to_owned).collect();
            let live = sessions.if_live(&session.id, session.created_at, activity, now);
            return Ok(live.map(|live| Backing {
                id: session.id,
                multi_factor: is_multi_factor(&amr),
                valid_until: live.ends_at,
            }));
        }
        if [now, now - MINUTE].into_iter().any(|at| gives_it(PasswordBasis::Trial(at))) {
            return Ok(Some(Backing { id: format!("trial {}", user.id), multi_factor: true, valid_until: now }));
        }
        let [personal, access] = store.token_hashes(&user.id, now).await?;
        let tokens = personal.into_iter().map(|hash| (hash, true)).chain(access.into_iter().map(|hash| (hash, false)));
        let Some((hash, is_personal)) = { tokens }.find(|(hash, _)| gives_it(PasswordBasis::Token(hash))) else {
            return Ok(None);
        };
        let live = self.tokens.if_live(hash, is_personal, now).await?;
        Ok(live.map(|(multi_factor, valid_until)| Backing {
            id: format!("token {}", user.id),
            multi_factor,
            valid_until,
        }))
    }

    async fn find_app_password(
        &self,
        client: &LdapClient,
        user: &User,
        password: &str,
        now: Timestamp,
    ) -> Result<Option<Backing>> {
        let stored = self.context.store.personal_token(&app_password_hash(password, client), now).await?;
        let own = stored.filter(|stored| stored.user_id == user.id);
        Ok(own.map(|stored| Backing {
            id: stored.id,
            multi_factor: stored.multi_factor,
            valid_until: stored.expires_at,
        }))
    }
}

/// A bind does not say where its user is, so a route counts if it admits them from anywhere.
fn has_route_for(routes: &[Arc<Route>], user: Principal<'_>) -> bool {
    routes.iter().any(|route| route.app.admits_from_somewhere(user))
}
