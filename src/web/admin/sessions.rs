//! The table of sessions.

use axum::response::Response;

use super::list::List;
use super::users::user_cell;
use super::{SESSIONS, bulk, console_page};
use crate::identity::Result;
use crate::store::SessionRecord;
use crate::web::account::session_item;
use crate::web::form::Report;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::Item;
use crate::web::ui::form::Form;
use crate::web::ui::table::{Cell, Row, Table};

pub async fn page(mut admin: SignedIn) -> Result<Response> {
    if admin.action() == Some("end_ticked") && bulk::ticked(&admin).is_empty() {
        admin.reject_field("", "bulk-none-ticked");
    }
    let list = List { admin: &admin, path: SESSIONS, filters: &["q"] };
    let store = admin.request.store();
    let ending = match admin.action() {
        Some("end_session") => vec![admin.posted("id").to_owned()],
        Some("end_ticked") => bulk::ticked(&admin),
        _ => Vec::new(),
    };
    if !ending.is_empty() {
        let users = admin.users();
        let mut names = Vec::new();
        for id in &ending {
            if let Some(session) = store.session(id).await? {
                let user = users.with_id(&session.user_id).await?;
                users.end_sessions(&user, Some(id)).await?;
                names.push(user.name);
            }
        }
        let listed = bulk::listed(&Vec::from_iter(names.iter().map(String::as_str)));
        let report = match names.len() {
            0 => Report::Warning(admin.locale.say("sessions-none-ended")),
            count => Report::Done(
                admin.locale.say_with("done-sessions", &[("count", &count.to_string()), ("name", &listed)]),
            ),
        };
        return Ok(admin.done_saying(SESSIONS, &list.place(), vec![report]));
    }

    let found = store.sessions(&list.paging()).await?;
    let row = |(name, session): &(String, SessionRecord)| {
        let Item { title: browser, badges, form, .. } = session_item(&admin, session)?;
        let cells = vec![
            user_cell(&admin, name),
            Cell { badges, ..Cell::text(browser) },
            Cell::text(&session.address),
            Cell::text(admin.zone().time_text(session.created_at)),
            Cell::text(admin.zone().time_text(session.last_seen_at)),
            Cell::form(form),
        ];
        Some(Row { id: session.id.clone(), cells })
    };
    let columns = vec![
        list.sortable("column-user", "", false),
        list.column("column-browser"),
        list.column("column-address").styled("extra soft"),
        list.sortable("column-started", "started", true).styled("extra soft time"),
        list.sortable("column-used", "used", true).styled("extra soft time"),
        list.column("column-actions").styled("end"),
    ];
    let bulk = Some(Form { id: "bulk", ..admin.form("end_ticked", Vec::new()).styled("bulk") });
    let mut page = console_page(&admin, admin.locale.say("sessions-heading"), SESSIONS);
    page.add(list.filter_form(vec![list.field("q", "search")]));
    list.add_to(
        &mut page,
        Table { columns, rows: found.items.iter().filter_map(row).collect(), bulk, ..Table::default() },
        found.next.as_deref(),
    );
    Ok(admin.show(page))
}
