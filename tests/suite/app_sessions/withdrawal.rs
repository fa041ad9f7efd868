//! What was opened with a stored login ends when that login is changed or removed.

use http::Method;

use super::old_app::{OldApp, Style};
use super::{BASIC, FORM_LOGIN, start, start_signed_in, store_login};
use crate::gateway::route;
use crate::gateway::streams::{assert_echoes, socket};
use crate::harness::{Output, Page, Site, eventually};

const TOKENS: &str = "accept_tokens = true";

async fn new_token(site: &Site) -> String {
    site.run(&["token", "create", "--user", "alice", "--url", "{app}"]).await.success().trim().to_owned()
}

async fn call(site: &Site, token: &str) -> Page {
    let script = site.browser();
    script.send(script.request(Method::GET, &site.url("{app}/export")).bearer_auth(token)).await
}

async fn give_bobs_login_to_alice(site: &Site) {
    let set = site.command(&["credential", "set", "old", "--user", "alice", "--login", "bob", "--password-stdin"]);
    Output::of(set, &OldApp::password_of("bob")).await.success();
}

#[tokio::test]
async fn browsers_and_tokens_follow_a_changed_login_and_lose_a_removed_one() {
    let (site, app, alice) = start_signed_in(Style::Redirects, TOKENS).await;
    let (token, export) = (new_token(&site).await, site.url("{app}/export"));
    call(&site, &token).await.assert_says(200, "for alice");

    give_bobs_login_to_alice(&site).await;
    eventually("the token has the new login", async || call(&site, &token).await.body.contains("for bob")).await;
    alice.fetch(&export).await.assert_says(200, "for bob");

    site.run(&["credential", "remove", "old", "--user", "alice"]).await.success();
    eventually("the token has no login", async || call(&site, &token).await.status == 403).await;
    let served = app.state().requests.len();
    assert_eq!(call(&site, &new_token(&site).await).await.status, 403);
    assert_eq!(alice.fetch(&export).await.status, 403);
    assert_eq!(alice.send(alice.request(Method::POST, &export).body("text")).await.status, 403);
    assert_eq!(app.state().requests.len(), served);
}

#[tokio::test]
async fn they_follow_a_shared_login_that_a_reload_changes() {
    let keys = |user: &str| {
        let password = OldApp::password_of(user);
        format!("form_login.path = '/login'\nbasic_user = '{user}'\nbasic_password = {password:?}\n{TOKENS}")
    };
    let (mut site, app) = start(Style::Redirects, &keys("shared")).await;
    let (alice, token) = (site.signed_in("alice").await, new_token(&site).await);
    call(&site, &token).await.assert_says(200, "for shared");

    site.reload(&route("{app}", &format!("to = '{}'\n{}", app.origin(), keys("bob")))).await;
    call(&site, &token).await.assert_says(200, "for bob");
    alice.fetch(&site.url("{app}/")).await.assert_says(200, "for bob");
}

#[tokio::test]
async fn a_new_token_does_not_get_the_apps_session_of_a_withdrawn_one() {
    let (site, app) = start(Style::Redirects, &format!("{FORM_LOGIN}\n{TOKENS}")).await;
    store_login(&site, "alice", &OldApp::password_of("alice")).await;
    let old = new_token(&site).await;
    call(&site, &old).await.assert_says(200, "for alice");
    for command in ["disable", "enable"] {
        site.run(&["user", command, "alice"]).await.success();
    }
    eventually("the old token has ended", async || call(&site, &old).await.status == 401).await;
    let before = app.attempts();
    call(&site, &new_token(&site).await).await.assert_says(200, "for alice");
    assert_eq!(app.attempts(), before + 1);
}

#[tokio::test]
async fn a_socket_closes_when_the_login_that_opened_it_goes() {
    let site = Site::start(&route("{app}", BASIC)).await;
    let mut sockets = Vec::new();
    for user in ["alice", "bob"] {
        store_login(&site, user, "a password").await;
        sockets.push(socket(&site, &site.signed_in(user).await, "/").await);
    }
    site.run(&["credential", "remove", "old", "--user", "alice"]).await.success();
    assert_eq!(sockets[0].read_to_end().await, "");
    assert_echoes(&mut sockets[1]).await;
}

#[tokio::test]
async fn one_refusal_suspends_every_stored_copy_of_that_password_even_for_tabs_that_open_together() {
    let app = OldApp::start(Style::Redirects).await;
    let names = ["one", "two", "three", "own"];
    let keys = |name| {
        format!("to = '{}'\nstrip_prefix = true\nform_login.path = '/login'\ncredentials = '{name}'", app.origin())
    };
    let routes: String = names.iter().map(|name| route(&format!("{{app}}/{name}"), &keys(name))).collect();
    let site = Site::start(&(routes + &route("{app}", ""))).await;
    for name in names {
        let password = if name == "own" { OldApp::password_of("alice") } else { "last year's".to_owned() };
        Output::of(site.command(&["credential", "set", name, "--user", "alice", "--password-stdin"]), &password)
            .await
            .success();
    }
    let browser = site.signed_in("alice").await;
    let open = async |name: &str| browser.fetch(&site.url(&format!("{{app}}/{name}/notes"))).await.status;
    assert_eq!(tokio::join!(open("one"), open("two"), open("three")), (403, 403, 403));
    assert_eq!(app.attempts(), 1);
    assert_eq!(open("own").await, 200);
}
