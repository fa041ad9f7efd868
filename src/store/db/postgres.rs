//! What only PostgreSQL needs.

use std::io;
use std::time::Duration;

use sqlx::any::AnyConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions};
use sqlx::{AssertSqlSafe, ConnectOptions, Executor, SqlSafeStr};
use tokio::sync::Notify;
use tokio::time::timeout;

use super::pool::{LONG_WAIT, RESPONSE_WAIT, WAIT, with_timeout};
use super::query::script;
use crate::store::{Connection, query_as};

pub const TABLES: &str = "SELECT CAST(tablename AS TEXT) FROM pg_tables WHERE schemaname = current_schema()";
pub const NOTIFY: &str = "NOTIFY guichet_changes";
const LISTEN: &str = "LISTEN guichet_changes";

/// A node that is cut off in mid-transaction must lose its locks before those who wait for them give up.
const IDLE_IN_TRANSACTION: Duration = Duration::from_secs(3);
const LISTENER_CHECKED_AFTER: Duration = Duration::from_secs(30);

/// Overrides whatever the server's defaults would break.
pub async fn set_up(connection: &mut Connection) -> sqlx::Result<()> {
    let sql = format!(
        "{}; SET default_transaction_isolation = 'read committed'; SET client_min_messages = error;
         SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'",
        limits(WAIT, IDLE_IN_TRANSACTION)
    );
    script(connection, AssertSqlSafe(sql).into_sql_str(), RESPONSE_WAIT).await?;
    let facts = query_as("SELECT pg_is_in_recovery(), current_setting('server_encoding')");
    let (is_standby, encoding): (bool, String) = facts.fetch_one(connection).await?;
    let problem = if is_standby {
        // It would show sessions that have ended, and a feed that says nothing of it.
        "this server is a standby; store.url must lead to the primary".to_owned()
    } else if encoding != "UTF8" {
        format!("its encoding is {encoding}; create the database with ENCODING 'UTF8'")
    } else {
        return Ok(());
    };
    Err(io::Error::other(problem).into())
}

/// For a connection that migrates or copies.
pub async fn allow_long_work(connection: &mut Connection) -> sqlx::Result<()> {
    script(connection, AssertSqlSafe(limits(LONG_WAIT, Duration::from_secs(60))).into_sql_str(), RESPONSE_WAIT).await
}

/// Makes text compare byte by byte, as in SQLite, whatever the database's locale and its library's version.
pub fn with_plain_collation(migration: &str) -> String {
    migration.replace(" TEXT", " TEXT COLLATE \"C\"")
}

/// Signals `notify` at each change, until the connection fails.
pub async fn listen(options: &AnyConnectOptions, notify: &Notify) -> sqlx::Result<()> {
    let options = PgConnectOptions::from_url(&options.database_url)?.disable_statement_logging();
    let pool = PgPoolOptions::new().max_connections(1).acquire_timeout(WAIT).acquire_slow_threshold(WAIT);
    let mut listener = PgListener::connect_with(&pool.connect_lazy_with(options)).await?;
    listener.eager_reconnect(false);
    loop {
        // Said again after a silence, to learn whether anyone is still there.
        with_timeout(Some(RESPONSE_WAIT), listener.execute(LISTEN)).await?;
        notify.notify_one();
        while let Ok(heard) = timeout(LISTENER_CHECKED_AFTER, listener.try_recv()).await {
            heard?.ok_or(io::Error::from(io::ErrorKind::ConnectionReset))?;
            notify.notify_one();
        }
    }
}

fn limits(statement: Duration, idle_in_transaction: Duration) -> String {
    format!(
        "SET statement_timeout = {}; SET idle_in_transaction_session_timeout = {}",
        statement.as_millis(),
        idle_in_transaction.as_millis()
    )
}
