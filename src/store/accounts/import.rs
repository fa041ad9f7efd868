//! Many users at once, or none; and the replacing of their hashes.

use sqlx::AssertSqlSafe;

use crate::clock::Timestamp;
use crate::store::{LockScope, Result, Store, query, query_scalar};

/// Rows in one statement. A statement for each would hold the write lock for too long.
const BATCH: usize = 100;

impl Store {
    /// Those of these names that belong to a user.
    pub async fn taken_names(&self, folded_names: &[String]) -> Result<Vec<String>> {
        let mut taken = Vec::new();
        for batch in folded_names.chunks(BATCH) {
            let list = rows(batch.len(), |row| format!("${}", row + 1));
            let select =
                query_scalar(AssertSqlSafe(format!("SELECT folded_name FROM users WHERE folded_name IN ({list})")));
            let found: Vec<String> =
                batch.iter().fold(select, |select, name| select.bind(name)).fetch_all(&self.reader).await?;
            taken.extend(found);
        }
        Ok(taken)
    }

    /// A user is an id, a name, that name folded and a password hash; a membership is a user's id and a group.
    ///
    /// False, with nothing written, when a name is taken.
    pub async fn insert_users(
        &self,
        users: &[[String; 4]],
        memberships: &[[String; 2]],
        now: Timestamp,
    ) -> Result<bool> {
        let mut tx = self.begin().await?;
        for batch in users.chunks(BATCH) {
            let values = rows(batch.len(), |row| {
                let [id, name, folded, hash] = [2, 3, 4, 5].map(|column| 4 * row + column);
                format!("($1, $1, ${id}, ${name}, ${folded}, ${folded}, ${hash}, 0, '{{}}')")
            });
            let insert = query(AssertSqlSafe(format!(
                "INSERT INTO users (created_at, updated_at, id, name, folded_name, search_text, password_hash, disabled, claims)
                 VALUES {values} ON CONFLICT (folded_name) DO NOTHING"
            )));
            let insert = batch.iter().flatten().fold(insert.bind(now.millis()), |insert, text| insert.bind(text));
            if insert.execute(&mut *tx).await?.rows_affected() != batch.len() as u64 {
                return Ok(false);
            }
        }
        for batch in memberships.chunks(BATCH) {
            let values = rows(batch.len(), |row| format!("(${}, ${})", 2 * row + 1, 2 * row + 2));
            let insert = query(AssertSqlSafe(format!("INSERT INTO memberships (user_id, group_name) VALUES {values}")));
            batch.iter().flatten().fold(insert, |insert, text| insert.bind(text)).execute(&mut *tx).await?;
        }
        tx.commit().await?;
        Ok(true)
    }

    /// Another hash of the same password, so no session ends. Gives the user's hash as it then stands, which is not
    /// `new` when it was no longer `old`.
    pub async fn replace_password_hash(&self, user_id: &str, old: &str, new: &str) -> Result<Option<String>> {
        let mut tx = self.begin_for(LockScope::User(user_id)).await?;
        let replace = query("UPDATE users SET password_hash = $3 WHERE id = $1 AND password_hash = $2");
        replace.bind(user_id).bind(old).bind(new).execute(&mut *tx).await?;
        let current = query_scalar("SELECT password_hash FROM users WHERE id = $1 AND password_hash IS NOT NULL");
        let current = current.bind(user_id).fetch_optional(&mut *tx).await?;
        tx.commit().await?;
        Ok(current)
    }
}

/// Only placeholders are ever written into a statement.
fn rows(count: usize, placeholders: impl Fn(usize) -> String) -> String {
    (0..count).map(placeholders).collect::<Vec<_>>().join(", ")
}
