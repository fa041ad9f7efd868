//! Which login each user has at an app. What was opened with a login ends when that is changed or removed.

use std::time::Duration;

use super::caller::Caller;
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::config::{Identity, Route};
use crate::gateway::refusal::Refusal;
use crate::identity::User;
use crate::session::{Sessions, Stamp};
use crate::store::{self, Credential, LoginMark, Store};

/// An entry takes about 250 bytes.
const MAX_ENTRIES: u64 = 65_536;
const KEPT_UNUSED: Duration = Duration::from_secs(900);
const USE_NOTED_EVERY: Duration = Duration::from_secs(3600);

/// The marks of users' own logins, by user and app. The change feed withdraws them like sessions.
pub struct Logins {
    sessions: Sessions,
    own: moka::sync::Cache<Digest, Known>,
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
        if let Some(app) = &route.identity.credentials
            && let Some(mark) = self.own(app, caller.user(), now).await?
        {
            return Ok(Some(mark));
        }
        let shared = route.identity.shared_credentials.clone();
        Ok(shared.map(|(login, password)| Credential { login, password }.mark(store)))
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

/// The user's own login, or else the shared one, and whether it is their own. It is an error if the app has refused their own.
pub async fn to_send(store: &Store, settings: &Identity, user: &User) -> Result<(Credential, bool), Refusal> {
    if let Some(app) = &settings.credentials
        && let Some(stored) = store.app_credential(&user.id, app).await?
    {
        if stored.is_refused {
            return Err(Refusal::LoginRefused(user.name.clone()));
        }
        return Ok((stored.credential, true));
    }
    match settings.shared_credentials.clone() {
        Some((login, password)) => Ok((Credential { login, password }, false)),
        None => Err(Refusal::NoCredentials(user.name.clone())),
    }
}
