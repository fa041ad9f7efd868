//! Opens sessions at an app for a user: one at a time, and never again with a password that the app has refused.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, PoisonError, Weak};
use std::time::Duration;

use moka::sync::Cache;
use secrecy::ExposeSecret;
use tokio::sync::{Mutex, OwnedMutexGuard};

use super::record::SignInRecord;
use super::sign_in::{AppSession, FormSignIn};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::config::FormLogin;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::guard::Permit;
use crate::gateway::access::logins;
use crate::gateway::app::client::AppClient;
use crate::gateway::app::error::SignInError;
use crate::gateway::refusal::Refusal;
use crate::session::{Sessions, Stamp};
use crate::store::{Credential, LoginMark};

const MAX_REMEMBERED_BYTES: u64 = 16 << 20;
/// For the requests that the browser sent before it got the cookies, and for scripts, which keep none.
const REMEMBERED_FOR: Duration = Duration::from_secs(60);

/// The latest session at each app, by guichet session and login. The stamp is of the moment when it was opened.
static RECENT: LazyLock<Cache<(Digest, LoginMark), (AppSession, Stamp)>> = LazyLock::new(|| {
    let weigh = |_: &_, (session, _): &(AppSession, Stamp)| session.bytes().try_into().unwrap_or(u32::MAX);
    Cache::builder().max_capacity(MAX_REMEMBERED_BYTES).weigher(weigh).time_to_idle(REMEMBERED_FOR).build()
});

/// The session passwords that an app has just refused. Nothing is wrong with them, so they are soon tried again.
static JUST_REFUSED: LazyLock<Cache<(Digest, LoginMark), ()>> =
    LazyLock::new(|| Cache::builder().max_capacity(10_000).time_to_live(Duration::from_secs(5)).build());

/// One lock for each login that is being tried.
static LOCKS: LazyLock<std::sync::Mutex<HashMap<Digest, Weak<Mutex<()>>>>> = LazyLock::new(Default::default);

/// One caller's sessions at one app.
pub struct AppSessions<'a> {
    sessions: &'a Sessions,
    permit: &'a Permit,
    settings: &'a FormLogin,
    caller: &'a Caller,
    /// Taken before any sign-in, so that a withdrawal in the middle of one is not missed.
    stamp: Stamp,
}

/// Whose login is used.
enum LoginOwner {
    Own,
    Shared,
    /// It is a session password.
    Session,
}

impl<'a> AppSessions<'a> {
    pub fn new(sessions: &'a Sessions, permit: &'a Permit, settings: &'a FormLogin, caller: &'a Caller) -> Self {
        let stamp = sessions.cache.stamp(&caller.user().id, sessions.cache.generation());
        Self { sessions, permit, settings, caller, stamp }
    }

    /// A session other than the one that has `ended`, and whether this call has opened it.
    pub async fn get(
        &self,
        client: &AppClient<'_>,
        ended: Option<&SignInRecord>,
    ) -> Result<(AppSession, bool), Refusal> {
        if let Some(session) = self.permit.login().and_then(|mark| self.recent(mark, ended)) {
            return Ok((session, false));
        }
        let (login, credential) = self.login().await?;
        let _lock = self.lock(&login, &credential).await?;
        // The request that held the lock may have signed in, or had the password refused.
        let (login, credential) = self.login().await?;
        if let Some(session) = self.recent(self.mark_of(&credential), ended) {
            return Ok((session, false));
        }
        match self.open(client, &credential).await {
            Ok(session) => {
                tracing::info!(
                    user = self.caller.user().name,
                    "{}: signed in to the app",
                    self.permit.route().app.place
                );
                Ok((session, true))
            }
            Err(SignInError::Refused(why)) => Err(self.note_refusal(&login, &credential, &why).await?),
            Err(failure) => Err(failure.refusal(self.permit.route())),
        }
    }

    /// Signs in with `credential`, and keeps the session.
    pub async fn open(&self, client: &AppClient<'_>, credential: &Credential) -> Result<AppSession, SignInError> {
        let mut session = FormSignIn::new(client, self.settings).run(credential).await?;
        session.record.login_mark = Some(self.mark_of(credential));
        self.keep(session.clone());
        Ok(session)
    }

    /// Has the caller's next requests use `session`, unless they bring one of their own.
    pub fn keep(&self, session: AppSession) {
        if let Some(mark) = session.record.login_mark {
            RECENT.insert((self.key(), mark), (session, self.stamp));
        }
    }

