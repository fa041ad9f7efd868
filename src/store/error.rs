//! What can go wrong in using the store.

use std::sync::Arc;

use super::waits;

/// The result of a use of the store.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a read or a write failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the store failed: {}", words_of(.0))]
    Sql(sqlx::Error),
    #[error("the store failed: no connection to the database could be had in {} s", waits::WAIT.as_secs())]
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
