//! Connections on loan, and the limit on every wait for one.

use std::io;
use std::ops::{Deref, DerefMut};
use std::pin::Pin;
use std::time::Duration;

use sqlx::any::AnyConnectOptions;
use sqlx::pool::{PoolConnection, PoolOptions};
use sqlx::postgres::PgConnectOptions;
use sqlx::{Any, ConnectOptions, Connection as _, Database, Postgres, SqlSafeStr};
use tokio::time::timeout;

use super::connection::Backend;
use super::query::script;
use super::{postgres, sqlite};
use crate::store::Connection;

/// For a connection, and for a lock.
pub const WAIT: Duration = Duration::from_secs(5);
/// For PostgreSQL's answer. It gives a statement up after [`WAIT`] by itself, and then says why.
pub const RESPONSE_WAIT: Duration = Duration::from_secs(6);
/// For one step of a migration or a copy.
pub const LONG_WAIT: Duration = Duration::from_secs(600);

const PING_WAIT: Duration = Duration::from_secs(1);
/// A connection that has rested longer may have outlived its server.
const PINGED_AFTER: Duration = Duration::from_millis(500);
/// After this time a connection follows its host name to wherever that now leads.
const POSTGRES_LIFETIME: Duration = Duration::from_secs(600);

/// How to reach either kind of database.
pub enum Options {
    Sqlite(Box<AnyConnectOptions>),
    Postgres(Box<PgConnectOptions>),
}

/// A pool of connections to either kind of database.
#[derive(Clone)]
pub enum Pool {
    Sqlite(sqlx::Pool<Any>),
    Postgres(sqlx::Pool<Postgres>),
}

enum Borrowed {
    Sqlite(PoolConnection<Any>),
    Postgres(PoolConnection<Postgres>),
}

/// A connection that is borrowed from a pool.
///
/// sqlx pings a connection that comes back, with no timeout. One that has gone silent would then hold its slot in the
/// pool for ever. Dropping a `Lease` returns the connection with a timeout.
pub struct Lease {
    connection: Option<Borrowed>,
    pub in_transaction: bool,
}

/// Connects at first use.
pub fn new(options: &Options, size: u32) -> Pool {
    match options {
        Options::Sqlite(options) => {
            let pool = limited::<Any>(size).after_connect(|connection, _| Box::pin(sqlite::set_up(connection)));
            Pool::Sqlite(pool.max_lifetime(None).connect_lazy_with((**options).clone()))
        }
        Options::Postgres(options) => {
            let pool = limited::<Postgres>(size).after_connect(|connection, _| Box::pin(postgres::set_up(connection)));
            let pool = pool.max_lifetime(POSTGRES_LIFETIME).before_acquire(|connection, about| {
                Box::pin(async move {
                    if about.idle_for >= PINGED_AFTER {
                        with_timeout(Some(PING_WAIT), connection.ping()).await?;
                    }
                    Ok(true)
                })
            });
            Pool::Postgres(pool.connect_lazy_with((**options).clone()))
        }
    }
}

fn limited<D: Database>(size: u32) -> PoolOptions<D> {
    PoolOptions::new()
        .max_connections(size)
        .acquire_timeout(WAIT)
        .acquire_slow_threshold(WAIT)
        .test_before_acquire(false)
}

/// One connection of no pool. A pool tries again until its time is up, and then cannot say what failed.
pub async fn connect(options: &Options) -> sqlx::Result<Box<Connection>> {
    match options {
        Options::Sqlite(options) => {
            sqlx::any::install_default_drivers();
            let mut connection = with_timeout(Some(WAIT), options.connect()).await?;
            sqlite::set_up(&mut connection).await?;
            Ok(Box::new(connection))
        }
        Options::Postgres(options) => {
            let mut connection = with_timeout(Some(WAIT), options.connect()).await?;
            postgres::set_up(&mut connection).await?;
            Ok(Box::new(connection))
        }
    }
}

pub async fn disconnect(connection: Box<Connection>) -> sqlx::Result<()> {
    with_timeout(limit(&*connection, PING_WAIT), connection.disconnect()).await
}

pub fn is_postgres(connection: &Connection) -> bool {
    connection.is_postgres()
}

/// SQLite limits its wait for a lock by itself, and a statement that it has begun cannot be called back.
pub fn limit(connection: &Connection, wait: Duration) -> Option<Duration> {
    is_postgres(connection).then_some(wait)
}

pub async fn with_timeout<T>(limit: Option<Duration>, work: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
    let Some(limit) = limit else { return work.await };
    let silent = |_| io::Error::new(io::ErrorKind::TimedOut, format!("no answer in {} s", limit.as_secs()));
    timeout(limit, work).await.map_err(silent)?
}

impl Pool {
    /// The pool is closed at once. The future waits for its connections.
    pub fn close(&self) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        match self {
            Self::Sqlite(pool) => Box::pin(pool.close()),
            Self::Postgres(pool) => Box::pin(pool.close()),
        }
    }

    pub fn is_closed(&self) -> bool {
        match self {
            Self::Sqlite(pool) => pool.is_closed(),
            Self::Postgres(pool) => pool.is_closed(),
        }
    }
}

impl Lease {
    pub async fn take(pool: &Pool) -> sqlx::Result<Self> {
        let connection = match pool {
            Pool::Sqlite(pool) => Borrowed::Sqlite(pool.acquire().await?),
            Pool::Postgres(pool) => Borrowed::Postgres(pool.acquire().await?),
        };
        Ok(Self { connection: Some(connection), in_transaction: false })
    }
}

impl Deref for Lease {
    type Target = Connection;

    #[expect(clippy::expect_used, reason = "only `drop` takes the connection")]
    fn deref(&self) -> &Connection {
        match self.connection.as_ref().expect("a lease holds its connection") {
            Borrowed::Sqlite(connection) => &**connection,
            Borrowed::Postgres(connection) => &**connection,
        }
    }
}

impl DerefMut for Lease {
    #[expect(clippy::expect_used, reason = "only `drop` takes the connection")]
    fn deref_mut(&mut self) -> &mut Connection {
        match self.connection.as_mut().expect("a lease holds its connection") {
            Borrowed::Sqlite(connection) => &mut **connection,
            Borrowed::Postgres(connection) => &mut **connection,
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        match self.connection.take() {
            Some(Borrowed::Sqlite(connection)) => drop(tokio::spawn(give_back(connection, self.in_transaction))),
            Some(Borrowed::Postgres(connection)) => drop(tokio::spawn(give_back(connection, self.in_transaction))),
            None => {}
        }
    }
}

async fn give_back<D: Database<Connection: Backend + 'static>>(
    mut connection: PoolConnection<D>,
    in_transaction: bool,
) {
    if in_transaction && script(&mut *connection, "ROLLBACK".into_sql_str(), PING_WAIT).await.is_err() {
        return drop(connection.detach());
    }
    // Giving this up closes the connection and frees its place.
    let limit = limit(&*connection, PING_WAIT).unwrap_or(LONG_WAIT);
    let _ = timeout(limit, connection.return_to_pool()).await;
}
