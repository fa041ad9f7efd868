//! Statements. They are used like sqlx's own, which wait for ever on a connection that has gone silent.

use std::time::Duration;

use sqlx::any::AnyQueryResult;
use sqlx::{Any, Decode, FromRow, Row as _, SqlSafeStr, SqlStr, Type};

use super::connection::Value;
use super::pool::{Lease, Pool};
use crate::store::waits::{RESPONSE_WAIT, limit, with_timeout};
use crate::store::{Connection, Row};
use crate::telemetry::RequestId;

/// A statement with its arguments. Each row of its result is read as a `T`.
#[must_use]
pub struct Query<T> {
    sql: SqlStr,
    arguments: Vec<Value>,
    wait: Duration,
    read: fn(Row) -> sqlx::Result<T>,
}

/// A Rust value that can be bound to a statement.
pub trait Argument {
    const NULL: Value;

    fn value(&self) -> Value;
}

/// Where a statement runs.
pub enum RunOn<'a> {
    Pool(&'a Pool),
    Connection(&'a mut Connection),
}

pub fn query(sql: impl SqlSafeStr) -> Query<Row> {
    Query::new(sql, Ok)
}

pub fn query_scalar<T: for<'r> Decode<'r, Any> + Type<Any>>(sql: impl SqlSafeStr) -> Query<T> {
    Query::new(sql, |row| row.try_get(0))
}

pub fn query_as<T: for<'r> FromRow<'r, Row>>(sql: impl SqlSafeStr) -> Query<T> {
    Query::new(sql, |row| T::from_row(&row))
}

/// `($1, $2), ($3, $4)`, for `VALUES`.
pub fn rows_of_marks(rows: usize, width: usize) -> String {
    let row = |row: usize| {
        let marks: Vec<String> = (1..=width).map(|column| format!("${}", row * width + column)).collect();
        format!("({})", marks.join(", "))
    };
    (0..rows).map(row).collect::<Vec<_>>().join(", ")
}

/// The arguments are left out. So are the statements of the server's chores, which come several times a second.
fn log_statement(sql: &SqlStr) {
    if tracing::enabled!(tracing::Level::DEBUG) && RequestId::current().is_some() {
        tracing::debug!(sql = Vec::from_iter(sql.as_str().split_whitespace()).join(" "), "asking the store");
    }
}

impl<T> Query<T> {
    fn new(sql: impl SqlSafeStr, read: fn(Row) -> sqlx::Result<T>) -> Self {
        Self { sql: sql.into_sql_str(), arguments: Vec::new(), wait: RESPONSE_WAIT, read }
    }

    pub fn bind(self, argument: impl Argument) -> Self {
        self.bind_all([argument.value()])
    }

    pub fn bind_all(mut self, values: impl IntoIterator<Item = Value>) -> Self {
        self.arguments.extend(values);
        self
    }

    pub fn waiting(self, wait: Duration) -> Self {
        Self { wait, ..self }
    }

    pub async fn execute<'a>(self, run_on: impl Into<RunOn<'a>>) -> sqlx::Result<AnyQueryResult> {
        let mut lease = None;
        let connection = run_on.into().connection(&mut lease).await?;
        log_statement(&self.sql);
        with_timeout(limit(connection, self.wait), connection.run(self.sql, self.arguments)).await
    }

    pub async fn fetch_all<'a>(self, run_on: impl Into<RunOn<'a>>) -> sqlx::Result<Vec<T>> {
        let read = self.read;
        let mut lease = None;
        let connection = run_on.into().connection(&mut lease).await?;
        log_statement(&self.sql);
        let rows = with_timeout(limit(connection, self.wait), connection.rows(self.sql, self.arguments)).await?;
        rows.into_iter().map(read).collect()
    }

    /// Reads to the end: the first row of a write comes before the news that it is committed.
    pub async fn fetch_optional<'a>(self, run_on: impl Into<RunOn<'a>>) -> sqlx::Result<Option<T>> {
        Ok(self.fetch_all(run_on).await?.into_iter().next())
    }

    pub async fn fetch_one<'a>(self, run_on: impl Into<RunOn<'a>>) -> sqlx::Result<T> {
        self.fetch_optional(run_on).await?.ok_or(sqlx::Error::RowNotFound)
    }
}

impl<'a> RunOn<'a> {
    async fn connection<'b>(self, lease: &'b mut Option<Lease>) -> sqlx::Result<&'b mut Connection>
    where
        'a: 'b,
    {
        Ok(match self {
            Self::Pool(pool) => &mut **lease.insert(Lease::take(pool).await?),
            Self::Connection(connection) => connection,
        })
    }
}

impl<'a> From<&'a Pool> for RunOn<'a> {
    fn from(pool: &'a Pool) -> Self {
        Self::Pool(pool)
    }
}

impl<'a> From<&'a mut Connection> for RunOn<'a> {
    fn from(connection: &'a mut Connection) -> Self {
        Self::Connection(connection)
    }
}

impl<'a> From<&'a mut Box<Connection>> for RunOn<'a> {
    fn from(connection: &'a mut Box<Connection>) -> Self {
        Self::Connection(&mut **connection)
    }
}

impl Argument for i64 {
    const NULL: Value = Value::Number(None);

    fn value(&self) -> Value {
        Value::Number(Some(*self))
    }
}

impl Argument for str {
    const NULL: Value = Value::Text(None);

    /// PostgreSQL refuses NUL in text, and some of SQLite's functions stop at it.
    fn value(&self) -> Value {
        Value::Text(Some(self.replace('\0', "\u{fffd}")))
    }
}

impl Argument for String {
    const NULL: Value = str::NULL;

    fn value(&self) -> Value {
        self.as_str().value()
    }
}

impl Argument for [u8] {
    const NULL: Value = Value::Bytes(None);

    fn value(&self) -> Value {
        Value::Bytes(Some(self.to_vec()))
    }
}

impl Argument for Vec<u8> {
    const NULL: Value = <[u8]>::NULL;

    fn value(&self) -> Value {
        self.as_slice().value()
    }
}

impl<T: Argument + ?Sized> Argument for &T {
    const NULL: Value = T::NULL;

    fn value(&self) -> Value {
        T::value(self)
    }
}

impl<T: Argument> Argument for Option<T> {
    const NULL: Value = T::NULL;

    fn value(&self) -> Value {
        self.as_ref().map_or(T::NULL, T::value)
    }
}
