//! `guichet credential test`.

use super::old_app::{OldApp, Style};
use super::{BASIC, FORM_LOGIN, start, store_login};

const TEST: [&str; 5] = ["credential", "test", "old", "--user", "alice"];

#[tokio::test]
async fn it_prints_the_form_its_fields_and_why_the_sign_in_counts_as_a_success() {
    let (site, _app) = start(Style::Redirects, FORM_LOGIN).await;
    store_login(&site, "alice", &OldApp::password_of("alice")).await;
    let printed = site.run(&TEST).await.success();
    for line in [
        "GET /login: 200",
        "found the login form, of 3 on the page",
        "user field: \"who\"",
        "password field: \"secret\"",
        "other fields: \"token\", \"realm\", \"go\"",
        "POST /login: 302",
        "cookies for the browser: \"SID\"",
        "success: it set a cookie, and redirected",
    ] {
        assert!(printed.contains(line), "{line} is not in {printed}");
    }
    assert!(!printed.contains("s3cret"));
}

#[tokio::test]
async fn it_tells_a_wrong_password_from_a_wrong_path_and_from_a_missing_login() {
    for (style, keys, cause) in [
        (Style::Redirects, FORM_LOGIN, "failure: the app refused the login: it shows its login form again"),
        (Style::Basic, BASIC, "failure: the app refused the login: it responds with 401"),
        (Style::Anonymous, &FORM_LOGIN.replace("/login", "/start"), "/start gives 200, and no form with a password"),
    ] {
        let (site, _app) = start(style, keys).await;
        assert!(site.run(&TEST).await.stderr.contains("alice has no login"));
        store_login(&site, "alice", "a wrong guess").await;
        let output = site.run(&TEST).await;
        assert!(output.code == 1 && output.stderr.contains(cause), "{}", output.stderr);
    }
}

#[tokio::test]
async fn a_success_puts_a_refused_login_back_into_use() {
    let (site, app) = start(Style::Redirects, FORM_LOGIN).await;
    store_login(&site, "alice", "not yet").await;
    let alice = site.browser();
    alice.sign_in(&site.url("{app}/"), "alice").await.assert_says(200, "no longer accepts");
    app.state().passwords.insert("alice".to_owned(), "not yet".to_owned());
    site.run(&TEST).await.success();
    alice.get(&site.url("{app}/")).await.assert_says(200, "/ for alice");
}
