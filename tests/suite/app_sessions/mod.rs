//! An app's own session: its cookies, its cached pages, its login form and its "Sign out".

mod asking;
mod caching;
mod command;
mod cookies;
mod differential;
mod directory;
mod form_login;
mod http_auth;
mod in_browser;
mod logout;
pub mod old_app;
mod outcomes;
mod placeholders;
pub mod sketch;
mod withdrawal;

use crate::gateway::route;
use crate::harness::{Browser, Output, Site};
use old_app::{OldApp, Style};
use sketch::Sketch;

const FORM_LOGIN: &str = "form_login = { path = '/login' }\ncredentials = 'old'";
const BASIC: &str = "credentials = 'old'";

/// A guichet with one route, to an old app. Nobody has a stored login yet.
async fn start(style: Style, keys: &str) -> (Site, OldApp) {
    let app = OldApp::start(style).await;
    let site = Site::start(&route("{app}", &format!("to = '{}'\n{keys}", app.origin()))).await;
    (site, app)
}

/// The same with `form_login`, and a browser in which Alice, who has a login, is signed in to both.
pub async fn start_signed_in(style: Style, keys: &str) -> (Site, OldApp, Browser) {
    let (site, app) = start(style, &format!("{FORM_LOGIN}\n{keys}")).await;
    store_login(&site, "alice", &OldApp::password_of("alice")).await;
    let browser = site.browser();
    let page = browser.sign_in(&site.url("{app}/notes?id=7"), "alice").await;
    assert_eq!(page.url, site.url("{app}/notes?id=7"), "{style:?}");
    page.assert_says(200, "/notes?id=7 for alice");
    (site, app, browser)
}

async fn store_login(site: &Site, user: &str, password: &str) {
    let set = site.command(&["credential", "set", "old", "--user", user, "--password-stdin"]);
    Output::of(set, password).await.success();
}

/// A browser that is signed in to guichet, and has not been to the app.
async fn at_the_door(site: &Site, user: &str) -> Browser {
    let browser = site.browser();
    let page = browser.open(&site.url("{app}/notes")).await;
    let signed_in = browser.enter_password(&page, user).await;
    browser.follow_until(signed_in, |next| next.ends_with("/notes")).await;
    browser
}

/// A guichet with one route to `app`, at which Alice has the right login stored.
async fn start_before(app: &Sketch, keys: &str) -> Site {
    let site = Site::start(&route("{app}", &format!("to = '{}'\n{keys}", app.origin()))).await;
    store_login(&site, "alice", sketch::RIGHT).await;
    site
}

async fn is_marked_refused(site: &Site) -> bool {
    site.run(&["credential", "list"]).await.success().contains("refused")
}
