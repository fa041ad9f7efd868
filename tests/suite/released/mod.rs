//! The stores that past releases wrote, in `tests/released`. Every later build keeps them whole and serves them.
//!
//! One store is enough: these tests choose their own database.

#[cfg(feature = "freeze")]
mod fill;
mod manifest;
mod rows;
mod seal;
mod serving;
mod setup;
mod thaw;

use std::path::PathBuf;

use self::setup::{Engine, Neighbours};
use crate::harness::repository;

/// The store formats that have been released.
const FORMATS: [u8; 2] = [1, 2];

fn folder_of(format: u8) -> PathBuf {
    repository().join(format!("tests/released/format-{format}"))
}

/// A migration may add tables, columns and rows. It may not lose or change a value.
async fn check_that_every_value_is_kept(engine: Engine) {
    for release in FORMATS.map(folder_of) {
        let site = engine.site_with_store(&release).await;
        setup::configure(&site, &release, &Neighbours::absent());
        let mut store = rows::connect(&site).await;
        let tables = rows::tables(&mut store, engine).await;
        assert!(tables.len() >= 28, "the store was not restored: {tables:?}");
        let mut before = Vec::new();
        for table in &tables {
            before.push(rows::read(&mut store, table).await);
        }
        rows::close(store).await;

        // Any command migrates the store. The server would also sweep away what has expired by now.
        site.run(&["user", "list"]).await.success();

        let mut store = rows::connect(&site).await;
        for (table, old_rows) in tables.iter().zip(before) {
            assert!(!old_rows.is_empty(), "{table} is empty in {release:?}");
            let new_rows = rows::read(&mut store, table).await;
            for old in old_rows {
                let is_same = |new: &rows::Row| old.iter().all(|(column, value)| new.get(column) == Some(value));
                assert!(new_rows.iter().any(is_same), "{table} of {release:?} has lost {old:?}");
            }
        }
    }
}

async fn check_that_everything_is_served(engine: Engine) {
    for format in FORMATS {
        serving::check(&thaw::serve(format, engine).await).await;
    }
}

#[tokio::test]
async fn a_released_sqlite_store_keeps_every_value() {
    check_that_every_value_is_kept(Engine::Sqlite).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_released_postgres_store_keeps_every_value() {
    check_that_every_value_is_kept(Engine::Postgres).await;
}

#[tokio::test]
async fn all_that_a_released_sqlite_store_holds_is_served() {
    check_that_everything_is_served(Engine::Sqlite).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn all_that_a_released_postgres_store_holds_is_served() {
    check_that_everything_is_served(Engine::Postgres).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL and aiosmtpd: run scripts/test"]
async fn the_mail_that_waits_in_a_released_store_is_sent() {
    for engine in [Engine::Sqlite, Engine::Postgres] {
        // Format 1 had no mail.
        for format in FORMATS.into_iter().filter(|format| *format > 1) {
            thaw::serve(format, engine).await.waiting_mail().await;
        }
    }
}
