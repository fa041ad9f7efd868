//! The audit log, in sentences.

use std::time::Duration;

use axum::response::Response;

use super::list::List;
use super::{AUDIT, console_page};
use crate::clock::Timestamp;
use crate::identity::Result;
use crate::policy::{fold_name, is_invisible_control};
use crate::store::{AuditEntry, AuditFilter};
use crate::web::Locale;
use crate::web::gate::SignedIn;
use crate::web::ui::form::time_text;
use crate::web::ui::table::{Cell, Column, Row, Table, Tone};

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

fn detail_in_words(locale: Locale, AuditEntry { event, detail, .. }: &AuditEntry) -> String {
    let term = |text: &str| locale.language.say(&format!("term-{}", text.replace([' ', ','], "_")), "");
    match event.as_str() {
        // An app's label is its address, and then its name in parentheses if it has one.
        "app_opened" => detail
            .strip_suffix(')')
            .and_then(|rest| rest.split_once(" ("))
            .map_or(detail.as_str(), |(_, name)| name)
            .to_owned(),
        "signed_in" | "second_factor_given" => detail.split(' ').filter_map(term).collect::<Vec<_>>().join(", "),
        "user_added" | "user_changed" if !detail.is_empty() => {
            let change = |part: &str| match (part.split_at_checked(1), part.split_once('=')) {
                (Some(("+", group)), _) => locale.say_of("change-joined", group),
                (Some(("-", group)), _) => locale.say_of("change-left", group),
                (_, Some((name @ ("email" | "expires"), value))) => locale.say_of(&format!("change-{name}"), value),
                _ => term(part).unwrap_or_else(|| part.to_owned()),
            };
            detail.split(", ").map(change).collect::<Vec<_>>().join(" · ")
        }
        "factor_added" | "factor_removed" => detail.split_once(' ').map_or("", |(_, label)| label).to_owned(),
        "sign_in_failed" | "throttled" | "sessions_ended" | "link_created" | "link_used" => {
            term(detail).unwrap_or_else(|| detail.clone())
        }
        _ => detail.clone(),
    }
}

pub fn actor(locale: Locale, actor: &str) -> String {
    match actor.split_once(':') {
        Some(("guichet", _)) => "guichet".to_owned(),
        Some((kind @ ("command" | "scim"), name)) => locale.say_of(&format!("actor-{kind}"), name),
        _ => actor.to_owned(),
    }
}
