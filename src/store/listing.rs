//! Long lists, a page at a time. A page starts after a key rather than at an offset, so the last costs what the first does.

use sqlx::Row as _;

use super::accounts::admins::CAN_SIGN_IN;
use super::accounts::users::{fold_for_search, user, user_columns};
use super::db::conditions::Conditions;
use super::{Result, Row, SessionRecord, Store, User, query_scalar, sessions, time};
use crate::base::clock::Timestamp;

/// A group up to this size is read whole and sorted. For a larger one, the users are read in order until a page is full.
const SMALL_GROUP: i64 = 5000;
/// Pages of this size are read one after the other to the end of a list, by a command.
const BULK_PAGE: usize = 500;
/// Of a search. Further words are left out.
pub const MAX_WORDS: usize = 8;

/// Which page of a list is wanted, and what to search for.
#[derive(Clone, Copy, Default)]
pub struct Paging<'a> {
    pub search: &'a str,
    /// The column that orders the list. Any other text means its usual order.
    pub sort: &'a str,
    pub is_descending: bool,
    /// The `next` of the page before.
    pub after: Option<&'a str>,
    pub size: usize,
}

/// One page of a list, with the key after which the next page starts.
pub struct Page<T> {
    pub items: Vec<T>,
    pub next: Option<String>,
}

/// Which users are wanted. An empty text leaves none out.
#[derive(Clone, Copy, Default)]
pub struct UserFilter<'a> {
    pub group: &'a str,
    /// One of [`Self::STATES`].
    pub state: &'a str,
    pub opening: Option<OpeningFilter<'a>>,
}

/// Those who have opened an app since some time, or those who have not.
#[derive(Clone, Copy)]
pub struct OpeningFilter<'a> {
    /// The app's reference.
    pub app: &'a str,
    pub since: Timestamp,
    pub has_opened: bool,
}

/// A user, with the times that a list shows.
pub struct ListedUser {
    pub user: User,
    pub created_at: Timestamp,
    pub signed_in_at: Option<Timestamp>,
}

/// What orders a list: an expression, and a unique one for the rows that it does not tell apart.
#[derive(Clone, Copy)]
enum Order {
    Unique(&'static str),
    Text(&'static str, &'static str),
    Number(&'static str, &'static str),
}

impl UserFilter<'_> {
    pub const STATES: [&'static str; 6] = ["active", "invited", "disabled", "expiring", "two_factors", "one_factor"];
}

impl Paging<'_> {
    /// One more than a page, to learn whether another follows.
    pub(super) fn limit(&self) -> i64 {
        self.size.saturating_add(1).try_into().unwrap_or(i64::MAX)
    }

    /// What was typed stays text: `%` and `_` match only themselves. Both databases' LOWER knows ASCII alone.
    pub(super) fn pattern(text: &str) -> String {
        format!("%{}%", text.trim().replace('!', "!!").replace('%', "!%").replace('_', "!_")).to_ascii_lowercase()
    }

    /// One for each word of a search among users, which may come in any order.
    fn word_patterns(&self) -> Vec<String> {
        let words = self.search.split([' ', ',']).filter(|word| !word.trim().is_empty()).take(MAX_WORDS);
        words.map(|word| Self::pattern(&fold_for_search(word))).collect()
    }

    pub(super) fn page<T>(
        &self,
        rows: &[Row],
        read: impl Fn(&Row) -> Result<T>,
        key: impl Fn(&Row) -> Result<String>,
    ) -> Result<Page<T>> {
        let (wanted, more) = rows.split_at(self.size.min(rows.len()));
        let next = if more.is_empty() { None } else { wanted.last().map(key).transpose()? };
        Ok(Page { items: wanted.iter().map(read).collect::<Result<_>>()?, next })
    }

