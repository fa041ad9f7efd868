//! Ends what a user has been given: sessions, grants, tokens and links.

use super::links;
use crate::base::clock::Timestamp;
use crate::store::{Connection, Result, query, query_scalar, sessions};

pub(in crate::store) const DROP_TOKENS: &str = "DELETE FROM personal_tokens WHERE user_id = $1";

pub(super) async fn end_tokens_and_links(tx: &mut Connection, user_id: &str) -> Result<()> {
    query(DROP_TOKENS).bind(user_id).execute(&mut *tx).await?;
    links::remove_all(tx, user_id).await
}

/// Ends every session but `spared`, and every grant that is not that session's, offline ones too.
pub(in crate::store) async fn withdraw(
    tx: &mut Connection,
    user_id: &str,
    spared: Option<&str>,
    now: Timestamp,
) -> Result<usize> {
    let spared = spared.unwrap_or_default();
    let sql = "SELECT id FROM sessions WHERE user_id = $1 AND id <> $2
               UNION SELECT session_id FROM lapsed_sessions WHERE user_id = $1
               UNION SELECT session_id FROM opened_hosts WHERE user_id = $1 AND session_id <> $2 AND cookie_tag IS NOT NULL";
    let ids = query_scalar(sql).bind(user_id).bind(spared);
    let ids = ids.fetch_all(&mut *tx).await?;
    let ended = sessions::end(tx, ids, now).await?;
    query("DELETE FROM grants WHERE user_id = $1 AND session_id <> $2").bind(user_id).bind(spared).execute(tx).await?;
    Ok(ended.iter().filter(|session| !session.had_lapsed).count())
}
