//! What only SQLite needs.

use std::path::Path;
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::any::AnyConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, SqlSafeStr};

use super::pool::{Options, WAIT};
use super::query::script;
use crate::store::files::keep_private;
use crate::store::{Connection, query};

pub const TABLES: &str = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'";

/// Who can open the store beside this process.
#[derive(Clone, Copy)]
pub enum Sharing {
    /// The index of the write-ahead log is a file, which needs 32 KiB on the disk.
    WithOthers,
    /// That index is in memory, so other processes are locked out.
    Exclusive,
}

/// The file must exist.
pub fn options(file: &Path, sharing: Sharing) -> sqlx::Result<Options> {
    let vfs = match sharing {
        Sharing::WithOthers => "",
        Sharing::Exclusive => "?vfs=unix-excl",
    };
    let url = format!("sqlite:{}{vfs}", percent_encode(file.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC));
    Ok(Options::Sqlite(Box::new(url.parse::<AnyConnectOptions>()?.disable_statement_logging())))
}

pub async fn set_up(connection: &mut Connection) -> sqlx::Result<()> {
    let sql = format!("PRAGMA busy_timeout = {}; PRAGMA synchronous = FULL", WAIT.as_millis());
    script(connection, AssertSqlSafe(sql).into_sql_str(), WAIT).await
}

pub fn keep_files_private(file: &Path) {
    for suffix in ["", "-wal", "-shm"] {
        let mut name = file.as_os_str().to_owned();
        name.push(suffix);
        keep_private(Path::new(&name));
    }
}

/// SQLite does not wait for the lock that this switch needs, and two processes may open a new store together.
pub async fn use_write_ahead_log(connection: &mut Connection) -> sqlx::Result<()> {
    const PAUSE: Duration = Duration::from_millis(50);
    let mut waited = Duration::ZERO;
    while let Err(cause) = query("PRAGMA journal_mode = WAL").execute(&mut *connection).await {
        if waited >= WAIT || !is_busy(&cause) {
            return Err(cause);
        }
        tokio::time::sleep(PAUSE).await;
        waited += PAUSE;
    }
    Ok(())
}

pub fn is_busy(cause: &sqlx::Error) -> bool {
    cause.as_database_error().and_then(|cause| cause.code()).as_deref() == Some("5")
}

/// SQLITE_IOERR_SHMOPEN and SQLITE_IOERR_SHMSIZE, which a full disk causes.
pub fn cannot_write_index(cause: &sqlx::Error) -> bool {
    matches!(cause.as_database_error().and_then(|cause| cause.code()).as_deref(), Some("4618" | "4874"))
}
