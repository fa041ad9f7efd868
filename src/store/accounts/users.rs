//! Users and their groups.

use serde_json::{Map, Value};
use sqlx::Row as _;

use crate::clock::Timestamp;
use crate::policy::fold_name;
use crate::store::{Connection, LockScope, Result, Row, Store, from_json, query, query_as, time, to_json};

/// No group's name holds a line break.
macro_rules! user_columns {
    () => {
        "u.id, u.name, u.folded_name, u.password_hash, u.disabled, u.email, u.display_name, u.claims, u.updated_at,
         (SELECT STRING_AGG(group_name, '\n') FROM memberships WHERE user_id = u.id) AS group_names,
         (SELECT source FROM outside_accounts WHERE user_id = u.id) AS source,
         (SELECT COUNT(*) FROM factors WHERE user_id = u.id) AS factor_count"
    };
}

macro_rules! select_users {
    ($rest:literal) => {
        concat!("SELECT ", $crate::store::accounts::users::user_columns!(), " FROM users u ", $rest)
    };
}
pub(in crate::store) use {select_users, user_columns};

/// The flag of `users.disabled` that an account's source sets.
pub(in crate::store) const SUSPENDED: i64 = 2;

/// A user, with their groups and claims.
#[derive(Clone, Debug, PartialEq)]
pub struct User {
    /// Random and never reused: the `sub` of the user's tokens.
    pub id: String,
    pub name: String,
    pub folded_name: String,
    /// `directory:NAME` or `provider:NAME`, unless the user is local.
    pub source: Option<String>,
    pub disabled: bool,
    pub email: Option<String>,
    pub display_name: Option<String>,
    pub claims: Map<String, Value>,
    /// Sorted.
    pub groups: Vec<String>,
    pub has_password: bool,
    pub has_factors: bool,
    pub updated_at: Timestamp,
}

/// Why a change was not made.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Refused {
    /// The input at fault, by which a page finds its field and its own words.
    pub field: &'static str,
    pub message: String,
}

impl User {
    /// Refuses an external account. A local password or link would let it in after its source has stopped doing so.
    pub fn require_local(&self) -> std::result::Result<(), Refused> {
        match &self.source {
            Some(source) => Err(Refused::new("outside", format!("{} signs in through {source}", self.name))),
            None => Ok(()),
        }
    }
}

impl Refused {
    pub fn new(field: &'static str, message: impl Into<String>) -> Self {
        Self { field, message: message.into() }
    }
}

impl Store {
    /// False when the name is taken.
    pub async fn insert_user(&self, user: &User, password_hash: Option<&str>) -> Result<bool> {
        let mut tx = self.begin_for(LockScope::User(&user.id)).await?;
        if !insert(&mut *tx, user, password_hash).await? {
            return Ok(false);
        }
        tx.commit().await?;
        Ok(true)
    }

    /// The user unless they are disabled or gone.
    pub async fn active_user(&self, id: &str) -> Result<Option<User>> {
        let row =
            query(select_users!("WHERE u.id = $1 AND u.disabled = 0")).bind(id).fetch_optional(&self.reader).await?;
        row.as_ref().map(user).transpose()
    }

    pub async fn user_named(&self, folded_name: &str) -> Result<Option<User>> {
        let row =
            query(select_users!("WHERE u.folded_name = $1")).bind(folded_name).fetch_optional(&self.reader).await?;
        row.as_ref().map(user).transpose()
    }

