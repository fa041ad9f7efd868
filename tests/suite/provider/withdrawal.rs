//! Tokens follow what becomes of their user, their session and their client.

use super::kit::{
    OFFLINE, Party, SILENT, Tokens, assert_error, client, public_client, secret_of, start, start_signed_in,
};
use crate::harness::{Output, PASSWORD};

async fn assert_dead(app: &Party, tokens: &Tokens) {
    for token in [tokens.access(), tokens.id(), tokens.refresh()] {
        assert!(!app.is_active(&token).await);
    }
    assert_error(&app.userinfo(&tokens.access()).await, 401, "invalid_token");
    assert_error(&app.refresh(&tokens.refresh(), &[]).await, 400, "invalid_grant");
}

#[tokio::test]
async fn each_command_that_withdraws_a_user_ends_even_offline_tokens_for_good() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    for command in [
        "user disable alice, user enable alice",
        "user passwd alice --password-stdin",
        "session revoke --user alice",
        "user remove alice, user add alice --password-stdin",
    ] {
        let (tokens, reply) = (app.obtain(&browser, OFFLINE).await, app.ask(&browser, &[]).await);
        for step in command.split(", ") {
            Output::of(site.command(&Vec::from_iter(step.split(' '))), PASSWORD).await.success();
            assert_dead(&app, &tokens).await;
        }
        assert_error(&app.redeem(reply.code(), &[]).await, 400, "invalid_grant");
        app.sign_in(&browser, "alice", &[]).await.code();
    }
}

#[tokio::test]
async fn a_lost_group_shows_in_claims_and_ends_the_tokens_that_depend_on_it() {
    let (site, app, browser) =
        start_signed_in(&(client("app", "allow = [\"group:staff\"]") + &client("open", ""))).await;
    let (tokens, reply) = (app.obtain(&browser, OFFLINE).await, app.ask(&browser, &[]).await);
    let unaffected = Party::new(&site, "open").obtain(&browser, &[("scope", "openid groups")]).await.access();
    site.run(&["user", "set", "alice", "--remove-group", "staff"]).await.success();
    assert_dead(&app, &tokens).await;
    assert_error(&app.redeem(reply.code(), &[]).await, 400, "invalid_grant");
    assert_eq!(app.ask(&browser, SILENT).await.error(), "access_denied");
    assert_eq!(app.userinfo(&unaffected).await.json()["groups"], serde_json::json!([]));
}

#[tokio::test]
async fn only_offline_access_outlasts_an_expired_session() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    let (online, offline) = (app.obtain(&browser, &[]).await, app.obtain(&browser, OFFLINE).await);
    site.sql("UPDATE sessions SET created_at = 1").await;
    for (token, active) in [(online.access(), false), (offline.id(), false), (offline.access(), true)] {
        assert_eq!(app.is_active(&token).await, active);
    }
    Tokens::of(&app.refresh(&offline.refresh(), &[]).await);
}

#[tokio::test]
async fn tokens_lose_what_the_configuration_takes_from_their_client() {
    let (mut site, app, browser) = start_signed_in(&client("app", "scopes = [\"admin\"]")).await;
    let asked = [("scope", "openid admin offline_access")];
    let (tokens, reply) = (app.obtain(&browser, &asked).await, app.ask(&browser, &asked).await);
    let own = Tokens::of(&app.own_token("admin").await).access();

    site.reload(&client("app", "")).await;
    let renewed = Tokens::of(&app.refresh(&tokens.refresh(), &[]).await);
    for described in [&app.introspect(&tokens.access()).await, &renewed.0] {
        assert_eq!(described["scope"], "openid offline_access");
    }

    site.reload(&client("app", "grant_types = [\"authorization_code\"]")).await;
    assert!(!app.is_active(&own).await && !app.is_active(&renewed.refresh()).await);
    assert_eq!(app.exchange(&reply).await.0.get("refresh_token"), None);

    for config in [client("app", "deny = [\"user:alice\"]"), client("renamed", "")] {
        assert_eq!(app.userinfo(&renewed.access()).await.status, 200);
        site.reload(&config).await;
        assert_error(&app.userinfo(&renewed.access()).await, 401, "invalid_token");
        site.reload(&client("app", "")).await;
    }
}

#[tokio::test]
async fn a_new_client_under_an_old_id_inherits_nothing_and_a_new_secret_alone_changes_nothing() {
    let with_secret = |secret: &str| public_client("app", &format!("secret = '{secret}'\nconsent = true"));
    for is_restarted in [false, true] {
        let (mut site, app, browser) = start(&with_secret(&secret_of("app"))).await;
        let consent = app.enter_password(&browser, &app.send(&browser, OFFLINE).await, "alice").await;
        let tokens = app.exchange(&app.reply(&app.press(&browser, &consent, "decision", "allow").await)).await;
        site.reload(&with_secret("a rotated secret")).await;
        assert_eq!(app.userinfo(&tokens.access()).await.status, 200);

        for config in [String::new(), with_secret(&secret_of("app"))] {
            if is_restarted {
                site.configure(&config);
                site.crash_and_restart().await;
            } else {
                site.reload(&config).await;
            }
        }
        let (app, browser) = (Party::new(&site, "app"), browser.reconnected(&site.authority));
        assert_dead(&app, &tokens).await;
        assert_eq!(app.ask(&browser, SILENT).await.error(), "consent_required");
    }
}
