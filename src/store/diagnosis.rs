//! Looks at a store without creating or migrating it.

use super::Store;
use super::db::connect::disconnect;
use super::db::schema::{self, FORMAT, Found};
use super::files::read_key;
use super::open::{check_key, connect, failed};
use super::open_error::OpenError;
use crate::config::StoreSettings;

/// What is right with the database and with the master key, or what is wrong.
pub struct Diagnosis {
    pub database: Result<String, OpenError>,
    pub master_key: Result<String, OpenError>,
    /// Opening it would write nothing.
    pub is_current: bool,
}

impl Store {
    pub async fn diagnose(settings: &StoreSettings) -> Diagnosis {
        let found = inspect(settings).await;
        let master_key = match (&found, read_key(settings)) {
            (Ok(Found::Ours { probe, .. }), key) => {
                key.and_then(|key| check_key(&key, probe, settings)).map(|()| "opens the store")
            }
            (Ok(Found::Empty), Err(OpenError::MissingKey(_))) => Ok("will be made at the first start"),
            (_, key) => key.map(|_| "can be read"),
        };
        let is_current = matches!(found, Ok(Found::Ours { format: FORMAT, .. }));
        let database = found.and_then(|found| match found {
            Found::Empty => Ok("will be created at the first start".to_owned()),
            Found::Foreign => Err(OpenError::Foreign(settings.database.to_string())),
            Found::Newer { format } => Err(OpenError::Newer(settings.database.to_string(), format)),
            Found::Ours { format: FORMAT, .. } => Ok(format!("has format {FORMAT}")),
            Found::Ours { format, .. } => Ok(format!("has format {format}, and will be migrated at the next start")),
        });
        Diagnosis { database, master_key: master_key.map(str::to_owned), is_current }
    }
}

async fn inspect(settings: &StoreSettings) -> Result<Found, OpenError> {
    if let Some(file) = settings.database.file() {
        match std::fs::OpenOptions::new().write(true).open(file) {
            Ok(_) => {}
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Found::Empty),
            Err(error) => return Err(OpenError::File(file.to_owned(), error)),
        }
    }
    let mut connection = connect(settings).await?;
    let found = schema::inspect(&mut *connection).await;
    let _ = disconnect(connection).await;
    Store::refuse_transaction_pooling(settings).await?;
    found.map_err(failed(settings))
}
