//! Second factors and recovery codes.

use secrecy::{ExposeSecret, SecretSlice};
use sqlx::Row as _;

use super::admins::can_sign_in;
use crate::base::clock::Timestamp;
use crate::store::sessions::factors;
use crate::store::{
    Change, Connection, Error, LockScope, Purpose, Record, Result, Row, Store, feed, optional_time, query,
    query_scalar, time,
};

/// An authenticator app (TOTP), or a passkey.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FactorKind {
    Totp,
    Passkey,
}

/// One second factor of a user, with its secret unsealed.
pub struct Factor {
    /// A passkey's is the digest of its credential id, so that no two users can hold the same one.
    pub id: String,
    pub user_id: String,
    pub kind: FactorKind,
    pub label: String,
    /// A seed, or a passkey as JSON.
    pub material: SecretSlice<u8>,
    /// The last time step of an accepted code.
    pub last_step: i64,
    pub created_at: Timestamp,
    pub used_at: Option<Timestamp>,
}

impl FactorKind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Totp => "totp",
            Self::Passkey => "passkey",
        }
    }
}

impl Factor {
    pub const MAX_PER_USER: i64 = 20;
}

impl Store {
    pub async fn factors(&self, user_id: &str) -> Result<Vec<Factor>> {
        let rows =
            query("SELECT * FROM factors WHERE user_id = $1 ORDER BY created_at").bind(user_id).fetch_all(&self.reader);
        rows.await?.iter().map(|row| self.read_factor(row)).collect()
    }

    pub async fn factor(&self, id: &str) -> Result<Option<Factor>> {
        let row = query("SELECT * FROM factors WHERE id = $1").bind(id).fetch_optional(&self.reader).await?;
        row.map(|row| self.read_factor(&row)).transpose()
    }

    /// False when it exists, when the user has too many, or when `must_be_first` and it is not.
    pub async fn add_factor(&self, factor: &Factor, must_be_first: bool, record: &Record) -> Result<bool> {
        let mut tx = self.begin_for(LockScope::User(&factor.user_id)).await?;
        if !self.insert_factor(&mut *tx, factor, must_be_first).await? {
            return Ok(false);
        }
        self.commit(tx, record).await?;
        Ok(true)
    }

    /// False when it is gone, or is the only way in of a user with no password. Recovery codes go with the last factor.
    ///
    /// What it has opened ends, but for `own_session`.
    pub async fn remove_factor(
        &self,
        factor: &Factor,
        own_session: &str,
        record: &Record,
        now: Timestamp,
    ) -> Result<bool> {
        let Factor { id, user_id, .. } = factor;
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        let removed = query("DELETE FROM factors WHERE user_id = $1 AND id = $2")
            .bind(user_id)
            .bind(id)
            .execute(&mut *tx)
            .await?;
        if removed.rows_affected() == 0 || !can_sign_in(&mut *tx, user_id).await? {
            return Ok(false);
        }
        let sql =
            "DELETE FROM recovery_codes WHERE user_id = $1 AND NOT EXISTS (SELECT 1 FROM factors WHERE user_id = $1)";
        query(sql).bind(user_id).execute(&mut *tx).await?;
        factors::withdraw_removed(&mut *tx, user_id, own_session, now).await?;
        feed::append(&mut *tx, Change::User(user_id.clone()), now).await?;
        self.commit(tx, record).await?;
        Ok(true)
    }

    /// RFC 6238 §5.2: false when a code of this step or a later one was accepted before.
    pub async fn spend_time_step(&self, id: &str, step: i64, now: Timestamp) -> Result<bool> {
        let sql = "UPDATE factors SET last_step = $2, used_at = $3 WHERE id = $1 AND last_step < $2";
        Ok(query(sql).bind(id).bind(step).bind(now.millis()).execute(&self.writer).await?.rows_affected() > 0)
    }

    /// Keeps a passkey's new counter. False when it was removed meanwhile.
    pub async fn update_factor(&self, factor: &Factor, now: Timestamp) -> Result<bool> {
        let update = query("UPDATE factors SET sealed_material = $2, used_at = $3 WHERE id = $1").bind(&factor.id);
        Ok(update.bind(self.seal_factor(factor)?).bind(now.millis()).execute(&self.writer).await?.rows_affected() > 0)
    }

    pub async fn replace_recovery_codes(&self, user_id: &str, codes: &[String], record: &Record) -> Result<()> {
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        query("DELETE FROM recovery_codes WHERE user_id = $1").bind(user_id).execute(&mut *tx).await?;
        for code in codes {
            let insert = query("INSERT INTO recovery_codes (user_id, hash) VALUES ($1, $2)").bind(user_id);
            insert.bind(self.master_key.fingerprint(&format!("{user_id} {code}"))).execute(&mut *tx).await?;
        }
        self.commit(tx, record).await
    }

    pub async fn spend_recovery_code(&self, user_id: &str, code: &str, record: &Record) -> Result<bool> {
        let hash = self.master_key.fingerprint(&format!("{user_id} {code}"));
        let delete = query("DELETE FROM recovery_codes WHERE user_id = $1 AND hash = $2").bind(user_id).bind(hash);
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        if delete.execute(&mut *tx).await?.rows_affected() == 0 {
            return Ok(false);
        }
        self.commit(tx, record).await?;
        Ok(true)
    }

    pub async fn recovery_codes_left(&self, user_id: &str) -> Result<i64> {
        Ok(query_scalar("SELECT COUNT(*) FROM recovery_codes WHERE user_id = $1")
            .bind(user_id)
            .fetch_one(&self.reader)
            .await?)
    }

    pub(in crate::store) async fn insert_factor(
        &self,
        tx: &mut Connection,
        factor: &Factor,
        must_be_first: bool,
    ) -> Result<bool> {
        let inserted = query(
            "INSERT INTO factors (id, user_id, kind, label, sealed_material, last_step, created_at) SELECT $1, $2, $3, $4, $5, $6, $7
             WHERE (SELECT COUNT(*) FROM factors WHERE user_id = $2) < $8 ON CONFLICT DO NOTHING",
        )
        .bind(&factor.id)
        .bind(&factor.user_id)
        .bind(factor.kind.as_str())
        .bind(&factor.label)
        .bind(self.seal_factor(factor)?)
        .bind(factor.last_step)
        .bind(factor.created_at.millis())
        .bind(if must_be_first { 1 } else { Factor::MAX_PER_USER })
        .execute(tx);
        Ok(inserted.await?.rows_affected() > 0)
    }

    fn seal_factor(&self, factor: &Factor) -> Result<Vec<u8>> {
        self.master_key.seal(
            Purpose::Factor,
            &format!("{} {}", factor.user_id, factor.id),
            factor.material.expose_secret(),
        )
    }

    fn read_factor(&self, row: &Row) -> Result<Factor> {
        let id: String = row.try_get("id")?;
        let user_id: String = row.try_get("user_id")?;
        let material =
            self.master_key.open(Purpose::Factor, &format!("{user_id} {id}"), row.try_get("sealed_material")?);
        let stored_kind: &str = row.try_get("kind")?;
        let kind = [FactorKind::Totp, FactorKind::Passkey].into_iter().find(|kind| kind.as_str() == stored_kind);
        let (kind, material) = kind.zip(material).ok_or(Error::Unreadable("second factor"))?;
        Ok(Factor {
            id,
            user_id,
            kind,
            label: row.try_get("label")?,
            material: material.into(),
            last_step: row.try_get("last_step")?,
            created_at: time(row, "created_at")?,
            used_at: optional_time(row, "used_at")?,
        })
    }
}
