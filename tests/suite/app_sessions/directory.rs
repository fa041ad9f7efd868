//! Apps that check passwords at the directory that users sign in with.

use super::old_app::{OldApp, Style};
use super::{BASIC, FORM_LOGIN, is_marked_refused, store_login};
use crate::gateway::route;
use crate::harness::{Output, PASSWORD, Site, eventually};
use crate::sources::slapd::{Slapd, person_dn, usual_entries};
use crate::sources::try_password;

const SIGN_IN_PASSWORD: &str = "use_sign_in_password = true";

/// Carol has her directory password at the app too.
async fn start(style: Style, keys: &str, directory_keys: &str) -> (Site, OldApp, Slapd) {
    let (slapd, app) = (Slapd::start(&usual_entries()).await, OldApp::start(style).await);
    app.state().passwords.insert("carol".to_owned(), PASSWORD.to_owned());
    let route = route("{app}", &format!("to = '{}'\n{keys}", app.origin()));
    (Site::start(&format!("{route}{}", slapd.table(directory_keys))).await, app, slapd)
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn the_app_gets_the_password_of_the_sign_in_which_goes_with_the_session() {
    for (style, keys) in [(Style::Redirects, "form_login.path = '/login'"), (Style::Basic, "")] {
        let (mut site, app, _slapd) =
            start(style, &format!("{SIGN_IN_PASSWORD}\n{keys}"), "name_suffix = '@corp'").await;
        let carol = site.browser();
        carol.sign_in(&site.url("{app}/"), "carol").await.assert_says(200, "/ for carol");
        app.state().sessions.clear();
        site.crash_and_restart().await;
        let carol = carol.reconnected(&site.authority);
        carol.get(&site.url("{app}/later")).await.assert_says(200, "/later for carol");
        assert!(
            !site.stored_bytes().contains(PASSWORD)
                && !site.run(&["credential", "list"]).await.success().contains("carol")
        );

        let held = "SELECT COUNT(*) FROM sessions WHERE sealed_login IS NOT NULL";
        assert_eq!(site.sql(held).await, Some(1));
        carol.open(&site.url("{app}/.guichet/logout")).await;
        assert_eq!(site.sql(held).await, Some(0));
        assert!(!site.stop().await.contains(PASSWORD));
    }
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn no_password_is_kept_unless_a_route_asks_for_it() {
    let (site, _app, _slapd) = start(Style::Basic, BASIC, "").await;
    site.signed_in("carol").await;
    assert_eq!(site.sql("SELECT COUNT(*) FROM sessions WHERE sealed_login IS NOT NULL").await, Some(0));
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_user_who_gave_no_directory_password_is_asked_once_in_each_session_and_again_after_a_refusal() {
    let (site, app, _slapd) =
        start(Style::Redirects, &format!("{SIGN_IN_PASSWORD}\nform_login.path = '/login'"), "").await;
    let (alice, notes) = (site.browser(), site.url("{app}/notes"));
    let asked = alice.sign_in(&notes, "alice").await;
    asked.assert_says(200, "until you sign out");
    assert_eq!(app.attempts(), 0, "a local password goes to no app");
    let given = alice.submit(&asked.form(), &[("password", &OldApp::password_of("alice"))]).await;
    alice.follow(given).await.assert_says(200, "/notes for alice");
    app.state().sessions.clear();
    alice.get(&notes).await.assert_says(200, "/notes for alice");
    site.browser().sign_in(&notes, "alice").await.assert_says(200, "until you sign out");

    app.state().passwords.remove("alice");
    app.state().sessions.clear();
    app.state().attempts.clear();
    for _ in 0..2 {
        alice.open(&notes).await.assert_says(200, "no longer accepts");
    }
    assert_eq!(app.attempts(), 1);
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_new_password_at_the_directory_suspends_the_stored_copies_of_the_old_one_and_no_others() {
    // With the second, the directory tells nothing, and only the next sign-in shows the change.
    for directory_keys in ["", "attributes = { password_changed = 'absent' }"] {
        let (site, app, slapd) = start(Style::Redirects, FORM_LOGIN, directory_keys).await;
        site.signed_in("carol").await;
        store_login(&site, "carol", PASSWORD).await;
        let set = site.command(&["credential", "set", "elsewhere", "--user", "carol", "--password-stdin"]);
        Output::of(set, "another password").await.success();

        slapd.modify(&person_dn("carol"), "replace", "userPassword", "a new password").await;
        if directory_keys.is_empty() {
            eventually("the copy is suspended", async || is_marked_refused(&site).await).await;
        }
        try_password(&site, "carol", "a new password").await.assert_says(200, "no longer accepts");
        assert_eq!(site.run(&["credential", "list"]).await.success().matches("refused").count(), 1);
        assert_eq!(app.attempts(), 0);
    }
}
