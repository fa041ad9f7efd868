//! The table of apps: the routes and the clients in force. TOML stays their one source, so they are only shown.

use std::collections::HashSet;

use axum::response::Response;

use super::list::{List, PAGE_SIZE};
use super::{APP, APPS, console_page, rules};
use crate::config::{Client, Config, Route};
use crate::identity::Result;
use crate::policy::Access;
use crate::web::Locale;
use crate::web::gate::SignedIn;
use crate::web::operations::Health;
use crate::web::ui::table::{Badge, Cell, Row, Table, Tone};

/// Something that users open.
#[derive(Clone, Copy)]
pub enum App<'a> {
    /// The route that stands for the app.
    Guarded(&'a Route),
    Client(&'a Client),
}

pub async fn page(admin: SignedIn) -> Result<Response> {
    let list = List { admin: &admin, path: APPS, filters: &["q"] };
    let paging = list.paging();
    let wanted = paging.search.to_lowercase();
    let mut apps = App::all(admin.request.config());
    if !wanted.is_empty() {
        apps.retain(|app| app.label().to_lowercase().contains(&wanted));
    }
    apps.sort_by_cached_key(|app| if paging.sort == "address" { app.place() } else { app.name().to_lowercase() });
    if paging.is_descending {
        apps.reverse();
    }
    let start: usize = paging.after.and_then(|after| after.parse().ok()).unwrap_or(0);
    let shown: Vec<App> = apps.iter().skip(start).take(PAGE_SIZE).copied().collect();
    let next = (apps.len().saturating_sub(start) > PAGE_SIZE).then(|| (start + PAGE_SIZE).to_string());

    let locale = admin.locale;
    let row = |(app, health): (&App, Option<Health>)| {
        Row::of([
            Cell::link(app.name(), app.address(&admin)),
            Cell::text(app.place()),
            Cell::text(rules::summary(locale, app.access())),
            Cell::badges(vec![app.badge(locale, health.as_ref())]),
        ])
    };
    let columns = vec![
        list.sortable("column-app", "", false),
        list.sortable("column-url", "address", false).styled("extra soft"),
        list.column("column-open-to").styled("extra"),
        list.column("field-state"),
    ];
    let rows = shown.iter().zip(health_of(&admin, &shown).await).map(row).collect();
    let mut page = console_page(&admin, locale.say("apps-title"), APPS);
    page.text("apps-text");
    page.add(list.filter_form(vec![list.field("q", "search")]));
    list.add_to(&mut page, Table { columns, rows, ..Table::default() }, next.as_deref());
    Ok(admin.show(page))
}

/// `None` for an app that guichet does not reach itself.
pub async fn health_of(admin: &SignedIn, apps: &[App<'_>]) -> Vec<Option<Health>> {
    let upstreams: Vec<_> = apps.iter().filter_map(|app| app.route()?.upstream.as_ref()).collect();
    let mut health = admin.request.web.operations.health(&upstreams).await.into_iter();
    apps.iter().map(|app| app.route()?.upstream.as_ref().and_then(|_| health.next())).collect()
}

impl<'a> App<'a> {
    pub fn all(config: &'a Config) -> Vec<Self> {
        let mut seen = HashSet::new();
        let standing = config.routes.iter().filter(|route| config.app_of(route).index == route.index);
        let guarded = standing.filter(|route| seen.insert(route.from.to_string())).map(|route| Self::Guarded(route));
        let clients = config.clients.values().filter(|client| !client.is_gateway()).map(Self::Client);
        guarded.chain(clients).collect()
    }

    pub fn route(self) -> Option<&'a Route> {
        match self {
            Self::Guarded(route) => Some(route),
            Self::Client(_) => None,
        }
    }

    pub fn name(self) -> String {
        match self {
            Self::Guarded(route) => route.display_name(),
            Self::Client(client) => client.name.clone(),
        }
    }

    /// What the audit log calls it.
    pub fn label(self) -> String {
        match self {
            Self::Guarded(route) => route.label(),
            Self::Client(client) => client.label(),
        }
    }

    /// Where users find it.
    pub fn place(self) -> String {
        match self {
            Self::Guarded(route) => route.from.to_string(),
            Self::Client(client) => client
                .home_url
                .as_ref()
                .map(ToString::to_string)
                .or(client.redirect_uris.first().cloned())
                .unwrap_or_default(),
        }
    }

    /// Its page in the console.
    pub fn address(self, admin: &SignedIn) -> String {
        match self {
            Self::Guarded(route) => admin.address(APP, &[("route", &route.from.to_string())]),
            Self::Client(client) => admin.address(APP, &[("client", &client.id)]),
        }
    }

    pub fn badge(self, locale: Locale, health: Option<&Health>) -> Badge {
        let (tone, key) = match (self, health) {
            (Self::Client(_), _) => (Tone::Plain, "kind-client"),
            (_, None) => (Tone::Plain, "kind-forward-auth"),
            (_, Some(Health::Unknown)) => (Tone::Plain, "health-unknown"),
            (_, Some(Health::Up)) => (Tone::Good, "health-up"),
            (_, Some(Health::Degraded(_))) => (Tone::Warning, "health-degraded"),
            (_, Some(Health::Down(_))) => (Tone::Bad, "health-down"),
        };
        tone.badge(locale.say(key))
    }

    fn access(self) -> &'a Access {
        match self {
            Self::Guarded(route) => &route.access,
            Self::Client(client) => &client.access,
        }
    }
}
