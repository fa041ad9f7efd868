//! Opens connections and pools, and sets each connection up for its database.

use std::time::Duration;

use sqlx::pool::PoolOptions;
use sqlx::{Any, ConnectOptions, Connection as _, Database, Postgres};

use super::pool::{Options, Pool};
use super::{postgres, sqlite};
use crate::store::Connection;
use crate::store::waits::{PING_WAIT, WAIT, limit, with_timeout};

/// A connection that has rested longer may have outlived its server.
const PINGED_AFTER: Duration = Duration::from_millis(500);
/// After this time a connection follows its host name to wherever that now leads.
const POSTGRES_LIFETIME: Duration = Duration::from_secs(600);

/// Connects at first use.
pub fn new_pool(options: &Options, size: u32) -> Pool {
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
pub async fn connect_once(options: &Options) -> sqlx::Result<Box<Connection>> {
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
