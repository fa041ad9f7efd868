//! Renaming, and the names that users have had.

use super::users::{take_name_from_import, write_profile};
use crate::base::clock::Timestamp;
use crate::policy::fold_name;
use crate::store::{Connection, Record, Refused, Result, Store, User, query, query_as, query_scalar};

/// Who has a name, or had it last.
pub struct NameHolder {
    pub name: String,
    pub source: Option<String>,
    /// They have been renamed since.
    pub is_former: bool,
}

impl Store {
    pub async fn name_holder(&self, folded_name: &str) -> Result<Option<NameHolder>> {
        let sql = "SELECT u.name, u.folded_name, o.source FROM users u LEFT JOIN outside_accounts o ON o.user_id = u.id
                   WHERE u.import_id IS NULL AND u.id IN (SELECT id FROM users WHERE folded_name = $1
                                  UNION SELECT user_id FROM former_names WHERE folded_name = $1)";
        let row: Option<(String, String, Option<String>)> =
            query_as(sql).bind(folded_name).fetch_optional(&self.reader).await?;
        Ok(row.map(|(name, own, source)| NameHolder { name, source, is_former: own != folded_name }))
    }

    /// The user who has this name, or had it last.
    pub async fn user_once_named(&self, folded_name: &str) -> Result<Option<User>> {
        match self.name_holder(folded_name).await? {
            Some(holder) => self.user_named(&fold_name(&holder.name)).await,
            None => Ok(None),
        }
    }

    /// Lets others have a name that a user had before. False when none did.
    pub async fn free_name(&self, folded_name: &str, record: &Record) -> Result<bool> {
        let mut tx = self.begin().await?;
        if query("DELETE FROM former_names WHERE folded_name = $1")
            .bind(folded_name)
            .execute(&mut *tx)
            .await?
            .rows_affected()
            == 0
        {
            return Ok(false);
        }
        self.commit(tx, record).await?;
        Ok(true)
    }
}

/// Whether a user other than `user_id` had this name.
///
/// Ask after the name is written: that write waits for a rename which is giving the name up.
pub(in crate::store) async fn was_anothers(tx: &mut Connection, folded_name: &str, user_id: &str) -> Result<bool> {
    let sql = "SELECT user_id FROM former_names WHERE folded_name = $1 AND user_id <> $2";
    Ok(query(sql).bind(folded_name).bind(user_id).fetch_optional(tx).await?.is_some())
}

pub(super) async fn rename(
    tx: &mut Connection,
    user: User,
    name: &str,
    folded_name: &str,
    now: Timestamp,
) -> Result<std::result::Result<(), Refused>> {
    let taken = || Ok(Err(Refused::new("taken", format!("another user has or had the name {name:?}"))));
    take_name_from_import(tx, folded_name).await?;
    let holder = query_scalar("SELECT id FROM users WHERE folded_name = $1").bind(folded_name);
    if holder.fetch_optional(&mut *tx).await?.is_some_and(|id: String| id != user.id) {
        return taken();
    }
    let sql = "UPDATE users SET name = $2, folded_name = $3 WHERE id = $1";
    query(sql).bind(&user.id).bind(name).bind(folded_name).execute(&mut *tx).await?;
    if was_anothers(tx, folded_name, &user.id).await? {
        return taken();
    }
    let sql = "INSERT INTO former_names (folded_name, user_id, name) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING";
    query(sql).bind(&user.folded_name).bind(&user.id).bind(&user.name).execute(&mut *tx).await?;
    query("DELETE FROM former_names WHERE folded_name = $1").bind(folded_name).execute(&mut *tx).await?;
    write_profile(tx, &User { name: name.to_owned(), updated_at: now, ..user }).await.map(Ok)
}
