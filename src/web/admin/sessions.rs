//! The table of sessions.

use axum::response::Response;

use super::list::List;
use super::users::user_cell;
use super::{SESSIONS, bulk, console_page};
use crate::identity::Result;
use crate::store::SessionRecord;
use crate::web::account::session_item;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::Item;
use crate::web::ui::form::Form;
use crate::web::ui::table::{Cell, Row, Table};
use crate::web::ui::times::time_text;

pub async fn page(admin: SignedIn) -> Result<Response> {
    let list = List { admin: &admin, path: SESSIONS, filters: &["q"] };
    let store = admin.request.store();
    let ending = match admin.action() {
        Some("end_session") => vec![admin.posted("id").to_owned()],
        Some("end_ticked") => bulk::ticked(&admin),
        _ => Vec::new(),
    };
    if !ending.is_empty() {
        let users = admin.users();
        for id in &ending {
            if let Some(session) = store.session(id).await? {
                users.end_sessions(&users.with_id(&session.user_id).await?, Some(id)).await?;
            }
        }
        return Ok(admin.done(SESSIONS, &list.view(), "ended"));
    }

    let found = store.sessions(&list.paging()).await?;
    let row = |(name, session): &(String, SessionRecord)| {
        let Item { title: browser, badges, form, .. } = session_item(&admin, session)?;
        let cells = vec![
            user_cell(&admin, name),
            Cell { badges, ..Cell::text(browser) },
            Cell::text(&session.address),
            Cell::text(time_text(session.created_at)),
            Cell::text(time_text(session.last_seen_at)),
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
