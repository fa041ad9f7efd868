//! What every part of the server works with.

use std::sync::Arc;

use crate::config::Config;
use crate::session::{Cache, Sessions};
use crate::store::{MasterKey, Store};

/// One configuration, with the store and the sessions. A reload makes a new one around the same store and cache.
pub struct Context {
    pub config: Arc<Config>,
    pub store: Store,
    pub sessions: Sessions,
}

impl Context {
    pub fn new(config: Config, store: Store, cache: Arc<Cache>) -> Self {
        let sessions = Sessions { store: store.clone(), cache, settings: config.session };
        Self { config: Arc::new(config), store, sessions }
    }

    pub fn master_key(&self) -> &MasterKey {
        self.store.master_key()
    }
}
