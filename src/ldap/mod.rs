//! A read-only LDAP server. Each client has a subtree of its own, in which it sees its users and their groups.

mod bind;
mod codec;
mod conversation;
mod credentials;
mod entry;
mod explain;
mod failure;
mod filter;
mod people;
mod reading;
mod record;
mod root;
mod schema;
mod search;
mod tree;
mod wire;

#[cfg(feature = "fuzzing")]
pub mod fuzz;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use ldap3_proto::proto::LdapResultCode;
use secrecy::ExposeSecret;
use tokio::sync::Mutex;

pub use conversation::{Conversation, Sequel};
pub use explain::{LdapExplanation, explain, hidden_groups};
pub use failure::Failure;
pub use wire::{Transport, Wire};

use crate::base::clock::Timestamp;
use crate::base::throttle::Throttle;
use crate::base::token::Digest;
use crate::config::{LdapClient, LdapServerSettings, Route};
use crate::context::Context;
use crate::identity::{Passwords, Sources, User};
use crate::policy::Rdn;
use crate::session::OpenedApp;
use crate::store;
use crate::telemetry::{LdapMeter, METRICS};
use credentials::MadePasswords;
use people::PeopleCache;
use tree::Tree;

/// The LDAP server under one configuration.
pub struct LdapService {
    context: Arc<Context>,
    settings: Arc<LdapServerSettings>,
    sources: Arc<Sources>,
    passwords: Arc<Passwords>,
    /// By their ids.
    clients: HashMap<String, ServedClient>,
    ids_by_base: HashMap<Vec<Rdn>, String>,
    people: PeopleCache,
    made_passwords: MadePasswords,
    /// For requests that belong to no client.
    meter_of_strangers: Arc<LdapMeter>,
}

/// Gives the service of the configuration in force, which a reload may have taken away.
#[derive(Clone)]
pub struct CurrentService(pub Arc<dyn Fn() -> Option<Arc<LdapService>> + Send + Sync>);

/// Tells whether a token counts, on behalf of the gateway that took it. Scripts get session passwords too.
#[async_trait]
pub trait TokenCheck: Send + Sync {
    /// Whether it comes from a sign-in with a second factor, and until when it counts. `None` if it does not.
    async fn if_live(
        &self,
        hash: Digest,
        is_personal: bool,
        now: Timestamp,
    ) -> store::Result<Option<(bool, Timestamp)>>;
}

/// One client, with what the server keeps for it.
struct ServedClient {
    tree: Tree,
    /// Those that give out its session passwords.
    routes: Vec<Arc<Route>>,
    secret_digest: Option<Digest>,
    wrong_secrets: Throttle,
    /// Binds as its search account wait here, once their address has sent too many wrong secrets.
    turns: Mutex<()>,
    audited: OpenedApp,
    meter: Arc<LdapMeter>,
}

impl LdapService {
    /// `None` for a configuration with no `[ldap_server]`.
    pub fn new(
        context: Arc<Context>,
        sources: Arc<Sources>,
        passwords: Arc<Passwords>,
        tokens: Arc<dyn TokenCheck>,
    ) -> Option<Self> {
        let config = &context.config;
        let settings = config.ldap_server.clone()?;
        let ids = config.ldap_clients.keys().cloned();
        // No id is empty.
        let mut meters = METRICS.keep_ldap_meters([String::new()].into_iter().chain(ids)).into_iter();
        let meter_of_strangers = meters.next().unwrap_or_default();
        let served = config.ldap_clients.values().zip(meters);
        Some(Self {
            clients: served
                .map(|(client, meter)| (client.id.clone(), ServedClient::new(client, meter, &config.routes)))
                .collect(),
            ids_by_base: config
                .ldap_clients
                .values()
                .map(|client| (client.base.parts().to_vec(), client.id.clone()))
                .collect(),
            people: PeopleCache::new(context.sessions.clone()),
            made_passwords: MadePasswords::new(context.clone(), tokens),
            meter_of_strangers,
            settings,
            sources,
            passwords,
            context,
        })
    }

    /// Evicts the users and the passwords that have gone unused.
    pub fn tidy_caches(&self) {
        self.people.tidy();
        self.made_passwords.tidy();
    }
}

impl CurrentService {
    fn service(&self) -> Result<Arc<LdapService>, Failure> {
        (self.0)()
            .ok_or_else(|| Failure::new(LdapResultCode::Unavailable, "the configuration has no [ldap_server] any more"))
    }
}

impl ServedClient {
    fn new(client: &Arc<LdapClient>, meter: Arc<LdapMeter>, routes: &[Arc<Route>]) -> Self {
        let names_it =
            |route: &&Arc<Route>| route.identity.ldap_client.as_ref().is_some_and(|named| named.id == client.id);
        Self {
            tree: Tree::new(client.clone()),
            routes: routes.iter().filter(names_it).cloned().collect(),
            secret_digest: client.secret.as_ref().map(|secret| Digest::of(secret.expose_secret())),
            wrong_secrets: Throttle::new(Duration::from_secs(60)),
            turns: Mutex::new(()),
            audited: OpenedApp::new(&client.app),
            meter,
        }
    }

    fn admits(&self, user: &User) -> bool {
        !user.disabled && self.tree.client.app.admits(user.principal(), None)
    }
}
