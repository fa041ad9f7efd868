//! `form_login`.

use std::sync::Arc;

use http::{Method, StatusCode};
use tokio::task::JoinSet;

use super::old_app::{OldApp, Style};
use super::{FORM_LOGIN, at_the_door, start, start_signed_in, store_login};
use crate::gateway::route;
use crate::harness::{Browser, Site, free_port};

const STYLES: [Style; 8] = [
    Style::Redirects,
    Style::FormInPlace,
    Style::PlainErrorPage,
    Style::Anonymous,
    Style::NewCookieAlways,
    Style::LeadsOnByScript,
    Style::PasswordOnly,
    Style::BasicAtLogin,
];

/// Twenty requests at once, as a page with images makes them. Gives their statuses.
async fn in_parallel(site: &Site, browser: &Arc<Browser>) -> Vec<u16> {
    let mut requests = JoinSet::new();
    for number in 0..20 {
        let request = browser.request(Method::GET, &site.url(&format!("{{app}}/notes?id={number}")));
        let browser = browser.clone();
        requests.spawn(async move { browser.send(request).await.status });
    }
    requests.join_all().await
}

#[tokio::test]
async fn the_path_is_enough_to_sign_in_and_to_sign_in_again_when_the_apps_session_ends() {
    for style in STYLES {
        let (mut site, app, alice) = start_signed_in(style, "").await;
        alice.get(&site.url("{app}/more")).await.assert_says(200, "/more for alice");
        assert_eq!(app.attempts(), 1, "{style:?}");

        app.state().sessions.clear();
        alice.get(&site.url("{app}/later")).await.assert_says(200, "/later for alice");
        assert_eq!(app.attempts(), 2, "{style:?}");

        assert!(!alice.cookie_header(&site.url("{app}")).contains("s3cret"));
        assert!(!site.stored_bytes().contains("s3cret") && !site.stop().await.contains("s3cret"));
    }
}

#[tokio::test]
async fn a_refused_password_is_tried_once_even_across_a_restart() {
    for style in STYLES {
        let (mut site, app) = start(style, FORM_LOGIN).await;
        store_login(&site, "alice", "a stale password").await;
        let alice = Arc::new(at_the_door(&site, "alice").await);
        assert_eq!(in_parallel(&site, &alice).await, [403; 20], "{style:?}");

        site.crash_and_restart().await;
        let again = site.browser().sign_in(&site.url("{app}/notes"), "alice").await;
        again.assert_says(200, "no longer accepts the stored password");
        assert_eq!(app.state().attempts, ["a stale password"], "{style:?}");
        assert!(app.state().requests.is_empty());
    }
}

#[tokio::test]
async fn a_link_to_the_login_page_on_every_page_is_not_a_wrong_password() {
    for style in [Style::Redirects, Style::Anonymous, Style::NewCookieAlways] {
        let (site, app) = start(style, FORM_LOGIN).await;
        app.state().links = "<a href=/login>Change user</a>";
        store_login(&site, "alice", &OldApp::password_of("alice")).await;
        site.browser().sign_in(&site.url("{app}/notes"), "alice").await.assert_says(200, "/notes for alice");
        assert_eq!(app.attempts(), 1, "{style:?}");
    }
}

#[tokio::test]
async fn parallel_requests_cause_one_sign_in() {
    let (site, app) = start(Style::Redirects, FORM_LOGIN).await;
    store_login(&site, "alice", &OldApp::password_of("alice")).await;
    let alice = Arc::new(at_the_door(&site, "alice").await);
    assert_eq!((in_parallel(&site, &alice).await, app.attempts()), (vec![200; 20], 1));
    app.state().sessions.clear();
    assert_eq!((in_parallel(&site, &alice).await, app.attempts()), (vec![200; 20], 2));
}

#[tokio::test]
async fn an_app_that_is_down_is_not_a_wrong_password() {
    let (mut site, app) = start(Style::Redirects, FORM_LOGIN).await;
    store_login(&site, "alice", &OldApp::password_of("alice")).await;
    let alice = at_the_door(&site, "alice").await;
    let notes = site.url("{app}/notes");
    for status in [StatusCode::INTERNAL_SERVER_ERROR, StatusCode::SERVICE_UNAVAILABLE, StatusCode::TOO_MANY_REQUESTS] {
        app.state().failure = Some(status);
        alice.get(&notes).await.assert_says(502, "could not be signed in to the app");
    }
    app.state().failure = None;

    site.reload(&route("{app}", &format!("to = 'http://127.0.0.1:{}'\n{FORM_LOGIN}", free_port()))).await;
    assert_eq!(alice.get(&notes).await.status, 502);
    site.reload(&route("{app}", &format!("to = '{}'\n{FORM_LOGIN}", app.origin()))).await;
    alice.get(&notes).await.assert_says(200, "for alice");
}

#[tokio::test]
async fn the_password_is_posted_to_no_other_app_and_reaches_no_browser() {
    let (mut site, app) = start(Style::Redirects, FORM_LOGIN).await;
    store_login(&site, "alice", &OldApp::password_of("alice")).await;
    let alice = at_the_door(&site, "alice").await;
    let notes = site.url("{app}/notes");
    let own_action = app.state().action.clone();
    for elsewhere in ["{upstream}/login", "//127.0.0.1:{upstream_port}/login", "{other}/login", "/..%2F/login"] {
        app.state().action = site.url(elsewhere);
        assert_eq!(alice.get(&notes).await.status, 502, "{elsewhere}");
    }
    assert!(site.app.seen().is_empty() && app.attempts() == 0);

    app.state().action = own_action;
    app.state().puts_password_in_cookie = true;
    let page = alice.get(&notes).await;
    assert_eq!((page.status, page.header("set-cookie")), (502, None));
    let log = site.stop().await;
    assert!(log.contains("posts outside the app") && log.contains("puts the password in a cookie"), "{log}");
}

