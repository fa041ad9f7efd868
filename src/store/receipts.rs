//! The responses to guichet's own forms, kept so that a form which is sent twice is acted on once.

use super::{Result, Store, query, query_scalar};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;

impl Store {
    /// True for one caller, who then handles the form. The claim lapses at `until`.
    ///
    /// With `replaces_response`, a response that is stored gives way too.
    pub async fn claim_receipt(
        &self,
        hash: &Digest,
        replaces_response: bool,
        until: Timestamp,
        now: Timestamp,
    ) -> Result<bool> {
        let sql = "INSERT INTO form_receipts (hash, expires_at, sealed_response) VALUES ($1, $2, $3)
                   ON CONFLICT (hash) DO UPDATE SET expires_at = $2, sealed_response = $3
                   WHERE form_receipts.expires_at <= $4 OR ($5 = 1 AND LENGTH(form_receipts.sealed_response) > 0)";
        let claim = query(sql).bind(hash.bytes()).bind(until.millis()).bind(Vec::<u8>::new()).bind(now.millis());
        Ok(claim.bind(i64::from(replaces_response)).execute(&self.writer).await?.rows_affected() > 0)
    }

    /// `None` too while the form is still being handled.
    pub async fn receipt(&self, hash: &Digest, now: Timestamp) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT sealed_response FROM form_receipts
                   WHERE hash = $1 AND expires_at > $2 AND LENGTH(sealed_response) > 0";
        Ok(query_scalar(sql).bind(hash.bytes()).bind(now.millis()).fetch_optional(&self.reader).await?)
    }

    pub async fn fill_receipt(&self, hash: &Digest, sealed_response: &[u8], expires_at: Timestamp) -> Result<()> {
        let sql = "UPDATE form_receipts SET sealed_response = $2, expires_at = $3 WHERE hash = $1";
        query(sql).bind(hash.bytes()).bind(sealed_response).bind(expires_at.millis()).execute(&self.writer).await?;
        Ok(())
    }

    pub async fn drop_receipt(&self, hash: &Digest) -> Result<()> {
        query("DELETE FROM form_receipts WHERE hash = $1").bind(hash.bytes()).execute(&self.writer).await?;
        Ok(())
    }
}