    /// Makes the page start after its key. Returns the columns that hold a row's key, and the end of the statement.
    fn arrange(&self, order: Order, conditions: &mut Conditions) -> (String, String) {
        let (beyond, direction) = if self.is_descending { ("<", "DESC") } else { (">", "ASC") };
        let (first, unique) = match order {
            Order::Unique(unique) => (unique, unique),
            Order::Text(first, unique) | Order::Number(first, unique) => (first, unique),
        };
        match (order, self.after, self.after.and_then(|after| after.rsplit_once('\n'))) {
            (Order::Unique(_), Some(after), _) => conditions.compare(&format!("{unique} {beyond} ?"), after),
            (Order::Text(..) | Order::Number(..), _, Some((key, tie))) => {
                let key = match order {
                    Order::Number(..) => conditions.mark(key.parse::<i64>().unwrap_or_default()),
                    _ => conditions.mark(key),
                };
                let tie = conditions.mark(tie);
                conditions.require(format!(
                    "{first} {beyond}= {key} AND ({first} {beyond} {key} OR {unique} {beyond} {tie})"
                ));
            }
            _ => {}
        }
        let limit = conditions.mark(self.limit());
        let columns = format!("{first} AS sort_key, {unique} AS sort_tie");
        match order {
            Order::Unique(_) => (columns, format!("ORDER BY {unique} {direction} LIMIT {limit}")),
            _ => (columns, format!("ORDER BY {first} {direction}, {unique} {direction} LIMIT {limit}")),
        }
    }
}

impl Order {
    fn key_of(self, row: &Row) -> Result<String> {
        let tie: String = row.try_get("sort_tie")?;
        Ok(match self {
            Self::Unique(_) => tie,
            Self::Text(..) => format!("{}\n{tie}", row.try_get::<&str, _>("sort_key")?),
            Self::Number(..) => format!("{}\n{tie}", row.try_get::<i64, _>("sort_key")?),
        })
    }
}

impl Store {
    /// Searches names, e-mail addresses and full names. Sorts by `email`, `signed_in` or `added`, or else by name.
    pub async fn users(&self, filter: UserFilter<'_>, paging: &Paging<'_>) -> Result<Page<ListedUser>> {
        let mut conditions = self.user_conditions(filter).await?;
        for pattern in paging.word_patterns() {
            conditions.compare("u.search_text LIKE ? ESCAPE '!'", pattern);
        }
        let is_sparse = !(paging.search.is_empty() && filter.state.is_empty()) && paging.size < BULK_PAGE;
        let order = match paging.sort {
            "email" => Order::Text("COALESCE(u.folded_email, '')", "u.folded_name"),
            "signed_in" => Order::Number("u.signed_in_at", "u.folded_name"),
            "added" => Order::Number("u.created_at", "u.folded_name"),
            // When few rows may match, one pass over the table is quicker than a lookup for each entry of the index.
            _ if is_sparse => Order::Unique("(u.folded_name || '')"),
            _ => Order::Unique("u.folded_name"),
        };
        let (keys, end) = paging.arrange(order, &mut conditions);
        let direction = if paging.is_descending { "DESC" } else { "ASC" };
        // The columns take several lookups for each user, so they are read for the page alone.
        let sql = format!(
            "SELECT {}, u.created_at, u.signed_in_at, sort_key, sort_tie
             FROM (SELECT u.id, {keys} FROM users u WHERE {} {end}) page CROSS JOIN users u WHERE u.id = page.id
             ORDER BY sort_key {direction}, sort_tie {direction}",
            user_columns!(),
            conditions.text()
        );
        let rows = conditions.into_query(sql).fetch_all(&self.reader).await?;
        paging.page(&rows, listed_user, |row| order.key_of(row))
    }

    pub async fn user_count(&self) -> Result<i64> {
        let sql = "SELECT (SELECT COUNT(*) FROM users) - (SELECT COUNT(*) FROM users WHERE import_id IS NOT NULL)";
        Ok(query_scalar(sql).fetch_one(&self.reader).await?)
    }

    pub async fn session_count(&self, now: Timestamp) -> Result<i64> {
        Ok(query_scalar("SELECT COUNT(*) FROM sessions WHERE ends_at > $1")
            .bind(now.millis())
            .fetch_one(&self.reader)
            .await?)
    }

