//! What can go wrong in opening the store.

use std::io;
use std::path::PathBuf;

use super::db::schema::FORMAT;
use super::error::Error;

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
