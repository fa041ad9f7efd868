//! `require_groups`, `require_mfa` for some, and `max_age`.

use std::time::Duration;

use http::Method;

use super::networks::{FROM_LAN, site};
use super::{explained, refusal};
use crate::gateway::streams::{assert_echoes, socket};
use crate::gateway::{ONE_APP, route};
use crate::harness::{Browser, Site, eventually};

const HOUR: Duration = Duration::from_secs(3600);

async fn until_status(site: &Site, browser: &Browser, path: &str, status: u16) {
    eventually("the change is noticed", async || {
        site.status_of(Some(browser), &format!("GET {path}"), "").await == status
    })
    .await;
}

#[tokio::test]
async fn require_groups_asks_for_all_of_them_even_on_an_allowed_network() {
    let keys = "allow = ['authenticated', 'network:10.0.0.0/8']\nrequire_groups = ['staff', 'trained']\nname = 'The laboratory'";
    let site = site(&[ONE_APP.to_owned(), route("{app}/lab", keys)]).await;
    let alice = site.signed_in("alice").await;
    assert_eq!(site.status_of(None, "GET /lab", FROM_LAN).await, 401);
    assert_eq!(site.status_of(Some(&alice), "GET /lab", FROM_LAN).await, 403);
    let reason = explained(&site, "/lab", &["--user", "alice"]).await["reason"].to_string();
    assert!(reason.contains("needs the group") && reason.contains("trained"), "{reason}");
    let is_listed = async || alice.open(&site.url("{auth}/account")).await.body.contains("The laboratory");
    assert!(!is_listed().await);

    site.run(&["user", "set", "alice", "--add-group", "trained"]).await.success();
    until_status(&site, &alice, "/lab", 200).await;
    assert!(is_listed().await);
}

#[tokio::test]
async fn require_mfa_can_name_whom_it_applies_to() {
    let site = Site::start(&route("{app}", "require_mfa = ['group:staff']")).await;
    let url = site.url("{app}/");
    site.browser().sign_in(&url, "bob").await.assert_says(200, "Hello, bob");
    site.app.forget();

    let alice = site.browser();
    assert!(alice.sign_in(&url, "alice").await.url.contains("/account/protect"));
    assert_eq!(alice.fetch(&url).await.status, 401);
    assert!(alice.open(&url).await.url.contains("/account/protect"));
    assert!(site.app.seen().is_empty());
    assert_eq!(explained(&site, "/", &["--user", "alice"]).await["decision"], "login");
    assert_eq!(explained(&site, "/", &["--user", "alice", "--mfa"]).await["decision"], "allow");
}

#[tokio::test]
async fn a_user_who_is_let_in_by_their_network_is_not_named_without_their_second_factor() {
    let keys = "allow = ['authenticated', 'network:10.0.0.0/8']\nrequire_mfa = ['group:staff']";
    let site = site(&[ONE_APP.to_owned(), route("{app}/admin", keys)]).await;
    for (user, named) in [("alice", None), ("bob", Some("bob"))] {
        assert_eq!(site.status_of(Some(&site.signed_in(user).await), "GET /admin", FROM_LAN).await, 200);
        assert_eq!(site.app.last().header("remote-user").as_deref(), named);
    }
    let explanation = explained(&site, "/admin", &["--user", "alice", "--from", "10.0.0.1"]).await;
    assert!(explanation["decision"] == "allow" && explanation["headers"]["Remote-User"].is_null(), "{explanation}");

    // The app would write there as alice.
    let more = format!("{FROM_LAN}Destination: /admin/x\r\n");
    assert_eq!(site.status_of(Some(&site.signed_in("alice").await), "COPY /a", &more).await, 401);
}

#[tokio::test]
async fn max_age_asks_for_the_password_again_and_only_there() {
    let site = Site::start(&format!("{ONE_APP}{}", route("{app}/pay", "max_age = '15m'"))).await;
    let (alice, url) = (site.signed_in("alice").await, site.url("{app}/pay"));
    let mut streams = [socket(&site, &alice, "/pay").await, socket(&site, &alice, "/").await];
    site.age_sessions(HOUR).await;
    until_status(&site, &alice, "/pay", 401).await;
    assert_eq!(streams[0].read_to_end().await, "");
    assert_echoes(&mut streams[1]).await;

    let form = alice.navigation(Method::POST, &url).header("origin", site.url("{app}")).body("amount=5");
    let page = alice.follow(alice.send(form).await).await;
    alice.follow(alice.enter_password(&page, "alice").await).await.assert_says(200, "Hello, alice");
    assert_eq!(site.app.last().body, b"amount=5");
    assert_eq!(alice.fetch(&url).await.status, 200);

    assert_eq!(explained(&site, "/pay", &["--user", "alice"]).await["decision"], "allow");
    assert_eq!(explained(&site, "/pay", &["--user", "alice", "--age", "1h"]).await["decision"], "login");
}

