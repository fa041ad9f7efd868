//! Opens the store, once its format and its master key are found right.

use std::io;
use std::sync::Arc;

use super::db::batch::Batcher;
use super::db::connect::{connect_once, disconnect, new_pool};
use super::db::pool::Options;
use super::db::postgres;
use super::db::schema::{self, FORMAT, Found};
use super::db::sqlite::{self, Sharing, keep_private};
use super::files::{create_key, create_private, read_key};
use super::oauth::{issue, tokens};
use super::open_error::OpenError;
use super::{Connection, Error, MasterKey, Purpose, Store, query};
use crate::base::clock::Timestamp;
use crate::config::StoreSettings;

const SQLITE_READERS: u32 = 4;
/// One reads the feed, and one listens for changes.
const FEED_CONNECTIONS: u32 = 2;

impl Store {
    /// Creates the store and its key when they are absent, and migrates an older store.
    pub async fn open(settings: &StoreSettings, now: Timestamp) -> Result<Self, OpenError> {
        let opened = Self::open_unchecked(settings, Sharing::WithOthers, now).await;
        if let Err(OpenError::Database(_, Error::Sql(cause))) = &opened
            && sqlite::cannot_write_index(cause)
        {
            tracing::warn!(
                "the disk of {} is full, so this process has the store to itself, and other guichet commands cannot \
                 open it; make room, and then restart guichet",
                settings.database
            );
            return Self::open_unchecked(settings, Sharing::Exclusive, now).await;
        }
        // Under transaction pooling, the error that comes first says nothing of its cause.
        if let Err(OpenError::Database(_, Error::Sql(sqlx::Error::Database(_)))) = &opened {
            Self::refuse_transaction_pooling(settings).await?;
        }
        opened
    }

    /// Such a pooler would lose the settings of a connection, and its `LISTEN`.
    pub async fn refuse_transaction_pooling(settings: &StoreSettings) -> Result<(), OpenError> {
        if let Ok(Options::Postgres(options)) = options(settings, Sharing::WithOthers)
            && matches!(postgres::shares_connections(&options).await, Ok(true))
        {
            return Err(OpenError::TransactionPooling(settings.database.to_string()));
        }
        Ok(())
    }

    async fn open_unchecked(settings: &StoreSettings, sharing: Sharing, now: Timestamp) -> Result<Self, OpenError> {
        // A key that must be given is looked for first, so that its absence leaves nothing behind.
        if settings.key_env.is_some() {
            read_key(settings)?;
        }
        if let Some(file) = settings.database.file()
            && let Err(error) = create_private(file)
            && error.kind() != io::ErrorKind::AlreadyExists
        {
            return Err(OpenError::File(file.to_owned(), error));
        }
        let options = options(settings, sharing).map_err(failed(settings))?;
        let mut connection = connect_once(&options).await.map_err(failed(settings))?;
        let prepared = prepare(&mut *connection, settings, now).await;
        let closed = disconnect(connection).await;
        let master_key = Arc::new(prepared?);
        closed.map_err(failed(settings))?;

        let shared = settings.max_connections.saturating_sub(FEED_CONNECTIONS);
        let (readers, writers, exchanges_per_batch) = match settings.database.file() {
            Some(_) => (SQLITE_READERS, 1, issue::MAX_BATCH),
            None => (shared.div_ceil(2), shared / 2, 1),
        };
        let reader = new_pool(&options, readers);
        let writer = new_pool(&options, writers);
        Ok(Self {
            token_reads: Batcher::new(&reader, tokens::MAX_BATCH),
            exchanges: Batcher::new(&writer, exchanges_per_batch),
            reader,
            writer,
            follower: new_pool(&options, 1),
            master_key,
            audit: Arc::new(settings.audit.clone()),
        })
    }
}

pub(super) async fn connect(settings: &StoreSettings) -> Result<Box<Connection>, OpenError> {
    connect_once(&options(settings, Sharing::WithOthers).map_err(failed(settings))?).await.map_err(failed(settings))
}

/// Gives the store's format and its key, or `None` when the database is empty. Writes nothing.
pub(super) async fn recognise(
    connection: &mut Connection,
    settings: &StoreSettings,
) -> Result<Option<(usize, MasterKey)>, OpenError> {
    match schema::inspect(connection).await.map_err(failed(settings))? {
        Found::Empty => Ok(None),
        Found::Foreign => Err(OpenError::Foreign(settings.database.to_string())),
        Found::Newer { format } => Err(OpenError::Newer(settings.database.to_string(), format)),
        Found::Ours { format, probe } => {
            let key = read_key(settings)?;
            check_key(&key, &probe, settings)?;
            Ok(Some((format, key)))
        }
    }
}

pub(super) fn check_key(key: &MasterKey, probe: &[u8], settings: &StoreSettings) -> Result<(), OpenError> {
    key.open(Purpose::KeyCheck, "", probe).map(drop).ok_or_else(|| OpenError::WrongKey(settings.key_name()))
}

fn options(settings: &StoreSettings, sharing: Sharing) -> sqlx::Result<Options> {
    settings.database.either(|file| sqlite::options(file, sharing), postgres::options)
}

async fn prepare(
    connection: &mut Connection,
    settings: &StoreSettings,
    now: Timestamp,
) -> Result<MasterKey, OpenError> {
    let found = recognise(connection, settings).await?;
    keep_private(&settings.key_file);
    if let Some(file) = settings.database.file() {
        sqlite::keep_files_private(file);
        sqlite::use_write_ahead_log(connection).await.map_err(failed(settings))?;
    }
    if let Some((FORMAT, key)) = found {
        return Ok(key);
    }

    schema::begin(connection).await.map_err(failed(settings))?;
    // Looked at again under the lock: another process may have come first, with a key of its own.
    let found = recognise(connection, settings).await?;
    let format = found.as_ref().map_or(0, |(format, _)| *format);
    schema::migrate(connection, format, now).await.map_err(failed(settings))?;
    let key = match found {
        Some((_, key)) => key,
        None => adopt_key(connection, settings).await?,
    };
    schema::commit(connection).await.map_err(failed(settings))?;
    Ok(key)
}

/// Ties a new store to the key in the file, which is made if need be.
async fn adopt_key(tx: &mut Connection, settings: &StoreSettings) -> Result<MasterKey, OpenError> {
    if settings.key_env.is_none() {
        create_key(&settings.key_file).map_err(|error| OpenError::File(settings.key_file.clone(), error))?;
    }
    let key = read_key(settings)?;
    let probe = key.seal(Purpose::KeyCheck, "", b"guichet").map_err(failed(settings))?;
    let insert = query("INSERT INTO master_key_check (sealed_probe) VALUES ($1)").bind(probe);
    insert.execute(tx).await.map_err(failed(settings))?;
    Ok(key)
}

pub(super) fn failed<E: Into<Error>>(settings: &StoreSettings) -> impl Fn(E) -> OpenError {
    |cause| OpenError::Database(settings.database.to_string(), cause.into())
}
