//! Opens the store: its files, its format version and its master key.

use std::fs::{self, DirBuilder, OpenOptions, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection as _, query, query_scalar};

use super::{Connection, Error, MasterKey, Purpose, Store};
use crate::clock::Timestamp;
use crate::config::StoreSettings;
use crate::token;

/// Takes the write lock at once: a transaction that upgrades from reading fails instead of waiting.
pub const BEGIN_WRITE: &str = "BEGIN IMMEDIATE";

/// Format N is the result of the first N scripts. A released script never changes.
const MIGRATIONS: &[&str] = &[include_str!("migrations/0001_initial.sql")];

const LOCK_WAIT: Duration = Duration::from_secs(5);
const READERS: u32 = 4;

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("cannot use {}: {}", .0.display(), .1)]
    File(PathBuf, io::Error),
    #[error("cannot open {}: {}", .0.display(), .1)]
    Database(PathBuf, Error),
    #[error(
        "{} has format {}, from a newer guichet; this one reads up to format {}. Nothing was changed: run the newer \
         release, or restore a backup", .0.display(), .1, MIGRATIONS.len()
    )]
    Newer(PathBuf, usize),
    #[error("{} is another program's database; point store.url at a file of guichet's own", .0.display())]
    Foreign(PathBuf),
    #[error("the master key {} is missing, and the store is sealed with it; restore the file", .0.display())]
    MissingKey(PathBuf),
    #[error("{} is not a master key, which is 32 bytes in base64; restore the file", .0.display())]
    MalformedKey(PathBuf),
    #[error("{} is not the master key that sealed this store; restore the right file", .0.display())]
    WrongKey(PathBuf),
}

/// What stands in the database before anything is written to it.
enum Found {
    Empty,
    Foreign,
    Ours { format: usize, probe: Vec<u8> },
}

impl Store {
    /// Creates the store and its key when they are absent, and migrates an older store.
    pub async fn open(settings: &StoreSettings, now: Timestamp) -> Result<Self, OpenError> {
        let path = &settings.database;
        let failed = |cause: Error| OpenError::Database(path.clone(), cause);
        match create_private(path) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                return Err(OpenError::File(path.clone(), error));
            }
            _ => {}
        }
        let options = SqliteConnectOptions::new()
            .filename(path)
            .busy_timeout(LOCK_WAIT)
            .synchronous(SqliteSynchronous::Full)
            .disable_statement_logging();

        let mut connection = options.connect().await.map_err(|cause| failed(cause.into()))?;
        let prepared = prepare(&mut connection, settings, now).await;
        connection.close().await.map_err(|cause| failed(cause.into()))?;
        let master_key = Arc::new(prepared?);

        let pool = |size| {
            let pool = SqlitePoolOptions::new().max_connections(size).acquire_timeout(LOCK_WAIT);
            pool.test_before_acquire(false).max_lifetime(None).connect_lazy_with(options.clone())
        };
        Ok(Self { reader: pool(READERS), writer: pool(1), master_key, audit: Arc::new(settings.audit.clone()) })
    }
}

/// Creates a new file, and the folders above it, for their owner alone.
pub fn create_private(path: &Path) -> io::Result<fs::File> {
    create_private_folder(path)?;
    OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)
}

fn create_private_folder(file: &Path) -> io::Result<&Path> {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    Ok(folder)
}

async fn prepare(
    connection: &mut Connection,
    settings: &StoreSettings,
    now: Timestamp,
) -> Result<MasterKey, OpenError> {
    let StoreSettings { database, key_file, .. } = settings;
    let failed = |cause: Error| OpenError::Database(database.clone(), cause);
    let (key, format) = match inspect(connection).await.map_err(failed)? {
        Found::Foreign => return Err(OpenError::Foreign(database.clone())),
        Found::Ours { format, .. } if format > MIGRATIONS.len() => {
            return Err(OpenError::Newer(database.clone(), format));
        }
        Found::Ours { format, probe } => {
            let key = read_key(key_file)?;
            key.open(Purpose::KeyCheck, "", &probe).ok_or_else(|| OpenError::WrongKey(key_file.clone()))?;
            (key, format)
        }
        Found::Empty => {
            create_key(key_file).map_err(|error| OpenError::File(key_file.clone(), error))?;
            (read_key(key_file)?, 0)
        }
    };
    for suffix in ["", "-wal", "-shm"] {
        let mut file = database.clone().into_os_string();
        file.push(suffix);
        keep_private(Path::new(&file));
    }
    keep_private(key_file);
    use_write_ahead_log(connection).await.map_err(failed)?;
    if format < MIGRATIONS.len() {
        migrate(connection, &key, now).await.map_err(failed)?;
    }
    Ok(key)
}