#[tokio::test]
async fn a_new_sign_in_does_not_refresh_a_copied_cookie() {
    let site = Site::start(&format!("{ONE_APP}{}", route("{app}/pay", "max_age = '15m'"))).await;
    let (alice, thief, url) = (site.signed_in("alice").await, site.browser(), site.url("{app}/pay"));
    let (name, value) = alice.cookie(&url, "session").unwrap();
    thief.set_cookie(&url, &name, Some(&value));
    site.sql(&format!("UPDATE host_cookies SET authenticated_at = authenticated_at - {}", HOUR.as_millis())).await;
    site.age_sessions(HOUR).await;
    until_status(&site, &alice, "/pay", 401).await;

    alice.sign_in(&url, "alice").await.assert_says(200, "Hello, alice");
    // The server then reads the copy anew, with the renewed session.
    site.run(&["user", "set", "alice", "--name", "Renewed"]).await.success();
    assert_eq!(thief.fetch(&url).await.status, 401);
    assert_eq!(thief.fetch(&site.url("{app}/")).await.status, 200);
}

#[tokio::test]
async fn a_cookie_or_a_code_from_single_sign_on_is_as_old_as_the_sign_in_behind_it() {
    let site = Site::start(&format!("{ONE_APP}{}", route("{app}/pay", "max_age = '15m'"))).await;
    let (alice, home, url) = (site.signed_in("alice").await, site.url("{app}/"), site.url("{app}/pay"));
    site.age_sessions(HOUR).await;
    until_status(&site, &alice, "/pay", 401).await;

    // The host gets a new cookie now, with no password, and a code is issued for another.
    let callback = async || {
        alice.forget_cookies(&home);
        alice.follow_until(alice.get(&home).await, |next| next.contains("/.guichet/callback")).await.location()
    };
    let copy = || {
        let thief = site.browser();
        for pair in alice.cookie_header(&home).split("; ") {
            let (name, value) = pair.split_once('=').unwrap();
            thief.set_cookie(&home, name, Some(value));
        }
        thief
    };
    alice.open(&callback().await).await.assert_says(200, "Hello, alice");
    let with_cookie = copy();
    let unused_code = callback().await;
    let with_code = copy();

    alice.sign_in(&url, "alice").await.assert_says(200, "Hello, alice");
    with_code.open(&unused_code).await.assert_says(200, "Hello, alice");
    for thief in [with_cookie, with_code] {
        assert_eq!((thief.fetch(&url).await.status, thief.fetch(&home).await.status), (401, 200));
    }
}

#[tokio::test]
async fn a_personal_token_is_no_recent_sign_in() {
    let tokens = "accept_tokens = true";
    let site =
        Site::start(&(route("{app}", tokens) + &route("{app}/pay", &format!("{tokens}\nmax_age = '15m'")))).await;
    let token = site.run(&["token", "create", "--user", "alice", "--url", "{app}"]).await.success();
    for (path, status) in [("/", 200), ("/pay", 403)] {
        let more = format!("Authorization: Bearer {}\r\n", token.trim());
        assert_eq!(site.status_of(None, &format!("GET {path}"), &more).await, status);
    }
}

#[tokio::test]
async fn tests_in_the_file_follow_and_contradictions_are_refused() {
    let site = Site::new().await;
    let guarded = route("{app}", "require_groups = ['a', 'b']\nrequire_mfa = ['group:c']\nmax_age = '1h'");
    let tests = [
        ("groups = ['a']", "deny"),
        ("groups = ['a', 'b']", "allow"),
        ("groups = ['a', 'b']\nage = '2h'", "login"),
        ("groups = ['a', 'b', 'c']", "login"),
        ("groups = ['a', 'b', 'c']\nmfa = true", "allow"),
    ];
    let tests =
        tests.map(|(keys, expect)| format!("[[test]]\nurl = '{{app}}/'\n{keys}\nexpect = '{expect}'\n")).concat();
    site.configure(&format!("{guarded}{tests}"));
    assert!(site.run(&["check"]).await.success().contains("5 tests passed"));

    for (keys, says) in [
        ("allow = ['anyone']\nrequire_groups = ['a']", "cannot require groups"),
        ("allow = ['anyone']\nrequire_mfa = ['group:a']", "cannot require a second factor"),
        ("allow = ['anyone']\nmax_age = '1h'", "cannot require a recent sign-in"),
        ("require_groups = ['group:a']", "write \"a\""),
        ("require_mfa = ['admins']", "unknown rule"),
        ("require_mfa = 'group:admins'", "or a list of rules"),
    ] {
        let told = refusal(&site, &route("{app}", keys)).await;
        assert!(told.contains(says), "{keys}: {told}");
    }
}
