//! SQL, migrations, sealing and the change feed.
//!
//! Statements are written for SQLite and PostgreSQL alike; what only one understands stays in its module.
//! `transaction` says what keeps writers apart.

mod acme;
mod audit;
mod backup;
mod consents;
mod copy;
mod credentials;
mod devices;
mod edits;
mod factors;
mod feed;
mod files;
mod forms;
mod grants;
mod guesses;
mod holder;
mod import;
mod issue;
mod keys;
mod links;
mod listing;
mod notices;
mod open;
mod outside;
mod personal_tokens;
mod pool;
mod postgres;
mod query;
mod requests;
mod schema;
mod seal;
mod sessions;
mod sqlite;
mod sweep;
mod together;
mod tokens;
mod transaction;
mod turns;
mod users;
mod vouchers;

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::Row as _;

pub use acme::{Schedule, Subject};
pub use audit::{Actor, AuditEntry};
pub use backup::back_up;
pub use copy::copy;
pub use credentials::Credential;
pub use devices::{DeviceAnswer, DeviceRequest};
pub use edits::{Edit, NewPassword};
pub use factors::{Factor, FactorKind};
pub use feed::Change;
pub use files::create_private;
pub use forms::{FormQuota, SealedForm};
pub use grants::{Code, Grant, NewToken, StoredToken, Terms, TokenKind};
pub use guesses::Counter;
pub use holder::Holder;
pub use keys::{KeyRecord, NewKey};
pub use listing::{Page, Paging};
pub use notices::LogoutNotice;
pub use outside::{Given, OutsideAccount};
pub use personal_tokens::PersonalToken;
pub use seal::{MasterKey, Purpose};
pub use sessions::{Activity, EndedSession, SessionRecord, SignIn};
pub use users::{Refused, User};
pub use vouchers::Voucher;

use crate::clock::Timestamp;
use crate::config::AuditSettings;
use pool::Pool;
use query::{query, query_as, query_scalar};
use transaction::{Scope, Transaction};

type Row = sqlx::any::AnyRow;
type Connection = sqlx::AnyConnection;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the store failed: {}", words_of(.0))]
    Sql(sqlx::Error),
    #[error("the store failed: no connection to the database could be had in {} s", pool::WAIT.as_secs())]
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

#[derive(Clone)]
pub struct Store {
    /// Apart from `writer`, so that reads go on while writers wait for a lock.
    reader: Pool,
    writer: Pool,
    /// The feed's own, so that no crowd of requests delays a withdrawal.
    follower: Pool,
    token_reads: Arc<tokens::Reads>,
    exchanges: Arc<issue::Exchanges>,
    master_key: Arc<MasterKey>,
    audit: Arc<AuditSettings>,
}

impl Store {
    pub fn master_key(&self) -> &MasterKey {
        &self.master_key
    }

    /// Waits until the connections are closed, which folds the write-ahead log into the database.
    pub async fn close(&self) {
        let closing = [&self.follower, &self.reader, &self.writer].map(Pool::close);
        let wait = if self.is_postgres() { pool::WAIT } else { pool::LONG_WAIT };
        let closed = async {
            for pool in closing {
                pool.await;
            }
        };
        let _ = tokio::time::timeout(wait, closed).await;
    }

    pub fn is_closed(&self) -> bool {
        self.follower.is_closed()
    }

    fn is_postgres(&self) -> bool {
        self.writer.connect_options().database_url.scheme() != "sqlite"
    }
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

fn time(row: &Row, column: &str) -> Result<Timestamp> {
    Ok(Timestamp::from_millis(row.try_get(column)?))
}

fn optional_time(row: &Row, column: &str) -> Result<Option<Timestamp>> {
    Ok(row.try_get::<Option<i64>, _>(column)?.map(Timestamp::from_millis))
}

fn from_json<T: DeserializeOwned>(row: &Row, column: &'static str) -> Result<T> {
    serde_json::from_str(row.try_get(column)?).map_err(|_| Error::Unreadable(column))
}

fn to_json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|_| Error::Internal("write JSON"))
}
