//! Sessions that have expired, and whose clients may still hold sessions of their own. A logout must reach those too.

use std::time::Duration;

use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::config::OWN_APPLICATION;
use crate::store::{Connection, EndedSession, Result, Store, query, query_as, query_scalar};

/// How long after its end a session's clients can still be told.
pub const LAPSED_KEPT: Duration = Duration::from_secs(30 * 86_400);

/// A session that may be live or long over.
pub struct AnySession {
    pub id: String,
    pub user_id: String,
    pub user_name: String,
}

impl Store {
    pub async fn any_session(&self, id: &str) -> Result<Option<AnySession>> {
        let sql = "SELECT s.id, u.id, u.name FROM (
                       SELECT id, user_id FROM sessions WHERE id = $1
                       UNION SELECT session_id, user_id FROM lapsed_sessions WHERE session_id = $1
                   ) s JOIN users u ON u.id = s.user_id";
        Ok(query_as(sql).bind(id).fetch_optional(&self.reader).await?.map(any_session))
    }

    /// The sessions of the browser with this cookie in which a client took part.
    pub async fn sessions_with_clients(&self, cookie: &Digest) -> Result<Vec<AnySession>> {
        let sql = "SELECT s.id, u.id, u.name FROM (
                       SELECT id, user_id FROM sessions WHERE browser_hash = $1
                       AND EXISTS (SELECT 1 FROM session_clients WHERE session_id = id AND client_id <> $2)
                       UNION SELECT session_id, user_id FROM lapsed_sessions WHERE browser_hash = $1
                   ) s JOIN users u ON u.id = s.user_id";
        let rows = query_as(sql).bind(cookie.bytes()).bind(OWN_APPLICATION).fetch_all(&self.reader).await?;
        Ok(rows.into_iter().map(any_session).collect())
    }

    /// Removes the sessions that ended before `before`, and keeps the names of their clients.
    pub(in crate::store) async fn lapse_sessions(&self, before: Timestamp, batch: i64) -> Result<()> {
        const DUE: &str = "SELECT id FROM sessions WHERE ends_at < $1 ORDER BY ends_at, id LIMIT $2";
        let keep = format!(
            "INSERT INTO lapsed_sessions (session_id, client_id, user_id, browser_hash, source_session, ended_at)
             SELECT s.id, c.client_id, s.user_id, s.browser_hash, s.source_session, s.ends_at
             FROM sessions s JOIN session_clients c ON c.session_id = s.id
             WHERE s.id IN ({DUE}) AND c.client_id <> $3 ON CONFLICT DO NOTHING"
        );
        // Tested twice, since PostgreSQL repeats only the outer test on a row that has just changed.
        let remove = format!("DELETE FROM sessions WHERE ends_at < $1 AND id IN ({DUE})");
        while query(DUE).bind(before.millis()).bind(1).fetch_optional(&self.reader).await?.is_some() {
            // This locks the whole store, since the rows belong to many users.
            let mut tx = self.begin().await?;
            let statement = |sql: &str| query(sqlx::AssertSqlSafe(sql)).bind(before.millis()).bind(batch);
            statement(&keep).bind(OWN_APPLICATION).execute(&mut *tx).await?;
            statement(&remove).execute(&mut *tx).await?;
            tx.commit().await?;
        }
        Ok(())
    }
}

/// Queues a notice for each client of a lapsed session, and forgets it. Returns `None` if there is no such session.
pub(in crate::store) async fn end(tx: &mut Connection, id: String, now: Timestamp) -> Result<Option<EndedSession>> {
    let sql = "INSERT INTO logout_notices (session_id, client_id, user_id, attempts, due_at, created_at)
               SELECT session_id, client_id, user_id, 0, $2, $2 FROM lapsed_sessions WHERE session_id = $1
               ON CONFLICT DO NOTHING RETURNING client_id";
    let app_ids = query_scalar(sql).bind(&id).bind(now.millis()).fetch_all(&mut *tx).await?;
    let sql = "DELETE FROM lapsed_sessions WHERE session_id = $1 RETURNING user_id";
    let mut owners: Vec<String> = query_scalar(sql).bind(&id).fetch_all(tx).await?;
    Ok(owners.pop().map(|user_id| EndedSession { id, user_id, had_lapsed: true, app_ids }))
}

fn any_session((id, user_id, user_name): (String, String, String)) -> AnySession {
    AnySession { id, user_id, user_name }
}
