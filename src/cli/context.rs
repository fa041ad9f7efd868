//! What a command that manages the store works with.

use std::path::{Path, PathBuf};

use crate::audit::Actor;
use crate::base::clock::Timestamp;
use crate::config::Basics;
use crate::identity::{Passwords, Users};
use crate::store::{self, Page, Paging, Store};

const PAGE_SIZE: usize = 1000;

/// The open store and the settings that a command works with.
pub struct CommandContext {
    pub file: PathBuf,
    pub config: Basics,
    pub store: Store,
    pub now: Timestamp,
    passwords: Passwords,
}

impl CommandContext {
    /// Opens the store for the time of `work`.
    pub async fn run_with<T>(
        file: &Path,
        config: Basics,
        work: impl AsyncFnOnce(&Self) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let now = Timestamp::now();
        let store = Store::open(&config.store, now).await?;
        let context = Self { file: file.to_owned(), config, store, now, passwords: Passwords::default() };
        let outcome = work(&context).await;
        context.store.close().await;
        outcome
    }

    pub fn users(&self) -> Users<'_> {
        // Only a hint: whoever can run a command can also set these.
        let login = ["SUDO_USER", "USER", "LOGNAME"].into_iter().find_map(|name| std::env::var(name).ok());
        let actor = Actor::named(&format!("command:{}", login.as_deref().unwrap_or("unknown")));
        Users::new(&self.store, &self.passwords, &self.config.accounts, actor, self.now)
    }
}

/// Up to `max` items of a paged list.
pub async fn gather<T>(
    search: &str,
    max: usize,
    page: impl AsyncFn(&Paging<'_>) -> store::Result<Page<T>>,
) -> store::Result<Vec<T>> {
    let mut all = Vec::new();
    let mut after = None;
    loop {
        let Page { items, next } = page(&Paging {
            search,
            after: after.as_deref(),
            size: PAGE_SIZE.min(max - all.len()),
            ..Paging::default()
        })
        .await?;
        all.extend(items);
        after = next;
        if after.is_none() || all.len() >= max {
            return Ok(all);
        }
    }
}
