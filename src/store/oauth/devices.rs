//! Requests of the device grant, from their start until the device collects its tokens.

use std::time::Duration;

use sqlx::Row as _;

use super::grants;
use super::requests::MAX_PENDING_PER_CLIENT;
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::store::{
    Grant, LockScope, NewToken, Result, Row, Store, Terms, from_json, optional_time, query, query_scalar, time, to_json,
};

/// A device's request for authorization (RFC 8628).
pub struct DeviceRequest {
    pub client_id: String,
    pub terms: Terms,
    pub answer: DeviceAnswer,
    pub poll_interval: Duration,
    pub polled_at: Option<Timestamp>,
    pub expires_at: Timestamp,
}

/// What the user has answered to a device. `Granted` holds the id of the grant.
#[derive(PartialEq, Eq)]
pub enum DeviceAnswer {
    Pending,
    /// Refused, or granted and withdrawn since.
    Denied,
    Granted(String),
}

impl Store {
    /// False when the client has too many waiting, or the user code is in use.
    pub async fn insert_device_request(
        &self,
        hash: &Digest,
        user_code: &Digest,
        request: &DeviceRequest,
        now: Timestamp,
    ) -> Result<bool> {
        let mut tx = self.begin_for(LockScope::Client(&request.client_id)).await?;
        let inserted = query(
            "INSERT INTO device_requests (hash, user_code_hash, client_id, terms, answered, poll_interval, expires_at)
             SELECT $1, $2, $3, $4, 0, $5, $6
             WHERE (SELECT COUNT(*) FROM device_requests WHERE client_id = $3 AND expires_at > $7) < $8
             ON CONFLICT DO NOTHING",
        )
        .bind(hash.bytes())
        .bind(user_code.bytes())
        .bind(&request.client_id)
        .bind(to_json(&request.terms)?)
        .bind(request.poll_interval.as_secs().cast_signed())
        .bind(request.expires_at.millis())
        .bind(now.millis())
        .bind(MAX_PENDING_PER_CLIENT)
        .execute(&mut *tx)
        .await?;
        tx.commit().await?;
        Ok(inserted.rows_affected() > 0)
    }

    pub async fn device_request(&self, hash: &Digest) -> Result<Option<DeviceRequest>> {
        let row =
            query("SELECT * FROM device_requests WHERE hash = $1").bind(hash.bytes()).fetch_optional(&self.reader);
        row.await?.as_ref().map(request).transpose()
    }

    pub async fn pending_device_request(&self, user_code: &Digest, now: Timestamp) -> Result<Option<DeviceRequest>> {
        let sql = "SELECT * FROM device_requests WHERE user_code_hash = $1 AND answered = 0 AND expires_at > $2";
        let row = query(sql).bind(user_code.bytes()).bind(now.millis()).fetch_optional(&self.reader);
        row.await?.as_ref().map(request).transpose()
    }

    pub async fn record_device_poll(&self, hash: &Digest, interval: Duration, now: Timestamp) -> Result<()> {
        let sql = "UPDATE device_requests SET polled_at = $2, poll_interval = $3 WHERE hash = $1";
        let seconds = interval.as_secs().cast_signed();
        query(sql).bind(hash.bytes()).bind(now.millis()).bind(seconds).execute(&self.writer).await?;
        Ok(())
    }

    /// Records a grant, or a refusal. False when the request is no longer pending or the grant's session has ended.
    pub async fn answer_device_request(
        &self,
        user_code: &Digest,
        client_id: &str,
        grant: Option<&Grant>,
        now: Timestamp,
    ) -> Result<bool> {
        let mut tx = self.begin_for(grant.map_or(LockScope::Client(client_id), Grant::scope)).await?;
        let pending = query_scalar(
            "UPDATE device_requests SET answered = 1
             WHERE user_code_hash = $1 AND client_id = $2 AND answered = 0 AND expires_at > $3 RETURNING expires_at",
        );
        let pending = pending.bind(user_code.bytes()).bind(client_id).bind(now.millis()).fetch_optional(&mut *tx);
        let Some(expires_at) = pending.await?.map(Timestamp::from_millis) else { return Ok(false) };
        if let Some(grant) = grant {
            if !grants::insert(&mut *tx, grant, expires_at, now).await? {
                return Ok(false);
            }
            let sql = "UPDATE device_requests SET grant_id = $2 WHERE user_code_hash = $1";
            query(sql).bind(user_code.bytes()).bind(&grant.id).execute(&mut *tx).await?;
        }
        tx.commit().await?;
        Ok(true)
    }

    /// Spends a granted device code on `tokens`. False when it was spent already.
    pub async fn spend_device_code(
        &self,
        hash: &Digest,
        grant: &Grant,
        tokens: &[NewToken],
        now: Timestamp,
    ) -> Result<bool> {
        let sql = "DELETE FROM device_requests WHERE hash = $1 AND grant_id IS NOT NULL RETURNING grant_id";
        self.exchange(grant, query_scalar(sql).bind(hash.bytes()), tokens, now).await
    }
}

fn request(row: &Row) -> Result<DeviceRequest> {
    Ok(DeviceRequest {
        client_id: row.try_get("client_id")?,
        terms: from_json(row, "terms")?,
        answer: match (row.try_get::<i64, _>("answered")?, row.try_get("grant_id")?) {
            (0, _) => DeviceAnswer::Pending,
            (_, None) => DeviceAnswer::Denied,
            (_, Some(grant_id)) => DeviceAnswer::Granted(grant_id),
        },
        poll_interval: Duration::from_secs(row.try_get::<i64, _>("poll_interval")?.unsigned_abs()),
        polled_at: optional_time(row, "polled_at")?,
        expires_at: time(row, "expires_at")?,
    })
}
