//! Grants, with their codes and refresh tokens.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::Row as _;

use super::holder::GrantHolder;
use super::issue::{self, Issue};
use super::records::{Grant, NewToken, TokenKind};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::store::db::query::Query;
use crate::store::sign_in::join_session;
use crate::store::{
    Change, Connection, Record, Result, Row, Store, feed, from_json, optional_time, query, query_scalar, time, to_json,
};

/// Beyond this many live grants of one user to one client, the oldest go.
const MAX_GRANTS: i64 = 2000;

/// A code, with the `binding` that ties it to the request that it answered.
pub struct Code<B> {
    pub grant: Grant,
    pub binding: B,
    pub expires_at: Timestamp,
    pub used: bool,
}

/// A token as it is stored, with its grant. It may have expired.
pub struct StoredToken {
    pub grant: Grant,
    pub holder: GrantHolder,
    pub kind: TokenKind,
    pub scope: Vec<String>,
    pub created_at: Timestamp,
    pub expires_at: Timestamp,
    pub used_at: Option<Timestamp>,
}

impl Store {
    /// False when the grant's session has ended.
    pub async fn insert_code<B: Serialize>(&self, hash: &Digest, code: &Code<B>, now: Timestamp) -> Result<bool> {
        let mut tx = self.begin_for(code.grant.scope()).await?;
        if !insert(&mut *tx, &code.grant, code.expires_at, now).await? {
            return Ok(false);
        }
        query("INSERT INTO codes (hash, grant_id, binding, expires_at) VALUES ($1, $2, $3, $4)")
            .bind(hash.bytes())
            .bind(&code.grant.id)
            .bind(to_json(&code.binding)?)
            .bind(code.expires_at.millis())
            .execute(&mut *tx)
            .await?;
        tx.commit().await?;
        Ok(true)
    }

    pub async fn code<B: DeserializeOwned>(&self, hash: &Digest) -> Result<Option<Code<B>>> {
        let sql = "SELECT g.id, g.client_id, g.user_id, g.session_id, g.terms, c.binding, c.expires_at, c.used_at
                   FROM codes c JOIN grants g ON g.id = c.grant_id WHERE c.hash = $1";
        let Some(row) = query(sql).bind(hash.bytes()).fetch_optional(&self.reader).await? else { return Ok(None) };
        Ok(Some(Code {
            grant: grant(&row)?,
            binding: from_json(&row, "binding")?,
            expires_at: time(&row, "expires_at")?,
            used: optional_time(&row, "used_at")?.is_some(),
        }))
    }

    /// Spends a code on `tokens`. False when it was spent already.
    pub async fn spend_code(&self, hash: &Digest, grant: &Grant, tokens: &[NewToken], now: Timestamp) -> Result<bool> {
        let sql = "UPDATE codes SET used_at = $2 WHERE hash = $1 AND used_at IS NULL RETURNING grant_id";
        self.exchange(grant, query_scalar(sql).bind(hash.bytes()).bind(now.millis()), tokens, now).await
    }

    /// Spends a refresh token on `tokens`. False when it was first spent before `grace_began`.
    pub async fn spend_refresh_token(
        &self,
        hash: &Digest,
        grant: &Grant,
        grace_began: Timestamp,
        tokens: &[NewToken],
        now: Timestamp,
    ) -> Result<bool> {
        let sql = "UPDATE tokens SET used_at = COALESCE(used_at, $2)
                   WHERE hash = $1 AND (used_at IS NULL OR used_at >= $3) RETURNING grant_id";
        let spend = query_scalar(sql).bind(hash.bytes()).bind(now.millis()).bind(grace_began.millis());
        self.exchange(grant, spend, tokens, now).await
    }

    /// A grant that needs no code.
    pub async fn insert_grant(&self, grant: &Grant, tokens: &[NewToken], now: Timestamp) -> Result<()> {
        let mut tx = self.begin_for(grant.scope()).await?;
        insert(&mut *tx, grant, now, now).await?;
        issue::insert(&mut *tx, &[Issue::new(grant, tokens, now)]).await?;
        Ok(tx.commit().await?)
    }

    pub async fn grant(&self, id: &str) -> Result<Option<Grant>> {
        let row = query("SELECT * FROM grants WHERE id = $1").bind(id).fetch_optional(&self.reader).await?;
        row.as_ref().map(grant).transpose()
    }

    pub async fn revoke_token(&self, hash: &Digest, grant: &Grant, now: Timestamp) -> Result<()> {
        let delete = query("DELETE FROM tokens WHERE hash = $1").bind(hash.bytes());
        self.revoke(grant, delete, &Record::default(), now).await
    }

    pub async fn revoke_grant(&self, grant: &Grant, record: &Record, now: Timestamp) -> Result<()> {
        self.revoke(grant, query("DELETE FROM grants WHERE id = $1").bind(&grant.id), record, now).await
    }

    async fn revoke(&self, grant: &Grant, delete: Query<Row>, record: &Record, now: Timestamp) -> Result<()> {
        let mut tx = self.begin_for(grant.scope()).await?;
        if delete.execute(&mut *tx).await?.rows_affected() == 0 {
            return Ok(());
        }
        // A token of no user opens no route, and so is in no cache.
        if let Some(user_id) = &grant.user_id {
            feed::append(&mut *tx, Change::User(user_id.clone()), now).await?;
        }
        self.commit(tx, record).await
    }
}

impl StoredToken {
    /// A refresh may have narrowed the token's scope below its grant's.
    pub fn has(&self, scope: &str) -> bool {
        self.scope.iter().any(|name| name == scope)
    }
}

/// False when the grant's session has ended.
pub(in crate::store) async fn insert(
    tx: &mut Connection,
    grant: &Grant,
    expires_at: Timestamp,
    now: Timestamp,
) -> Result<bool> {
    if let Some(session) = &grant.session_id {
        if !join_session(&mut *tx, session, &grant.client_id).await? {
            return Ok(false);
        }
        let surplus = query(
            "DELETE FROM grants WHERE user_id = $1 AND client_id = $2 AND created_at <= (SELECT created_at FROM grants
                 WHERE user_id = $1 AND client_id = $2 ORDER BY created_at DESC LIMIT 1 OFFSET $3)",
        )
        .bind(&grant.user_id)
        .bind(&grant.client_id)
        .bind(MAX_GRANTS - 1)
        .execute(&mut *tx)
        .await?;
        if let Some(user_id) = &grant.user_id
            && surplus.rows_affected() > 0
        {
            feed::append(tx, Change::User(user_id.clone()), now).await?;
        }
    }
    query(
        "INSERT INTO grants (id, client_id, user_id, session_id, terms, created_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7)",
    )
    .bind(&grant.id)
    .bind(&grant.client_id)
    .bind(&grant.user_id)
    .bind(&grant.session_id)
    .bind(to_json(&grant.terms)?)
    .bind(now.millis())
    .bind(expires_at.millis())
    .execute(tx)
    .await?;
    Ok(true)
}

fn grant(row: &Row) -> Result<Grant> {
    grant_in(row, "id")
}

pub(in crate::store) fn grant_in(row: &Row, id_column: &str) -> Result<Grant> {
    Ok(Grant {
        id: row.try_get(id_column)?,
        client_id: row.try_get("client_id")?,
        user_id: row.try_get("user_id")?,
        session_id: row.try_get("session_id")?,
        terms: from_json(row, "terms")?,
    })
}
