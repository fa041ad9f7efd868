//! `ldap_client` on a route: what the app is sent, and what the user sees when that is not enough.

use super::*;
use crate::app_sessions::old_app::{OldApp, Style};
use crate::harness::{eventually, pause};

/// The old app at `{other}`. It knows no LDAP, so a test tells it the password that `{app}` has been sent.
async fn start(style: Style, keys: &str) -> (Site, OldApp) {
    let app = OldApp::start(style).await;
    let old = route("{other}", &format!("to = '{}'\nldap_client = 'wiki'\n{keys}", app.origin()));
    (Site::start(&(config("") + &old)).await, app)
}

#[tokio::test]
async fn a_form_gets_the_sessions_password_and_the_next_session_gets_another() {
    let (site, app) = start(Style::Redirects, "form_login.path = '/login'").await;
    app.state().puts_password_in_cookie = true;
    let (browser, first) = session(&site, "alice").await;
    app.state().passwords.insert("alice".to_owned(), first.clone());
    browser.open(&site.url("{other}/notes")).await.assert_says(200, "/notes for alice");
    assert!(browser.cookie(&site.url("{other}"), "remember").is_some());

    // The app's cookies outlive an expired session, and the password that it keeps in them does not.
    site.age_sessions(std::time::Duration::from_secs(9 * 3600)).await;
    eventually("the session has expired", async || browser.fetch(&site.url("{app}/")).await.status == 401).await;
    browser.sign_in(&site.url("{app}/"), "alice").await;
    let second = last_password(&site, "alice");
    app.state().passwords.insert("alice".to_owned(), second.clone());
    browser.open(&site.url("{other}/notes")).await.assert_says(200, "/notes for alice");
    assert_eq!(app.state().attempts, [first.clone(), second.clone()]);
    assert!(!binds(&site, "alice", &first).await && binds(&site, "alice", &second).await);
    assert!(!run(&site, "credential list").await.contains("alice"));
}

#[tokio::test]
async fn a_form_that_was_open_when_the_session_expired_is_saved_under_the_next_password() {
    let (site, app) = start(Style::Redirects, "form_login.path = '/login'").await;
    let (browser, first) = session(&site, "alice").await;
    app.state().passwords.insert("alice".to_owned(), first);
    let editor = browser.open(&site.url("{other}/edit")).await;

    site.age_sessions(std::time::Duration::from_secs(9 * 3600)).await;
    eventually("the session has expired", async || browser.fetch(&site.url("{app}/")).await.status == 401).await;
    let form = editor.form();
    let body = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(&form.fields)
        .append_pair("text", "Notes")
        .finish();
    let post = browser
        .navigation(http::Method::POST, &editor.url)
        .header("origin", &form.origin)
        .header("referer", &editor.url);
    let kept = browser.send(post.header("content-type", "application/x-www-form-urlencoded").body(body)).await;
    browser.sign_in(&site.url("{app}/"), "alice").await;
    app.state().passwords.insert("alice".to_owned(), last_password(&site, "alice"));
    browser.follow(kept).await.assert_says(200, "Saved");
    assert_eq!(app.state().saved, ["Notes"]);
}

#[tokio::test]
async fn a_refusal_by_the_app_asks_for_no_password_and_is_not_held_against_the_user() {
    for (style, keys) in [(Style::Redirects, "form_login.path = '/login'"), (Style::Basic, "")] {
        let (mut site, app) = start(style, keys).await;
        let (browser, password) = session(&site, "alice").await;
        for _ in 0..2 {
            let page = browser.open(&site.url("{other}/notes")).await;
            page.assert_says(403, "The app did not let you in");
            assert!(page.header("www-authenticate").is_none());
        }
        assert_eq!(app.attempts(), if style == Style::Basic { 2 } else { 1 });
        site.process().wait_for_log("the app has refused the user's session password").await;

        app.state().passwords.insert("alice".to_owned(), password);
        pause(if style == Style::Basic { 0 } else { 5000 }).await;
        eventually("she is let in", async || browser.open(&site.url("{other}/notes")).await.status == 200).await;
    }
}

#[tokio::test]
async fn a_user_whom_the_client_does_not_admit_is_stopped_before_the_app() {
    let public = route("{other}", "allow = ['anyone']\nldap_client = 'wiki'");
    let site = Site::start(&(config("") + &public)).await;
    let browser = site.browser();
    browser.sign_in(&site.url("{app}/"), "bob").await.assert_says(403, "bob");
    assert!(site.app.seen().is_empty());
    let explained = run(&site, "explain {app}/ --user bob").await;
    assert!(explained.contains("decision: deny") && explained.contains("has the ldap_client \"wiki\""), "{explained}");

    browser.open(&site.url("{other}/.guichet/login")).await;
    browser.send(browser.request(http::Method::GET, &site.url("{other}/")).basic_auth("alice", Some("x"))).await;
    assert_eq!((site.app.last().header("authorization"), site.app.last().header("remote-user")), (None, None));
}

#[tokio::test]
async fn an_operator_tries_a_route_with_a_password_that_binds() {
    let (site, app) = start(Style::Redirects, "form_login.path = '/login'").await;
    let printed = site.run(&["credential", "test", "{other}", "--user", "alice"]).await;
    let password = app.state().attempts[0].clone();
    assert!(!printed.stdout.contains(&password) && printed.failure().contains("its log has the cause"));
    assert!(binds(&site, "alice", &password).await);
    assert!(site.run(&["credential", "test", "wiki", "--user", "alice"]).await.failure().contains("add form_login"));
    assert!(
        site.run(&["credential", "test", "wiki", "--user", "bob"]).await.failure().contains("no rule in the allow")
    );
    run(&site, "user disable alice").await;
    assert!(!binds(&site, "alice", &password).await);
}

#[tokio::test]
async fn a_change_of_groups_signs_the_user_in_to_the_app_again() {
    let (site, app) = start(Style::Redirects, "form_login.path = '/login'").await;
    let (browser, password) = session(&site, "alice").await;
    app.state().passwords.insert("alice".to_owned(), password);
    for (change, sign_ins) in
        [("--name A", 1), ("--add-group admins", 2), ("--name B", 2), ("--remove-group admins", 3)]
    {
        run(&site, &format!("user set alice {change}")).await;
        browser.open(&site.url("{other}/notes")).await.assert_says(200, "/notes for alice");
        assert_eq!(app.attempts(), sign_ins, "{change}");
    }
}
