//! Invitation and reset links.

use super::authenticator::Authenticator;
use super::{CodeApp, NEW_PASSWORD, give_password, is_in};
use crate::gateway::{ONE_APP, until_refused};
use crate::harness::{Site, pause, query_value};
use crate::operation::kit::logged;

const CHOSEN: &[(&str, &str)] = &[("new_password", NEW_PASSWORD), ("again", NEW_PASSWORD)];

async fn link(site: &Site, command: &[&str]) -> String {
    site.run(command).await.success().trim().to_owned()
}

#[tokio::test]
async fn an_invitation_works_once_and_looking_at_it_does_not_spend_it() {
    let mut site = Site::start(ONE_APP).await;
    let url = link(&site, &["user", "invite", "carol", "--group", "staff"]).await;
    assert_eq!(give_password(&site, &site.browser(), "carol").await.status, 401);
    let (carol, scanner) = (site.browser(), site.browser());
    let (form, scanned) =
        (carol.get(&url).await.form_for("set_password"), scanner.get(&url).await.form_for("set_password"));
    carol.submit(&form, &[("new_password", "password"), ("again", "password")]).await.assert_says(400, "too easy");
    assert_eq!(carol.submit(&scanned, CHOSEN).await.status, 403);

    let (one, other) = tokio::join!(carol.submit(&form, CHOSEN), scanner.submit(&scanned, CHOSEN));
    assert!((one.status == 303) != (other.status == 303), "{} {}", one.status, other.status);
    (if one.status == 303 { &carol } else { &scanner })
        .open(&site.url("{app}/"))
        .await
        .assert_says(200, "Hello, carol");
    carol.get(&url).await.assert_says(410, "no longer works");
    let token = query_value(&url, "token").unwrap();
    assert!(!site.stored_bytes().contains(&token) && !site.stop().await.contains(&token));
}

#[tokio::test]
async fn an_invited_user_may_choose_a_passkey_and_never_have_a_password() {
    let site = Site::start(ONE_APP).await;
    let (carol, later, mut key) = (site.browser(), site.browser(), Authenticator::new());
    let page = carol.get(&link(&site, &["user", "invite", "carol"]).await).await;
    carol.follow(key.create(&carol, &page).await).await.assert_says(200, "Your account is ready");
    key.sign_in(&later, &later.open(&site.url("{app}/")).await).await.assert_says(200, "Hello, carol");
    assert_eq!(site.sql("SELECT COUNT(password_hash) FROM users WHERE name = 'carol'").await, Some(0));
}

#[tokio::test]
async fn a_reset_link_ends_sessions_and_never_gets_round_a_second_factor() {
    let site = Site::start(ONE_APP).await;
    let (alice, holder, url) =
        (site.signed_in("alice").await, site.browser(), link(&site, &["user", "link", "alice"]).await);
    let before_her_factor = holder.get(&url).await;
    CodeApp::enrol(&site, &alice).await;
    Authenticator::new().create(&holder, &before_her_factor).await.assert_says(400, "added already");
    assert!(is_in(&site, &alice).await && !holder.get(&url).await.body.contains("name=\"ceremony\""));

    holder.submit(&before_her_factor.form_for("set_password"), CHOSEN).await.assert_says(200, "your second factor");
    until_refused(&site, &alice).await;
    let form = holder.open(&site.url("{app}/")).await.form();
    let sign_in =
        async || holder.follow(holder.submit(&form, &[("username", "alice"), ("password", NEW_PASSWORD)]).await).await;
    sign_in().await.assert_says(200, "Confirm that it is you");
    site.run(&["user", "reset-factors", "alice"]).await.success();
    sign_in().await.assert_says(200, "Hello, alice");
}

#[tokio::test]
async fn a_link_dies_when_it_is_replaced_or_old_or_its_user_is_disabled() {
    let site = Site::start(&format!("{ONE_APP}[accounts]\ninvitation_lifetime = '1ms'")).await;
    let old = link(&site, &["user", "invite", "carol"]).await;
    let replaced = link(&site, &["user", "link", "bob"]).await;
    let (current, disabled) =
        (link(&site, &["user", "link", "bob"]).await, link(&site, &["user", "link", "alice"]).await);
    site.run(&["user", "disable", "alice"]).await.success();
    assert!(site.run(&["user", "link", "alice"]).await.failure().contains("is disabled"));
    site.run(&["user", "enable", "alice"]).await.success();
    pause(2).await;
    for (url, status) in
        [(old, 410), (replaced, 410), (disabled, 410), (site.url("{auth}/account/link"), 410), (current, 200)]
    {
        assert_eq!(site.browser().get(&url).await.status, status);
    }
}

#[tokio::test]
async fn the_log_tells_why_a_link_is_dead() {
    let site = Site::start(ONE_APP).await;
    let url = link(&site, &["user", "invite", "carol", "--expires", "2099-01-01"]).await;
    site.sql("UPDATE links SET expires_at = 1").await;
    for (url, cause) in [(format!("{url}x"), "there is no such link"), (url, "the link has expired")] {
        assert_eq!(site.browser().get(&url).await.status, 410);
        assert_eq!(logged(&site, cause).await.contains("carol"), cause.contains("expired"));
    }
}

#[tokio::test]
async fn a_reset_earns_no_more_guesses_at_a_second_factor() {
    let site = Site::start(ONE_APP).await;
    CodeApp::enrol(&site, &site.signed_in("alice").await).await;
    let holder = site.browser();
    let asked = give_password(&site, &holder, "alice").await;
    for _ in 0..5 {
        assert_eq!(holder.submit(&asked.form(), &[("code", "000000")]).await.status, 401);
    }
    let url = link(&site, &["user", "link", "alice"]).await;
    holder.submit(&holder.get(&url).await.form_for("set_password"), CHOSEN).await.assert_says(200, "second factor");

    let form = holder.open(&site.url("{app}/")).await.form();
    let asked = holder.submit(&form, &[("username", "alice"), ("password", NEW_PASSWORD)]).await;
    assert_eq!(holder.submit(&asked.form(), &[("code", "000000")]).await.status, 429);
}
