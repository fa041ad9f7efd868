//! Submissions that wait, sealed, for their sender to sign in.

use sqlx::Row as _;

use super::{LockScope, Result, Store, query, query_scalar, time};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;

/// Small forms count as this much, so that the quota also bounds their number.
const SMALLEST_CHARGE: usize = 64 * 1024;

/// A submission that is kept while its sender signs in.
pub struct SealedForm {
    pub client: String,
    pub expires_at: Timestamp,
    pub sealed_request: Vec<u8>,
}

/// Bytes that may be waiting.
#[derive(Clone, Copy)]
pub struct FormQuota {
    pub per_client: u64,
    pub total: u64,
}

impl Store {
    /// False when the form would pass a quota.
    pub async fn keep_form(&self, hash: &Digest, form: &SealedForm, quota: FormQuota, now: Timestamp) -> Result<bool> {
        let signed = |bytes: u64| i64::try_from(bytes).unwrap_or(i64::MAX);
        let mut tx = self.begin_for(LockScope::KeptForms).await?;
        let inserted = query(
            "INSERT INTO kept_forms (hash, client, size, expires_at, sealed_request) SELECT $1, $2, $3, $4, $5
             WHERE $3 + (SELECT COALESCE(SUM(size), 0) FROM kept_forms WHERE expires_at > $6 AND client = $2) <= $7
             AND $3 + (SELECT COALESCE(SUM(size), 0) FROM kept_forms WHERE expires_at > $6) <= $8",
        )
        .bind(hash.bytes())
        .bind(&form.client)
        .bind(signed(form.sealed_request.len().max(SMALLEST_CHARGE) as u64))
        .bind(form.expires_at.millis())
        .bind(&form.sealed_request)
        .bind(now.millis())
        .bind(signed(quota.per_client))
        .bind(signed(quota.total))
        .execute(&mut *tx)
        .await?;
        tx.commit().await?;
        Ok(inserted.rows_affected() > 0)
    }

    pub async fn has_form(&self, hash: &Digest, now: Timestamp) -> Result<bool> {
        let sql = "SELECT size FROM kept_forms WHERE hash = $1 AND expires_at > $2";
        Ok(query(sql).bind(hash.bytes()).bind(now.millis()).fetch_optional(&self.reader).await?.is_some())
    }

    /// The sealed request of a form, which stays.
    pub async fn peek_at_form(&self, hash: &Digest, now: Timestamp) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT sealed_request FROM kept_forms WHERE hash = $1 AND expires_at > $2";
        Ok(query_scalar(sql).bind(hash.bytes()).bind(now.millis()).fetch_optional(&self.reader).await?)
    }

    /// Gives a form once.
    pub async fn take_form(&self, hash: &Digest, now: Timestamp) -> Result<Option<SealedForm>> {
        let sql =
            "DELETE FROM kept_forms WHERE hash = $1 AND expires_at > $2 RETURNING client, expires_at, sealed_request";
        let rows = query(sql).bind(hash.bytes()).bind(now.millis()).fetch_all(&self.writer).await?;
        let Some(row) = rows.first() else { return Ok(None) };
        let client = row.try_get("client")?;
        let sealed_request = row.try_get("sealed_request")?;
        Ok(Some(SealedForm { client, expires_at: time(row, "expires_at")?, sealed_request }))
    }
}
