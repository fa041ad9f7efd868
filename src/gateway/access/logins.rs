//! Which login each user has at an app. What was opened with a login ends when that is changed or removed.

use std::time::Duration;

use super::caller::Caller;
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::config::{Identity, Route};
use crate::gateway::refusal::Refusal;
use crate::identity::User;
use crate::session::{Sessions, Stamp};
use crate::store::{self, Credential, LoginMark, SignInLogin, Store};

/// An entry takes about 250 bytes.
const MAX_ENTRIES: u64 = 65_536;
const KEPT_UNUSED: Duration = Duration::from_secs(900);
const USE_NOTED_EVERY: Duration = Duration::from_secs(3600);

/// The marks of users' own logins, by user and app or by session. The change feed withdraws them like sessions.
pub struct Logins {
    sessions: Sessions,
    own: moka::sync::Cache<Digest, Known>,
}

/// What guichet signs a caller in to an app with.
pub struct Login {
    pub credential: Credential,
    pub owner: LoginOwner,
}

/// Whose password a login has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LoginOwner {
    User,
    Everyone,
    /// It is a session password.
    Session,
}

#[derive(Clone, Copy)]
struct Known {
    mark: Option<LoginMark>,
    stamp: Stamp,
    read_at: Timestamp,
}

impl Logins {
    pub fn new(sessions: Sessions) -> Self {
        let own = moka::sync::Cache::builder().max_capacity(MAX_ENTRIES).time_to_idle(KEPT_UNUSED).build();
        Self { sessions, own }
    }

    /// The caller's session password on `route`, their own login, or else the shared one. `None` if there is none.
    pub async fn of(&self, route: &Route, caller: &Caller, now: Timestamp) -> store::Result<Option<LoginMark>> {
        let store = &self.sessions.store;
        if let Some(client) = &route.identity.ldap_client {
            return Ok(Some(caller.session_login_mark(client, store)));
        }
        if route.identity.uses_sign_in_password {
            return self.given_at_sign_in(caller, now).await;
        }
        if let Some(app) = &route.identity.credentials
            && let Some(mark) = self.own(app, caller.user(), now).await?
        {
            return Ok(Some(mark));
        }
        let shared = route.identity.shared_credentials.clone();
        Ok(shared.map(|(login, password)| Credential { login, password }.mark(store)))
    }

    async fn given_at_sign_in(&self, caller: &Caller, now: Timestamp) -> store::Result<Option<LoginMark>> {
        let Caller::Session { session, .. } = caller else { return Ok(None) };
        let Sessions { store, cache: changes, .. } = &self.sessions;
        let key = Digest::of(&session.id);
        if let Some(known) = self.own.get(&key).filter(|known| changes.is_current(known.stamp, now)) {
            return Ok(known.mark);
        }
        let stamp = changes.stamp(&session.user.id, changes.generation());
        let mark = match store.sign_in_login(&session.user.id, &session.id).await? {
            SignInLogin::Given(credential) => Some(credential.mark(store)),
            SignInLogin::Absent | SignInLogin::Refused => None,
        };
        self.own.insert(key, Known { mark, stamp, read_at: now });
        Ok(mark)
    }

    async fn own(&self, app: &str, user: &User, now: Timestamp) -> store::Result<Option<LoginMark>> {
        let Sessions { store, cache: changes, .. } = &self.sessions;
        let key = Digest::of(&format!("{} {app}", user.id));
        if let Some(Known { mark, stamp, read_at }) = self.own.get(&key)
            && changes.is_current(stamp, now)
            && now.since(read_at) < USE_NOTED_EVERY
        {
            return Ok(mark);
        }
        let stamp = changes.stamp(&user.id, changes.generation());
        let mark = store.app_credential(&user.id, app).await?.map(|stored| stored.credential.mark(store));
        self.own.insert(key, Known { mark, stamp, read_at: now });
        if mark.is_some() {
            // The request neither waits for this nor fails with it.
            let (store, user_id, app) = (store.clone(), user.id.clone(), app.to_owned());
            tokio::spawn(async move {
                if let Err(cause) = store.note_credential_used(&user_id, &app, now).await {
                    tracing::warn!("cannot note the use of a stored login: {cause}");
                }
            });
        }
        Ok(mark)
    }
}

/// The login that the caller has at the app. It is an error if they have none, or the app has refused their own.
pub async fn to_send(store: &Store, settings: &Identity, caller: &Caller) -> Result<Login, Refusal> {
    let user = caller.user();
    if let Some(client) = &settings.ldap_client {
        return Ok(Login { credential: caller.session_login(client, store.master_key()), owner: LoginOwner::Session });
    }
    let (true, Caller::Session { session, .. }) = (settings.uses_sign_in_password, caller) else {
        return stored(store, settings, user).await;
    };
    match store.sign_in_login(&user.id, &session.id).await? {
        SignInLogin::Given(credential) => Ok(Login { credential, owner: LoginOwner::User }),
        SignInLogin::Absent => Err(Refusal::NoCredentials(user.name.clone())),
        SignInLogin::Refused => Err(Refusal::LoginRefused(user.name.clone())),
    }
}

/// The user's own stored login, or else the shared one.
pub async fn stored(store: &Store, settings: &Identity, user: &User) -> Result<Login, Refusal> {
    if let Some(app) = &settings.credentials
        && let Some(stored) = store.app_credential(&user.id, app).await?
    {
        if stored.is_refused {
            return Err(Refusal::LoginRefused(user.name.clone()));
        }
        return Ok(Login { credential: stored.credential, owner: LoginOwner::User });
    }
    match settings.shared_credentials.clone() {
        Some((login, password)) => {
            Ok(Login { credential: Credential { login, password }, owner: LoginOwner::Everyone })
        }
        None if settings.uses_sign_in_password => {
            Err(Refusal::Forbidden("this app gets the password of a sign-in, and a token has none"))
        }
        None => Err(Refusal::NoCredentials(user.name.clone())),
    }
}
