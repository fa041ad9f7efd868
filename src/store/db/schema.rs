//! The store's format, and the migrations that lead to it.

use sqlx::{AssertSqlSafe, SqlSafeStr};

use super::connection::script;
use super::transaction::begin_alone;
use super::{postgres, sqlite};
use crate::base::clock::Timestamp;
use crate::store::waits::{LONG_WAIT, is_postgres};
use crate::store::{Connection, Error, Result, query, query_scalar};

/// Format N is the result of the first N scripts. A released script never changes.
const MIGRATIONS: &[&str] = &[
    include_str!("../migrations/0001_initial.sql"),
    include_str!("../migrations/0002_additions.sql"),
    include_str!("../migrations/0003_additions.sql"),
];

pub const FORMAT: usize = MIGRATIONS.len();

/// What stands in a database.
pub enum Found {
    Empty,
    Foreign,
    Newer { format: usize },
    Ours { format: usize, probe: Vec<u8> },
}

pub async fn inspect(connection: &mut Connection) -> Result<Found> {
    let tables = tables(connection).await?;
    if !tables.iter().any(|table| table == "guichet_migrations") {
        return Ok(if tables.is_empty() { Found::Empty } else { Found::Foreign });
    }
    let format: i64 =
        query_scalar("SELECT COALESCE(MAX(version), 0) FROM guichet_migrations").fetch_one(&mut *connection).await?;
    let format = format.try_into().map_err(|_| Error::Unreadable("format version"))?;
    if format > FORMAT {
        return Ok(Found::Newer { format });
    }
    let probe = query_scalar("SELECT sealed_probe FROM master_key_check").fetch_one(connection).await?;
    Ok(Found::Ours { format, probe })
}

pub async fn tables(connection: &mut Connection) -> Result<Vec<String>> {
    let sql = if is_postgres(connection) { postgres::TABLES } else { sqlite::TABLES };
    Ok(query_scalar(sql).fetch_all(connection).await?)
}

/// Begins the transaction in which the format changes, on a connection of no pool. Closing that undoes it all.
pub async fn begin(connection: &mut Connection) -> Result<()> {
    if is_postgres(connection) {
        postgres::allow_long_work(connection).await?;
    }
    let sql = begin_alone(connection);
    Ok(script(connection, sql, LONG_WAIT).await?)
}

pub async fn commit(connection: &mut Connection) -> Result<()> {
    Ok(script(connection, "COMMIT".into_sql_str(), LONG_WAIT).await?)
}

/// Applies the scripts that come after `format`.
pub async fn migrate(tx: &mut Connection, format: usize, now: Timestamp) -> Result<()> {
    query("CREATE TABLE IF NOT EXISTS guichet_migrations (version BIGINT PRIMARY KEY, applied_at BIGINT NOT NULL)")
        .execute(&mut *tx)
        .await?;
    for (version, text) in (1_i64..).zip(MIGRATIONS).skip(format) {
        let text = if is_postgres(tx) { postgres::with_plain_collation(text) } else { (*text).to_owned() };
        script(tx, AssertSqlSafe(text).into_sql_str(), LONG_WAIT).await?;
        if version == 3 {
            super::backfill::for_format_3(tx).await?;
        }
        query("INSERT INTO guichet_migrations (version, applied_at) VALUES ($1, $2)")
            .bind(version)
            .bind(now.millis())
            .execute(&mut *tx)
            .await?;
    }
    Ok(())
}
