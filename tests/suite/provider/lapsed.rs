//! A client keeps a session of its own after guichet's has expired. A later logout or withdrawal still reaches it.

use std::time::Duration;

use super::kit::{Party, SILENT, client, part, start_signed_in, text};
use super::logout::notices;
use crate::harness::{Browser, Site, eventually};

/// alice has used the clients `app` and `second`, and her session has expired. Also gives the ID token of `app`.
async fn start(swept: bool) -> (Site, Party, Browser, String) {
    let second = client("second", "backchannel_logout_uri = '{upstream}/'\nfrontchannel_logout_uri = '{other}/front'");
    let (mut site, app, browser) = start_signed_in(&(client("app", "") + &second)).await;
    let hint = app.obtain(&browser, &[]).await.id();
    Party::new(&site, "second").obtain(&browser, &[]).await;
    site.age_sessions(Duration::from_secs(if swept { 86_400 } else { 8 * 3600 + 1 })).await;
    if swept {
        site.sql("DELETE FROM turns").await;
        site.crash_and_restart().await;
        eventually("it is swept", async || site.sql("SELECT COUNT(*) FROM sessions").await == Some(0)).await;
    }
    let browser = browser.reconnected(&site.authority);
    let app = Party::new(&site, "app");
    eventually("it has expired", async || app.ask(&browser, SILENT).await.get("error").is_some()).await;
    (site, app, browser, hint)
}

async fn assert_told(site: &Site, hint: &str) {
    let notice = Party::new(site, "second").verify(&notices(&site.app, 1).await[0]).await;
    assert_eq!(notice["sid"], part(hint, 1)["sid"]);
}

#[tokio::test]
async fn a_logout_with_one_clients_hint_tells_the_others() {
    for swept in [false, true] {
        let (site, app, browser, hint) = start(swept).await;
        let page = browser.get(&app.logout_url(&[("id_token_hint", &hint)])).await;
        let [frame] = page.attributes("iframe", "src").try_into().unwrap();
        assert!(frame.ends_with(&text(&part(&hint, 1), "sid")), "{frame}");
        assert_told(&site, &hint).await;
    }
}

#[tokio::test]
async fn each_withdrawal_tells_them() {
    for command in ["user disable alice", "user remove alice", "session revoke --user alice"] {
        let (site, _, _, hint) = start(true).await;
        site.run(&Vec::from_iter(command.split(' '))).await.success();
        assert_told(&site, &hint).await;
    }
}

#[tokio::test]
async fn so_does_a_logout_from_the_next_session_of_that_browser() {
    let (site, app, browser, old) = start(true).await;
    let new = app.exchange(&app.sign_in(&browser, "alice", &[]).await).await.id();
    browser.get(&app.logout_url(&[("id_token_hint", &new)])).await.assert_says(200, "You are signed out");
    assert_told(&site, &old).await;
}

#[tokio::test]
async fn an_old_hint_alone_does_not_end_a_newer_session() {
    let (site, app, browser, old) = start(true).await;
    app.sign_in(&browser, "alice", &[]).await.code();
    site.browser().get(&app.logout_url(&[("id_token_hint", &old)])).await;
    assert_told(&site, &old).await;
    app.ask(&browser, SILENT).await.code();
}
