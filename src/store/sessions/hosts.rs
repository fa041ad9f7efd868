//! The guarded hosts that each browser has opened, and for whom. Their caches and cookies outlast the session.

use std::collections::BTreeSet;
use std::time::Duration;

use super::lapsed::AnySession;
use crate::base::clock::Timestamp;
use crate::store::{Change, Connection, Result, Store, feed, query, query_as, query_scalar};

/// A session's cookie tag is this much of its id, unless it has taken over that of an earlier session.
pub const COOKIE_TAG_BYTES: usize = 10;
/// After the sign-in at a host, for so long is it remembered.
pub const HOSTS_KEPT: Duration = Duration::from_secs(90 * 86_400);
/// At one logout or change of user. The next one takes the rest.
const MAX_HOSTS_CLEARED: i64 = 100;

/// What was known of a browser when it opened a host.
pub struct HostOpening {
    pub browser_id: String,
    /// Who had opened it before in that browser, unless it has been cleared since.
    pub previous_user: Option<String>,
}

impl Store {
    pub async fn browser_of(&self, session_id: &str) -> Result<Option<String>> {
        let sql = "SELECT COALESCE(browser_id, id) FROM sessions WHERE id = $1
                   UNION ALL SELECT browser_id FROM opened_hosts WHERE session_id = $1 LIMIT 1";
        Ok(query_scalar(sql).bind(session_id).fetch_optional(&self.reader).await?)
    }

    /// The latest session of this user in this browser, live or not. Failing that, the one with `session_id`.
    pub async fn session_in_browser(
        &self,
        user_id: &str,
        browser_id: &str,
        session_id: &str,
    ) -> Result<Option<AnySession>> {
        let sql = "SELECT id FROM sessions WHERE user_id = $1 AND browser_id = $2 ORDER BY created_at DESC LIMIT 1";
        let latest: Option<String> =
            query_scalar(sql).bind(user_id).bind(browser_id).fetch_optional(&self.reader).await?;
        self.any_session(latest.as_deref().unwrap_or(session_id)).await
    }

    /// Whoever was signed in on this browser has left, even if their session is long gone.
    pub async fn leave_hosts(&self, browser_id: &str) -> Result<()> {
        let sql = "SELECT origin FROM opened_hosts WHERE browser_id = $1 AND cookie_tag IS NOT NULL LIMIT 1";
        // Anyone can ask for a logout, and must not cause a write with that.
        if query(sql).bind(browser_id).fetch_optional(&self.reader).await?.is_some() {
            let sql = "UPDATE opened_hosts SET cookie_tag = NULL WHERE browser_id = $1";
            query(sql).bind(browser_id).execute(&self.writer).await?;
        }
        Ok(())
    }

    /// The origins that users other than `spared_user` have left in this browser, and that are not cleared yet.
    pub async fn left_hosts(&self, browser_id: &str, spared_user: &str) -> Result<Vec<String>> {
        let sql = "SELECT origin FROM opened_hosts WHERE browser_id = $1 AND cookie_tag IS NULL AND user_id <> $2
                   ORDER BY opened_at DESC LIMIT $3";
        Ok(query_scalar(sql).bind(browser_id).bind(spared_user).bind(MAX_HOSTS_CLEARED).fetch_all(&self.reader).await?)
    }

    /// The user who has left this host, if it is not cleared yet.
    pub async fn leaver_of(&self, browser_id: &str, origin: &str) -> Result<Option<String>> {
        let sql = "SELECT user_id FROM opened_hosts WHERE browser_id = $1 AND origin = $2 AND cookie_tag IS NULL";
        Ok(query_scalar(sql).bind(browser_id).bind(origin).fetch_optional(&self.reader).await?)
    }

    pub async fn mark_host_reachable(&self, browser_id: &str, origin: &str) -> Result<()> {
        let sql =
            "UPDATE opened_hosts SET is_reachable = 1 WHERE browser_id = $1 AND origin = $2 AND cookie_tag IS NULL";
        query(sql).bind(browser_id).bind(origin).execute(&self.writer).await?;
        Ok(())
    }