    fn recent(&self, mark: LoginMark, ended: Option<&SignInRecord>) -> Option<AppSession> {
        let (session, stamp) = RECENT.get(&(self.key(), mark))?;
        // A browser's entry ends with its session, which is in the key. All of a user's tokens share one.
        // An app that asked the LDAP server has the groups of that moment, whatever they were before and after.
        let follows_user =
            matches!(self.caller, Caller::Token(_)) || self.permit.route().identity.ldap_client.is_some();
        let is_withdrawn = follows_user && !self.sessions.cache.is_current(stamp, Timestamp::now());
        let has_ended = ended.is_some_and(|ended| ended.id == session.record.id);
        (!is_withdrawn && !has_ended).then_some(session)
    }

    fn mark_of(&self, credential: &Credential) -> LoginMark {
        match &self.permit.route().identity.ldap_client {
            Some(client) => self.caller.session_login_mark(client, &self.sessions.store),
            None => credential.mark(&self.sessions.store),
        }
    }

    fn key(&self) -> Digest {
        let whose = match self.caller {
            Caller::Session { session, .. } => &session.id,
            Caller::Token(token) => &token.user.id,
        };
        let origin = &self.permit.target().origin;
        Digest::of(&format!("{whose} {origin} {}", SignInRecord::cookie_name(self.permit)))
    }

    /// The session password, the user's own login, or else the shared one. It is an error if the app has refused it.
    async fn login(&self) -> Result<(LoginOwner, Credential), Refusal> {
        let route = self.permit.route();
        let store = &self.sessions.store;
        if let Some(client) = &route.identity.ldap_client {
            let credential = self.caller.session_login(client, store.master_key());
            if JUST_REFUSED.contains_key(&(self.key(), self.mark_of(&credential))) {
                return Err(Refusal::SessionPasswordRefused(credential.login));
            }
            return Ok((LoginOwner::Session, credential));
        }
        let (credential, is_own) = logins::to_send(store, &route.identity, self.caller.user()).await?;
        if is_own {
            return Ok((LoginOwner::Own, credential));
        }
        if store.is_shared_login_refused(&route.app_name(), &credential).await? {
            return Err(Refusal::SharedLoginRefused);
        }
        Ok((LoginOwner::Shared, credential))
    }

    async fn lock(&self, login: &LoginOwner, credential: &Credential) -> Result<OwnedMutexGuard<()>, Refusal> {
        let route = self.permit.route();
        let name = match login {
            // By the password and not the app, so that tabs which open together do not each try an old one.
            LoginOwner::Own => format!("own {} {}", self.caller.user().id, credential.password.expose_secret()),
            LoginOwner::Shared => format!("shared {}", route.app_name()),
            LoginOwner::Session => format!("{} {}", self.caller.user().id, route.app_name()),
        };
        let lock = lock_named(Digest::of(&name));
        tokio::time::timeout(route.timeout, lock.lock_owned()).await.or(Err(Refusal::AppSlow))
    }

    async fn note_refusal(&self, login: &LoginOwner, credential: &Credential, why: &str) -> Result<Refusal, Refusal> {
        let route = self.permit.route();
        let user = self.caller.user();
        let store = &self.sessions.store;
        let retry = if matches!(login, LoginOwner::Session) { "for 5 s" } else { "again" };
        tracing::warn!(
            user = user.name,
            "{}: the app refused the login, which is not tried {retry}: {why}",
            route.app.place
        );
        match login {
            LoginOwner::Session => {
                JUST_REFUSED.insert((self.key(), self.mark_of(credential)), ());
                Ok(Refusal::SessionPasswordRefused(user.name.clone()))
            }
            LoginOwner::Own => {
                store.mark_password_refused(&user.id, &credential.password, Timestamp::now()).await?;
                Ok(Refusal::LoginRefused(user.name.clone()))
            }
            LoginOwner::Shared => {
                store.mark_shared_login_refused(&route.app_name(), credential, Timestamp::now()).await?;
                Ok(Refusal::SharedLoginRefused)
            }
        }
    }
}

fn lock_named(name: Digest) -> Arc<Mutex<()>> {
    let mut locks = LOCKS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(lock) = locks.get(&name).and_then(Weak::upgrade) {
        return lock;
    }
    locks.retain(|_, lock| lock.strong_count() > 0);
    let lock = Arc::default();
    locks.insert(name, Arc::downgrade(&lock));
    lock
}