#[tokio::test]
async fn the_next_user_of_a_browser_is_signed_in_as_themselves() {
    let (site, app, browser) = start_signed_in(Style::FormInPlace, "").await;
    store_login(&site, "bob", &OldApp::password_of("bob")).await;
    site.run(&["session", "revoke", "--user", "alice"]).await.success();
    crate::gateway::until_refused(&site, &browser).await;
    browser.sign_in(&site.url("{app}/notes"), "bob").await.assert_says(200, "/notes for bob");
    assert_eq!(app.state().requests.last().unwrap(), "GET /notes as bob");
}

#[tokio::test]
async fn a_page_with_another_password_form_is_not_taken_for_the_login_page() {
    let (site, app, alice) = start_signed_in(Style::FormInPlace, "").await;
    assert!(alice.get(&site.url("{app}/password")).await.body.contains("name=new"));
    assert_eq!(app.attempts(), 1);
}

#[tokio::test]
async fn a_link_to_the_login_page_leads_on_and_never_shows_the_form() {
    for style in [Style::Redirects, Style::BasicAtLogin] {
        let (site, _app, alice) = start_signed_in(style, "").await;
        alice.open(&site.url("{app}/login?next=/wanted")).await.assert_says(200, "/wanted for alice");
        alice.open(&site.url("{app}/login?next=//elsewhere.test/")).await.assert_says(200, "/ for alice");
    }
}

#[tokio::test]
async fn a_post_reaches_the_app_once() {
    let (site, app, alice) = start_signed_in(Style::Redirects, "").await;
    let save = site.url("{app}/save");
    alice.send(alice.navigation(Method::POST, &save).body("text")).await.assert_says(200, "/save for alice");

    // The browser was closed, and has dropped the app's cookie.
    alice.set_cookie(&save, "SID", None);
    alice.send(alice.navigation(Method::POST, &save).body("text")).await.assert_says(200, "/save for alice");
    assert_eq!(app.state().requests.iter().filter(|request| request.starts_with("POST")).count(), 2);
}

#[tokio::test]
async fn a_shared_login_serves_everyone_and_a_refused_one_waits_for_the_operator() {
    let shared =
        |password: &str| format!("form_login.path = '/login'\nbasic_user = 'shared'\nbasic_password = {password:?}");
    let (mut site, app) = start(Style::Redirects, &shared("out of date")).await;
    for user in ["alice", "bob"] {
        site.browser().sign_in(&site.url("{app}/"), user).await.assert_says(502, "refused the shared login");
    }
    assert_eq!(app.attempts(), 1);

    let keys = format!("to = '{}'\n{}", app.origin(), shared(&OldApp::password_of("shared")));
    site.reload(&route("{app}", &keys)).await;
    for user in ["alice", "bob"] {
        site.browser().sign_in(&site.url("{app}/"), user).await.assert_says(200, "/ for shared");
    }
}

#[tokio::test]
async fn a_scripts_token_is_signed_in_too_and_once() {
    let (site, app) = start(Style::Redirects, &format!("{FORM_LOGIN}\naccept_tokens = true")).await;
    store_login(&site, "alice", &OldApp::password_of("alice")).await;
    let token = site.run(&["token", "create", "--user", "alice", "--url", "{app}"]).await.success();
    // The change feed tells of the commands once more, and a token's session at the app ends with any change.
    crate::harness::pause(1000).await;
    for _ in 0..3 {
        let script = site.browser();
        let request = script.request(Method::GET, &site.url("{app}/export")).bearer_auth(token.trim());
        script.send(request).await.assert_says(200, "/export for alice");
    }
    assert_eq!(app.attempts(), 1);
}

#[tokio::test]
async fn it_works_under_a_prefix_with_named_fields() {
    let app = OldApp::start(Style::Redirects).await;
    let form = "{ path = '/login', user_field = 'who', password_field = 'secret', fields = { realm = 'guests' } }";
    let keys = |form: &str| format!("to = '{}'\nstrip_prefix = true\nform_login = {form}", app.origin());
    let mut site = Site::start(&route("{app}/old", &keys(form))).await;
    let password = OldApp::password_of("alice");
    let store = async |site: &Site| {
        let set = site.command(&["credential", "set", "{app}/old", "--user", "alice", "--password-stdin"]);
        crate::harness::Output::of(set, &password).await.success();
    };
    store(&site).await;
    let alice = site.browser();
    alice.sign_in(&site.url("{app}/old/notes"), "alice").await.assert_says(200, "no longer accepts");

    site.reload(&route("{app}/old", &keys(&form.replace("guests", "staff")))).await;
    store(&site).await;
    alice.get(&site.url("{app}/old/notes")).await.assert_says(200, "/notes for alice");
    app.state().sessions.clear();
    alice.get(&site.url("{app}/old/notes")).await.assert_says(200, "/notes for alice");
}
