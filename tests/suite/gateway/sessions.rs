//! How long a session lasts, and how it ends.

use std::time::Duration;

use http::Method;

use super::{ONE_APP, TWO_APPS, until_refused};
use crate::harness::{Output, PASSWORD, Site, eventually, pause, with_query};

#[tokio::test]
async fn a_session_ends_when_idle_and_activity_on_any_host_keeps_it() {
    let site = Site::start(&format!("{TWO_APPS}[session]\nidle = '3s'")).await;
    let alice = site.signed_in("alice").await;
    alice.open(&site.url("{other}/")).await;
    for _ in 0..16 {
        pause(250).await;
        assert_eq!(alice.fetch(&site.url("{other}/")).await.status, 200);
    }
    assert_eq!(alice.fetch(&site.url("{app}/")).await.status, 200);
    pause(3100).await;
    assert_eq!(alice.fetch(&site.url("{app}/")).await.status, 401);
    assert!(alice.open(&site.url("{other}/")).await.is_sign_in());
}

#[tokio::test]
async fn a_session_ends_at_its_lifetime_however_busy_it_is() {
    let site = Site::start(&format!("{ONE_APP}[session]\nlifetime = '1h'")).await;
    let alice = site.signed_in("alice").await;
    assert_eq!(site.app.last().header("remote-user").unwrap(), "alice");
    site.age_sessions(Duration::from_secs(3600 - 2)).await;
    until_refused(&site, &alice).await;
    assert!(alice.open(&site.url("{app}/")).await.is_sign_in());
}

#[tokio::test]
async fn sessions_pending_sign_ins_and_logouts_survive_a_kill() {
    let mut site = Site::start(ONE_APP).await;
    let (alice, bob, late, url) =
        (site.signed_in("alice").await, site.signed_in("bob").await, site.browser(), site.url("{app}/"));
    let form = late.open(&url).await;
    let (name, value) = bob.cookie(&url, "session").unwrap();
    bob.get(&site.url("{app}/.guichet/logout")).await;
    bob.set_cookie(&url, &name, Some(&value));

    site.crash_and_restart().await;
    alice.fetch(&url).await.assert_says(200, "Hello, alice");
    assert_eq!(bob.fetch(&url).await.status, 401);
    late.follow(late.enter_password(&form, "bob").await).await.assert_says(200, "Hello, bob");
}

#[tokio::test]
async fn a_logout_at_one_host_ends_that_browser_everywhere_and_no_other() {
    let site = Site::start(TWO_APPS).await;
    let (laptop, phone) = (site.signed_in("alice").await, site.signed_in("alice").await);
    laptop.open(&site.url("{other}/")).await.assert_says(200, "Hello, alice");
    laptop.get(&site.url("{app}/.guichet/logout")).await.assert_says(200, "You are signed out");
    assert_eq!(laptop.cookie(&site.url("{app}"), "session"), None);
    assert_eq!(laptop.fetch(&site.url("{other}/")).await.status, 401);
    assert!(laptop.open(&site.url("{app}/")).await.is_sign_in());
    assert_eq!(phone.fetch(&site.url("{app}/")).await.status, 200);
}

#[tokio::test]
async fn a_logout_that_the_user_may_not_have_meant_asks_first() {
    let site = Site::start(ONE_APP).await;
    let (alice, logout) = (site.signed_in("alice").await, site.url("{app}/.guichet/logout?return_to=/bye"));
    let mut question = None;
    for (method, name, value) in [
        (Method::GET, "sec-fetch-site", "cross-site"),
        (Method::GET, "sec-fetch-site", "same-site"),
        (Method::GET, "sec-fetch-dest", "image"),
        (Method::GET, "sec-purpose", "prefetch"),
        (Method::GET, "referer", "https://elsewhere.test/"),
        (Method::POST, "origin", "https://elsewhere.test"),
    ] {
        let page = alice.follow(alice.send(alice.request(method, &logout).header(name, value)).await).await;
        assert_eq!(alice.fetch(&site.url("{app}/")).await.status, 200, "{name}: {value}");
        question = Some(page.form());
    }
    assert_eq!(alice.submit(&question.unwrap(), &[]).await.location(), site.url("{app}/bye"));
    assert_eq!(alice.fetch(&site.url("{app}/")).await.status, 401);
}

#[tokio::test]
async fn sign_in_and_logout_return_only_to_configured_origins() {
    let site = Site::start(TWO_APPS).await;
    for (wanted, expected) in [
        ("/bye?x=1", Some("{app}/bye?x=1")),
        ("{other}/", Some("{other}/")),
        ("//elsewhere.test", None),
        ("/\\elsewhere.test", None),
        ("/\t/elsewhere.test", None),
        ("http://notapp.localhost:{port}/", None),
        ("http://app.localhost:{port}@elsewhere.test/", None),
        ("https://app.localhost:{port}/", None),
        ("javascript:alert(1)", None),
    ] {
        let alice = site.signed_in("alice").await;
        let page =
            alice.get(&with_query(&site.url("{app}/.guichet/logout"), &[("return_to", &site.url(wanted))])).await;
        assert_eq!(page.header("location").map(str::to_owned), expected.map(|url| site.url(url)), "{wanted}");
        assert_eq!(alice.fetch(&site.url("{app}/")).await.status, 401);
    }
    let doubled = site.url("{app}//elsewhere.test/x");
    assert_eq!(site.browser().sign_in(&doubled, "alice").await.url, doubled);
}

#[tokio::test]
async fn commands_reach_a_running_server() {
    let site = Site::start(TWO_APPS).await;
    let bob = site.signed_in("bob").await;
    let alice = site.signed_in("alice").await;
    alice.open(&site.url("{other}/")).await;
    site.run(&["user", "set", "alice", "--remove-group", "staff", "--add-group", "guests"]).await.success();
    eventually("the lost group counts", async || alice.fetch(&site.url("{other}/")).await.status == 403).await;
    alice.fetch(&site.url("{app}/")).await;
    assert_eq!(site.app.last().header("remote-groups").unwrap(), "guests");

    for command in [
        &["session", "revoke", "--user", "alice"][..],
        &["user", "passwd", "alice", "--password-stdin"],
        &["user", "disable", "alice"],
    ] {
        let alice = site.signed_in("alice").await;
        Output::of(site.command(command), PASSWORD).await.success();
        until_refused(&site, &alice).await;
        site.run(&["user", "enable", "alice"]).await.success();
        assert!(alice.open(&site.url("{app}/")).await.is_sign_in(), "{command:?}");
    }
    let alice = site.signed_in("alice").await;
    site.run(&["user", "remove", "alice"]).await.success();
    site.add_user("alice", &[]).await;
    until_refused(&site, &alice).await;
    assert_eq!(bob.fetch(&site.url("{app}/")).await.status, 200);
}

#[tokio::test]
async fn a_store_that_fails_lets_nobody_in() {
    let site = Site::start(ONE_APP).await;
    let alice = site.signed_in("alice").await;
    site.sql("ALTER TABLE memberships RENAME TO broken").await;
    site.sql("UPDATE feed_head SET seq = seq + 1").await;
    eventually("the cache is no longer believed", async || alice.fetch(&site.url("{app}/")).await.status == 503).await;
    site.sql("ALTER TABLE broken RENAME TO memberships").await;
    assert_eq!(alice.fetch(&site.url("{app}/")).await.status, 200);
}