    /// Each group with the number of its members. Sorts by `members`, or else by name.
    pub async fn groups(&self, paging: &Paging<'_>) -> Result<Page<(String, i64)>> {
        let mut conditions = Conditions::default();
        conditions.compare("LOWER(name) LIKE ? ESCAPE '!'", Paging::pattern(paging.search));
        let order = if paging.sort == "members" { Order::Number("members", "name") } else { Order::Unique("name") };
        let (keys, end) = paging.arrange(order, &mut conditions);
        // The members whose import is unfinished are counted apart and taken off, since there are seldom any.
        let sql = format!(
            "SELECT name, members, {keys} FROM (
                 SELECT name, CAST(SUM(members) AS BIGINT) AS members, MAX(is_kept) AS is_kept FROM (
                     SELECT group_name AS name, COUNT(*) AS members, 0 AS is_kept FROM memberships GROUP BY group_name
                     UNION ALL SELECT group_name, -1, 0 FROM memberships
                         WHERE user_id IN (SELECT id FROM users WHERE import_id IS NOT NULL)
                     UNION ALL SELECT name, 0, 1 FROM scim_groups
                 ) parts GROUP BY name
             ) counted WHERE (members > 0 OR is_kept = 1) AND {} {end}",
            conditions.text()
        );
        let rows = conditions.into_query(sql).fetch_all(&self.reader).await?;
        paging.page(&rows, |row| Ok((row.try_get("name")?, row.try_get("members")?)), |row| order.key_of(row))
    }

    /// Sessions with their users' names. Expired ones that are not yet swept are among them.
    ///
    /// Sorts by `used` or `started`, or else by those names.
    pub async fn sessions(&self, paging: &Paging<'_>) -> Result<Page<(String, SessionRecord)>> {
        let mut conditions = Conditions::default();
        for pattern in paging.word_patterns() {
            // Each table is read once. A join would look up the other's row for every one.
            let clause = "s.id IN (SELECT id FROM sessions WHERE address LIKE ? ESCAPE '!'
                          OR user_id IN (SELECT id FROM users WHERE search_text LIKE ? ESCAPE '!'))";
            conditions.compare(clause, pattern);
        }
        let by_session = "sessions s CROSS JOIN users u";
        let (order, tables) = match paging.sort {
            "used" => (Order::Number("s.last_seen_at", "s.id"), by_session),
            "started" => (Order::Number("s.created_at", "s.id"), by_session),
            _ if paging.search.is_empty() => (Order::Text("u.folded_name", "s.id"), "users u CROSS JOIN sessions s"),
            _ => (Order::Text("u.folded_name", "s.id"), by_session),
        };
        let (keys, end) = paging.arrange(order, &mut conditions);
        let sql =
            format!("SELECT u.name, s.*, {keys} FROM {tables} WHERE s.user_id = u.id AND {} {end}", conditions.text());
        let rows = conditions.into_query(sql).fetch_all(&self.reader).await?;
        paging.page(&rows, |row| Ok((row.try_get("name")?, sessions::record(row)?)), |row| order.key_of(row))
    }

    async fn user_conditions(&self, filter: UserFilter<'_>) -> Result<Conditions> {
        const HAS_FACTOR: &str = "u.id IN (SELECT user_id FROM factors)";
        let mut conditions = Conditions::default();
        conditions.require("u.import_id IS NULL");
        match filter.state {
            "active" => conditions.require(format!("u.disabled = 0 AND {CAN_SIGN_IN}")),
            "invited" => conditions.require(format!("u.disabled = 0 AND NOT {CAN_SIGN_IN}")),
            "disabled" => conditions.require("u.disabled <> 0"),
            "expiring" => conditions.require("u.due_at IS NOT NULL"),
            "two_factors" => conditions.require(HAS_FACTOR),
            "one_factor" => conditions.require(format!("NOT {HAS_FACTOR}")),
            _ => {}
        }
        if let Some(OpeningFilter { app, since, has_opened }) = filter.opening {
            let (app, since) = (conditions.mark(app), conditions.mark(since.millis()));
            let openers = format!("FROM last_openings WHERE app = {app} AND at >= {since}");
            conditions.require(match has_opened {
                true => format!("u.id IN (SELECT user_id {openers})"),
                false => format!("NOT EXISTS (SELECT 1 {openers} AND user_id = u.id)"),
            });
        }
        if !filter.group.is_empty() {
            let sql = "SELECT COUNT(*) FROM (SELECT 1 FROM memberships WHERE group_name = $1 LIMIT $2) some_members";
            let members: i64 = query_scalar(sql).bind(filter.group).bind(SMALL_GROUP).fetch_one(&self.reader).await?;
            let clause = if members < SMALL_GROUP {
                "u.id IN (SELECT user_id FROM memberships WHERE group_name = ?)"
            } else {
                "EXISTS (SELECT 1 FROM memberships WHERE user_id = u.id AND group_name = ?)"
            };
            conditions.compare(clause, filter.group);
        }
        Ok(conditions)
    }
}

fn listed_user(row: &Row) -> Result<ListedUser> {
    let signed_in_at = Some(time(row, "signed_in_at")?).filter(|at| at.millis() > 0);
    Ok(ListedUser { user: user(row)?, created_at: time(row, "created_at")?, signed_in_at })
}
