//! Statements whose shape depends on what is asked for. Only placeholders are ever written into them.

use sqlx::AssertSqlSafe;

use super::connection::Value;
use super::query::{Argument, Query, query, rows_of_marks};
use crate::store::{Connection, Result, Row};

/// Rows in one statement. Where placeholders repeat, SQLite's time grows with the square of their number.
pub const ROWS_PER_STATEMENT: usize = 100;

/// A `WHERE` clause that is being put together, with its arguments.
#[derive(Default)]
pub struct Conditions {
    clauses: Vec<String>,
    values: Vec<Value>,
}

impl Conditions {
    pub fn require(&mut self, clause: impl Into<String>) {
        self.clauses.push(clause.into());
    }

    /// Each `?` in `clause` stands for `argument`.
    pub fn compare(&mut self, clause: &str, argument: impl Argument) {
        let mark = self.mark(argument);
        self.require(clause.replace('?', &mark));
    }

    /// The placeholder of a new argument.
    pub fn mark(&mut self, argument: impl Argument) -> String {
        self.values.push(argument.value());
        format!("${}", self.values.len())
    }

    /// Placeholders for `IN`.
    pub fn marks<A: Argument>(&mut self, arguments: impl IntoIterator<Item = A>) -> String {
        let marks: Vec<String> = arguments.into_iter().map(|argument| self.mark(argument)).collect();
        marks.join(", ")
    }

    pub fn text(&self) -> String {
        if self.clauses.is_empty() { "1 = 1".to_owned() } else { self.clauses.join(" AND ") }
    }

    /// `sql` holds [`Self::text`].
    pub fn into_query(self, sql: String) -> Query<Row> {
        query(AssertSqlSafe(sql)).bind_all(self.values)
    }
}

/// Runs `start VALUES … end` for all `rows`, a batch at a time. Returns how many rows were written.
pub async fn insert_rows<const N: usize>(
    tx: &mut Connection,
    start: &str,
    rows: &[[Value; N]],
    end: &str,
) -> Result<usize> {
    let mut written = 0;
    for batch in rows.chunks(ROWS_PER_STATEMENT) {
        let sql = format!("{start} VALUES {} {end}", rows_of_marks(batch.len(), N));
        let insert = query(AssertSqlSafe(sql)).bind_all(batch.iter().flatten().cloned());
        written += insert.execute(&mut *tx).await?.rows_affected();
    }
    Ok(written.try_into().unwrap_or(usize::MAX))
}
