//! Signing keys. Each algorithm has a current key, the next one, and retired ones that still verify.

use secrecy::{ExposeSecret, SecretSlice};
use sqlx::Row as _;

use crate::base::clock::Timestamp;
use crate::store::{Change, Error, Purpose, Record, Result, Row, Store, feed, optional_time, query, query_scalar};

/// A signing key as it is stored, with its private part unsealed.
pub struct KeyRecord {
    pub id: String,
    pub algorithm: String,
    pub public_jwk: String,
    /// Erased when the key retires.
    pub private_key: Option<SecretSlice<u8>>,
    pub activated_at: Option<Timestamp>,
    pub retired_at: Option<Timestamp>,
}

/// A signing key that is about to be stored.
pub struct NewKey {
    pub id: String,
    pub algorithm: &'static str,
    pub public_jwk: String,
    pub private_key: SecretSlice<u8>,
}

impl KeyRecord {
    pub fn is_current(&self) -> bool {
        self.activated_at.is_some() && self.retired_at.is_none()
    }
}

impl Store {
    pub async fn signing_keys(&self) -> Result<Vec<KeyRecord>> {
        let rows = query("SELECT * FROM signing_keys ORDER BY algorithm DESC, created_at DESC")
            .fetch_all(&self.reader)
            .await?;
        rows.iter().map(|row| self.key_record(row)).collect()
    }

    /// Takes each batch in turn: the current keys retire, the next ones become current, and the batch is next.
    ///
    /// Does nothing, and gives false, unless `seen` lists all stored keys: another process has then rotated.
    pub async fn advance_signing_keys(
        &self,
        seen: &[KeyRecord],
        batches: &[Vec<NewKey>],
        drop_retired: bool,
        record: &Record,
        now: Timestamp,
    ) -> Result<bool> {
        let mut tx = self.begin().await?;
        feed::append(&mut *tx, Change::SigningKeys, now).await?;
        let stored: Vec<String> = query_scalar("SELECT id FROM signing_keys").fetch_all(&mut *tx).await?;
        if !stored.iter().all(|id| seen.iter().any(|key| key.id == *id)) {
            return Ok(false);
        }
        for batch in batches {
            for sql in [
                "UPDATE signing_keys SET retired_at = $1, sealed_private_key = NULL
                 WHERE activated_at IS NOT NULL AND retired_at IS NULL",
                "UPDATE signing_keys SET activated_at = $1 WHERE activated_at IS NULL",
            ] {
                query(sql).bind(now.millis()).execute(&mut *tx).await?;
            }
            for key in batch {
                query(
                    "INSERT INTO signing_keys (id, algorithm, public_jwk, sealed_private_key, created_at)
                     VALUES ($1, $2, $3, $4, $5)",
                )
                .bind(&key.id)
                .bind(key.algorithm)
                .bind(&key.public_jwk)
                .bind(self.master_key.seal(Purpose::SigningKey, &key.id, key.private_key.expose_secret())?)
                .bind(now.millis())
                .execute(&mut *tx)
                .await?;
            }
        }
        if drop_retired {
            query("DELETE FROM signing_keys WHERE retired_at IS NOT NULL").execute(&mut *tx).await?;
        }
        self.commit(tx, record).await?;
        Ok(true)
    }

    pub async fn drop_signing_keys(&self, retired_before: Timestamp, now: Timestamp) -> Result<()> {
        let mut tx = self.begin().await?;
        query("DELETE FROM signing_keys WHERE retired_at < $1").bind(retired_before.millis()).execute(&mut *tx).await?;
        feed::append(&mut *tx, Change::SigningKeys, now).await?;
        Ok(tx.commit().await?)
    }

    fn key_record(&self, row: &Row) -> Result<KeyRecord> {
        let id: String = row.try_get("id")?;
        let open =
            |sealed| self.master_key.open(Purpose::SigningKey, &id, sealed).ok_or(Error::Unreadable("signing key"));
        let private_key = row.try_get::<Option<&[u8]>, _>("sealed_private_key")?.map(open).transpose()?;
        Ok(KeyRecord {
            id,
            algorithm: row.try_get("algorithm")?,
            public_jwk: row.try_get("public_jwk")?,
            private_key: private_key.map(SecretSlice::from),
            activated_at: optional_time(row, "activated_at")?,
            retired_at: optional_time(row, "retired_at")?,
        })
    }
}
