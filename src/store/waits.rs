//! The limit on every wait for the database.

use std::io;
use std::time::Duration;

use tokio::time::timeout;

use super::Connection;

/// For a connection, and for a lock.
pub const WAIT: Duration = Duration::from_secs(5);
/// For PostgreSQL's answer. It gives a statement up after [`WAIT`] by itself, and then says why.
pub const RESPONSE_WAIT: Duration = Duration::from_secs(6);
/// For one step of a migration or a copy.
pub const LONG_WAIT: Duration = Duration::from_secs(600);
pub const PING_WAIT: Duration = Duration::from_secs(1);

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
