//! A consistent copy of the embedded store, made while others write to it.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use tempfile::Builder;

use crate::config::StoreSettings;
use crate::store::db::connect::{connect_once, disconnect};
use crate::store::db::sqlite;
use crate::store::files::create_private_folder;
use crate::store::open::{connect, recognise};
use crate::store::{Connection, query, query_scalar};

/// Writes `target` whole or not at all. The store is neither created nor migrated, but the master key must fit it: a
/// backup that no key opens is worth nothing.
pub async fn back_up(settings: &StoreSettings, target: &Path) -> anyhow::Result<()> {
    let Some(file) = settings.database.file() else {
        bail!("the store is {}; back that up with PostgreSQL's own tools, such as pg_dump", settings.database);
    };
    ensure!(file.exists(), "there is no store at {} to back up", file.display());
    ensure!(!target.exists(), "{} exists already, and is left as it is; name a new file", target.display());
    let mut source = connect(settings).await?;
    let outcome = async {
        ensure!(recognise(&mut *source, settings).await?.is_some(), "{} is empty", file.display());
        write(&mut *source, target).await.with_context(|| format!("cannot write {}", target.display()))
    };
    let outcome = outcome.await;
    disconnect(source).await?;
    outcome
}

async fn write(source: &mut Connection, target: &Path) -> anyhow::Result<()> {
    let folder = create_private_folder(target)?;
    let draft = Builder::new().prefix(".guichet-backup-").tempfile_in(folder)?;
    let name = draft.path().to_str().context("its path is not UTF-8")?;
    // One read transaction, which holds up no writer.
    query("VACUUM INTO $1").bind(name).execute(source).await.map_err(crate::store::Error::from)?;

    let mut copy = connect_once(&sqlite::options(draft.path(), sqlite::Sharing::WithOthers)?).await?;
    let verdict: sqlx::Result<String> = query_scalar("PRAGMA integrity_check(1)").fetch_one(&mut copy).await;
    disconnect(copy).await?;
    let verdict = verdict?;
    ensure!(verdict == "ok", "the copy is damaged: {verdict}");

    draft.as_file().sync_all()?;
    draft.persist_noclobber(target).map_err(|failure| failure.error)?;
    Ok(File::open(folder)?.sync_all()?)
}
