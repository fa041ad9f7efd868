//! The part of the migration to format 3 that SQL cannot say.

use sqlx::AssertSqlSafe;

use super::conditions::ROWS_PER_STATEMENT;
use super::query::{Argument, rows_of_marks};
use crate::policy::fold_text;
use crate::store::accounts::users::fold_for_search;
use crate::store::{Connection, Result, query, query_as, query_scalar};

pub async fn for_format_3(tx: &mut Connection) -> Result<()> {
    drop_accents_from_search_texts(tx).await?;
    fold_full_names(tx).await?;
    note_last_openings(tx).await
}

async fn drop_accents_from_search_texts(tx: &mut Connection) -> Result<()> {
    let mut after = String::new();
    loop {
        let sql = "SELECT id, search_text FROM users WHERE id > $1 ORDER BY id LIMIT 5000";
        let batch: Vec<(String, String)> = query_as(sql).bind(&after).fetch_all(&mut *tx).await?;
        for (id, text) in batch.iter().filter(|(_, text)| !text.is_ascii()) {
            let sql = "UPDATE users SET search_text = $2 WHERE id = $1";
            query(sql).bind(id).bind(fold_for_search(text)).execute(&mut *tx).await?;
        }
        let Some((last, _)) = batch.last() else { return Ok(()) };
        after.clone_from(last);
    }
}

async fn fold_full_names(tx: &mut Connection) -> Result<()> {
    let mut after = String::new();
    loop {
        let sql = "SELECT id, display_name FROM users WHERE id > $1 AND display_name IS NOT NULL ORDER BY id LIMIT $2";
        let batch: Vec<(String, String)> =
            query_as(sql).bind(&after).bind(ROWS_PER_STATEMENT as i64).fetch_all(&mut *tx).await?;
        let Some((last, _)) = batch.last() else { return Ok(()) };
        after.clone_from(last);
        let sql = format!(
            "WITH folded (id, name) AS (VALUES {}) UPDATE users SET folded_full_name = folded.name FROM folded WHERE users.id = folded.id",
            rows_of_marks(batch.len(), 2)
        );
        let values = batch.iter().flat_map(|(id, name)| [id.value(), fold_text(name).value()]);
        query(AssertSqlSafe(sql)).bind_all(values).execute(&mut *tx).await?;
    }
}

async fn note_last_openings(tx: &mut Connection) -> Result<()> {
    let sql = "SELECT DISTINCT detail FROM audit WHERE event = 'app_opened'";
    let labels: Vec<String> = query_scalar(sql).fetch_all(&mut *tx).await?;
    for label in labels {
        // A label is the app's reference, and then its name in brackets if it has one.
        let reference = label.split(" (").next().unwrap_or_default();
        let sql = "INSERT INTO last_openings (app, user_id, at, address)
                   SELECT $1, u.id, MAX(a.at), '' FROM audit a
                   JOIN (SELECT id AS user_id, name FROM users UNION ALL SELECT user_id, name FROM former_names) n ON n.name = a.subject
                   JOIN users u ON u.id = n.user_id
                   WHERE a.event = 'app_opened' AND a.detail = $2 AND a.at >= u.created_at GROUP BY u.id
                   ON CONFLICT (app, user_id) DO UPDATE SET at = excluded.at WHERE last_openings.at < excluded.at";
        query(sql).bind(reference).bind(&label).execute(&mut *tx).await?;
    }
    Ok(())
}
