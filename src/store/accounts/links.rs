//! Invitation and reset links, which let their holder choose how a user signs in.

use crate::audit::Actor;
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::store::{Connection, LockScope, Record, Result, Store, User, query, query_scalar};

/// A link that is about to be stored.
pub struct NewLink {
    pub hash: Digest,
    pub expires_at: Timestamp,
    /// The e-mail address that it is sent to, unless it is passed on by hand.
    pub recipient: Option<String>,
    pub maker: Actor,
}

impl Store {
    /// With `replaces`, the user's earlier links end. False when they were disabled, or their address changed, just now.
    pub async fn add_link(&self, user_id: &str, link: &NewLink, replaces: bool, record: &Record) -> Result<bool> {
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        let sql = "SELECT id FROM users WHERE id = $1 AND disabled = 0 AND (CAST($2 AS TEXT) IS NULL OR email = $2)";
        if query(sql).bind(user_id).bind(&link.recipient).fetch_optional(&mut *tx).await?.is_none() {
            return Ok(false);
        }
        if replaces {
            remove_all(&mut *tx, user_id).await?;
        }
        let sql = match link.recipient {
            Some(_) => {
                "INSERT INTO mailed_links (user_id, hash, expires_at, maker, maker_id) VALUES ($1, $2, $3, $4, $5)"
            }
            None => "INSERT INTO links (user_id, hash, expires_at, maker, maker_id) VALUES ($1, $2, $3, $4, $5)",
        };
        let insert = query(sql).bind(user_id).bind(link.hash.bytes()).bind(link.expires_at.millis());
        insert.bind(&link.maker.name).bind(&link.maker.id).execute(&mut *tx).await?;
        self.commit(tx, record).await?;
        Ok(true)
    }

    /// Only looks: mail scanners open links too.
    pub async fn link_holder(&self, hash: &Digest, now: Timestamp) -> Result<Option<User>> {
        let holder: Option<String> =
            query_scalar(HOLDER).bind(hash.bytes()).bind(now.millis()).fetch_optional(&self.reader).await?;
        self.active_user(&holder.unwrap_or_default(), now).await
    }

    /// Whose link this is, even if it has expired or they are disabled.
    pub async fn link_owner(&self, hash: &Digest) -> Result<Option<User>> {
        let owner: Option<String> =
            query_scalar(HOLDER).bind(hash.bytes()).bind(0_i64).fetch_optional(&self.reader).await?;
        self.user(&owner.unwrap_or_default()).await
    }
}

const HOLDER: &str = "SELECT user_id FROM links WHERE hash = $1 AND expires_at > $2
                      UNION ALL SELECT user_id FROM mailed_links WHERE hash = $1 AND expires_at > $2";

pub(super) async fn is_held_by(tx: &mut Connection, hash: &Digest, user_id: &str, now: Timestamp) -> Result<bool> {
    let holder: Option<String> = query_scalar(HOLDER).bind(hash.bytes()).bind(now.millis()).fetch_optional(tx).await?;
    Ok(holder.is_some_and(|holder| holder == user_id))
}

pub(super) async fn remove_all(tx: &mut Connection, user_id: &str) -> Result<()> {
    query("DELETE FROM links WHERE user_id = $1").bind(user_id).execute(&mut *tx).await?;
    remove_mailed(tx, user_id).await
}

/// The messages that still wait with them go too.
pub(super) async fn remove_mailed(tx: &mut Connection, user_id: &str) -> Result<()> {
    query("DELETE FROM mailed_links WHERE user_id = $1").bind(user_id).execute(&mut *tx).await?;
    query("DELETE FROM mail WHERE user_id = $1 AND sealed_link IS NOT NULL").bind(user_id).execute(tx).await?;
    Ok(())
}
