//! The console's long lists, each searchable and paged.

use axum::response::Response;

use super::{AUDIT, GROUPS, INVITE, SESSIONS, USER, USERS, console_page};
use crate::identity::{ProfileChange, Result, User};
use crate::store::{AuditEntry, Page, Paging, SessionRecord};
use crate::web::account::session_item;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Form, Item, PageBuilder};
use crate::web::ui::form::time_text;

const PAGE_SIZE: usize = 50;
const MAX_GROUPS_SHOWN: usize = 8;

pub async fn users(admin: SignedIn) -> Result<Response> {
    let rows = admin.request.store().users(admin.query("group"), &paging(&admin)).await?;
    let mut page = console_page(&admin, "users-title", USERS);
    match admin.query("group") {
        Some(group) => page.add(Block::Text(admin.locale.say_of("users-in-group", group))),
        None => page.add(Block::Links(vec![admin.link("invite-title", INVITE, &[])])),
    }
    let item = |user: &User| {
        let contact: Vec<&str> = [&user.display_name, &user.email].into_iter().flatten().map(String::as_str).collect();
        let mut groups: Vec<&str> = user.groups.iter().take(MAX_GROUPS_SHOWN).map(String::as_str).collect();
        if user.groups.len() > MAX_GROUPS_SHOWN {
            groups.push("…");
        }
        Some(Item {
            title: user.name.clone(),
            address: Some(admin.address(USER, &[("name", &user.name)])),
            badges: super::user::badges(&admin, user),
            lines: [contact.join(" · "), groups.join(", ")].into_iter().filter(|line| !line.is_empty()).collect(),
            ..Item::default()
        })
    };
    Ok(list(&admin, page, USERS, &rows, item))
}

pub async fn groups(mut admin: SignedIn) -> Result<Response> {
    if admin.action() == Some("add_member") {
        if !admin.is_fresh() {
            return Ok(admin.reauthenticate());
        }
        let users = admin.users();
        let group = admin.posted("groups").trim().to_owned();
        let change = ProfileChange { add_groups: vec![group.clone()], ..ProfileChange::default() };
        let outcome = match users.named(admin.posted("username")).await {
            Ok(user) => users.change(&user, &change).await,
            Err(cause) => Err(cause),
        };
        if admin.note_refusal(outcome)?.is_some() {
            return Ok(admin.done(USERS, &[("group", &group)], "saved"));
        }
    }
    let rows = admin.request.store().groups(&paging(&admin)).await?;
    let mut page = console_page(&admin, "groups-title", GROUPS);
    page.text("groups-text");
    let required = "autocomplete=\"off\" required";
    let fields = vec![admin.field("username", "text", "").attributes(required), super::user::group_field(&admin)];
    page.add(Block::Form(admin.form("add_member", fields).styled("row")));
    let item = |(name, members): &(String, i64)| {
        let address = Some(admin.address(USERS, &[("group", name)]));
        let lines = vec![admin.locale.say_of("members", &members.to_string())];
        Some(Item { title: name.clone(), address, lines, ..Item::default() })
    };
    Ok(list(&admin, page, GROUPS, &rows, item))
}

pub async fn sessions(mut admin: SignedIn) -> Result<Response> {
    if admin.action() == Some("end_session") {
        let users = admin.users();
        let outcome = match users.named(admin.posted("username")).await {
            Ok(user) => users.end_sessions(&user, Some(admin.posted("id"))).await,
            Err(cause) => Err(cause),
        };
        if admin.note_refusal(outcome)?.is_some() {
            return Ok(admin.done(SESSIONS, &[("q", admin.query("q").unwrap_or_default())], "ended"));
        }
    }
    let rows = admin.request.store().sessions(&paging(&admin)).await?;
    let item = |(name, session): &(String, SessionRecord)| {
        let Item { title: browser, badges, lines, form, .. } = session_item(&admin, session)?;
        let address = Some(admin.address(USER, &[("name", name)]));
        let form = form.map(|form| form.with("username", name));
        Some(Item { title: name.clone(), address, badges, lines: [vec![browser], lines].concat(), form, link: None })
    };
    Ok(list(&admin, console_page(&admin, "sessions-heading", SESSIONS), SESSIONS, &rows, item))
}

pub async fn audit(admin: SignedIn) -> Result<Response> {
    let locale = admin.locale;
    let rows = admin.request.store().audit_entries(&crate::store::AuditFilter::default(), &paging(&admin)).await?;
    let item = |entry: &AuditEntry| {
        let mut circumstances = vec![time_text(entry.at)];
        if !entry.actor.is_empty() && entry.actor != entry.subject {
            circumstances.push(locale.say_of("audit-by", &entry.actor));
        }
        if !entry.address.is_empty() {
            circumstances.push(entry.address.clone());
        }
        let lines = [entry.detail.clone(), circumstances.join(" · ")];
        let what = locale.language.say(&format!("event-{}", entry.event), "").unwrap_or_else(|| entry.event.clone());
        Some(Item {
            title: if entry.subject.is_empty() { what } else { format!("{} — {what}", entry.subject) },
            badges: vec![entry.event.clone()],
            lines: lines.into_iter().filter(|line| !line.is_empty()).collect(),
            ..Item::default()
        })
    };
    Ok(list(&admin, console_page(&admin, "audit-title", AUDIT), AUDIT, &rows, item))
}

fn paging(admin: &SignedIn) -> Paging<'_> {
    Paging { search: admin.query("q").unwrap_or_default(), after: admin.query("after"), size: PAGE_SIZE }
}

/// Ends `page` with a search form, `rows`, and links to the first and the next rows.
fn list<T>(
    admin: &SignedIn,
    mut page: PageBuilder,
    path: &str,
    rows: &Page<T>,
    item: impl Fn(&T) -> Option<Item>,
) -> Response {
    let search = admin.query("q").unwrap_or_default();
    let group = admin.query("group").unwrap_or_default();
    let hidden = if group.is_empty() { Vec::new() } else { vec![("group", group.to_owned())] };
    let fields = vec![admin.field("q", "search", search)];
    let button = Some(admin.locale.say("field-q"));
    page.add(Block::Form(Form { is_search: true, style: "row", hidden, fields, button, passkey: None }));
    page.items(rows.items.iter().filter_map(item).collect(), "nothing-found");

    let link = |key, after: &str| admin.link(key, path, &[("q", search), ("group", group), ("after", after)]);
    let mut links = Vec::new();
    if admin.query("after").is_some() {
        links.push(link("first-page", ""));
    }
    if let Some(next) = &rows.next {
        links.push(link("next-page", next));
    }
    if !links.is_empty() {
        page.add(Block::Links(links));
    }
    admin.show(page)
}
