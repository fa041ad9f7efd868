//! `/admin`: the console. It changes users through the same code as the commands, and only shows what TOML sets.

mod apps;
mod invite;
mod lists;
mod user;

use axum::Router;

use super::gate::{SignedIn, gated};
use super::ui::builder::PageBuilder;

const USERS: &str = "/admin";
const USER: &str = "/admin/user";
const GROUPS: &str = "/admin/groups";
const SESSIONS: &str = "/admin/sessions";
const APPS: &str = "/admin/apps";
const AUDIT: &str = "/admin/audit";
const INVITE: &str = "/admin/invite";

pub fn routes() -> Router {
    Router::new()
        .merge(gated(USERS, lists::users))
        .merge(gated(USER, user::page))
        .merge(gated(INVITE, invite::page))
        .merge(gated(GROUPS, lists::groups))
        .merge(gated(SESSIONS, lists::sessions))
        .merge(gated(APPS, apps::page))
        .merge(gated(AUDIT, lists::audit))
}

/// A page under the tab at `current`.
fn console_page(admin: &SignedIn, title: &str, current: &str) -> PageBuilder {
    let tabs = [
        ("users-title", USERS),
        ("groups-title", GROUPS),
        ("sessions-heading", SESSIONS),
        ("apps-title", APPS),
        ("audit-title", AUDIT),
        ("tab-account", "/account"),
    ];
    admin.tabbed_page(title, &tabs, current)
}
