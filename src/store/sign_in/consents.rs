//! What each user has agreed to share with each client.

use crate::base::clock::Timestamp;
use crate::store::{Change, LockScope, Record, Result, Store, feed, query, query_as, query_scalar};

impl Store {
    pub async fn consent(&self, user_id: &str, client_id: &str) -> Result<Vec<String>> {
        let sql = "SELECT item FROM consents WHERE user_id = $1 AND client_id = $2";
        Ok(query_scalar(sql).bind(user_id).bind(client_id).fetch_all(&self.reader).await?)
    }

    pub async fn add_consent(&self, user_id: &str, client_id: &str, items: &[String], now: Timestamp) -> Result<()> {
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        for item in items {
            query("INSERT INTO consents (user_id, client_id, item, created_at) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING")
                .bind(user_id)
                .bind(client_id)
                .bind(item)
                .bind(now.millis())
                .execute(&mut *tx)
                .await?;
        }
        Ok(tx.commit().await?)
    }

    /// Each client with one thing that the user lets it do, by client.
    pub async fn consents(&self, user_id: &str) -> Result<Vec<(String, String)>> {
        let sql = "SELECT client_id, item FROM consents WHERE user_id = $1 ORDER BY client_id, item";
        Ok(query_as(sql).bind(user_id).fetch_all(&self.reader).await?)
    }

    /// The client's tokens go with it. False when it had neither.
    pub async fn revoke_consent(
        &self,
        user_id: &str,
        client_id: &str,
        record: &Record,
        now: Timestamp,
    ) -> Result<bool> {
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        let mut removed = 0;
        for sql in [
            "DELETE FROM consents WHERE user_id = $1 AND client_id = $2",
            "DELETE FROM grants WHERE user_id = $1 AND client_id = $2",
        ] {
            removed += query(sql).bind(user_id).bind(client_id).execute(&mut *tx).await?.rows_affected();
        }
        if removed == 0 {
            return Ok(false);
        }
        feed::append(&mut *tx, Change::User(user_id.to_owned()), now).await?;
        self.commit(tx, record).await?;
        Ok(true)
    }
}
