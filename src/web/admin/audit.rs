//! The audit log, in sentences.

use axum::response::Response;
use http::StatusCode;

use super::download::{self, written};
use super::list::List;
use super::{AUDIT, console_page};
use crate::audit::{AuditEntry, Event, ProfileEdit};
use crate::base::clock::Timestamp;
use crate::identity::Result;
use crate::identity::csv::Export;
use crate::policy::{fold_name, is_invisible_control};
use crate::store::{AuditFilter, MAX_WORDS, Paging};
use crate::web::gate::SignedIn;
use crate::web::ui::table::{Cell, Column, Row, Table, Tone};
use crate::web::{Locale, Notice};

/// Those that the filter offers.
const EVENTS: [&str; 14] = [
    "signed_in",
    "sign_in_failed",
    "throttled",
    "refused",
    "app_opened",
    "user_added",
    "user_changed",
    "user_disabled",
    "user_expired",
    "user_removed",
    "password_changed",
    "reset_requested",
    "factor_added",
    "mail_failed",
];
const FAILURES: [&str; 5] = ["sign_in_failed", "throttled", "refused", "refresh_token_reused", "mail_failed"];
/// The file is made in memory.
const MAX_EXPORTED: usize = 200_000;
const FILTERS: [&str; 7] = ["q", "user", "by", "event", "from_day", "day", "opened"];

pub async fn page(admin: SignedIn) -> Result<Response> {
    let list = List { admin: &admin, path: AUDIT, filters: &FILTERS };
    let filter = filter_of(&list).await?;
    if list.wants_file() {
        return export(&list, &filter).await;
    }
    let found = admin.request.store().audit_entries(&filter, &Paging { search: "", ..list.paging() }).await?;

    // One that is in force is always among the choices.
    let unlisted = Some(list.param("event")).filter(|event| !event.is_empty() && !EVENTS.contains(event));
    let events = EVENTS.map(|event| (event.to_owned(), admin.locale.say(&format!("events-{event}"))));
    let mut choices = Vec::from_iter([(String::new(), admin.locale.say("filter-all"))].into_iter().chain(events));
    choices.extend(unlisted.map(|event| (event.to_owned(), event.to_owned())));
    let mut fields = vec![
        list.field("q", "search"),
        list.field("user", "text"),
        list.field("by", "text"),
        list.field("event", "select").choices(choices),
        list.field("from_day", "date"),
        list.field("day", "date"),
    ];
    fields.extend((!filter.opened.is_empty()).then(|| list.field("opened", "text")));
    let mut page = console_page(&admin, admin.locale.say("audit-title"), AUDIT);
    page.actions.push(list.file_link());
    page.add(list.filter_form(fields));
    list.add_to(&mut page, table(&admin, "audit-title", &found.items), found.next.as_deref());
    Ok(admin.show(page))
}

async fn filter_of(list: &List<'_>) -> Result<AuditFilter> {
    let admin = list.admin;
    let mut filter = history_of(admin, list.param("user")).await?;
    let by = history_of(admin, list.param("by")).await?;
    filter.actors = by.subjects;
    filter.inherited.extend(by.inherited);
    filter.event = list.param("event").to_owned();
    filter.opened = list.param("opened").to_owned();
    filter.since = filter.since.max(by.since).max(admin.zone().parse(list.param("from_day")));
    filter.until = admin.zone().parse(list.param("day")).map(|day| admin.zone().start_of_day(day, 1));
    // People search for the words that the page shows, and an entry holds only the name of its event.
    let word = |word: &str| (word.to_owned(), admin.locale.language.keys_saying("event-", word));
    filter.words = list.param("q").split_whitespace().take(MAX_WORDS).map(word).collect();
    Ok(filter)
}

async fn history_of(admin: &SignedIn, name: &str) -> Result<AuditFilter> {
    let store = admin.request.store();
    Ok(match (name, store.user_once_named(&fold_name(name)).await?) {
        ("", _) => AuditFilter::default(),
        (_, Some(user)) => store.history_filter(&user).await?,
        // A user who has been removed is still in the log.
        (name, None) => AuditFilter { subjects: vec![name.to_owned()], ..AuditFilter::default() },
    })
}

async fn export(list: &List<'_>, filter: &AuditFilter) -> Result<Response> {
    let admin = list.admin;
    let mut export = written(Export::new(&["time", "event", "user", "actor", "address", "detail", "description"]))?;
    let mut count = 0;
    let mut after = None;
    while count <= MAX_EXPORTED {
        let paging = Paging { after: after.as_deref(), size: download::BATCH, ..Paging::default() };
        let batch = admin.request.store().audit_entries(filter, &paging).await?;
        count += batch.items.len();
        for entry in batch.items {
            let description = sentence(admin, &entry).text;
            let AuditEntry { at, event, subject, actor, address, detail, .. } = entry;
            written(export.add_row(&[
                admin.zone().exact_text(at),
                event,
                subject,
                actor,
                address,
                detail,
                description,
            ]))?;
        }
        after = batch.next;
        if after.is_none() {
            return Ok(download::respond("audit", export)?);
        }
    }
    let notice = Notice::new(StatusCode::BAD_REQUEST, "export-too-long").about(MAX_EXPORTED.to_string());
    Ok(notice.link("audit-title", admin.address(AUDIT, &list.view())).show(admin.locale))
}

