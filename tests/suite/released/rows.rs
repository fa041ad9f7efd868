//! Reads and changes a store of either kind, whatever tables it has.

use std::collections::BTreeMap;

use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Column, Connection, Row as _};

use super::setup::Engine;
use crate::harness::Site;

/// The values of a row, by column.
pub type Row = BTreeMap<String, Cell>;

/// A value of one of the three types that the store's columns have.
#[derive(Debug, PartialEq, Eq)]
pub enum Cell {
    Null,
    Number(i64),
    Text(String),
    Bytes(Vec<u8>),
}

pub async fn connect(site: &Site) -> AnyConnection {
    sqlx::any::install_default_drivers();
    let url = match site.is_on_postgres() {
        true => site.database().url(),
        false => format!("sqlite:{}", site.path("data/guichet.db").display()),
    };
    AnyConnection::connect(&url).await.unwrap()
}

pub async fn close(store: AnyConnection) {
    store.close().await.unwrap();
}

pub async fn tables(store: &mut AnyConnection, engine: Engine) -> Vec<String> {
    let sql = match engine {
        Engine::Sqlite => "SELECT name FROM sqlite_master WHERE type = 'table'",
        Engine::Postgres => "SELECT CAST(tablename AS TEXT) FROM pg_tables WHERE schemaname = 'public'",
    };
    sqlx::query_scalar(sql).fetch_all(store).await.unwrap()
}

pub async fn read(store: &mut AnyConnection, table: &str) -> Vec<Row> {
    let found = sqlx::query(AssertSqlSafe(format!("SELECT * FROM {table}"))).fetch_all(store).await.unwrap();
    let cells = |row: &AnyRow| {
        let names = row.columns().iter().map(Column::name);
        names.map(|name| (name.to_owned(), cell(row, name))).collect()
    };
    found.iter().map(cells).collect()
}

fn cell(row: &AnyRow, column: &str) -> Cell {
    if let Ok(number) = row.try_get::<Option<i64>, _>(column) {
        return number.map_or(Cell::Null, Cell::Number);
    }
    if let Ok(text) = row.try_get::<Option<String>, _>(column) {
        return text.map_or(Cell::Null, Cell::Text);
    }
    row.get::<Option<Vec<u8>>, _>(column).map_or(Cell::Null, Cell::Bytes)
}
