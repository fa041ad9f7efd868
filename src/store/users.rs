//! Users and their groups.

use serde_json::{Map, Value};
use sqlx::{Row as _, query, query_scalar};

use super::{Change, Connection, Result, Row, Store, feed, from_json, sessions, time, to_json};
use crate::clock::Timestamp;

#[derive(Clone, Debug)]
pub struct User {
    /// Random and never reused: the `sub` of the user's tokens.
    pub id: String,
    pub name: String,
    pub folded_name: String,
    pub disabled: bool,
    pub email: Option<String>,
    pub display_name: Option<String>,
    pub claims: Map<String, Value>,
    /// Sorted.
    pub groups: Vec<String>,
    pub updated_at: Timestamp,
}

/// A change to one user.
pub enum Edit<'a> {
    /// The function's error cancels the change.
    Profile(&'a (dyn Fn(&mut User) -> std::result::Result<(), String> + Sync)),
    PasswordHash(&'a str),
    Disable,
    Enable,
    SignOut,
    Remove,
}

impl Store {
    /// False when the name is taken.
    pub async fn insert_user(&self, user: &User, password_hash: &str) -> Result<bool> {
        let mut tx = self.begin().await?;
        let inserted = query(
            "INSERT INTO users (id, name, folded_name, password_hash, disabled, claims, created_at, updated_at)
             VALUES ($1, $2, $3, $4, 0, '{}', $5, $5) ON CONFLICT (folded_name) DO NOTHING",
        )
        .bind(&user.id)
        .bind(&user.name)
        .bind(&user.folded_name)
        .bind(password_hash)
        .bind(user.updated_at.millis())
        .execute(&mut *tx)
        .await?;
        if inserted.rows_affected() == 0 {
            return Ok(false);
        }
        write_profile(&mut tx, user).await?;
        tx.commit().await?;
        Ok(true)
    }

    /// The user unless they are disabled or gone.
    pub async fn active_user(&self, id: &str) -> Result<Option<User>> {
        let mut connection = self.reader.acquire().await?;
        let row = query("SELECT * FROM users WHERE id = $1 AND disabled = 0").bind(id).fetch_optional(&mut *connection);
        with_groups(row.await?, &mut connection).await
    }

    pub async fn user_named(&self, folded_name: &str) -> Result<Option<User>> {
        named(&mut *self.reader.acquire().await?, folded_name).await
    }

    /// The id and password hash of a user who may sign in.
    pub async fn credentials(&self, folded_name: &str) -> Result<Option<(String, String)>> {
        let sql =
            "SELECT id, password_hash FROM users WHERE folded_name = $1 AND disabled = 0 AND password_hash IS NOT NULL";
        Ok(sqlx::query_as(sql).bind(folded_name).fetch_optional(&self.reader).await?)
    }

    pub async fn has_users(&self) -> Result<bool> {
        Ok(query("SELECT id FROM users LIMIT 1").fetch_optional(&self.reader).await?.is_some())
    }

    pub async fn users(&self) -> Result<Vec<User>> {
        let mut connection = self.reader.acquire().await?;
        let mut users = Vec::new();
        for row in query("SELECT * FROM users ORDER BY folded_name").fetch_all(&mut *connection).await? {
            users.extend(with_groups(Some(row), &mut connection).await?);
        }
        Ok(users)
    }

    /// Gives the number of sessions that the edit ended, `None` when there is no such user, or a profile's error.
    pub async fn edit_user(
        &self,
        folded_name: &str,
        edit: Edit<'_>,
        now: Timestamp,
    ) -> Result<Option<std::result::Result<usize, String>>> {
        let mut tx = self.begin().await?;
        let Some(mut user) = named(&mut tx, folded_name).await? else { return Ok(None) };
        let ended = match edit {
            Edit::Profile(_) | Edit::Enable => 0,
            _ => withdraw(&mut tx, &user.id, now).await?,
        };
        if matches!(edit, Edit::PasswordHash(_) | Edit::Disable) {
            query("DELETE FROM personal_tokens WHERE user_id = $1").bind(&user.id).execute(&mut *tx).await?;
        }
        match edit {
            Edit::Profile(change) => {
                if let Err(refusal) = change(&mut user) {
                    return Ok(Some(Err(refusal)));
                }
                user.updated_at = now;
                write_profile(&mut tx, &user).await?;
            }
            Edit::PasswordHash(hash) => {
                let sql = "UPDATE users SET password_hash = $2 WHERE id = $1";
                query(sql).bind(&user.id).bind(hash).execute(&mut *tx).await?;
            }
            Edit::Disable | Edit::Enable => {
                let disabled = i64::from(matches!(edit, Edit::Disable));
                let sql = "UPDATE users SET disabled = $2 WHERE id = $1";
                query(sql).bind(&user.id).bind(disabled).execute(&mut *tx).await?;
            }
            Edit::Remove => {
                query("DELETE FROM users WHERE id = $1").bind(&user.id).execute(&mut *tx).await?;
            }
            Edit::SignOut => {}
        }
        feed::append(&mut tx, Change::User(user.id), now).await?;
        tx.commit().await?;
        Ok(Some(Ok(ended)))
    }
}

/// Ends every session and every grant, offline ones too.
async fn withdraw(tx: &mut Connection, user_id: &str, now: Timestamp) -> Result<usize> {
    let ids = query_scalar("SELECT id FROM sessions WHERE user_id = $1").bind(user_id).fetch_all(&mut *tx).await?;
    let ended = sessions::end(tx, ids, now).await?;
    query("DELETE FROM grants WHERE user_id = $1").bind(user_id).execute(tx).await?;
    Ok(ended.len())
}

async fn named(connection: &mut Connection, folded_name: &str) -> Result<Option<User>> {
    let row = query("SELECT * FROM users WHERE folded_name = $1").bind(folded_name).fetch_optional(&mut *connection);
    with_groups(row.await?, connection).await
}

async fn with_groups(row: Option<Row>, connection: &mut Connection) -> Result<Option<User>> {
    let Some(row) = row else { return Ok(None) };
    let id: String = row.try_get("id")?;
    let mut groups: Vec<String> =
        query_scalar("SELECT group_name FROM memberships WHERE user_id = $1").bind(&id).fetch_all(connection).await?;
    groups.sort();
    Ok(Some(User {
        id,
        name: row.try_get("name")?,
        folded_name: row.try_get("folded_name")?,
        disabled: row.try_get::<i64, _>("disabled")? != 0,
        email: row.try_get("email")?,
        display_name: row.try_get("display_name")?,
        claims: from_json(&row, "claims")?,
        groups,
        updated_at: time(&row, "updated_at")?,
    }))
}

async fn write_profile(tx: &mut Connection, user: &User) -> Result<()> {
    query("UPDATE users SET email = $2, display_name = $3, claims = $4, updated_at = $5 WHERE id = $1")
        .bind(&user.id)
        .bind(&user.email)
        .bind(&user.display_name)
        .bind(to_json(&user.claims)?)
        .bind(user.updated_at.millis())
        .execute(&mut *tx)
        .await?;
    query("DELETE FROM memberships WHERE user_id = $1").bind(&user.id).execute(&mut *tx).await?;
    for group in &user.groups {
        let sql = "INSERT INTO memberships (user_id, group_name) VALUES ($1, $2)";
        query(sql).bind(&user.id).bind(group).execute(&mut *tx).await?;
    }
    Ok(())
}
