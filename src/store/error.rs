//! What can go wrong in opening the store, and in using it.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use super::db;
use super::db::schema::FORMAT;

/// The result of a use of the store.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a read or a write failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the store failed: {}", words_of(.0))]
    Sql(sqlx::Error),
    #[error("the store failed: no connection to the database could be had in {} s", db::pool::WAIT.as_secs())]
    NoConnection,
    #[error("the store's change feed has gone unread for longer than store.trust_cache_for")]
    FeedUnread,
    #[error("the store holds an unreadable {0}")]
    Unreadable(&'static str),
    #[error("could not {0}")]
    Internal(&'static str),
    /// What failed the work that served several callers.
    #[error(transparent)]
    Shared(Arc<Error>),
}

/// Why the store cannot be opened. A database is named by its file, or by its URL without the password.
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("cannot use {}: {}", .0.display(), .1)]
    File(PathBuf, io::Error),
    #[error("cannot open {0}: {1}")]
    Database(String, Error),
    #[error(
        "{0} has format {1}, from a newer guichet; this one reads up to format {FORMAT}. Nothing was changed: run the \
         newer release, or restore a backup"
    )]
    Newer(String, usize),
    #[error(
        "{0} is behind transaction pooling, which guichet cannot use; set pool_mode = session in PgBouncer, or connect directly"
    )]
    TransactionPooling(String),
    #[error("{0} is another program's database; point store.url at one of guichet's own")]
    Foreign(String),
    #[error(
        "the master key {} is missing, and the store is sealed with it; restore the file, or copy it from another node",
        .0.display()
    )]
    MissingKey(PathBuf),
    #[error(
        "the environment variable {0} is not set; give it the master key, or for a new store `openssl rand -base64 32`"
    )]
    UnsetKey(String),
    #[error("{0} is not a master key, which is 32 bytes in base64; restore it")]
    MalformedKey(String),
    #[error("{0} is not the master key that sealed this store; restore the right one")]
    WrongKey(String),
}

impl From<sqlx::Error> for Error {
    fn from(cause: sqlx::Error) -> Self {
        match cause {
            sqlx::Error::PoolTimedOut => Self::NoConnection,
            cause => Self::Sql(cause),
        }
    }
}

/// sqlx adds the line of PostgreSQL's own source, which reads as one of the configuration.
fn words_of(cause: &sqlx::Error) -> String {
    cause.as_database_error().map_or_else(|| cause.to_string(), |cause| cause.message().to_owned())
}
