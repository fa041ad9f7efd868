//! The console's long lists, each searchable and paged.

use axum::response::Response;

use super::{AUDIT, GROUPS, INVITE, SESSIONS, USER, USERS, sheet};
use crate::identity::{ProfileChange, Result, User};
use crate::store::{AuditEntry, Page, Paging, SessionRecord};
use crate::web::account::session_item;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Form, Item, PageBuilder};
use crate::web::ui::form::time_text;

const PAGE_SIZE: usize = 50;

pub async fn users(admin: SignedIn) -> Result<Response> {
    let page = admin.visit.provider().store().users(admin.query("group"), &paging(&admin)).await?;
    let mut sheet = sheet(&admin, "users-title", USERS);
    match admin.query("group") {
        Some(group) => sheet.add(Block::Text(admin.locale.say_of("users-in-group", group))),
        None => sheet.add(Block::Links(vec![admin.link("invite-title", INVITE, &[])])),
    }
    let item = |user: &User| {
        let contact: Vec<&str> = [&user.display_name, &user.email].into_iter().flatten().map(String::as_str).collect();
        let groups: Vec<&str> =
            user.groups.iter().take(8).map(String::as_str).chain((user.groups.len() > 8).then_some("…")).collect();
        Some(Item {
            title: user.name.clone(),
            address: Some(admin.address(USER, &[("name", &user.name)])),
            badges: super::user::badges(&admin, user),
            lines: [contact.join(" · "), groups.join(", ")].into_iter().filter(|line| !line.is_empty()).collect(),
            ..Item::default()
        })
    };
    Ok(list(&admin, sheet, USERS, &page, item))
}

pub async fn groups(mut admin: SignedIn) -> Result<Response> {
    if admin.action() == Some("add_member") {
        if let Some(sign_in) = admin.unless_fresh() {
            return Ok(sign_in);
        }
        let (users, group) = (admin.users(), admin.posted("groups").trim().to_owned());
        let change = ProfileChange { add_groups: vec![group.clone()], ..ProfileChange::default() };
        let outcome = async { users.change(&users.named(admin.posted("username")).await?, &change).await }.await;
        if admin.settle(outcome)?.is_some() {
            return Ok(admin.done(USERS, &[("group", &group)], "saved"));
        }
    }
    let page = admin.visit.provider().store().groups(&paging(&admin)).await?;
    let mut sheet = sheet(&admin, "groups-title", GROUPS);
    sheet.text("groups-text");
    let required = "autocomplete=\"off\" required";
    let fields = vec![admin.field("username", "text", "").attributes(required), super::user::group_field(&admin)];
    sheet.add(Block::Form(admin.form("add_member", fields).styled("row")));
    let item = |(name, members): &(String, i64)| {
        let (address, lines) = (
            Some(admin.address(USERS, &[("group", name)])),
            vec![admin.locale.say_of("members", &members.to_string())],
        );
        Some(Item { title: name.clone(), address, lines, ..Item::default() })
    };
    Ok(list(&admin, sheet, GROUPS, &page, item))
}

pub async fn sessions(mut admin: SignedIn) -> Result<Response> {
    if admin.action() == Some("end_session") {
        let users = admin.users();
        let outcome =
            async { users.end_sessions(&users.named(admin.posted("username")).await?, Some(admin.posted("id"))).await }
                .await;
        if admin.settle(outcome)?.is_some() {
            return Ok(admin.done(SESSIONS, &[("q", admin.query("q").unwrap_or_default())], "ended"));
        }
    }
    let page = admin.visit.provider().store().sessions(&paging(&admin)).await?;
    let item = |(name, session): &(String, SessionRecord)| {
        let Item { title: browser, badges, lines, form, .. } = session_item(&admin, session)?;
        let (address, form) =
            (Some(admin.address(USER, &[("name", name)])), form.map(|form| form.with("username", name)));
        Some(Item { title: name.clone(), address, badges, lines: [vec![browser], lines].concat(), form, link: None })
    };
    Ok(list(&admin, sheet(&admin, "sessions-heading", SESSIONS), SESSIONS, &page, item))
}

pub async fn audit(admin: SignedIn) -> Result<Response> {
    let (locale, page) = (admin.locale, admin.visit.provider().store().audit_entries(&paging(&admin)).await?);
    let item = |entry: &AuditEntry| {
        let by = Some(&entry.actor)
            .filter(|actor| !actor.is_empty() && **actor != entry.subject)
            .map(|actor| locale.say_of("audit-by", actor));
        let origin = [Some(time_text(entry.at)), by, Some(entry.address.clone())]
            .into_iter()
            .flatten()
            .filter(|part| !part.is_empty());
        let lines = [entry.detail.clone(), origin.collect::<Vec<_>>().join(" · ")];
        let what = locale.language.say(&format!("event-{}", entry.event), "").unwrap_or_else(|| entry.event.clone());
        Some(Item {
            title: if entry.subject.is_empty() { what } else { format!("{} — {what}", entry.subject) },
            badges: vec![entry.event.clone()],
            lines: lines.into_iter().filter(|line| !line.is_empty()).collect(),
            ..Item::default()
        })
    };
    Ok(list(&admin, sheet(&admin, "audit-title", AUDIT), AUDIT, &page, item))
}

fn paging(admin: &SignedIn) -> Paging<'_> {
    Paging { search: admin.query("q").unwrap_or_default(), after: admin.query("after"), size: PAGE_SIZE }
}

/// Ends `sheet` with a search form, one page of a list, and the way to others.
fn list<T>(
    admin: &SignedIn,
    mut sheet: PageBuilder,
    path: &str,
    page: &Page<T>,
    item: impl Fn(&T) -> Option<Item>,
) -> Response {
    let [search, group] = ["q", "group"].map(|name| admin.query(name).unwrap_or_default());
    let hidden = Vec::from_iter((!group.is_empty()).then(|| ("group", group.to_owned())));
    let (fields, button) = (vec![admin.field("q", "search", search)], Some(admin.locale.say("field-q")));
    sheet.add(Block::Form(Form { is_search: true, style: "row", hidden, fields, button, passkey: None }));
    sheet.items(page.items.iter().filter_map(item).collect(), "nothing-found");
    let to = |key, after: &str| admin.link(key, path, &[("q", search), ("group", group), ("after", after)]);
    let links: Vec<_> = admin
        .query("after")
        .map(|_| to("first-page", ""))
        .into_iter()
        .chain(page.next.as_ref().map(|next| to("next-page", next)))
        .collect();
    sheet.blocks.extend((!links.is_empty()).then_some(Block::Links(links)));
    admin.show(sheet)
}