async fn inspect(connection: &mut Connection) -> super::Result<Found> {
    let tables: Vec<String> =
        query_scalar("SELECT name FROM sqlite_master WHERE type = 'table'").fetch_all(&mut *connection).await?;
    if !tables.iter().any(|table| table == "guichet_migrations") {
        return Ok(if tables.is_empty() { Found::Empty } else { Found::Foreign });
    }
    let format = format(connection).await?;
    // A newer format may keep the probe elsewhere.
    let probe = match format > MIGRATIONS.len() {
        true => Vec::new(),
        false => query_scalar("SELECT sealed_probe FROM master_key_check").fetch_one(connection).await?,
    };
    Ok(Found::Ours { format, probe })
}

async fn format(connection: &mut Connection) -> super::Result<usize> {
    let format: i64 =
        query_scalar("SELECT COALESCE(MAX(version), 0) FROM guichet_migrations").fetch_one(connection).await?;
    format.try_into().map_err(|_| Error::Unreadable("format version"))
}

/// SQLite does not wait for the lock that this switch needs, and two processes may open a new store together.
async fn use_write_ahead_log(connection: &mut Connection) -> super::Result<()> {
    const PAUSE: Duration = Duration::from_millis(50);
    let mut waited = Duration::ZERO;
    while let Err(cause) = query("PRAGMA journal_mode = WAL").execute(&mut *connection).await {
        if waited >= LOCK_WAIT || cause.as_database_error().and_then(|cause| cause.code()).as_deref() != Some("5") {
            return Err(cause.into());
        }
        tokio::time::sleep(PAUSE).await;
        waited += PAUSE;
    }
    Ok(())
}

/// All pending scripts apply in one transaction, or none does.
async fn migrate(connection: &mut Connection, key: &MasterKey, now: Timestamp) -> super::Result<()> {
    let mut tx = connection.begin_with(BEGIN_WRITE).await?;
    query("CREATE TABLE IF NOT EXISTS guichet_migrations (version BIGINT PRIMARY KEY, applied_at BIGINT NOT NULL)")
        .execute(&mut *tx)
        .await?;
    // Read again under the lock: another process may have migrated meanwhile.
    let format = format(&mut tx).await?;
    for (version, script) in (1_i64..).zip(MIGRATIONS).skip(format) {
        sqlx::raw_sql(*script).execute(&mut *tx).await?;
        query("INSERT INTO guichet_migrations (version, applied_at) VALUES ($1, $2)")
            .bind(version)
            .bind(now.millis())
            .execute(&mut *tx)
            .await?;
    }
    if format == 0 {
        let probe = key.seal(Purpose::KeyCheck, "", b"guichet")?;
        query("INSERT INTO master_key_check (sealed_probe) VALUES ($1)").bind(probe).execute(&mut *tx).await?;
    }
    Ok(tx.commit().await?)
}

/// The key appears whole or not at all, and one that is there already stays.
fn create_key(path: &Path) -> io::Result<()> {
    if path.exists() {
        return Ok(());
    }
    let folder = create_private_folder(path)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    writeln!(file, "{}", BASE64_STANDARD.encode(token::random::<{ MasterKey::BYTES }>()))?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != io::ErrorKind::AlreadyExists => Err(failure.error),
        _ => fs::File::open(folder)?.sync_all(),
    }
}

fn read_key(path: &Path) -> Result<MasterKey, OpenError> {
    let mut text = Vec::new();
    fs::File::open(path).and_then(|file| file.take(1024).read_to_end(&mut text)).map_err(|error| {
        match error.kind() {
            io::ErrorKind::NotFound => OpenError::MissingKey(path.to_owned()),
            _ => OpenError::File(path.to_owned(), error),
        }
    })?;
    let bytes = BASE64_STANDARD.decode(text.trim_ascii()).ok().and_then(|bytes| bytes.try_into().ok());
    bytes.map(|bytes| MasterKey::new(&bytes)).ok_or_else(|| OpenError::MalformedKey(path.to_owned()))
}

/// A restored or copied file often comes back readable by all.
fn keep_private(path: &Path) {
    let Ok(mode) = fs::metadata(path).map(|metadata| metadata.permissions().mode()) else { return };
    if mode & 0o077 != 0
        && let Err(error) = fs::set_permissions(path, Permissions::from_mode(mode & 0o700))
    {
        tracing::warn!("{} is open to other users and cannot be made private: {error}", path.display());
    }
}
