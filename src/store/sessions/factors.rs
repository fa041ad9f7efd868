//! Which second factors were given in each session, so that what a factor has opened ends with it.

use std::collections::BTreeSet;

use crate::base::clock::Timestamp;
use crate::store::{Connection, Result, query, query_scalar, sessions};

/// Stands for a factor's id where a recovery code was given. Those codes go with the user's last factor.
pub const RECOVERY_CODE: &str = "recovery code";

/// False when the factor has been removed since it was checked.
pub(in crate::store) async fn note(
    tx: &mut Connection,
    user_id: &str,
    session_id: &str,
    factor_id: &str,
    now: Timestamp,
) -> Result<bool> {
    let sql = "SELECT id FROM factors WHERE user_id = $1 AND (id = $2 OR $2 = $3) LIMIT 1";
    if query(sql).bind(user_id).bind(factor_id).bind(RECOVERY_CODE).fetch_optional(&mut *tx).await?.is_none() {
        return Ok(false);
    }
    let sql = "INSERT INTO session_factors (session_id, factor_id, user_id, created_at) VALUES ($1, $2, $3, $4)
               ON CONFLICT DO NOTHING";
    query(sql).bind(session_id).bind(factor_id).bind(user_id).bind(now.millis()).execute(tx).await?;
    Ok(true)
}

/// Ends the sessions in which a factor that is now gone was given, with their grants and their personal tokens.
///
/// `own_session` stays. Unless another factor was given in it too, it no longer counts as two.
pub async fn withdraw_removed(tx: &mut Connection, user_id: &str, own_session: &str, now: Timestamp) -> Result<()> {
    let sql = "DELETE FROM session_factors WHERE user_id = $1 AND NOT EXISTS
                   (SELECT 1 FROM factors f WHERE f.user_id = $1 AND (f.id = factor_id OR factor_id = $2))
               RETURNING session_id";
    let opened: Vec<String> = query_scalar(sql).bind(user_id).bind(RECOVERY_CODE).fetch_all(&mut *tx).await?;
    let mut others = BTreeSet::from_iter(opened);
    if others.remove(own_session) {
        weaken(tx, user_id, own_session).await?;
    }
    for id in &others {
        for sql in [
            "DELETE FROM grants WHERE user_id = $1 AND session_id = $2",
            "DELETE FROM personal_tokens WHERE user_id = $1 AND session_id = $2",
        ] {
            query(sql).bind(user_id).bind(id).execute(&mut *tx).await?;
        }
    }
    sessions::end(tx, others.into_iter().collect(), now).await.map(drop)
}

async fn weaken(tx: &mut Connection, user_id: &str, session_id: &str) -> Result<()> {
    let another = query("SELECT factor_id FROM session_factors WHERE session_id = $1 LIMIT 1").bind(session_id);
    if another.fetch_optional(&mut *tx).await?.is_some() {
        return Ok(());
    }
    let stored = query_scalar("SELECT amr FROM sessions WHERE id = $1").bind(session_id);
    let Some::<String>(amr) = stored.fetch_optional(&mut *tx).await? else { return Ok(()) };
    // The methods are in the order in which they were given.
    let first_factor = amr.split(' ').next().unwrap_or_default();
    for sql in ["UPDATE sessions SET amr = $2 WHERE id = $1", "UPDATE host_cookies SET amr = $2 WHERE session_id = $1"]
    {
        query(sql).bind(session_id).bind(first_factor).execute(&mut *tx).await?;
    }
    // A grant's tokens say how the user signed in, so its client must ask again.
    for sql in [
        "DELETE FROM grants WHERE user_id = $1 AND session_id = $2",
        "UPDATE personal_tokens SET multi_factor = 0 WHERE user_id = $1 AND session_id = $2",
    ] {
        query(sql).bind(user_id).bind(session_id).execute(&mut *tx).await?;
    }
    Ok(())
}