pub fn table(admin: &SignedIn, label: &str, entries: &[AuditEntry]) -> Table {
    let locale = admin.locale;
    let column = |key| Column::titled(locale.say(key));
    let columns = vec![
        column("column-time").styled("soft time"),
        column("column-event"),
        column("column-actor").styled("extra soft"),
        column("column-address").styled("extra soft"),
    ];
    let row = |entry: &AuditEntry| {
        let mut what = sentence(admin, entry);
        if FAILURES.contains(&entry.event.as_str()) {
            what.badges.push(Tone::Bad.badge(locale.say("failure")));
        }
        Row::of([
            Cell::text(admin.zone().time_text(entry.at)),
            what,
            Cell::text(actor(locale, &entry.actor)),
            Cell::text(&entry.address),
        ])
    };
    Table { label: locale.say(label), columns, rows: entries.iter().map(row).collect(), bulk: None }
}

/// Where the sentence has no place for the entry's detail, that stands below it.
fn sentence(admin: &SignedIn, entry: &AuditEntry) -> Cell {
    let locale = admin.locale;
    let subject = if entry.subject.is_empty() { locale.say("somebody") } else { entry.subject.clone() };
    let detail = detail_in_words(admin, entry).replace(is_invisible_control, "\u{fffd}");
    let say = |detail: &str| {
        locale.language.say_with(&format!("event-{}", entry.event), &[("name", &subject), ("detail", detail)])
    };
    match say(&detail) {
        Some(text) if say("").as_ref() != Some(&text) => Cell::text(text),
        Some(text) => Cell::text(text).noted(detail),
        None => Cell::text(format!("{subject}: {}", entry.event)).noted(detail),
    }
}

fn detail_in_words(admin: &SignedIn, entry: &AuditEntry) -> String {
    let locale = admin.locale;
    let local_time = |end: String| Timestamp::parse(&end).map_or(end, |at| admin.zone().time_text(at));
    let term = |word: &str| locale.language.say(&format!("term-{word}"), "");
    let term_or_text = |text: String| term(&text).unwrap_or(text);
    match entry.typed() {
        Some(Event::AppOpened { app }) => app.name.unwrap_or_else(|| entry.detail.clone()),
        Some(Event::SignedIn { amr } | Event::SecondFactorGiven { amr }) => {
            Vec::from_iter(amr.iter().filter_map(|method| term(method))).join(", ")
        }
        Some(Event::UserAdded { edits } | Event::UserChanged { edits }) => {
            let in_words = |edit| match edit {
                ProfileEdit::Joined { group, until: None } => locale.say_of("change-joined", &group),
                ProfileEdit::Joined { group, until: Some(end) } => {
                    locale.say_with("change-joined-until", &[("name", &group), ("time", &local_time(end))])
                }
                ProfileEdit::Left(group) => locale.say_of("change-left", &group),
                ProfileEdit::Email(address) => locale.say_of("change-email", &address),
                ProfileEdit::Expires(end) => {
                    locale.say_of("change-expires", &end.map_or_else(|| locale.say("never"), local_time))
                }
                other => term_or_text(other.to_string()),
            };
            Vec::from_iter(edits.into_iter().map(in_words)).join(" · ")
        }
        Some(Event::FactorAdded { label, .. } | Event::FactorRemoved { label, .. }) => label,
        Some(
            Event::SignInFailed { cause: word } | Event::Throttled { guess: word } | Event::LinkUsed { to_set: word },
        ) => term_or_text(word),
        Some(Event::SessionsEnded { all }) => term(if all { "all" } else { "one" }).unwrap_or_default(),
        Some(Event::LinkCreated { kind, by_mail: true }) => term(&format!("{kind}-by-mail")).unwrap_or(kind),
        Some(Event::LinkCreated { kind, by_mail: false }) => term_or_text(kind),
        _ => entry.detail.clone(),
    }
}

pub fn actor(locale: Locale, actor: &str) -> String {
    match actor.split_once(':') {
        Some(("guichet", _)) => "guichet".to_owned(),
        Some((kind @ ("command" | "scim"), name)) => locale.say_of(&format!("actor-{kind}"), name),
        _ => actor.to_owned(),
    }
}
