//! Moves a store from SQLite to PostgreSQL. Tables and columns come from the schema, so a new one needs nothing here.

use anyhow::{Context, bail, ensure};
use aws_lc_rs::digest::{Context as Hasher, SHA256};
use sqlx::{AssertSqlSafe, Row as _, SqlSafeStr};

use crate::base::clock::Timestamp;
use crate::config::StoreSettings;
use crate::store::db::connect::disconnect;
use crate::store::db::connection::{Value, script};
use crate::store::db::query::rows_of_marks;
use crate::store::db::schema::{self, Found};
use crate::store::db::sqlite;
use crate::store::open::connect;
use crate::store::waits::{LONG_WAIT, WAIT};
use crate::store::{Connection, Result, Row, Store, query, query_as, query_scalar};

/// Rows per statement. PostgreSQL takes 65,535 arguments.
const BATCH: usize = 200;

struct Table {
    name: String,
    /// The name and the declared type of each.
    columns: Vec<(String, String)>,
    parents: Vec<String>,
}

/// A digest of rows that does not depend on their order.
#[derive(Default, PartialEq, Eq)]
struct Tally {
    rows: usize,
    sum: u128,
}

/// Gives the numbers of tables and of rows. The target gets all of them, or stays empty.
pub async fn copy(from: &StoreSettings, to: &StoreSettings, now: Timestamp) -> anyhow::Result<(usize, usize)> {
    let Some(file) = from.database.file() else {
        bail!("the store is {} already; only a SQLite store can be copied", from.database);
    };
    ensure!(file.exists(), "there is no store at {} to copy", file.display());
    let mut target = connect(to).await?;
    // Checks the key, and brings the source to the format that the target will have.
    Store::open(from, now).await?.close().await;

    // Whatever a server withdrew after the copy would be back once it moved. This lock is had only when no other
    // process has the file open, and keeps them all out.
    let mut source = connect(from).await?;
    match script(&mut *source, "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE".into_sql_str(), WAIT).await {
        Err(cause) if sqlite::is_busy(&cause) => {
            bail!("{} is in use; stop the server first, or what it writes from now on would be lost", file.display())
        }
        locked => locked.map_err(crate::store::Error::from)?,
    }
    let outcome = fill(&mut *source, &mut *target, now).await;
    let _ = disconnect(source).await;
    let _ = disconnect(target).await;
    outcome.with_context(|| format!("cannot copy to {}", to.database))
}

async fn fill(source: &mut Connection, target: &mut Connection, now: Timestamp) -> anyhow::Result<(usize, usize)> {
    schema::begin(target).await?;
    let is_empty = matches!(schema::inspect(target).await?, Found::Empty);
    ensure!(is_empty, "it holds tables already, and is left as it is; name an empty database");
    schema::migrate(target, 0, now).await?;

    let tables = parents_first(describe(source).await?)?;
    for table in tables.iter().rev() {
        // What the migrations put there is in the source too.
        let clear = query(AssertSqlSafe(format!("DELETE FROM {}", quoted(&table.name)))).execute(&mut *target).await;
        clear.map_err(crate::store::Error::from).with_context(|| format!("the table {}", table.name))?;
    }
    let mut tallies = Vec::new();
    for table in &tables {
        tallies.push(table.send(source, target).await.with_context(|| format!("the table {}", table.name))?);
    }
    for (table, sent) in tables.iter().zip(&tallies) {
        ensure!(table.read_back(target).await? == *sent, "the table {} does not read back the same", table.name);
    }
    schema::commit(target).await?;
    Ok((tables.len(), tallies.iter().map(|tally| tally.rows).sum()))
}

async fn describe(source: &mut Connection) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    for name in schema::tables(source).await? {
        let columns = query_as("SELECT name, type FROM pragma_table_info($1)").bind(&name);
        let columns = columns.fetch_all(&mut *source).await?;
        let parents = query_scalar("SELECT \"table\" FROM pragma_foreign_key_list($1) WHERE \"table\" <> $1");
        let parents = parents.bind(&name).fetch_all(&mut *source).await?;
        tables.push(Table { name, columns, parents });
    }
    Ok(tables)
}

