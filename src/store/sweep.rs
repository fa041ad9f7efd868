//! Removes what has expired. Nothing depends on it for safety: every read checks the time itself.

use std::time::Duration;

use sqlx::query;

use super::{Result, Store};
use crate::clock::Timestamp;

/// Rows per statement, so that a sweep never holds the write lock for long.
const BATCH: i64 = 500;
/// Strangers cause entries too, by failing to sign in.
const MAX_AUDIT_ENTRIES: i64 = 1_000_000;
const FEED_KEPT: Duration = Duration::from_secs(3600);
/// Long enough for a device that still polls to learn that its code expired.
const DEVICE_REQUESTS_KEPT: Duration = Duration::from_secs(60);

macro_rules! delete_before {
    ($table:literal, $key:literal, $time:literal) => {
        concat!(
            "DELETE FROM ",
            $table,
            " WHERE ",
            $key,
            " IN (SELECT ",
            $key,
            " FROM ",
            $table,
            " WHERE ",
            $time,
            " < $1 LIMIT $2)"
        )
    };
}

impl Store {
    /// Sessions go when they were last seen before `idle_before` or began before `created_before`.
    pub async fn sweep(&self, idle_before: Timestamp, created_before: Timestamp, now: Timestamp) -> Result<()> {
        let past_cap =
            sqlx::query_scalar("SELECT at FROM audit ORDER BY at DESC LIMIT 1 OFFSET $1").bind(MAX_AUDIT_ENTRIES);
        let oldest_audited = Timestamp::from_millis(past_cap.fetch_optional(&self.reader).await?.unwrap_or(0));
        for (sql, before) in [
            (delete_before!("sessions", "id", "last_seen_at"), idle_before),
            (delete_before!("sessions", "id", "created_at"), created_before),
            (delete_before!("device_requests", "hash", "expires_at"), now - DEVICE_REQUESTS_KEPT),
            (delete_before!("grants", "id", "expires_at"), now),
            (delete_before!("tokens", "hash", "expires_at"), now),
            (delete_before!("pushed_requests", "hash", "expires_at"), now),
            (delete_before!("used_assertions", "hash", "expires_at"), now),
            (delete_before!("kept_forms", "hash", "expires_at"), now),
            (delete_before!("personal_tokens", "hash", "expires_at"), now),
            (delete_before!("links", "user_id", "expires_at"), now),
            (delete_before!("guesses", "hash", "clear_at"), now),
            (delete_before!("audit", "id", "at"), oldest_audited.max(now - self.audit.retention)),
            (delete_before!("changes", "seq", "created_at"), now - FEED_KEPT),
        ] {
            while query(sql).bind(before.millis()).bind(BATCH).execute(&self.writer).await?.rows_affected() > 0 {}
        }
        Ok(())
    }
}
