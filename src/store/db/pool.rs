//! Connections on loan, and the limit on every wait for one.

use std::ops::{Deref, DerefMut};
use std::pin::Pin;

use sqlx::any::AnyConnectOptions;
use sqlx::pool::PoolConnection;
use sqlx::postgres::PgConnectOptions;
use sqlx::{Any, Database, Postgres, SqlSafeStr};
use tokio::time::timeout;

use super::connection::{SqlDriver, script};
use crate::store::Connection;
use crate::store::waits::{LONG_WAIT, PING_WAIT, limit};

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

async fn give_back<D: Database<Connection: SqlDriver + 'static>>(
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
