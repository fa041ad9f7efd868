//! Rotating the signing keys.

use std::collections::BTreeSet;

use super::kit::{Party, client, part, start_signed_in, text};
use crate::harness::{Browser, eventually};

async fn published(app: &Party) -> BTreeSet<String> {
    app.keys().await["keys"].as_array().unwrap().iter().map(|key| text(key, "kid")).collect()
}

fn key_of(id_token: &str) -> String {
    text(&part(id_token, 0), "kid")
}

/// The first ID token that another key signs than the one of `old`.
async fn after_rotation(app: &Party, browser: &Browser, old: &str) -> String {
    let mut latest = String::new();
    eventually("another key signs", async || {
        latest = app.obtain(browser, &[]).await.id();
        key_of(&latest) != key_of(old)
    })
    .await;
    latest
}

async fn assert_still_valid(app: &Party, browser: &Browser, id_token: &str) {
    app.verify(id_token).await;
    app.ask(browser, &[("prompt", "none"), ("id_token_hint", id_token)]).await.code();
    assert!(app.is_active(id_token).await);
}

#[tokio::test]
async fn a_rotation_signs_with_a_key_that_clients_already_have_and_keeps_the_old_one() {
    let (mut site, app, browser) =
        start_signed_in(&(client("app", "") + &client("ec", "id_token_alg = \"ES256\""))).await;
    for party in [&app, &Party::new(&site, "ec")] {
        let (old, cached) = (party.obtain(&browser, &[]).await.id(), published(party).await);
        site.run(&["key", "rotate"]).await.success();
        let new = after_rotation(party, &browser, &old).await;
        assert!(cached.contains(&key_of(&new)));
        site.crash_and_restart().await;
        for id_token in [old, new] {
            assert_still_valid(party, &browser, &id_token).await;
        }
    }
    let private = "SELECT COUNT(*) FROM signing_keys WHERE retired_at IS NOT NULL AND sealed_private_key IS NOT NULL";
    assert_eq!(site.sql(private).await, Some(0));
}

#[tokio::test]
async fn drop_old_withdraws_every_key_that_existed() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    let (old, before) = (app.obtain(&browser, &[]).await.id(), published(&app).await);
    site.run(&["key", "rotate", "--drop-old"]).await.success();
    assert_still_valid(&app, &browser, &after_rotation(&app, &browser, &old).await).await;
    assert!(published(&app).await.is_disjoint(&before));
    assert_eq!(app.ask(&browser, &[("id_token_hint", &old)]).await.error(), "invalid_request");
}

#[tokio::test]
async fn keys_rotate_on_schedule_and_are_forgotten_only_when_no_token_needs_them() {
    let (site, app, browser) =
        start_signed_in(&format!("[tokens]\nkey_rotation = \"4s\"\n{}", client("app", ""))).await;
    let old = app.obtain(&browser, &[]).await.id();
    let new = after_rotation(&app, &browser, &old).await;
    site.sql("UPDATE signing_keys SET retired_at = retired_at - 6 * 86400000").await;
    after_rotation(&app, &browser, &new).await;
    assert_still_valid(&app, &browser, &old).await;

    site.sql("UPDATE signing_keys SET retired_at = retired_at - 2 * 86400000").await;
    eventually("the key is forgotten", async || !published(&app).await.contains(&key_of(&old))).await;
}

#[tokio::test]
async fn an_exported_key_lasts_when_rotation_is_off() {
    let clients = client("app", "id_token_alg = 'ES256'");
    let (mut site, app, browser) = start_signed_in(&clients).await;
    let export = ["key", "export", "--alg", "ES256"];
    assert!(site.run(&export).await.stderr.contains("key_rotation = \"never\""));
    site.reload(&format!("[tokens]\nkey_rotation = 'never'\n{clients}")).await;
    let exported = site.run(&export).await;
    assert_eq!(exported.stderr, "");
    let key = jsonwebtoken::DecodingKey::from_ec_pem(exported.success().as_bytes()).unwrap();

    // A start rotates what is due. The old key that it forgets shows that it has looked.
    site.sql("UPDATE signing_keys SET activated_at = 1 WHERE activated_at IS NOT NULL").await;
    site.sql("UPDATE signing_keys SET retired_at = 1 WHERE activated_at IS NULL AND algorithm = 'RS256'").await;
    site.crash_and_restart().await;
    eventually("it has looked", async || site.sql("SELECT COUNT(*) FROM signing_keys").await == Some(3)).await;
    let (app, browser) = (Party::new(&site, app.id), browser.reconnected(&site.authority));
    let mut validation = jsonwebtoken::Validation::new(jsonwebtoken::Algorithm::ES256);
    validation.set_audience(&["app"]);
    jsonwebtoken::decode::<serde_json::Value>(&app.obtain(&browser, &[]).await.id(), &key, &validation).unwrap();
}
