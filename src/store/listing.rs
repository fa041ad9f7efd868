//! Long lists, a page at a time. A page starts after a key rather than at an offset, so the last costs what the first does.

use sqlx::Row as _;

use super::accounts::users::{select_users, user};
use super::{Result, Row, SessionRecord, Store, User, query, sessions};
use crate::policy::fold_name;

/// Which page of a list is wanted, and what to search for.
pub struct Paging<'a> {
    pub search: &'a str,
    /// The `next` of the page before.
    pub after: Option<&'a str>,
    pub size: usize,
}

/// One page of a list, with the key after which the next page starts.
pub struct Page<T> {
    pub items: Vec<T>,
    pub next: Option<String>,
}

impl Paging<'_> {
    /// One more than a page, to learn whether another follows.
    pub(super) fn limit(&self) -> i64 {
        self.size.saturating_add(1).try_into().unwrap_or(i64::MAX)
    }

    /// What was typed stays text: `%` and `_` match only themselves. Both databases' LOWER knows ASCII alone.
    pub(super) fn pattern(&self, text: &str) -> String {
        format!("%{}%", text.trim().replace('!', "!!").replace('%', "!%").replace('_', "!_")).to_ascii_lowercase()
    }

    pub(super) fn page<T>(
        &self,
        rows: &[Row],
        read: impl Fn(&Row) -> Result<T>,
        key: impl Fn(&T) -> String,
    ) -> Result<Page<T>> {
        let items: Vec<T> = rows.iter().take(self.size).map(read).collect::<Result<_>>()?;
        let has_more = rows.len() > self.size;
        let next = if has_more { items.last().map(key) } else { None };
        Ok(Page { items, next })
    }
}

impl Store {
    /// Searches names, e-mail addresses and full names.
    pub async fn users(&self, group: Option<&str>, paging: &Paging<'_>) -> Result<Page<User>> {
        let rows = query(select_users!(
            "WHERE u.folded_name > $1 AND u.search_text LIKE $2 ESCAPE '!'
             AND ($4 = '' OR EXISTS (SELECT 1 FROM memberships WHERE user_id = u.id AND group_name = $4))
             ORDER BY u.folded_name LIMIT $3"
        ));
        let pattern = paging.pattern(&fold_name(paging.search));
        let rows = rows
            .bind(paging.after.unwrap_or_default())
            .bind(pattern)
            .bind(paging.limit())
            .bind(group.unwrap_or_default());
        paging.page(&rows.fetch_all(&self.reader).await?, user, |user| user.folded_name.clone())
    }

    /// Each group with the number of its members.
    pub async fn groups(&self, paging: &Paging<'_>) -> Result<Page<(String, i64)>> {
        let rows = query(
            "SELECT group_name, COUNT(*) AS members FROM memberships
             WHERE group_name > $1 AND LOWER(group_name) LIKE $2 ESCAPE '!' GROUP BY group_name ORDER BY group_name LIMIT $3",
        );
        let rows = rows.bind(paging.after.unwrap_or_default()).bind(paging.pattern(paging.search)).bind(paging.limit());
        let group = |row: &Row| Ok((row.try_get("group_name")?, row.try_get("members")?));
        paging.page(&rows.fetch_all(&self.reader).await?, group, |(name, _): &(String, i64)| name.clone())
    }

    /// Sessions with their users' names, in the order of those names. Expired ones that are not yet swept are among them.
    pub async fn sessions(&self, paging: &Paging<'_>) -> Result<Page<(String, SessionRecord)>> {
        let (name, id) = paging.after.and_then(|after| after.rsplit_once(' ')).unwrap_or_default();
        let rows = query(
            "SELECT u.name, s.* FROM users u CROSS JOIN sessions s
             WHERE s.user_id = u.id AND u.folded_name >= $1 AND (u.folded_name > $1 OR s.id > $4)
             AND (u.search_text LIKE $2 ESCAPE '!' OR s.address LIKE $2 ESCAPE '!') ORDER BY u.folded_name, s.id LIMIT $3",
        );
        let rows = rows.bind(name).bind(paging.pattern(&fold_name(paging.search))).bind(paging.limit()).bind(id);
        let session = |row: &Row| Ok((row.try_get("name")?, sessions::record(row)?));
        let key = |(name, session): &(String, SessionRecord)| format!("{} {}", fold_name(name), session.id);
        paging.page(&rows.fetch_all(&self.reader).await?, session, key)
    }
}
