//! The page that asks a user for their login at an app, and the list of those logins on the account page.

use http::Method;

use super::old_app::{OldApp, Style};
use super::{BASIC, FORM_LOGIN, start, start_signed_in, store_login};
use crate::harness::{Browser, Page, eventually};

async fn enter(browser: &Browser, page: &Page, password: &str) -> Page {
    browser.follow(browser.submit(&page.form(), &[("password", password)]).await).await
}

#[tokio::test]
async fn a_user_with_no_login_is_asked_once_and_arrives_where_they_were_going() {
    for (style, keys) in [(Style::Redirects, FORM_LOGIN), (Style::Basic, BASIC)] {
        let (mut site, app) = start(style, keys).await;
        let (alice, wanted) = (site.browser(), site.url("{app}/notes?id=7&a=b%26c"));
        let asked = alice.sign_in(&wanted, "alice").await;
        asked.assert_says(200, "This app has accounts of its own");

        let refused = enter(&alice, &asked, "a wrong guess").await;
        assert!(refused.body.contains("Nothing was stored") && !refused.body.contains("a wrong guess"));
        assert!(!site.run(&["credential", "list"]).await.success().contains("alice"));

        let page = enter(&alice, &refused, &OldApp::password_of("alice")).await;
        assert!(page.url == wanted && page.body.contains("for alice"), "{page:?}");
        site.browser().sign_in(&wanted, "alice").await.assert_says(200, "for alice");
        assert_eq!(app.state().attempts.iter().filter(|tried| *tried == "a wrong guess").count(), 1);
        let log = site.stop().await;
        assert!(!log.contains("s3cret") && !log.contains("a wrong guess"));
    }
}

#[tokio::test]
async fn a_stale_basic_password_brings_guichets_page_and_not_the_browsers_dialog() {
    let (site, app) = start(Style::Basic, BASIC).await;
    store_login(&site, "alice", &OldApp::password_of("alice")).await;
    let alice = site.signed_in("alice").await;
    app.state().passwords.insert("alice".to_owned(), "a new password".to_owned());
    app.state().attempts.clear();

    let asked = alice.open(&site.url("{app}/notes")).await;
    asked.assert_says(200, "no longer accepts the stored password");
    let from_script = alice.fetch(&site.url("{app}/notes")).await;
    // The second was at the path where the password had worked, to tell a refusal from a page that is kept from Alice.
    assert_eq!((from_script.status, from_script.header("www-authenticate"), app.attempts()), (403, None, 2));
    enter(&alice, &asked, "a new password").await.assert_says(200, "/notes for alice");
}

#[tokio::test]
async fn an_app_that_is_down_checks_no_password_and_none_is_stored() {
    let (site, app) = start(Style::Redirects, FORM_LOGIN).await;
    app.state().failure = Some(http::StatusCode::BAD_GATEWAY);
    let alice = site.browser();
    let asked = alice.sign_in(&site.url("{app}/"), "alice").await;
    assert!(enter(&alice, &asked, &OldApp::password_of("alice")).await.body.contains("was not checked"));
    assert!(!site.run(&["credential", "list"]).await.success().contains("alice"));
}

#[tokio::test]
async fn only_the_users_own_page_can_store_a_login() {
    let (site, app) = start(Style::Redirects, &format!("{FORM_LOGIN}\nallow = ['group:staff', 'user:bob']")).await;
    site.add_user("carol", &[]).await;
    let (alice, bob) = (site.browser(), site.browser());
    let form = alice.sign_in(&site.url("{app}/"), "alice").await.form();
    let bobs_ticket = bob.sign_in(&site.url("{app}/"), "bob").await.form().value("ticket").unwrap().to_owned();
    let password = OldApp::password_of("alice");

    let foreign = crate::harness::Form { origin: site.url("{other}"), ..form.clone() };
    assert_ne!(alice.submit(&foreign, &[("password", &password)]).await.status, 303);
    for ticket in ["", &bobs_ticket] {
        assert_ne!(alice.submit(&form, &[("password", &password), ("ticket", ticket)]).await.status, 303);
    }
    let by_script = alice.request(Method::GET, &form.action).header("sec-fetch-mode", "cors");
    assert_eq!(alice.send(by_script).await.status, 403);
    // The page would otherwise let anyone guess passwords at an app that they may not open.
    assert_eq!(site.browser().sign_in(&form.action, "carol").await.status, 403);
    assert_eq!(app.attempts(), 0);
}

#[tokio::test]
async fn the_account_page_lists_changes_and_forgets_a_login() {
    let (site, _app, alice) = start_signed_in(Style::Redirects, "name = 'The old <app>'").await;
    let account = alice.open(&site.url("{auth}/account")).await;
    account.assert_says(200, "Your logins at apps");
    assert!(!account.body.contains("s3cret") && !account.body.contains("<app>"));

    let change = account.attributes("a", "href").into_iter().find(|link| link.contains("app-login")).unwrap();
    let form = alice.open(&change).await.form();
    let changed = alice.submit(&form, &[("login", "shared"), ("password", &OldApp::password_of("shared"))]).await;
    alice.follow(changed).await.assert_says(200, "/ for shared");

    alice.submit(&account.form_for("forget_login"), &[]).await;
    assert!(!alice.open(&site.url("{auth}/account")).await.body.contains("Your logins at apps"));
    eventually("the login is asked for again", async || {
        site.browser().sign_in(&site.url("{app}/"), "alice").await.body.contains("accounts of its own")
    })
    .await;
}