fn parents_first(mut waiting: Vec<Table>) -> anyhow::Result<Vec<Table>> {
    let mut ordered: Vec<Table> = Vec::new();
    while !waiting.is_empty() {
        let is_placed = |name: &String| ordered.iter().any(|table| table.name == *name);
        let next = waiting.iter().position(|table| table.parents.iter().all(is_placed));
        ordered.push(waiting.remove(next.context("the tables refer to each other in a circle")?));
    }
    Ok(ordered)
}

impl Table {
    async fn send(&self, source: &mut Connection, target: &mut Connection) -> Result<Tally> {
        let name = quoted(&self.name);
        let columns = self.column_list();
        let width = self.columns.len();
        let select = format!("SELECT {columns}, rowid FROM {name} WHERE rowid > $1 ORDER BY rowid LIMIT {BATCH}");
        let mut tally = Tally::default();
        let mut after = i64::MIN;
        loop {
            let rows = query(AssertSqlSafe(select.as_str())).bind(after).fetch_all(&mut *source).await?;
            let Some(last) = rows.last() else { return Ok(tally) };
            after = last.try_get(width)?;
            let marks = rows_of_marks(rows.len(), width);
            let mut insert = query(AssertSqlSafe(format!("INSERT INTO {name} ({columns}) VALUES {marks}")));
            for row in &rows {
                let values = self.values(row)?;
                tally.add(&values);
                insert = insert.bind_all(values);
            }
            insert.waiting(LONG_WAIT).execute(&mut *target).await?;
        }
    }

    async fn read_back(&self, target: &mut Connection) -> Result<Tally> {
        let name = quoted(&self.name);
        let declare = format!("DECLARE {name} NO SCROLL CURSOR FOR SELECT {} FROM {name}", self.column_list());
        query(AssertSqlSafe(declare)).execute(&mut *target).await?;
        let mut tally = Tally::default();
        loop {
            let fetch = query(AssertSqlSafe(format!("FETCH {BATCH} FROM {name}"))).waiting(LONG_WAIT);
            let rows = fetch.fetch_all(&mut *target).await?;
            if rows.is_empty() {
                return Ok(tally);
            }
            for row in &rows {
                tally.add(&self.values(row)?);
            }
        }
    }

    fn column_list(&self) -> String {
        self.columns.iter().map(|(name, _)| quoted(name)).collect::<Vec<_>>().join(", ")
    }

    fn values(&self, row: &Row) -> Result<Vec<Value>> {
        let value = |(at, (_, declared)): (usize, &(String, String))| match declared.as_str() {
            "BIGINT" => Ok(Value::Number(row.try_get(at)?)),
            "TEXT" => Ok(Value::Text(row.try_get(at)?)),
            "BYTEA" => Ok(Value::Bytes(row.try_get(at)?)),
            _ => Err(crate::store::Error::Unreadable("type of column")),
        };
        self.columns.iter().enumerate().map(value).collect()
    }
}

impl Tally {
    fn add(&mut self, row: &[Value]) {
        let mut hasher = Hasher::new(&SHA256);
        let mut feed = |bytes: Option<&[u8]>| {
            hasher.update(&bytes.map_or(usize::MAX, <[u8]>::len).to_be_bytes());
            hasher.update(bytes.unwrap_or_default());
        };
        for value in row {
            match value {
                Value::Number(number) => feed(number.map(i64::to_be_bytes).as_ref().map(|bytes| bytes.as_slice())),
                Value::Text(text) => feed(text.as_deref().map(str::as_bytes)),
                Value::Bytes(bytes) => feed(bytes.as_deref()),
            }
        }
        let digest = hasher.finish().as_ref().first_chunk().map_or(0, |bytes| u128::from_be_bytes(*bytes));
        *self = Self { rows: self.rows + 1, sum: self.sum.wrapping_add(digest) };
    }
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
