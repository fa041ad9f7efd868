//! What the store asks of a connection to either database.
//!
//! sqlx's `Any` driver would do for both, but it cannot be told to leave out a parameter that PgBouncer refuses.

#![allow(clippy::disallowed_methods, reason = "the one place that makes sqlx's statements")]

use std::time::Duration;

use async_trait::async_trait;
use sqlx::any::AnyQueryResult;
use sqlx::query::Query;
use sqlx::{AnyConnection, AssertSqlSafe, Database, Encode, Executor, PgConnection, SqlSafeStr, SqlStr, Type};

use crate::store::waits::{limit, with_timeout};
use crate::store::{Connection, Row};

/// Up to this many, looking placeholders up costs less than rewriting the statement.
const FEW_PLACEHOLDERS: usize = 32;

/// A connection. None of its methods has a timeout: `query` adds that.
#[async_trait]
pub trait SqlDriver: Send {
    fn is_postgres(&self) -> bool;

    async fn run_script(&mut self, sql: SqlStr) -> sqlx::Result<()>;

    async fn run(&mut self, sql: SqlStr, arguments: Vec<Value>) -> sqlx::Result<AnyQueryResult>;

    async fn rows(&mut self, sql: SqlStr, arguments: Vec<Value>) -> sqlx::Result<Vec<Row>>;

    async fn disconnect(self: Box<Self>) -> sqlx::Result<()>;
}

/// To SQLite.
#[async_trait]
impl SqlDriver for AnyConnection {
    fn is_postgres(&self) -> bool {
        false
    }

    async fn run_script(&mut self, sql: SqlStr) -> sqlx::Result<()> {
        self.execute(sql).await.map(drop)
    }

    async fn run(&mut self, sql: SqlStr, arguments: Vec<Value>) -> sqlx::Result<AnyQueryResult> {
        self.execute(bound::<sqlx::Any>(without_numbers(sql, arguments.len()), arguments)).await
    }

    async fn rows(&mut self, sql: SqlStr, arguments: Vec<Value>) -> sqlx::Result<Vec<Row>> {
        self.fetch_all(bound::<sqlx::Any>(without_numbers(sql, arguments.len()), arguments)).await
    }

    async fn disconnect(self: Box<Self>) -> sqlx::Result<()> {
        sqlx::Connection::close(*self).await
    }
}

#[async_trait]
impl SqlDriver for PgConnection {
    fn is_postgres(&self) -> bool {
        true
    }

    async fn run_script(&mut self, sql: SqlStr) -> sqlx::Result<()> {
        self.execute(sql).await.map(drop)
    }

    async fn run(&mut self, sql: SqlStr, arguments: Vec<Value>) -> sqlx::Result<AnyQueryResult> {
        Ok(self.execute(bound::<sqlx::Postgres>(sql, arguments)).await?.into())
    }

    async fn rows(&mut self, sql: SqlStr, arguments: Vec<Value>) -> sqlx::Result<Vec<Row>> {
        self.fetch_all(bound::<sqlx::Postgres>(sql, arguments)).await?.iter().map(Row::try_from).collect()
    }

    async fn disconnect(self: Box<Self>) -> sqlx::Result<()> {
        sqlx::Connection::close(*self).await
    }
}

/// SQLite finds `$N` by searching all the statement's placeholders, so many of them cost their square. `?` needs no search,
/// and means the same where they run from `$1` to `$count`, each once.
fn without_numbers(sql: SqlStr, count: usize) -> SqlStr {
    if count <= FEW_PLACEHOLDERS || sql.as_str().matches('$').count() != count {
        return sql;
    }
    let mut pieces = sql.as_str().split('$');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for (piece, expected) in pieces.zip(1_usize..) {
        let rest = piece.trim_start_matches(|letter: char| letter.is_ascii_digit());
        if piece.strip_suffix(rest).and_then(|digits| digits.parse().ok()) != Some(expected) {
            return sql;
        }
        plain.extend(["?", rest]);
    }
    AssertSqlSafe(plain).into_sql_str()
}

fn bound<D: Database>(sql: SqlStr, arguments: Vec<Value>) -> Query<'static, D, D::Arguments>
where
    Option<i64>: for<'q> Encode<'q, D> + Type<D>,
    Option<String>: for<'q> Encode<'q, D> + Type<D>,
    Option<Vec<u8>>: for<'q> Encode<'q, D> + Type<D>,
{
    arguments.into_iter().fold(sqlx::query(sql), |query, value| match value {
        Value::Number(number) => query.bind(number),
        Value::Text(text) => query.bind(text),
        Value::Bytes(bytes) => query.bind(bytes),
    })
}

/// What a column can hold. PostgreSQL wants to know the type of a null too.
#[derive(Clone)]
pub enum Value {
    Number(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

/// Runs any number of statements that take no arguments, in one exchange.
pub async fn script(connection: &mut Connection, sql: SqlStr, wait: Duration) -> sqlx::Result<()> {
    with_timeout(limit(connection, wait), connection.run_script(sql)).await
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::db::query::rows_of_marks;

    #[test]
    fn placeholders_lose_their_numbers_only_where_their_order_says_the_same() {
        let rewritten = |sql: &str| without_numbers(AssertSqlSafe(sql).into_sql_str(), 40).as_str().to_owned();
        let rows = rows_of_marks(20, 2);
        assert_eq!(rewritten(&format!("VALUES {rows} END")), format!("VALUES {} END", ["(?, ?)"; 20].join(", ")));
        for sql in [format!("{rows} AND $1"), rows.replace("($1, $2)", "($2, $1)"), rows.replace("$7", "$6")] {
            assert_eq!(rewritten(&sql), sql);
        }
    }
}
