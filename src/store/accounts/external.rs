//! Accounts that a directory or another provider stands behind.

use sqlx::Row as _;

use super::users::{self, SUSPENDED, select_users};
use super::withdrawal::{DROP_TOKENS, withdraw};
use crate::base::clock::Timestamp;
use crate::store::sessions::vouchers::Ended;
use crate::store::source_data::SourceData;
use crate::store::{
    Change, EndedSession, LockScope, Record, Result, Row, Store, User, feed, from_json, query, query_scalar, sessions,
    time, to_json,
};

const PAGE: i64 = 100;

/// A user who signs in through a directory or another provider.
#[derive(Clone, PartialEq)]
pub struct ExternalAccount {
    pub user: User,
    /// What the source knows the account by, whatever it is renamed to.
    pub source_id: String,
    /// The `externalId` under which the provider's SCIM client knows the user.
    pub scim_id: Option<String>,
    /// The source no longer lets the user in.
    pub suspended: bool,
    pub given: SourceData,
    /// When the source was asked for what `given` holds.
    pub read_at: Timestamp,
}

macro_rules! select_accounts {
    ($rest:literal) => {
        concat!(
            "SELECT found.*, o.source_id, o.scim_id, o.given, o.read_at FROM outside_accounts o JOIN (",
            select_users!(""),
            ") found ON found.id = o.user_id ",
            $rest
        )
    };
}

impl Store {
    pub async fn external_account(&self, source: &str, source_id: &str) -> Result<Option<ExternalAccount>> {
        let found = query(select_accounts!("WHERE o.source = $1 AND o.source_id = $2")).bind(source).bind(source_id);
        found.fetch_optional(&self.reader).await?.as_ref().map(account).transpose()
    }

    pub async fn external_account_of(&self, user_id: &str) -> Result<Option<ExternalAccount>> {
        let found = query(select_accounts!("WHERE o.user_id = $1")).bind(user_id);
        found.fetch_optional(&self.reader).await?.as_ref().map(account).transpose()
    }

    /// A page of a source's accounts, in the order of their `source_id`.
    pub async fn external_accounts(&self, source: &str, after: &str) -> Result<Vec<ExternalAccount>> {
        let page = query(select_accounts!("WHERE o.source = $1 AND o.source_id > $2 ORDER BY o.source_id LIMIT $3"));
        page.bind(source).bind(after).bind(PAGE).fetch_all(&self.reader).await?.iter().map(account).collect()
    }

    pub async fn sources(&self) -> Result<Vec<String>> {
        Ok(query_scalar("SELECT DISTINCT source FROM outside_accounts").fetch_all(&self.reader).await?)
    }

    /// False when its name or its id at the source is taken.
    pub async fn insert_external_account(&self, account: &ExternalAccount, record: &Record) -> Result<bool> {
        let mut tx = self.begin_for(LockScope::User(&account.user.id)).await?;
        if !users::insert(&mut *tx, &account.user, None).await? {
            return Ok(false);
        }
        let inserted = query(
            "INSERT INTO outside_accounts (user_id, source, source_id, given, read_at, scim_id)
             VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING",
        )
        .bind(&account.user.id)
        .bind(account.user.source.as_deref().unwrap_or_default())
        .bind(&account.source_id)
        .bind(to_json(&account.given)?)
        .bind(account.read_at.millis())
        .bind(&account.scim_id)
        .execute(&mut *tx);
        if inserted.await?.rows_affected() == 0 {
            return Ok(false);
        }
        users::announce(&mut *tx, &account.user).await?;
        self.commit(tx, record).await?;
        Ok(true)
    }

