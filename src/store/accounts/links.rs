//! Invitation and reset links. A user has at most one, which lets its holder choose how they sign in.

use crate::clock::Timestamp;
use crate::store::{Result, Store, User, query, query_scalar};
use crate::token::Digest;

impl Store {
    pub async fn replace_link(&self, user_id: &str, hash: &Digest, expires_at: Timestamp) -> Result<()> {
        let sql = "INSERT INTO links (user_id, hash, expires_at) VALUES ($1, $2, $3)
                   ON CONFLICT (user_id) DO UPDATE SET hash = $2, expires_at = $3";
        query(sql).bind(user_id).bind(hash.bytes()).bind(expires_at.millis()).execute(&self.writer).await?;
        Ok(())
    }

    /// Only looks: mail scanners open links too.
    pub async fn link_holder(&self, hash: &Digest, now: Timestamp) -> Result<Option<User>> {
        let holder = query_scalar("SELECT user_id FROM links WHERE hash = $1 AND expires_at > $2").bind(hash.bytes());
        let holder: Option<String> = holder.bind(now.millis()).fetch_optional(&self.reader).await?;
        self.active_user(&holder.unwrap_or_default()).await
    }
}
