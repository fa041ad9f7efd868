//! The change feed: whatever withdraws access appends to it in the same transaction.

use sqlx::{Row as _, query, query_scalar};

use super::{Connection, Result, Store};
use crate::clock::Timestamp;

const BATCH: i64 = 10_000;

#[derive(Debug, PartialEq, Eq)]
pub enum Change {
    /// This user, or one of their sessions, changed or ended.
    User(String),
    SigningKeys,
    /// Changes were missed or not understood, so nothing that was cached can be trusted.
    Everything,
}

impl Store {
    pub async fn feed_head(&self) -> Result<i64> {
        Ok(query_scalar("SELECT seq FROM feed_head").fetch_one(&self.reader).await?)
    }

    /// The changes after `position`, and the position that they lead to.
    pub async fn changes_after(&self, position: i64) -> Result<(Vec<Change>, i64)> {
        let head = self.feed_head().await?;
        if head == position {
            return Ok((Vec::new(), head));
        }
        let rows = query("SELECT kind, subject FROM changes WHERE seq > $1 AND seq <= $2 ORDER BY seq LIMIT $3")
            .bind(position)
            .bind(head)
            .bind(BATCH)
            .fetch_all(&self.reader)
            .await?;
        if i64::try_from(rows.len()) != Ok(head - position) {
            return Ok((vec![Change::Everything], head));
        }
        let change = |row: &super::Row| {
            Ok(match row.try_get("kind")? {
                "user" => Change::User(row.try_get("subject")?),
                "signing_keys" => Change::SigningKeys,
                _ => Change::Everything,
            })
        };
        Ok((rows.iter().map(change).collect::<Result<_>>()?, head))
    }
}

pub(super) async fn append(tx: &mut Connection, change: Change, now: Timestamp) -> Result<()> {
    let (kind, subject) = match &change {
        Change::User(id) => ("user", id.as_str()),
        Change::SigningKeys => ("signing_keys", ""),
        Change::Everything => ("everything", ""),
    };
    let seq: i64 = query_scalar("UPDATE feed_head SET seq = seq + 1 RETURNING seq").fetch_one(&mut *tx).await?;
    query("INSERT INTO changes (seq, kind, subject, created_at) VALUES ($1, $2, $3, $4)")
        .bind(seq)
        .bind(kind)
        .bind(subject)
        .bind(now.millis())
        .execute(tx)
        .await?;
    Ok(())
}
