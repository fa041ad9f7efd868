//! Who has opened an app since some day, and who may open it but has not.

use axum::response::Response;

use super::download::{self, written};
use super::list::{List, PAGE_SIZE};
use super::users::user_cell;
use super::{ACCESS, APPS, apps, console_page};
use crate::config::{Application, NOBODYS_ADDRESS};
use crate::identity::csv::Export;
use crate::identity::{Result, User, groups_text};
use crate::store::{LastOpening, OpeningFilter, Page, Paging, UserFilter};
use crate::web::gate::SignedIn;
use crate::web::ui::builder::Link;
use crate::web::ui::form::Field;
use crate::web::ui::table::{Cell, Row, Table};

const UNUSED_DAYS: i32 = 90;
/// Only the rules tell who may open an app, so one page reads at most this many batches of users.
const MAX_BATCHES: usize = 5;

/// One question about one app.
struct Review<'a> {
    admin: &'a SignedIn,
    /// The app's routes, or the client itself.
    parts: Vec<&'a Application>,
    filter: OpeningFilter<'a>,
}

/// A user in the answer, and when they last opened the app.
type Finding = (User, Option<LastOpening>);

pub async fn page(admin: SignedIn) -> Result<Response> {
    let config = admin.request.config();
    let Some(app) = apps::asked_for(&admin, config) else { return Ok(apps::not_found(&admin)) };
    let list = List { admin: &admin, path: ACCESS, filters: &["route", "client", "who", "from_day"] };
    let has_opened = list.param("who") != "unused";
    let zone = admin.zone();
    let usual_start = || zone.start_of_day(admin.request.now, if has_opened { 0 } else { -UNUSED_DAYS });
    let since = zone.parse(list.param("from_day")).unwrap_or_else(usual_start);
    let routes = config.routes.iter().filter(|route| config.app_of(route).app.id == app.id);
    let parts = routes.map(|route| &route.app).chain([app]).collect();
    let review = Review { admin: &admin, parts, filter: OpeningFilter { app: &app.reference(), since, has_opened } };
    if list.wants_file() {
        return review.export().await;
    }
    let found = review.find(admin.query("after"), PAGE_SIZE).await?;

    let locale = admin.locale;
    let mut page = console_page(&admin, locale.say_of("access-title", app.title()), APPS);
    page.actions = vec![
        Link { text: app.title().to_owned(), address: apps::page_of(&admin, app), marked: false },
        list.file_link(),
    ];
    page.text("access-text");
    let choices = ["opened", "unused"].map(|who| (who.to_owned(), locale.say(&format!("access-{who}"))));
    let day = Field { label: locale.say("field-since"), ..admin.field("from_day", "date", &zone.date_text(since)) };
    page.add(list.filter_form(vec![list.field("who", "select").choices(choices.into()), day]));
    let columns = vec![
        list.column("column-user"),
        list.column("field-email").styled("extra soft"),
        list.column("field-groups").styled("extra"),
        list.column("column-opened").styled("soft time"),
    ];
    let row = |(user, last): Finding| {
        Row::of([
            Cell { aside: user.display_name, ..user_cell(&admin, &user.name) },
            Cell::text(user.email.unwrap_or_default()),
            Cell::text(groups_text(&user.groups)),
            Cell::text(last.map_or_else(|| locale.say("access-never"), |last| zone.time_text(last.at))),
        ])
    };
    let rows = found.items.into_iter().map(row).collect();
    list.add_to(&mut page, Table { columns, rows, ..Table::default() }, found.next.as_deref());
    Ok(admin.show(page))
}

impl Review<'_> {
    /// By name. A page may be short, or empty, and still have a next.
    async fn find(&self, after: Option<&str>, size: usize) -> Result<Page<Finding>> {
        let store = self.admin.request.store();
        let filter = UserFilter { opening: Some(self.filter), ..UserFilter::default() };
        let mut next = after.map(str::to_owned);
        let mut users = Vec::new();
        for _ in 0..MAX_BATCHES {
            let paging = Paging { after: next.as_deref(), size: download::BATCH, ..Paging::default() };
            let batch = store.users(filter, &paging).await?;
            let current = batch.items.into_iter().map(|listed| listed.user.at_time(self.admin.request.now));
            users.extend(current.filter(|user| self.filter.has_opened || self.may_open(user)));
            next = batch.next;
            if next.is_none() || users.len() >= size {
                break;
            }
        }
        if users.len() > size {
            users.truncate(size);
            next = users.last().map(|user| user.folded_name.clone());
        }
        let ids = Vec::from_iter(users.iter().map(|user| user.id.as_str()));
        let mut openings = store.last_openings(self.filter.app, &ids).await?;
        let with_opening = |user: User| {
            let last = openings.remove(&user.id);
            (user, last)
        };
        Ok(Page { items: users.into_iter().map(with_opening).collect(), next })
    }

    fn may_open(&self, user: &User) -> bool {
        !user.disabled && self.parts.iter().any(|part| part.admits(user.principal(), Some(NOBODYS_ADDRESS)))
    }

    async fn export(&self) -> Result<Response> {
        let mut export = written(Export::new(&["username", "full_name", "email", "groups", "last_opened", "address"]))?;
        let mut after = None;
        loop {
            let found = self.find(after.as_deref(), download::BATCH * MAX_BATCHES).await?;
            for (user, last) in found.items {
                let (at, address) =
                    last.map(|last| (self.admin.zone().exact_text(last.at), last.address)).unwrap_or_default();
                let [full_name, email] = [user.display_name, user.email].map(Option::unwrap_or_default);
                written(export.add_row(&[user.name, full_name, email, user.groups.join("; "), at, address]))?;
            }
            after = found.next;
            if after.is_none() {
                return Ok(download::respond(if self.filter.has_opened { "opened" } else { "unused" }, export)?);
            }
        }
    }
}
