//! The change feed: whatever withdraws access appends to it in the same transaction.
//!
//! A position is a change's number plus a random salt. After a failover or a restore the numbers are used again, for
//! other changes, and a follower that knew only its number would take the new history for the one that it has read.

use sqlx::Row as _;
use tokio::sync::Notify;

use super::db::{pool, postgres};
use super::waits::is_postgres;
use super::{Connection, Result, Row, Store, query, query_as, query_scalar};
use crate::base::clock::Timestamp;
use crate::base::token;

const BATCH: i64 = 10_000;

/// One entry of the change feed: what a cache must drop.
#[derive(Debug, PartialEq, Eq)]
pub enum Change {
    /// This user, or one of their sessions, changed or ended.
    User(String),
    SigningKeys,
    /// Changes were missed or not understood, so nothing that was cached can be trusted.
    Everything,
}

impl Store {
    /// The position after the last change.
    pub async fn feed_head(&self) -> Result<i64> {
        Ok(query_scalar("SELECT seq + salt FROM feed_head").fetch_one(&self.follower).await?)
    }

    /// The changes after `position`, and the position that they lead to.
    pub async fn changes_after(&self, position: i64) -> Result<(Vec<Change>, i64)> {
        Self::read_feed(&self.follower, position).await
    }

    /// The same changes by way of the requests' connections, which may work while the feed's own is dead.
    pub async fn changes_by_detour(&self, position: i64) -> Result<Vec<Change>> {
        Ok(Self::read_feed(&self.reader, position).await?.0)
    }

    async fn read_feed(pool: &pool::Pool, position: i64) -> Result<(Vec<Change>, i64)> {
        let (last, head): (i64, i64) = query_as("SELECT seq, seq + salt FROM feed_head").fetch_one(pool).await?;
        if head == position {
            return Ok((Vec::new(), head));
        }
        let sql = "SELECT seq, kind, subject FROM changes
                   WHERE seq >= (SELECT MIN(seq) FROM changes WHERE follows = $1) AND seq <= $2 ORDER BY seq LIMIT $3";
        let rows = query(sql).bind(position).bind(last).bind(BATCH).fetch_all(pool).await?;
        let first: Option<i64> = rows.first().map(|row| row.try_get("seq")).transpose()?;
        let is_complete = first.is_some_and(|first| i64::try_from(rows.len()) == Ok(last - first + 1));
        if !is_complete {
            return Ok((vec![Change::Everything], head));
        }
        let change = |row: &Row| {
            Ok(match row.try_get("kind")? {
                "user" => Change::User(row.try_get("subject")?),
                "signing_keys" => Change::SigningKeys,
                _ => Change::Everything,
            })
        };
        Ok((rows.iter().map(change).collect::<Result<_>>()?, head))
    }

    /// Signals `notify` when the feed may have grown, until that fails or the store closes. It is only a hint: SQLite
    /// never signals, and PostgreSQL keeps nothing for a listener that is disconnected.
    pub async fn listen(&self, notify: &Notify) -> Result<()> {
        match &self.follower {
            pool::Pool::Sqlite(pool) => pool.close_event().await,
            pool::Pool::Postgres(pool) => tokio::select! {
                () = pool.close_event() => {}
                outcome = postgres::listen((*pool.connect_options()).clone(), notify) => outcome?,
            },
        }
        Ok(())
    }
}

/// Holds the feed's head until the transaction ends, so it belongs near that end.
pub(super) async fn append(tx: &mut Connection, change: Change, now: Timestamp) -> Result<()> {
    let (kind, subject) = match &change {
        Change::User(id) => ("user", id.as_str()),
        Change::SigningKeys => ("signing_keys", ""),
        Change::Everything => ("everything", ""),
    };
    let advance =
        query_as("UPDATE feed_head SET follows = seq + salt, seq = seq + 1, salt = $1 RETURNING seq, follows");
    let salt = i64::from_be_bytes(token::random()) >> 1;
    let (seq, follows): (i64, i64) = advance.bind(salt).fetch_one(&mut *tx).await?;
    query("INSERT INTO changes (seq, follows, kind, subject, created_at) VALUES ($1, $2, $3, $4, $5)")
        .bind(seq)
        .bind(follows)
        .bind(kind)
        .bind(subject)
        .bind(now.millis())
        .execute(&mut *tx)
        .await?;
    if is_postgres(tx) {
        query(postgres::NOTIFY).execute(tx).await?;
    }
    Ok(())
}
