//! Opens sessions at an app for a user: one at a time, and never again with a password that the app has refused.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use moka::sync::Cache;
use tokio::sync::{Mutex, OwnedMutexGuard};

use super::record::SignInRecord;
use super::sign_in::{AppSession, SignIn, SignInError};
use crate::clock::Timestamp;
use crate::config::FormLogin;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::guard::Permit;
use crate::gateway::app::client::AppClient;
use crate::gateway::refusal::Refusal;
use crate::store::{Credential, Store};
use crate::token::Digest;

const MAX_REMEMBERED: u64 = 10_000;
/// For the requests that the browser sent before it got the cookies, and for scripts, which keep none.
const REMEMBERED_FOR: Duration = Duration::from_secs(60);

/// The latest session at each app, by guichet session.
static RECENT: LazyLock<Cache<Digest, AppSession>> =
    LazyLock::new(|| Cache::builder().max_capacity(MAX_REMEMBERED).time_to_idle(REMEMBERED_FOR).build());

/// One lock for each login, held while it is tried.
static LOCKS: LazyLock<Cache<Digest, Arc<Mutex<()>>>> =
    LazyLock::new(|| Cache::builder().time_to_idle(Duration::from_secs(600)).build());

/// One caller's sessions at one app.
pub struct AppSessions<'a> {
    store: &'a Store,
    permit: &'a Permit,
    settings: &'a FormLogin,
    caller: &'a Caller,
}

/// Whose login is used.
enum Login<'a> {
    Own { app: &'a str },
    Shared,
}

impl<'a> AppSessions<'a> {
    pub fn new(store: &'a Store, permit: &'a Permit, settings: &'a FormLogin, caller: &'a Caller) -> Self {
        Self { store, permit, settings, caller }
    }

    /// A session other than the one that has `ended`, and whether this call has opened it.
    pub async fn get(
        &self,
        client: &AppClient<'_>,
        ended: Option<&SignInRecord>,
    ) -> Result<(AppSession, bool), Refusal> {
        if let Some(session) = self.recent(ended) {
            return Ok((session, false));
        }
        let (login, _) = self.login().await?;
        let _lock = self.lock(&login).await?;
        // The request that held the lock may have signed in, or had the password refused.
        if let Some(session) = self.recent(ended) {
            return Ok((session, false));
        }
        let (login, credential) = self.login().await?;
        match SignIn::new(client, self.settings).run(&credential).await {
            Ok(session) => {
                tracing::info!(user = self.caller.user().name, "{}: signed in to the app", self.permit.route().place);
                self.keep(session.clone());
                Ok((session, true))
            }
            Err(SignInError::Refused(why)) => Err(self.note_refusal(&login, &credential, &why).await?),
            Err(failure) => Err(failure.refusal(self.permit.route())),
        }
    }

    /// Has the caller's next requests use `session`, unless they bring one of their own.
    pub fn keep(&self, session: AppSession) {
        RECENT.insert(self.key(), session);
    }

    fn recent(&self, ended: Option<&SignInRecord>) -> Option<AppSession> {
        let session = RECENT.get(&self.key())?;
        let has_ended = ended.is_some_and(|ended| ended.id == session.record.id);
        (!has_ended).then_some(session)
    }

    fn key(&self) -> Digest {
        let whose = match self.caller {
            Caller::Session { session, .. } => &session.id,
            Caller::Token(token) => &token.user.id,
        };
        let origin = &self.permit.target().origin;
        Digest::of(&format!("{whose} {origin} {}", SignInRecord::cookie_name(self.permit)))
    }

    /// The user's own login, or else the shared one. It is an error if the app has refused it.
    async fn login(&self) -> Result<(Login<'a>, Credential), Refusal> {
        let route = self.permit.route();
        let user = self.caller.user();
        let store = self.store;
        if let Some(app) = &route.identity.credentials
            && let Some(stored) = store.app_credential(&user.id, app).await?
        {
            if stored.is_refused {
                return Err(Refusal::LoginRefused(user.name.clone()));
            }
            return Ok((Login::Own { app }, stored.credential));
        }
        let Some((login, password)) = route.identity.shared_credentials.clone() else {
            return Err(Refusal::NoCredentials(user.name.clone()));
        };
        let credential = Credential { login, password };
        if store.is_shared_login_refused(&route.app_name(), &credential).await? {
            return Err(Refusal::SharedLoginRefused);
        }
        Ok((Login::Shared, credential))
    }

    async fn lock(&self, login: &Login<'_>) -> Result<OwnedMutexGuard<()>, Refusal> {
        let route = self.permit.route();
        let name = match login {
            Login::Own { app } => format!("{} {app}", self.caller.user().id),
            Login::Shared => format!("shared {}", route.app_name()),
        };
        let lock = LOCKS.get_with(Digest::of(&name), Arc::default);
        tokio::time::timeout(route.timeout, lock.lock_owned()).await.or(Err(Refusal::AppSlow))
    }

    async fn note_refusal(&self, login: &Login<'_>, credential: &Credential, why: &str) -> Result<Refusal, Refusal> {
        let route = self.permit.route();
        let user = self.caller.user();
        let store = self.store;
        tracing::warn!(user = user.name, "{}: the app refused the login, which is not tried again: {why}", route.place);
        match login {
            Login::Own { app } => {
                store.mark_credential_refused(&user.id, app, Timestamp::now()).await?;
                Ok(Refusal::LoginRefused(user.name.clone()))
            }
            Login::Shared => {
                store.mark_shared_login_refused(&route.app_name(), credential, Timestamp::now()).await?;
                Ok(Refusal::SharedLoginRefused)
            }
        }
    }
}
