//! What the store and the log keep, and for how long.

use super::kit::{
    OFFLINE, Party, Signer, Tokens, VERIFIER, client, now, public_client, secret_of, start_signed_in, start_with_keys,
    text,
};
use crate::harness::{PASSWORD, eventually};

#[tokio::test]
async fn a_start_sweeps_what_has_expired_and_keeps_the_rest() {
    const ROWS: &str = "SELECT (SELECT COUNT(*) FROM grants) + (SELECT COUNT(*) FROM codes)
        + (SELECT COUNT(*) FROM tokens) + (SELECT COUNT(*) FROM device_requests)
        + (SELECT COUNT(*) FROM pushed_requests) + (SELECT COUNT(*) FROM used_assertions)";
    let signer = Signer::ec();
    let (mut site, app) = start_with_keys(&client("app", "jwks_file = \"keys.json\""), &[signer.jwk()].into()).await;
    let browser = site.browser();
    app.exchange(&app.sign_in(&browser, "alice", OFFLINE).await).await;
    app.call("/par", &app.request(&[])).await;
    let claims = serde_json::json!({ "iss": "app", "sub": "app", "aud": app.issuer, "exp": now() + 60, "jti": "1" });
    let kind = ("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer");
    app.post("/device/authorize", &[kind, ("client_assertion", &signer.sign(&claims))]).await;
    assert_eq!(site.sql(ROWS).await, Some(8));
    for statement in [
        "UPDATE grants SET expires_at = 1",
        "UPDATE device_requests SET expires_at = 1",
        "UPDATE pushed_requests SET expires_at = 1",
        "UPDATE used_assertions SET expires_at = 1",
    ] {
        site.sql(statement).await;
    }
    let kept = app.obtain(&browser, OFFLINE).await;
    site.sql("UPDATE tokens SET expires_at = 1 WHERE kind <> 'refresh'").await;

    site.crash_and_restart().await;
    eventually("one grant is left, with its code and refresh token", async || site.sql(ROWS).await == Some(3)).await;
    Tokens::of(&app.refresh(&kept.refresh(), &[]).await);
}

#[tokio::test]
async fn no_secret_reaches_the_log_or_the_store() {
    let clients = client("app", "backchannel_logout_uri = \"{upstream}/?status=500&key=in-the-query\"")
        + &public_client("spa", "");
    let (mut site, app, browser) = start_signed_in(&format!("[log]\naccess = true\n{clients}")).await;
    let spa = Party::public(&site, "spa");
    let reply = spa.ask(&browser, OFFLINE).await;
    let first = spa.exchange(&reply).await;
    let second = Tokens::of(&spa.refresh(&first.refresh(), &[]).await);
    let (device, pushed) =
        (app.call("/device/authorize", &[]).await.json(), app.call("/par", &app.request(&[])).await.json());
    let mut secrets = vec![reply.code().to_owned(), text(&device, "device_code"), text(&device, "user_code")];
    secrets.extend([first.access(), first.refresh(), first.id(), second.access(), second.refresh(), secret_of("app")]);
    secrets.extend([browser.cookie(&app.issuer, "sso").unwrap().1, text(&pushed, "request_uri").split_off(34)]);
    secrets.extend([PASSWORD, VERIFIER, "in-the-query", "PRIVATE KEY"].map(str::to_owned));

    browser.get(&text(&device, "verification_uri_complete")).await;
    browser.get(&app.endpoint(&format!("/userinfo?access_token={}", first.access()))).await;
    app.post("/token", &[("client_id", "nobody"), ("client_secret", &secret_of("app"))]).await;
    let stored = site.stored_bytes();
    browser.get(&app.logout_url(&[("id_token_hint", &first.id())])).await;
    site.process().wait_for_log("will try again").await;
    site.process().wait_for_log("/logout").await;
    assert!(stored.contains("offline_access"));
    let log = site.stop().await;
    for secret in secrets {
        assert!(!log.contains(&secret) && !stored.contains(&secret), "{secret} is kept");
    }
}

#[tokio::test]
async fn beyond_two_thousand_grants_of_a_user_to_a_client_the_oldest_go() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    let recent = app.obtain(&browser, &[]).await.access();
    site.sql(
        "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 1998)
         INSERT INTO grants SELECT n, 'app', users.id, NULL, '{}', n, 99999999999999 FROM numbers, users
         WHERE name = 'alice'",
    )
    .await;
    app.ask(&browser, &[]).await.code();
    assert_eq!(site.sql("SELECT COUNT(*) FROM grants").await, Some(2000));
    assert_eq!(site.sql("SELECT MIN(created_at) FROM grants").await, Some(2));
    assert!(app.is_active(&recent).await);
}