    /// The id, name and password hash of the local user with this name, or else of the only one with this e-mail address.
    pub async fn password_hash_of(&self, folded: &str) -> Result<Option<(String, String, String)>> {
        let sql = "SELECT id, name, password_hash FROM users WHERE disabled = 0 AND password_hash IS NOT NULL AND id = COALESCE(
                       (SELECT id FROM users WHERE folded_name = $1 AND NOT EXISTS (SELECT 1 FROM outside_accounts WHERE user_id = id)),
                       (SELECT MIN(id) FROM users WHERE folded_email = $1
                        AND NOT EXISTS (SELECT 1 FROM outside_accounts WHERE user_id = id) HAVING COUNT(*) = 1))";
        Ok(query_as(sql).bind(folded).fetch_optional(&self.reader).await?)
    }

    /// The user with this name, or else some of those with this e-mail address.
    pub async fn users_known_as(&self, folded: &str) -> Result<Vec<User>> {
        let by_address = self.users_with_email(folded).await?;
        Ok(self.user_named(folded).await?.map_or(by_address, |user| vec![user]))
    }

    /// At most five.
    pub async fn users_with_email(&self, folded: &str) -> Result<Vec<User>> {
        let rows = query(select_users!("WHERE u.folded_email = $1 ORDER BY u.folded_name LIMIT 5")).bind(folded);
        rows.fetch_all(&self.reader).await?.iter().map(user).collect()
    }

    /// Whether this is the name or the e-mail address of any local user.
    pub async fn is_local(&self, folded: &str) -> Result<bool> {
        let sql = "SELECT id FROM users WHERE (folded_name = $1 OR folded_email = $1)
                   AND NOT EXISTS (SELECT 1 FROM outside_accounts WHERE user_id = id) LIMIT 1";
        Ok(query(sql).bind(folded).fetch_optional(&self.reader).await?.is_some())
    }

    pub async fn has_local_users(&self) -> Result<bool> {
        let sql = "SELECT id FROM users WHERE disabled = 0 AND NOT EXISTS (SELECT 1 FROM outside_accounts WHERE user_id = id) LIMIT 1";
        Ok(query(sql).fetch_optional(&self.reader).await?.is_some())
    }

    pub async fn has_users(&self) -> Result<bool> {
        Ok(query("SELECT id FROM users LIMIT 1").fetch_optional(&self.reader).await?.is_some())
    }
}

pub(in crate::store) fn user(row: &Row) -> Result<User> {
    let names: Option<&str> = row.try_get("group_names")?;
    let mut groups: Vec<String> = names.into_iter().flat_map(|names| names.split('\n')).map(str::to_owned).collect();
    groups.sort();
    Ok(User {
        id: row.try_get("id")?,
        name: row.try_get("name")?,
        folded_name: row.try_get("folded_name")?,
        source: row.try_get("source")?,
        disabled: row.try_get::<i64, _>("disabled")? != 0,
        email: row.try_get("email")?,
        display_name: row.try_get("display_name")?,
        claims: from_json(row, "claims")?,
        groups,
        has_password: row.try_get::<Option<&str>, _>("password_hash")?.is_some(),
        has_factors: row.try_get::<i64, _>("factor_count")? > 0,
        updated_at: time(row, "updated_at")?,
    })
}

/// False when another user has the name, or had it.
pub(in crate::store) async fn insert(tx: &mut Connection, user: &User, password_hash: Option<&str>) -> Result<bool> {
    let inserted = query(
            "INSERT INTO users (id, name, folded_name, password_hash, disabled, search_text, claims, created_at, updated_at)
             VALUES ($1, $2, $3, $4, 0, '', '{}', $5, $5) ON CONFLICT (folded_name) DO NOTHING",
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
    if super::names::was_anothers(tx, &user.folded_name, &user.id).await? {
        query("DELETE FROM users WHERE id = $1").bind(&user.id).execute(tx).await?;
        return Ok(false);
    }
    write_profile(tx, user).await?;
    Ok(true)
}

pub(in crate::store) async fn write_profile(tx: &mut Connection, user: &User) -> Result<()> {
    let searched: Vec<String> = [Some(&user.name), user.email.as_ref(), user.display_name.as_ref()]
        .into_iter()
        .flatten()
        .map(|text| fold_name(text))
        .collect();
    query("UPDATE users SET email = $2, folded_email = $3, display_name = $4, search_text = $5, claims = $6, updated_at = $7 WHERE id = $1")
        .bind(&user.id)
        .bind(&user.email)
        .bind(user.email.as_deref().map(fold_name))
        .bind(&user.display_name)
        .bind(searched.join("\n"))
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
