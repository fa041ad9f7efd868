//! What the console's long lists share: filters, sorting and paging, all of which live in the query.

use crate::store::Paging;
use crate::web::gate::SignedIn;
use crate::web::ui::builder::{Block, Link, PageBuilder};
use crate::web::ui::form::{Field, Form};
use crate::web::ui::table::{Column, Table};

pub const PAGE_SIZE: usize = 50;

/// One list, as the request asks for it.
pub struct List<'a> {
    pub admin: &'a SignedIn,
    pub path: &'static str,
    /// The parameters that choose its rows.
    pub filters: &'static [&'static str],
}

impl<'a> List<'a> {
    pub fn param(&self, name: &str) -> &'a str {
        self.admin.query(name).unwrap_or_default().trim()
    }

    pub fn paging(&self) -> Paging<'a> {
        Paging {
            search: self.param("q"),
            sort: self.param("sort"),
            is_descending: self.param("order") == "desc",
            after: self.admin.query("after"),
            size: PAGE_SIZE,
        }
    }

    /// The filters and the order that are in force.
    pub fn view(&self) -> Vec<(&'static str, &'a str)> {
        self.filters.iter().chain(&["sort", "order"]).map(|name| (*name, self.param(name))).collect()
    }

    /// The same, with the page that is shown.
    pub fn place(&self) -> Vec<(&'static str, &'a str)> {
        [self.view(), vec![("after", self.admin.query("after").unwrap_or_default())]].concat()
    }

    pub fn column(&self, key: &str) -> Column {
        Column::titled(self.admin.locale.say(key))
    }

    /// A column that the list can be sorted by. An empty `sort` is its usual order.
    pub fn sortable(&self, key: &str, sort: &'static str, starts_descending: bool) -> Column {
        let paging = self.paging();
        let is_current = paging.sort == sort;
        let will_descend = if is_current { !paging.is_descending } else { starts_descending };
        let mut query: Vec<_> = self.filters.iter().map(|name| (*name, self.param(name))).collect();
        query.extend([("sort", sort), ("order", if will_descend { "desc" } else { "" })]);
        let order = if paging.is_descending { "descending" } else { "ascending" };
        Column {
            sort_address: Some(self.admin.address(self.path, &query)),
            order: is_current.then_some(order),
            ..self.column(key)
        }
    }

    pub fn field(&self, name: &'static str, kind: &'static str) -> Field {
        self.admin.field(name, kind, self.param(name))
    }

    /// The form that sets the filters. It keeps the order, and the parameters that it has no field for.
    pub fn filter_form(&self, fields: Vec<Field>) -> Block {
        let kept = self
            .view()
            .into_iter()
            .filter(|(name, value)| !value.is_empty() && fields.iter().all(|field| field.name != *name));
        let hidden = kept.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        let button = Some(self.admin.locale.say("filter"));
        Block::Form(Form { is_search: true, style: "row filters", hidden, fields, button, ..Form::default() })
    }

    /// Adds `table`, and links to the first and the next rows.
    pub fn add_to(&self, page: &mut PageBuilder, table: Table, next: Option<&str>) {
        match (table.rows.is_empty(), next) {
            (true, None) => page.text("nothing-found"),
            (true, Some(_)) => page.text("nothing-found-yet"),
            (false, _) => page.add(Block::Table(Table { label: page.title.clone(), ..table })),
        }
        let link = |key, after| self.admin.link(key, self.path, &[self.view(), vec![("after", after)]].concat());
        let mut links: Vec<Link> = Vec::new();
        if self.admin.query("after").is_some() {
            links.push(link("first-page", ""));
        }
        links.extend(next.map(|next| link("next-page", next)));
        if !links.is_empty() {
            page.add(Block::Links(links));
        }
    }
}
