//! Refresh tokens that end with the session.

use std::time::Duration;

use super::kit::{OFFLINE, Party, SILENT, Tokens, assert_error, client, start_signed_in};
use crate::harness::eventually;

const ON: &str = "session_refresh = true";
const HOUR: Duration = Duration::from_secs(3600);

#[tokio::test]
async fn only_a_client_with_the_setting_gets_one_and_a_logout_ends_it() {
    let (site, app, browser) = start_signed_in(&(client("app", ON) + &client("plain", ""))).await;
    assert_eq!(Party::new(&site, "plain").obtain(&browser, &[]).await.0.get("refresh_token"), None);
    assert_eq!(Tokens::of(&app.own_token("").await).0.get("refresh_token"), None);

    let (first, offline) = (app.obtain(&browser, &[]).await, app.obtain(&browser, OFFLINE).await);
    let renewed = Tokens::of(&app.refresh(&first.refresh(), &[]).await);
    assert_eq!((&renewed.0["scope"], &renewed.claims()["sid"]), (&"openid".into(), &first.claims()["sid"]));
    browser.get(&app.logout_url(&[("id_token_hint", &renewed.id())])).await.assert_says(200, "You are signed out");
    assert_error(&app.refresh(&renewed.refresh(), &[]).await, 400, "invalid_grant");
    Tokens::of(&app.refresh(&offline.refresh(), &[]).await);
}

#[tokio::test]
async fn its_use_keeps_the_session_from_idling_out_and_nothing_brings_an_idle_one_back() {
    let (site, app, browser) = start_signed_in(&client("app", ON)).await;
    let mut tokens = app.obtain(&browser, &[]).await;
    let last_seen = async || site.sql("SELECT last_seen_at FROM sessions").await;
    site.age_sessions(7 * HOUR).await;
    let aged = last_seen().await;
    eventually("the refresh counts as activity", async || {
        tokens = Tokens::of(&app.refresh(&tokens.refresh(), &[]).await);
        last_seen().await > aged
    })
    .await;
    site.age_sessions(7 * HOUR).await;
    app.ask(&browser, SILENT).await.code();

    site.age_sessions(9 * HOUR).await;
    eventually("the session is over", async || !app.is_active(&tokens.refresh()).await).await;
    assert_error(&app.refresh(&tokens.refresh(), &[]).await, 400, "invalid_grant");
}

#[tokio::test]
async fn it_ends_when_the_setting_goes() {
    let (mut site, app, browser) = start_signed_in(&client("app", ON)).await;
    let token = app.obtain(&browser, &[]).await.refresh();
    site.reload(&client("app", "")).await;
    assert!(!app.is_active(&token).await);
    assert_error(&app.refresh(&token, &[]).await, 400, "invalid_grant");
}
