//! The table of groups.

use axum::response::Response;

use super::fields::{group_field, posted_future_end, required_groups};
use super::list::List;
use super::{GROUPS, USERS, console_page};
use crate::identity::{ProfileChange, Result};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::Block;
use crate::web::ui::table::{Cell, Row, Table, Tone};

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    if admin.action() == Some("add_member") {
        if !admin.is_fresh() {
            return Ok(admin.reauthenticate());
        }
        let outcome = add_member(&admin).await;
        if let Some(groups) = admin.note_refusal(outcome)? {
            return Ok(admin.done(USERS, &[("group", groups.first().map_or("", String::as_str))], "saved"));
        }
    }
    let list = List { admin: &admin, path: GROUPS, filters: &["q"] };
    let found = admin.request.store().groups(&list.paging()).await?;
    let row = |(name, members): &(String, i64)| {
        let mut group = Cell::link(name, admin.address(USERS, &[("group", name)]));
        if *name == admin.request.config().accounts.admin_group {
            group.badges.push(Tone::Warning.badge(admin.locale.say("opens-console")));
        }
        Row::of([group, Cell::text(admin.locale.number(members))])
    };
    let columns = vec![list.sortable("field-group", "", false), list.sortable("column-members", "members", true)];
    let mut page = console_page(&admin, admin.locale.say("groups-title"), GROUPS);
    page.add(list.filter_form(vec![list.field("q", "search")]));
    list.add_to(
        &mut page,
        Table { columns, rows: found.items.iter().map(row).collect(), ..Table::default() },
        found.next.as_deref(),
    );

    let name = admin.field("username", "text", "").attributes("autocomplete=\"off\" required");
    let fields = vec![name, group_field(&admin), admin.field("until", "date", "")];
    page.heading("add-member-heading");
    page.text("groups-text");
    page.add(Block::Form(admin.form("add_member", fields).styled("row")));
    Ok(admin.show(page))
}

/// Gives the groups that were named.
async fn add_member(admin: &SignedIn) -> Result<Vec<String>> {
    let users = admin.users();
    let add_groups = required_groups(admin).await?;
    let change = ProfileChange { add_groups, until: posted_future_end(admin, "until")?, ..ProfileChange::default() };
    users.change(&users.named(admin.posted("username")).await?, &change).await?;
    Ok(change.add_groups)
}
