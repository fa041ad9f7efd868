//! Connections on loan, and the limit on every wait for one.

use std::io;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::pool::PoolConnection;
use sqlx::{Any, ConnectOptions, Connection as _, Database, SqlSafeStr};
use tokio::time::timeout;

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

/// A pool of connections to either kind of database.
pub type Pool = sqlx::Pool<Any>;

/// A connection that is borrowed from a pool.
///
/// sqlx pings a connection that comes back, with no timeout. One that has gone silent would then hold its slot in the
/// pool for ever. Dropping a `Lease` returns the connection with a timeout.
pub struct Lease {
    connection: Option<PoolConnection<Any>>,
    pub in_transaction: bool,
}

/// Connects at first use.
pub fn new(options: &AnyConnectOptions, size: u32) -> Pool {
    let pool = AnyPoolOptions::new().max_connections(size).acquire_timeout(WAIT).test_before_acquire(false);
    let pool = pool.acquire_slow_threshold(WAIT).after_connect(|connection, _| Box::pin(set_up(connection)));
    let pool = match options.database_url.scheme() {
        "sqlite" => pool.max_lifetime(None),
        _ => pool.max_lifetime(POSTGRES_LIFETIME).before_acquire(|connection, about| {
            Box::pin(async move {
                if about.idle_for >= PINGED_AFTER {
                    with_timeout(Some(PING_WAIT), connection.ping()).await?;
                }
                Ok(true)
            })
        }),
    };
    pool.connect_lazy_with(options.clone())
}

/// One connection of no pool. A pool tries again until its time is up, and then cannot say what failed.
pub async fn connect(options: &AnyConnectOptions) -> sqlx::Result<Connection> {
    sqlx::any::install_default_drivers();
    let mut connection = with_timeout(Some(WAIT), options.connect()).await?;
    set_up(&mut connection).await?;
    Ok(connection)
}

pub async fn disconnect(connection: Connection) -> sqlx::Result<()> {
    with_timeout(limit(&connection, PING_WAIT), connection.close()).await
}

pub fn is_postgres(connection: &Connection) -> bool {
    connection.backend_name() == sqlx::Postgres::NAME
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

async fn set_up(connection: &mut Connection) -> sqlx::Result<()> {
    if is_postgres(connection) { postgres::set_up(connection).await } else { sqlite::set_up(connection).await }
}

impl Lease {
    pub async fn take(pool: &Pool) -> sqlx::Result<Self> {
        Ok(Self { connection: Some(pool.acquire().await?), in_transaction: false })
    }
}

impl Deref for Lease {
    type Target = Connection;

    #[expect(clippy::expect_used, reason = "only `drop` takes the connection")]
    fn deref(&self) -> &Connection {
        self.connection.as_ref().expect("a lease holds its connection")
    }
}

impl DerefMut for Lease {
    #[expect(clippy::expect_used, reason = "only `drop` takes the connection")]
    fn deref_mut(&mut self) -> &mut Connection {
        self.connection.as_mut().expect("a lease holds its connection")
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(mut connection) = self.connection.take() else { return };
        let in_transaction = self.in_transaction;
        tokio::spawn(async move {
            if in_transaction && script(&mut connection, "ROLLBACK".into_sql_str(), PING_WAIT).await.is_err() {
                return drop(connection.detach());
            }
            // Giving this up closes the connection and frees its place.
            let limit = limit(&connection, PING_WAIT).unwrap_or(LONG_WAIT);
            let _ = timeout(limit, connection.return_to_pool()).await;
        });
    }
}
