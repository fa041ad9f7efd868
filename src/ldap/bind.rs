//! Simple binds (RFC 4513 §5.1), and whether what one has proved still holds.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use ldap3_proto::proto::LdapResultCode;
use secrecy::{ExposeSecret, SecretString};

use super::credentials::{Check, is_made_password};
use super::failure::Failure;
use super::tree::Place;
use super::{LdapService, ServedClient};
use crate::audit::Actor;
use crate::base::clock::Timestamp;
use crate::base::token::{Digest, same_secret};
use crate::config::LdapClient;
use crate::identity::{Attempt, Denial, DenialKind, Proof, User};
use crate::policy::Dn;
use crate::telemetry::Reason;

/// After this many wrong secrets in a minute from one address, its binds as that search account take turns.
const MAX_WRONG_SECRETS: u32 = 20;
const TURN: Duration = Duration::from_millis(250);
const LONGEST_WAIT_FOR_TURN: Duration = Duration::from_secs(5);

/// What a connection has proved.
pub struct Binding {
    pub client_id: String,
    /// As the server writes it.
    pub dn: String,
    proved: Proved,
}

enum Proved {
    /// With a digest of the secret.
    SearchAccount(Digest),
    User {
        id: String,
        folded_name: String,
        password: UserPassword,
    },
}

enum UserPassword {
    Made(SecretString),
    /// With the hash or the directory's stamp that it had.
    Own(String),
}

/// Who asks, and so what they see.
pub struct Viewer<'a> {
    pub served: &'a ServedClient,
    /// A user sees themselves and their groups. A search account has none here, and sees all its client's users.
    pub user: Option<Arc<User>>,
}

/// One bind, at the client in whose subtree its name lies.
pub struct Bind<'a> {
    pub service: &'a LdapService,
    pub served: &'a ServedClient,
    pub peer: IpAddr,
    pub now: Timestamp,
}

impl Binding {
    pub fn is_search_account(&self) -> bool {
        matches!(self.proved, Proved::SearchAccount(_))
    }

    pub fn user_name(&self) -> Option<&str> {
        if let Proved::User { folded_name, .. } = &self.proved { Some(folded_name) } else { None }
    }

    /// Apps keep connections for days, so this is asked for each request. `None` once the bind would fail.
    pub async fn confirm<'a>(&self, service: &'a LdapService, now: Timestamp) -> Result<Option<Viewer<'a>>, Failure> {
        let Some(served) = service.clients.get(&self.client_id) else { return Ok(None) };
        let client = &served.tree.client;
        let (id, folded_name, password) = match &self.proved {
            Proved::SearchAccount(secret) => {
                return Ok((served.secret_digest == Some(*secret)).then_some(Viewer { served, user: None }));
            }
            Proved::User { id, folded_name, password } => (id, folded_name, password),
        };
        let user = service.people.user_named(folded_name, now).await?;
        let Some(user) = user.filter(|user| user.id == *id && served.admits(user)) else { return Ok(None) };
        let holds = match password {
            UserPassword::Made(password) => {
                let check =
                    service.made_passwords.check((client, &served.routes), &user, password.expose_secret(), now);
                matches!(check.await?, Check::Right(_))
            }
            UserPassword::Own(mark) => {
                let current = Box::pin(service.context.store.sole_password_mark(id)).await?;
                client.accept_passwords && !client.requires_mfa() && current.as_ref() == Some(mark)
            }
        };
        Ok(holds.then_some(Viewer { served, user: Some(user) }))
    }
}

impl LdapService {
    /// The client whose search account or user `name` is.
    pub(super) fn client_of<'n>(&self, name: &'n Dn) -> Option<(&ServedClient, Place<'n>)> {
        [1, 2].into_iter().find_map(|depth| {
            let served = self.clients.get(self.ids_by_base.get(name.parts().get(depth..)?)?)?;
            let place = served.tree.place_of(name)?;
            matches!(place, Place::SearchAccount | Place::User(_)).then_some((served, place))
        })
    }
}