    /// `revise` returns the audit entries of what it has changed. A suspension or a new password ends its sessions and tokens.
    pub async fn revise_external_account(
        &self,
        user_id: &str,
        revise: &(dyn Fn(&mut ExternalAccount) -> Record + Sync),
        now: Timestamp,
    ) -> Result<()> {
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        let row = query(select_accounts!("WHERE o.user_id = $1")).bind(user_id).fetch_optional(&mut *tx).await?;
        let Some(old) = row.as_ref().map(account).transpose()? else { return Ok(()) };
        let mut new = old.clone();
        let record = revise(&mut new);
        if new.user != old.user {
            new.user.updated_at = now;
            users::write_profile(&mut *tx, &new.user).await?;
        }
        query("UPDATE outside_accounts SET given = $2, read_at = $3, scim_id = $4 WHERE user_id = $1")
            .bind(user_id)
            .bind(to_json(&new.given)?)
            .bind(new.read_at.millis())
            .bind(&new.scim_id)
            .execute(&mut *tx)
            .await?;
        query("UPDATE users SET disabled = (disabled & $3) | $2 WHERE id = $1")
            .bind(user_id)
            .bind(if new.suspended { SUSPENDED } else { 0 })
            .bind(!SUSPENDED)
            .execute(&mut *tx)
            .await?;
        let newly_suspended = new.suspended && !old.suspended;
        let password_changed = new.given.password_stamp != old.given.password_stamp;
        if newly_suspended || password_changed {
            withdraw(&mut *tx, user_id, None, now).await?;
            query(DROP_TOKENS).bind(user_id).execute(&mut *tx).await?;
        }
        // Apps often ask the same directory, which would count each stored copy of the old password as a wrong guess.
        if let Some(bits) = old.given.password_replaced_in(&new.given) {
            self.suspend_logins(&mut *tx, user_id, &|password| self.password_bits(user_id, password) == bits, now)
                .await?;
        }
        feed::append(&mut *tx, Change::User(user_id.to_owned()), now).await?;
        self.commit(tx, &record).await
    }

    /// Ends the sessions that began in one session at a provider, or those of one user there, or those that fit both.
    pub async fn end_source_sessions(
        &self,
        source: &str,
        source_id: Option<&str>,
        source_session: Option<&str>,
        now: Timestamp,
    ) -> Result<Vec<EndedSession>> {
        let mut tx = self.begin().await?;
        if let Some(ended) = source_session.map(Ended::Session).or(source_id.map(Ended::AllOf)) {
            ended.note(&mut *tx, source, now).await?;
        }
        let found = match source_id {
            // A session whose ID token had no sid may be the one that is meant.
            Some(source_id) => query_scalar(
                "SELECT s.id FROM (SELECT id, user_id, source_session FROM sessions
                     UNION ALL SELECT session_id, user_id, source_session FROM lapsed_sessions) s
                 JOIN outside_accounts o ON o.user_id = s.user_id
                 WHERE o.source = $1 AND o.source_id = $3 AND (CAST($2 AS TEXT) IS NULL OR s.source_session IS NULL OR s.source_session = $2)",
            )
            .bind(source)
            .bind(source_session)
            .bind(source_id),
            None => query_scalar(
                "SELECT s.id FROM (SELECT id, user_id, source_session FROM sessions
                     UNION ALL SELECT session_id, user_id, source_session FROM lapsed_sessions) s
                 JOIN outside_accounts o ON o.user_id = s.user_id
                 WHERE o.source = $1 AND s.source_session = $2",
            )
            .bind(source)
            .bind(source_session),
        };
        let ids = found.fetch_all(&mut *tx).await?;
        let ended = sessions::end(&mut *tx, ids, now).await?;
        tx.commit().await?;
        Ok(ended)
    }
}

fn account(row: &Row) -> Result<ExternalAccount> {
    Ok(ExternalAccount {
        user: users::user(row)?,
        source_id: row.try_get("source_id")?,
        scim_id: row.try_get("scim_id")?,
        suspended: row.try_get::<i64, _>("disabled")? & SUSPENDED != 0,
        given: from_json(row, "given")?,
        read_at: time(row, "read_at")?,
    })
}
