//! `guichet backup` and `guichet store`.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use clap::{Args, Subcommand};

use super::ConfigFile;
use super::terminal::{count, say};
use crate::base::clock::Timestamp;
use crate::config::Basics;
use crate::store;

/// The arguments of `guichet backup`.
#[derive(Args)]
pub struct Backup {
    /// The file to write, which must not exist
    file: PathBuf,
    #[command(flatten)]
    config: ConfigFile,
}

/// The subcommands of `guichet store`.
#[derive(Subcommand)]
pub enum Command {
    /// Copy the SQLite store into an empty PostgreSQL database, and check the result; stop the server first
    Copy(CopyDestination),
}

/// The database to copy the store to, given in one of three ways.
#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct CopyDestination {
    /// The database, as in postgres://guichet@db.example.com/guichet; other users can see a password given here
    #[arg(long, value_name = "URL")]
    to: Option<String>,
    /// A file that holds its URL
    #[arg(long, value_name = "FILE")]
    to_file: Option<PathBuf>,
    /// An environment variable that holds its URL
    #[arg(long, value_name = "NAME")]
    to_env: Option<String>,
}

impl Backup {
    pub async fn run(self) -> anyhow::Result<()> {
        let settings = Basics::load(&self.config.path)?.store;
        store::back_up(&settings, &self.file).await?;
        say(format_args!(
            "Wrote {}. Keep it private. Restoring it needs the master key {}: keep a copy of that in another place.",
            self.file.display(),
            settings.key_name()
        ))
    }
}

impl Command {
    pub async fn run(self, config: &Path) -> anyhow::Result<()> {
        let Self::Copy(target) = self;
        let from = Basics::load(config)?.store;
        let to = from.moved_to(target.url()?.trim()).map_err(|cause| anyhow!(cause))?;
        let (tables, rows) = store::copy(&from, &to, Timestamp::now()).await?;
        say(format_args!(
            "Copied {} of {} to {}, and read them back the same.\nNext: give its URL under [store] in {}, and give every \
             node a copy of {}.",
            count(rows, "row"),
            count(tables, "table"),
            to.database,
            config.display(),
            from.key_name()
        ))
    }
}

impl CopyDestination {
    fn url(self) -> anyhow::Result<String> {
        if let Some(file) = self.to_file {
            return std::fs::read_to_string(&file).with_context(|| format!("cannot read {}", file.display()));
        }
        match self.to_env {
            Some(name) => std::env::var(&name).map_err(|_| anyhow!("the environment variable {name:?} is not set")),
            None => Ok(self.to.unwrap_or_default()),
        }
    }
}
