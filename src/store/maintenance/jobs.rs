//! Work that one node does for all.

use crate::base::clock::Timestamp;
use crate::store::{Result, Store, query};

impl Store {
    /// True for one caller, and then for nobody before `until`.
    pub async fn claim_job(&self, work: &str, until: Timestamp, now: Timestamp) -> Result<bool> {
        let sql = "INSERT INTO turns (work, free_at) VALUES ($1, $2)
                   ON CONFLICT (work) DO UPDATE SET free_at = $2 WHERE turns.free_at <= $3";
        let taken = query(sql).bind(work).bind(until.millis()).bind(now.millis()).execute(&self.writer);
        Ok(taken.await?.rows_affected() > 0)
    }
}