    /// One host that is to be cleared, and that the browser has reached. It is given once.
    pub async fn take_reachable_host(&self, browser_id: &str) -> Result<Option<String>> {
        let sql = "SELECT origin FROM opened_hosts WHERE browser_id = $1 AND is_reachable = 1 LIMIT 1";
        let origin: Option<String> = query_scalar(sql).bind(browser_id).fetch_optional(&self.reader).await?;
        if let Some(origin) = &origin {
            let sql = "UPDATE opened_hosts SET is_reachable = 0 WHERE browser_id = $1 AND origin = $2";
            query(sql).bind(browser_id).bind(origin).execute(&self.writer).await?;
        }
        Ok(origin)
    }

    pub async fn mark_host_cleared(&self, browser_id: &str, origin: &str) -> Result<()> {
        let sql = "DELETE FROM opened_hosts WHERE browser_id = $1 AND origin = $2 AND cookie_tag IS NULL";
        query(sql).bind(browser_id).bind(origin).execute(&self.writer).await?;
        Ok(())
    }
}

/// `None` when the session has ended.
pub(super) async fn open(
    tx: &mut Connection,
    session_id: &str,
    origin: &str,
    now: Timestamp,
) -> Result<Option<HostOpening>> {
    let sql =
        "SELECT COALESCE(browser_id, id), user_id, COALESCE(cookie_tag, SUBSTR(id, 1, 10)) FROM sessions WHERE id = $1";
    let session: Option<(String, String, String)> = query_as(sql).bind(session_id).fetch_optional(&mut *tx).await?;
    let Some((browser_id, user_id, cookie_tag)) = session else { return Ok(None) };

    let sql = "SELECT user_id FROM opened_hosts WHERE browser_id = $1 AND origin = $2";
    let previous_user = query_scalar(sql).bind(&browser_id).bind(origin).fetch_optional(&mut *tx).await?;
    query(
        "INSERT INTO opened_hosts (browser_id, origin, user_id, session_id, cookie_tag, is_reachable, opened_at)
         VALUES ($1, $2, $3, $4, $5, 0, $6) ON CONFLICT (browser_id, origin)
         DO UPDATE SET user_id = $3, session_id = $4, cookie_tag = $5, is_reachable = 0, opened_at = $6",
    )
    .bind(&browser_id)
    .bind(origin)
    .bind(user_id)
    .bind(session_id)
    .bind(cookie_tag)
    .bind(now.millis())
    .execute(tx)
    .await?;
    Ok(Some(HostOpening { browser_id, previous_user }))
}

/// Gives a new session the apps' cookies that its user has had in this browser since before it.
pub(super) async fn take_over(tx: &mut Connection, session_id: &str, user_id: &str, browser_id: &str) -> Result<()> {
    let sql =
        "UPDATE opened_hosts SET session_id = $3 WHERE browser_id = $1 AND user_id = $2 AND cookie_tag IS NOT NULL
               RETURNING cookie_tag";
    let tags: Vec<String> =
        query_scalar(sql).bind(browser_id).bind(user_id).bind(session_id).fetch_all(&mut *tx).await?;
    if let Some(tag) = tags.first() {
        query("UPDATE sessions SET cookie_tag = $2 WHERE id = $1").bind(session_id).bind(tag).execute(tx).await?;
    }
    Ok(())
}

/// Makes the guarded hosts of a browser those of one session alone. Gives the other users whose cookies have ended.
pub(super) async fn displace_others(tx: &mut Connection, session_id: &str, now: Timestamp) -> Result<BTreeSet<String>> {
    let sql = "UPDATE opened_hosts SET cookie_tag = NULL WHERE cookie_tag IS NOT NULL
               AND browser_id = (SELECT browser_id FROM sessions WHERE id = $1)
               AND user_id <> (SELECT user_id FROM sessions WHERE id = $1)";
    query(sql).bind(session_id).execute(&mut *tx).await?;

    let sql =
        "SELECT other.id, other.user_id FROM sessions own JOIN sessions other ON other.browser_hash = own.browser_hash
               WHERE own.id = $1 AND other.user_id <> own.user_id";
    let others: Vec<(String, String)> = query_as(sql).bind(session_id).fetch_all(&mut *tx).await?;
    let mut displaced = BTreeSet::new();
    for (other_session, user_id) in others {
        let dropped =
            query("DELETE FROM host_cookies WHERE session_id = $1").bind(other_session).execute(&mut *tx).await?;
        if dropped.rows_affected() > 0 && displaced.insert(user_id.clone()) {
            feed::append(&mut *tx, Change::User(user_id), now).await?;
        }
    }
    Ok(displaced)
}
