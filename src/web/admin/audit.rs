//! The audit log, in sentences.

use std::time::Duration;

use axum::response::Response;

use super::list::List;
use super::{AUDIT, console_page};
use crate::audit::{AuditEntry, Event, ProfileEdit};
use crate::base::clock::Timestamp;
use crate::identity::Result;
use crate::policy::{fold_name, is_invisible_control};
use crate::store::AuditFilter;
use crate::web::Locale;
use crate::web::gate::SignedIn;
use crate::web::ui::table::{Cell, Column, Row, Table, Tone};
use crate::web::ui::times::time_text;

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

pub async fn page(admin: SignedIn) -> Result<Response> {
    let list = List { admin: &admin, path: AUDIT, filters: &["q", "user", "event", "day", "opened"] };
    let store = admin.request.store();
    let mut filter = match (list.param("user"), store.user_named(&fold_name(list.param("user"))).await?) {
        ("", _) => AuditFilter::default(),
        (_, Some(user)) => store.history_filter(&user).await?,
        // A user who has been removed is still in the log.
        (name, None) => AuditFilter { subjects: vec![name.to_owned()], ..AuditFilter::default() },
    };
    filter.event = list.param("event").to_owned();
    filter.opened = list.param("opened").to_owned();
    filter.until = Timestamp::parse(list.param("day")).map(|day| day + Duration::from_secs(86_400));
    let found = store.audit_entries(&filter, &list.paging()).await?;

    let events = EVENTS.map(|event| (event.to_owned(), admin.locale.say(&format!("events-{event}"))));
    let choices = [(String::new(), admin.locale.say("filter-all"))].into_iter().chain(events).collect();
    let fields = vec![
        list.field("q", "search"),
        list.field("user", "text"),
        list.field("event", "select").choices(choices),
        list.field("day", "date"),
    ];
    let mut page = console_page(&admin, admin.locale.say("audit-title"), AUDIT);
    page.add(list.filter_form(fields));
    list.add_to(&mut page, table(&admin, "audit-title", &found.items), found.next.as_deref());
    Ok(admin.show(page))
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
        let mut what = sentence(locale, entry);
        if FAILURES.contains(&entry.event.as_str()) {
            what.badges.push(Tone::Bad.badge(locale.say("failure")));
        }
        Row::of([
            Cell::text(time_text(entry.at)),
            what,
            Cell::text(actor(locale, &entry.actor)),
            Cell::text(&entry.address),
        ])
    };
    Table { label: locale.say(label), columns, rows: entries.iter().map(row).collect(), bulk: None }
}

/// Where the sentence has no place for the entry's detail, that stands below it.
fn sentence(locale: Locale, entry: &AuditEntry) -> Cell {
    let subject = if entry.subject.is_empty() { locale.say("somebody") } else { entry.subject.clone() };
    let detail = detail_in_words(locale, entry).replace(is_invisible_control, "\u{fffd}");
    let say = |detail: &str| {
        locale.language.say_with(&format!("event-{}", entry.event), &[("name", &subject), ("detail", detail)])
    };
    match say(&detail) {
        Some(text) if say("").as_ref() != Some(&text) => Cell::text(text),
        Some(text) => Cell::text(text).noted(detail),
        None => Cell::text(format!("{subject}: {}", entry.event)).noted(detail),
    }
}

fn detail_in_words(locale: Locale, entry: &AuditEntry) -> String {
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
                    locale.say_of("change-joined", &format!("{group} until {end}"))
                }
                ProfileEdit::Left(group) => locale.say_of("change-left", &group),
                ProfileEdit::Email(address) => locale.say_of("change-email", &address),
                ProfileEdit::Expires(end) => locale.say_of("change-expires", end.as_deref().unwrap_or("never")),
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
