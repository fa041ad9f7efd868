//! Reads the audit log.

use std::time::Duration;

use sqlx::Row as _;

use super::db::conditions::Conditions;
use super::listing::MAX_WORDS;
use super::{Page, Paging, Result, Row, Store, User, query_as, query_scalar, time};
use crate::audit::AuditEntry;
use crate::base::clock::Timestamp;

/// No index helps a search for text, so one page of it reads at most this many entries.
const SEARCH_WINDOW: i64 = 50_000;
const TEXT: &str = "LOWER(event || ' ' || actor || ' ' || address || ' ' || subject || ' ' || detail)";
const MAX_FORMER_NAMES: i64 = 10;

/// Which entries are wanted. An empty text leaves none out.
#[derive(Default)]
pub struct AuditFilter {
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
    /// The names of the user who acted, or whom it concerns.
    pub user: Vec<String>,
    /// The same, for a search that an index serves: under each name that one user has had.
    pub subjects: Vec<String>,
    /// When that user was added. An import at that moment is theirs.
    pub added_at: Option<Timestamp>,
    /// The names of the one who acted.
    pub actors: Vec<String>,
    /// Each must be in the entry's text, or else the entry is of one of the events that stand beside it.
    pub words: Vec<(String, Vec<&'static str>)>,
    /// Those of the subjects that a removed user had before, each with the id of the entry about that removal.
    pub inherited: Vec<(String, String)>,
    pub event: String,
    /// Any part of an app's address or name, or of a client's id.
    pub app: String,
    /// The whole label of an app, for the entries that say who opened it.
    pub opened: String,
}

impl Store {
    /// The newest first. A page of a search may be short, or empty, and still have a next.
    pub async fn audit_entries(&self, filter: &AuditFilter, paging: &Paging<'_>) -> Result<Page<AuditEntry>> {
        let end = [paging.after.map(str::to_owned), filter.until.map(id_at)].into_iter().flatten().min();
        let end = end.unwrap_or_else(|| "z".to_owned());
        let start = filter.since.map(id_at).unwrap_or_default();
        let mut conditions = filter.conditions(paging.search);

        let is_search =
            !paging.search.is_empty() || !filter.words.is_empty() || !filter.user.is_empty() || !filter.app.is_empty();
        let mut window_start: Option<String> = None;
        if is_search && filter.subjects.is_empty() && filter.actors.is_empty() {
            let sql = "SELECT id FROM audit WHERE id < $1 AND id >= $2 ORDER BY id DESC LIMIT 1 OFFSET $3";
            window_start =
                query_scalar(sql).bind(&end).bind(&start).bind(SEARCH_WINDOW).fetch_optional(&self.reader).await?;
        }
        conditions.compare("id < ?", &end);
        conditions.compare("id >= ?", window_start.as_ref().unwrap_or(&start));
        let limit = conditions.mark(paging.limit());
        let sql = format!("SELECT * FROM audit WHERE {} ORDER BY id DESC LIMIT {limit}", conditions.text());
        let rows = conditions.into_query(sql).fetch_all(&self.reader).await?;
        let page = paging.page(&rows, entry, |row| Ok(row.try_get("id")?))?;
        Ok(Page { next: page.next.or(window_start), ..page })
    }

    /// The names that `user` has had, and the present one.
    pub async fn names_of(&self, user: &User) -> Result<Vec<String>> {
        let former = query_scalar("SELECT name FROM former_names WHERE user_id = $1 LIMIT $2").bind(&user.id);
        let mut names: Vec<String> = former.bind(MAX_FORMER_NAMES).fetch_all(&self.reader).await?;
        names.push(user.name.clone());
        Ok(names)
    }

    /// The entries about `user` or by them, under any of their names. What an earlier user of the name did is left out.
    pub async fn history_filter(&self, user: &User) -> Result<AuditFilter> {
        let subjects = self.names_of(user).await?;
        let (created_at, _) = self.user_times(user).await?;
        let mut inherited = Vec::new();
        for name in &subjects {
            let sql = "SELECT MAX(id) FROM audit WHERE subject = $1 AND id >= $2 AND event = 'user_removed'";
            let removal: Option<String> =
                query_scalar(sql).bind(name).bind(id_at(created_at)).fetch_one(&self.reader).await?;
            inherited.extend(removal.map(|removal| (name.clone(), removal)));
        }
        Ok(AuditFilter {
            since: Some(created_at),
            added_at: Some(created_at),
            subjects,
            inherited,
            ..AuditFilter::default()
        })
    }

