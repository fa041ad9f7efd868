//! Users and groups as the LDAP server reads them: by an index, and a batch at a time.

use sqlx::Row as _;

use super::users::{user, user_columns};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::policy::{Access, Rule};
use crate::store::db::conditions::Conditions;
use crate::store::{Result, Store, User, query, query_scalar};

/// A script that fetches a token for each request leaves many. Only the newest can have a password at an app.
const MAX_ACCESS_TOKENS: i64 = 1000;

/// What an index finds users by.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum UserLookup {
    Id(String),
    /// These three are folded.
    Name(String),
    Email(String),
    /// The full name, or the user's name.
    AnyName(String),
    Group(String),
    /// Letters and digits of ASCII, in lower case, which are a part of the name, the address or the full name.
    Containing(String),
    All,
}

impl Store {
    /// Up to `count` users whose ids follow `after`, in no order. Disabled ones are among them.
    pub async fn users_found_by(&self, lookup: &UserLookup, after: &str, count: usize) -> Result<Vec<User>> {
        // The columns take several lookups for each user, so they are read for the batch alone.
        macro_rules! batch {
            ($ids:literal) => {
                concat!(
                    "SELECT ",
                    user_columns!(),
                    " FROM (",
                    $ids,
                    " LIMIT $2) batch CROSS JOIN users u WHERE u.id = batch.id"
                )
            };
        }
        // `|| ''` keeps the database from reading the whole table in the order of its ids.
        let (sql, value) = match lookup {
            UserLookup::Id(id) => (batch!("SELECT id FROM users WHERE id = $3 AND id > $1"), id.clone()),
            UserLookup::Name(name) => (batch!("SELECT id FROM users WHERE folded_name = $3 AND id > $1"), name.clone()),
            UserLookup::Email(email) => (
                batch!("SELECT id FROM users WHERE folded_email = $3 AND id || '' > $1 ORDER BY id || ''"),
                email.clone(),
            ),
            UserLookup::AnyName(name) => (
                batch!(
                    "SELECT id FROM users WHERE folded_full_name = $3 AND id > $1
                     UNION SELECT id FROM users WHERE folded_name = $3 AND id > $1 ORDER BY id"
                ),
                name.clone(),
            ),
            UserLookup::Group(group) => (
                batch!("SELECT user_id AS id FROM memberships WHERE group_name = $3 AND user_id > $1 ORDER BY user_id"),
                group.clone(),
            ),
            UserLookup::Containing(part) => {
                (batch!("SELECT id FROM users WHERE search_text LIKE $3 AND id > $1 ORDER BY id"), format!("%{part}%"))
            }
            UserLookup::All => (batch!("SELECT id FROM users WHERE id > $1 AND id <> $3 ORDER BY id"), String::new()),
        };
        let rows = query(sql).bind(after).bind(count as i64).bind(value).fetch_all(&self.reader).await?;
        rows.iter().map(user).collect()
    }

    /// Every group that has a member. It steps through the index from one name to the next, however large they are.
    pub async fn group_names(&self) -> Result<Vec<String>> {
        let sql = "WITH RECURSIVE found (name) AS (
                       SELECT MIN(group_name) FROM memberships
                       UNION ALL SELECT (SELECT MIN(group_name) FROM memberships WHERE group_name > name)
                       FROM found WHERE name IS NOT NULL)
                   SELECT name FROM found WHERE name IS NOT NULL";
        Ok(query_scalar(sql).fetch_all(&self.reader).await?)
    }

    /// The id and the name of up to `count` members whom `access` admits, in the order of the ids that follow `after`.
    pub async fn admitted_members(
        &self,
        group: &str,
        access: &Access,
        (after, count): (&str, usize),
        now: Timestamp,
    ) -> Result<Vec<(String, String)>> {
        let mut conditions = Conditions::default();
        conditions.compare("m.group_name = ?", group);
        conditions.compare("m.user_id > ?", after);
        conditions.require("u.id = m.user_id AND u.disabled = 0");
        // An end that has come is acted on within a second. Until then the user's rows are not to be believed.
        conditions.compare("(u.due_at IS NULL OR u.due_at > ?)", now.millis());
        let allowed = any_rule(&access.allow, &mut conditions);
        let denied = any_rule(&access.deny, &mut conditions);
        let limit = conditions.mark(count as i64);
        let sql = format!(
            "SELECT u.id, u.name FROM memberships m CROSS JOIN users u WHERE {} AND {allowed} AND NOT {denied}
             ORDER BY m.user_id LIMIT {limit}",
            conditions.text()
        );
        let rows = conditions.into_query(sql).fetch_all(&self.reader).await?;
        rows.iter().map(|row| Ok((row.try_get(0)?, row.try_get(1)?))).collect()
    }

    /// The hashes of a user's personal tokens, and then those of their access tokens. Ended ones may be among them.
    pub async fn token_hashes(&self, user_id: &str, now: Timestamp) -> Result<[Vec<Digest>; 2]> {
        let personal = query_scalar("SELECT hash FROM personal_tokens WHERE user_id = $1 AND app_id IS NULL");
        let personal: Vec<Vec<u8>> = personal.bind(user_id).fetch_all(&self.reader).await?;
        let sql = "SELECT t.hash FROM grants g JOIN tokens t ON t.grant_id = g.id
                   WHERE g.user_id = $1 AND t.expires_at > $2 ORDER BY t.created_at DESC LIMIT $3";
        let access = query_scalar(sql).bind(user_id).bind(now.millis()).bind(MAX_ACCESS_TOKENS);
        let access: Vec<Vec<u8>> = access.fetch_all(&self.reader).await?;
        Ok([personal, access].map(|hashes| hashes.iter().filter_map(|hash| Digest::from_stored(hash)).collect()))
    }
}

/// A condition on the user `u`.
fn any_rule(rules: &[Rule], conditions: &mut Conditions) -> String {
    let mut groups = Vec::new();
    let mut names = Vec::new();
    for rule in rules {
        match rule {
            Rule::Anyone | Rule::Authenticated => return "(1 = 1)".to_owned(),
            Rule::Group(group) => groups.push(group),
            Rule::User(name) => names.push(name),
            Rule::Network(_) => {}
        }
    }
    let mut clauses = vec!["1 = 0".to_owned()];
    if !names.is_empty() {
        clauses.push(format!("u.folded_name IN ({})", conditions.marks(names)));
    }
    if !groups.is_empty() {
        let marks = conditions.marks(groups);
        clauses.push(format!("EXISTS (SELECT 1 FROM memberships WHERE user_id = u.id AND group_name IN ({marks}))"));
    }
    format!("({})", clauses.join(" OR "))
}
