//! What sign-ins leave in the store, in whichever protocol. A `client_id` column here holds the id of any application.

pub mod consents;
pub mod logout_notices;
pub mod service_tickets;

use super::{Connection, Result, query};

/// Notes that an application must be told when the session ends. False when it has ended already.
pub(super) async fn join_session(tx: &mut Connection, session_id: &str, app_id: &str) -> Result<bool> {
    if query("SELECT id FROM sessions WHERE id = $1").bind(session_id).fetch_optional(&mut *tx).await?.is_none() {
        return Ok(false);
    }
    let sql = "INSERT INTO session_clients (session_id, client_id) VALUES ($1, $2) ON CONFLICT DO NOTHING";
    query(sql).bind(session_id).bind(app_id).execute(tx).await?;
    Ok(true)
}