impl Bind<'_> {
    pub async fn as_search_account(&self, password: &SecretString) -> Result<Binding, Failure> {
        let ServedClient { tree, wrong_secrets, turns, .. } = self.served;
        let wrong = |cause: &str| Failure::wrong_credentials(Reason::new(cause));
        let secret = tree
            .client
            .secret
            .as_ref()
            .ok_or_else(|| wrong("the client has no secret, so it has no search account"))?;
        // Guessing is slowed down and not stopped, since the app itself may share the guesser's address.
        if !wrong_secrets.admit(self.peer, MAX_WRONG_SECRETS, self.now) {
            let turn = tokio::time::timeout(LONGEST_WAIT_FOR_TURN, turns.lock()).await;
            let _turn = turn.or(Err(Failure::busy("this address has sent too many wrong secrets")))?;
            tokio::time::sleep(TURN).await;
        }
        if !same_secret(secret.expose_secret(), password.expose_secret()) {
            return Err(wrong("the search account's password is not the client's secret"));
        }
        wrong_secrets.refund(self.peer);
        Ok(self.binding(tree.client.search_dn(), Proved::SearchAccount(Digest::of(secret.expose_secret()))))
    }

    pub async fn as_user(&self, folded_name: &str, password: SecretString) -> Result<Binding, Failure> {
        let known = self.service.people.user_named(folded_name, self.now).await?;
        let (user, password) = if is_made_password(password.expose_secret()) {
            (self.with_made_password(known, &password).await?, UserPassword::Made(password))
        } else {
            Box::pin(self.with_own_password(folded_name, known, password)).await?
        };
        let proved = Proved::User { id: user.id.clone(), folded_name: user.folded_name.clone(), password };
        Ok(self.binding(self.served.tree.user_dn(&user.name), proved))
    }

    fn client(&self) -> &LdapClient {
        &self.served.tree.client
    }

    fn binding(&self, dn: String, proved: Proved) -> Binding {
        Binding { client_id: self.client().id.clone(), dn, proved }
    }

    async fn with_made_password(
        &self,
        known: Option<Arc<User>>,
        password: &SecretString,
    ) -> Result<Arc<User>, Failure> {
        let user = known.ok_or_else(|| Failure::wrong_credentials(Reason::new("no user has this name")))?;
        let wrong = |cause: &str| Failure::wrong_credentials(Reason::of(&user.name, cause));
        if let Some(cause) = self.exclusion(&user) {
            return Err(wrong(&cause));
        }
        let check = self.service.made_passwords.check(
            (self.client(), &self.served.routes),
            &user,
            password.expose_secret(),
            self.now,
        );
        match check.await? {
            Check::Wrong(cause) => return Err(wrong(cause)),
            Check::Right(Some(backing)) => self.audit(&user, &backing.id),
            Check::Right(None) => {}
        }
        Ok(user)
    }

    async fn with_own_password(
        &self,
        folded_name: &str,
        known: Option<Arc<User>>,
        password: SecretString,
    ) -> Result<(Arc<User>, UserPassword), Failure> {
        let LdapService { context, passwords, sources, .. } = self.service;
        let wrong = |user: Option<&User>, cause: &str| {
            Failure::wrong_credentials(Reason { user: user.map(|user| user.name.clone()), ..Reason::new(cause) })
        };
        if !self.client().accept_passwords {
            let cause = "it is no session password and no app password, and the client has no accept_passwords";
            return Err(wrong(known.as_deref(), if known.is_some() { cause } else { "no user has this name" }));
        }
        if let Some(cause) = known.as_ref().and_then(|user| self.bar_to_own_password(user)) {
            // The password is not tried, so nobody learns here whether it is right. The time is spent all the same.
            passwords.spend_time(password).await.map_err(Denial::from)?;
            return Err(wrong(known.as_deref(), &cause));
        }

        // An unknown name may be that of a directory's user who has never signed in.
        let attempt = Attempt {
            store: &context.store,
            passwords,
            sources,
            client: self.peer,
            is_shared_address: true,
            known_users: Vec::new(),
            now: self.now,
        };
        let Proof::Full(verified) = attempt.password(folded_name, password).await? else {
            return Err(wrong(known.as_deref(), "the user must give a second factor"));
        };
        let user = context.store.active_user(verified.user_id(), self.now).await?.ok_or_else(Denial::user_gone)?;
        if user.folded_name != folded_name {
            return Err(wrong(Some(&user), "the DN must hold the user's name, and not an address or another spelling"));
        }
        if let Some(cause) = self.bar_to_own_password(&user) {
            context
                .sessions
                .note_refusal(&Actor::user(self.peer, &user), &self.client().app.reference(), self.now)
                .await;
            return Err(wrong(Some(&user), &cause));
        }
        self.audit(&user, &format!("password {}", user.id));
        let stamp = verified.voucher().map(|voucher| voucher.password_stamp.as_str());
        let mark = verified.password_hash().or(stamp).unwrap_or_default().to_owned();
        Ok((Arc::new(user), UserPassword::Own(mark)))
    }

    /// Why the client does not see `user`.
    fn exclusion(&self, user: &User) -> Option<String> {
        if user.disabled {
            return Some("the user is disabled, or their account has expired".to_owned());
        }
        (!self.served.admits(user)).then(|| self.client().app.ruling(user.principal()))
    }

    fn bar_to_own_password(&self, user: &User) -> Option<String> {
        let needs_second_factor = user.has_factors || self.client().requires_mfa();
        let cause = "the user must give a second factor, so only a session password or an app password binds";
        self.exclusion(user).or(needs_second_factor.then(|| cause.to_owned()))
    }

    /// Once a day for each session, app password or user's own password.
    fn audit(&self, user: &User, backing_id: &str) {
        let context = &self.service.context;
        let actor = Actor::user(self.peer, user);
        context.sessions.note_bind(backing_id, actor, &self.served.audited, &context.config.time_zone, self.now);
    }
}

impl From<Denial> for Failure {
    fn from(Denial { kind, reason }: Denial) -> Self {
        match kind {
            DenialKind::Busy => Self::privately(LdapResultCode::Busy, "too many passwords wait to be checked", *reason),
            DenialKind::Unreachable | DenialKind::Failed => {
                Self::privately(LdapResultCode::Unavailable, "the password cannot be checked now", *reason)
            }
            // Apps take any other code for an outage, and then turn away all their users.
            DenialKind::Wrong
            | DenialKind::Throttled(_)
            | DenialKind::NotAllowed
            | DenialKind::NameTaken
            | DenialKind::PasswordExpired => Self::wrong_credentials(*reason),
        }
    }
}