    /// When the user was added, and when they last signed in.
    pub async fn user_times(&self, user: &User) -> Result<(Timestamp, Option<Timestamp>)> {
        let times = query_as("SELECT created_at, signed_in_at FROM users WHERE id = $1").bind(&user.id);
        let (created_at, signed_in_at) = times.fetch_optional(&self.reader).await?.unwrap_or((0, 0));
        Ok((Timestamp::from_millis(created_at), (signed_in_at > 0).then(|| Timestamp::from_millis(signed_in_at))))
    }

    /// How often `event` happened in each of `count` spans of time, the first of which begins at `start`.
    pub async fn event_counts(&self, event: &str, start: Timestamp, span: Duration, count: u32) -> Result<Vec<i64>> {
        let mut conditions = Conditions::default();
        let event = conditions.mark(event);
        let bounds: Vec<String> = (0..=count).map(|step| conditions.mark(id_at(start + span * step))).collect();
        let counts = bounds.iter().zip(bounds.iter().skip(1)).map(|(from, to)| {
            format!(
                "(SELECT COUNT(*) FROM audit WHERE event = {event} AND {NOT_OPENED} AND id >= {from} AND id < {to})"
            )
        });
        let sql = format!("SELECT {}", Vec::from_iter(counts).join(", "));
        let row = conditions.into_query(sql).fetch_one(&self.reader).await?;
        (0..row.len()).map(|column| Ok(row.try_get(column)?)).collect()
    }
}

/// A statement uses a partial index only if it spells out that index's condition.
const NOT_OPENED: &str = "event <> 'app_opened'";
const BY_ANOTHER: &str = "actor <> subject";
const OPENED: &str = "event = 'app_opened'";

impl AuditFilter {
    fn conditions(&self, search: &str) -> Conditions {
        let mut conditions = Conditions::default();
        if !search.is_empty() {
            conditions.compare(&format!("{TEXT} LIKE ? ESCAPE '!'"), Paging::pattern(search));
        }
        for (word, events) in self.words.iter().take(MAX_WORDS) {
            let pattern = conditions.mark(Paging::pattern(word));
            // No event is nameless, so the list is never empty.
            let events = conditions.marks(events.iter().copied().chain([""]));
            conditions.require(format!("({TEXT} LIKE {pattern} ESCAPE '!' OR event IN ({events}))"));
        }
        for names in [&self.user, &self.subjects].into_iter().filter(|names| !names.is_empty()) {
            let names = conditions.marks(names);
            let mut clause = format!("subject IN ({names}) OR (actor IN ({names}) AND {BY_ANOTHER})");
            if let Some(at) = self.added_at {
                let [from, to] = [at, at + Duration::from_millis(1)].map(|at| conditions.mark(id_at(at)));
                clause += &format!(" OR (id >= {from} AND id < {to} AND event = 'users_imported')");
            }
            conditions.require(format!("({clause})"));
        }
        if !self.actors.is_empty() {
            let names = conditions.marks(&self.actors);
            conditions.require(format!(
                "((actor IN ({names}) AND {BY_ANOTHER}) OR (subject IN ({names}) AND actor = subject))"
            ));
        }
        for (name, removal) in &self.inherited {
            let [name, removal] = [name, removal].map(|value| conditions.mark(value));
            conditions.require(format!("((subject <> {name} AND actor <> {name}) OR id > {removal})"));
        }
        match self.event.as_str() {
            "" => {}
            "app_opened" => conditions.require(OPENED),
            // A user has fewer entries than an event, so theirs is the index to use.
            event if !self.subjects.is_empty() => conditions.compare("event = ?", event),
            event => conditions.compare(&format!("event = ? AND {NOT_OPENED}"), event),
        }
        if !self.app.is_empty() {
            let clause = "event IN ('app_opened', 'granted', 'refused') AND LOWER(detail) LIKE ? ESCAPE '!'";
            conditions.compare(clause, Paging::pattern(&self.app));
        }
        if !self.opened.is_empty() {
            conditions.compare(&format!("{OPENED} AND detail = ?"), &self.opened);
        }
        conditions
    }
}

/// An id starts with its time.
fn id_at(at: Timestamp) -> String {
    format!("{:012x}", at.millis().max(0))
}

fn entry(row: &Row) -> Result<AuditEntry> {
    Ok(AuditEntry {
        id: row.try_get("id")?,
        at: time(row, "at")?,
        event: row.try_get("event")?,
        actor: row.try_get("actor")?,
        address: row.try_get("address")?,
        subject: row.try_get("subject")?,
        detail: row.try_get("detail")?,
        actor_id: row.try_get("actor_id")?,
        subject_id: row.try_get("subject_id")?,
        fields: row.try_get("fields")?,
    })
}
