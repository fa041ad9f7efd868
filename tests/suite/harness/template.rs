//! A store with the usual users and signing keys, which the binary makes once and most sites copy.
//!
//! Two password hashes and two RSA keys cost more than most tests do.

use std::fs::{self, DirBuilder};
use std::os::unix::fs::DirBuilderExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use super::{Database, Postgres, Site};

/// A server sweeps some rows away after an hour, so a long run makes a new template.
const KEPT_FOR: Duration = Duration::from_secs(900);

#[derive(Clone)]
struct Template {
    made_at: Instant,
    master_key: Vec<u8>,
    /// The SQLite file, or a PostgreSQL dump.
    store: Vec<u8>,
    /// The same on the shared server, for `CREATE DATABASE` to copy.
    database: Option<Arc<Database>>,
}

impl Site {
    /// Gives the site its usual users. `config` is the text that it was configured with.
    pub(super) async fn seed(&self, config: &str) {
        if !suits(config) || self.path("data").exists() {
            return self.add_usual_users().await;
        }
        let template = self.take_master_key().await;
        if self.is_on_postgres() {
            fs::write(self.path("template.sql"), template.store).unwrap();
            self.database().restore(&self.path("template.sql"));
        } else {
            fs::write(self.path("data/guichet.db"), template.store).unwrap();
        }
    }

    /// In place of [`Self::seed`], for a site whose database is yet to be made.
    pub(super) async fn copy_template_database(&self) {
        let original = self.take_master_key().await.database.unwrap();
        self.database().create(&format!("TEMPLATE {}", original.name));
    }

    async fn take_master_key(&self) -> Template {
        let template = Template::get(self.is_on_postgres()).await;
        DirBuilder::new().mode(0o700).create(self.path("data")).unwrap();
        fs::write(self.path("data/master.key"), &template.master_key).unwrap();
        template
    }
}

/// False for a configuration that says something of the store.
pub(super) fn suits(config: &str) -> bool {
    !config.contains("[store]") && !config.contains("[audit]")
}

impl Template {
    async fn get(on_postgres: bool) -> Self {
        static FOR_SQLITE: Mutex<Option<Template>> = Mutex::const_new(None);
        static FOR_POSTGRES: Mutex<Option<Template>> = Mutex::const_new(None);
        let kept = if on_postgres { &FOR_POSTGRES } else { &FOR_SQLITE };
        let mut kept = kept.lock().await;
        match &*kept {
            Some(template) if template.made_at.elapsed() < KEPT_FOR => template.clone(),
            _ => kept.insert(Self::make(on_postgres).await).clone(),
        }
    }

    async fn make(on_postgres: bool) -> Self {
        let mut site = if on_postgres { Site::new_on(Postgres::shared()).await } else { Site::new_on_sqlite().await };
        site.configure("");
        site.add_usual_users().await;
        // The first start makes the signing keys.
        site.serve().await;
        site.stop().await;
        let store = if on_postgres {
            site.database().dump().into_bytes()
        } else {
            assert!(!site.path("data/guichet.db-wal").exists(), "a part of the store is still in its log");
            fs::read(site.path("data/guichet.db")).unwrap()
        };
        let master_key = fs::read(site.path("data/master.key")).unwrap();
        Self { made_at: Instant::now(), master_key, store, database: site.into_database().map(Arc::new) }
    }
}
