//! Bounds what one flood can add to the audit log, at the cost of that flood's own entries alone.

use std::time::Duration;

use sqlx::Row as _;

use crate::base::clock::Timestamp;
use crate::store::waits::LONG_WAIT;
use crate::store::{Result, Store, query, query_scalar};

/// Below this size, nothing goes before its retention is over.
const MAX_UNTRIMMED: i64 = 100_000;
/// Of one event, by one actor, about one user.
const MAX_ALIKE: i64 = 10_000;
const INTERVAL: Duration = Duration::from_secs(600);
const BATCH: i64 = 500;

impl Store {
    pub(super) async fn trim_audit_floods(&self, now: Timestamp) -> Result<()> {
        let beyond = query("SELECT at FROM audit ORDER BY at DESC LIMIT 1 OFFSET $1").bind(MAX_UNTRIMMED);
        let is_large = beyond.fetch_optional(&self.reader).await?.is_some();
        if !is_large || !self.claim_job("trim the audit log", now + INTERVAL, now).await? {
            return Ok(());
        }
        let sql = "SELECT subject, actor, event FROM audit
                   WHERE subject IN (SELECT subject FROM audit GROUP BY subject HAVING COUNT(*) > $1)
                   GROUP BY subject, actor, event HAVING COUNT(*) > $1";
        let mut tx = self.begin_long_read().await?;
        let floods = query(sql).bind(MAX_ALIKE).waiting(LONG_WAIT).fetch_all(&mut *tx).await?;
        tx.commit().await?;
        for flood in floods {
            self.trim([flood.try_get("subject")?, flood.try_get("actor")?, flood.try_get("event")?]).await?;
        }
        Ok(())
    }

    /// Keeps the newest.
    async fn trim(&self, [subject, actor, event]: [&str; 3]) -> Result<()> {
        let sql =
            "SELECT id FROM audit WHERE subject = $1 AND actor = $2 AND event = $3 ORDER BY id DESC LIMIT 1 OFFSET $4";
        let newest_to_go = query_scalar(sql).bind(subject).bind(actor).bind(event).bind(MAX_ALIKE);
        let Some::<String>(last) = newest_to_go.fetch_optional(&self.reader).await? else { return Ok(()) };
        loop {
            let sql = "DELETE FROM audit WHERE id IN
                       (SELECT id FROM audit WHERE subject = $1 AND actor = $2 AND event = $3 AND id <= $4 LIMIT $5)";
            let delete = query(sql).bind(subject).bind(actor).bind(event).bind(&last).bind(BATCH);
            if delete.execute(&self.writer).await?.rows_affected() == 0 {
                return Ok(());
            }
        }
    }
}
