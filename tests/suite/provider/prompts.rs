//! Who a request is answered for: `prompt`, `max_age`, the account chooser and the hints.

use serde_json::json;

use super::kit::{Party, SILENT, STATE, Signer, client, part, patched, start, start_signed_in, text, unsigned};
use crate::harness::{Browser, Page, Site, pause};

const CHOOSE: (&str, &str) = ("prompt", "select_account");

/// alice, then bob, on one browser. Gives their ID tokens too.
async fn two_accounts() -> (Site, Party, Browser, [String; 2]) {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    let alice = app.obtain(&browser, &[]).await.id();
    let other = app.press(&browser, &app.send(&browser, &[CHOOSE]).await, "other", "1").await;
    let bob = app.exchange(&app.reply(&app.enter_password(&browser, &other, "bob").await)).await.id();
    (site, app, browser, [alice, bob])
}

fn subject(id_token: &str) -> String {
    text(&part(id_token, 1), "sub")
}

async fn cancel(app: &Party, browser: &Browser, page: &Page) -> String {
    let reply = app.reply(&app.open(browser, &page.attributes("a", "href")[0]).await);
    assert_eq!(reply.get("state"), Some(STATE));
    reply.error().to_owned()
}

#[tokio::test]
async fn prompt_none_names_what_it_would_have_to_show() {
    let (site, app, browser) = start(&(client("app", "") + &client("asking", "consent = true"))).await;
    assert_eq!(app.ask(&browser, SILENT).await.error(), "login_required");
    app.sign_in(&browser, "alice", &[]).await.code();
    app.ask(&browser, SILENT).await.code();
    assert_eq!(app.ask(&browser, &[("prompt", "none"), ("max_age", "0")]).await.error(), "login_required");
    assert_eq!(Party::new(&site, "asking").ask(&browser, SILENT).await.error(), "consent_required");
    app.sign_in(&browser, "bob", &[("prompt", "login")]).await.code();
    assert_eq!(app.ask(&browser, SILENT).await.error(), "account_selection_required");
}

#[tokio::test]
async fn cancelling_gives_the_error_of_the_prompt_that_was_not_met() {
    let (site, app, signed_in) = start_signed_in(&client("app", "")).await;
    let stranger = site.browser();
    for (browser, field, error) in [
        (&stranger, ("prompt", ""), "access_denied"),
        (&stranger, ("prompt", "consent"), "consent_required"),
        (&signed_in, ("prompt", "login"), "login_required"),
        (&signed_in, ("prompt", "login consent"), "login_required"),
        (&signed_in, ("max_age", "0"), "login_required"),
        (&signed_in, CHOOSE, "account_selection_required"),
    ] {
        assert_eq!(cancel(&app, browser, &app.send(browser, &[field]).await).await, error, "{field:?}");
    }
}

#[tokio::test]
async fn login_consent_asks_for_both_and_only_the_password_gets_past_the_first() {
    let (_site, app, browser) = start_signed_in(&client("app", "")).await;
    let page = app.send(&browser, &[("prompt", "login consent")]).await;
    assert_eq!(page.form().value("username"), Some("alice"));
    let mut bare = page.form();
    bare.fields.retain(|(name, _)| name == "flow" || name == "csrf");
    assert!(browser.submit(&bare, &[("account", "alice"), ("decision", "allow")]).await.is_sign_in());
    assert_eq!(browser.submit(&bare, &[("username", "alice"), ("password", "wrong")]).await.status, 401);

    let consent = app.enter_password(&browser, &page, "alice").await;
    app.reply(&app.press(&browser, &consent, "decision", "allow").await).code();
}

#[tokio::test]
async fn a_password_given_in_one_browser_does_not_count_in_another() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    let elsewhere = site.browser();
    let page = app.send(&elsewhere, &[("prompt", "login consent")]).await;
    let consent = app.enter_password(&elsewhere, &page, "alice").await;
    assert!(app.open(&browser, &consent.url).await.is_sign_in());
    assert!(app.open(&site.browser(), &consent.url).await.is_sign_in());
}

#[tokio::test]
async fn max_age_is_measured_from_the_password() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    let first = app.obtain(&browser, &[]).await.claims();
    site.sql("UPDATE sessions SET authenticated_at = authenticated_at - 1000000").await;
    let aged = app.obtain(&browser, &[("max_age", "2000")]).await.claims();
    assert_eq!(aged["auth_time"], first["auth_time"].as_i64().unwrap() - 1000);
    let renewed = app.exchange(&app.sign_in(&browser, "alice", &[("max_age", "999")]).await).await.claims();
    assert!(renewed["auth_time"].as_i64() >= first["auth_time"].as_i64());
    assert_eq!(renewed["sid"], first["sid"], "the session goes on");
}

#[tokio::test]
async fn the_chooser_lists_the_accounts_of_the_browser_and_remembers_the_choice() {
    let (_site, app, browser, [alice, bob]) = two_accounts().await;
    assert_eq!(app.obtain(&browser, &[]).await.claims()["sub"], subject(&bob));
    let chooser = app.send(&browser, &[CHOOSE]).await;
    assert_eq!(chooser.attributes("button", "value"), ["bob", "alice", "1"]);
    let chosen = app.reply(&app.press(&browser, &chooser, "account", "alice").await);
    assert_eq!(app.exchange(&chosen).await.claims()["sub"], subject(&alice));
    assert_eq!(app.obtain(&browser, &[]).await.claims()["sub"], subject(&alice));
}

#[tokio::test]
async fn an_account_of_another_browser_cannot_be_chosen() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    app.sign_in(&site.browser(), "bob", &[CHOOSE]).await.code();
    let chooser = app.send(&browser, &[CHOOSE]).await;
    let again = browser.submit(&chooser.form(), &[("account", "bob")]).await;
    assert_eq!(again.attributes("button", "value"), ["alice", "1"]);
}

#[tokio::test]
async fn hints_pick_among_the_accounts_of_the_browser() {
    let (_site, app, browser, [alice, bob]) = two_accounts().await;
    let claims = json!({ "id_token": { "sub": { "value": subject(&alice) } } }).to_string();
    for (hint, expected) in [
        (("id_token_hint", alice.as_str()), &alice),
        (("id_token_hint", &bob), &bob),
        (("login_hint", "ALICE"), &alice),
        (("claims", &claims), &alice),
    ] {
        assert_eq!(app.obtain(&browser, &[("prompt", "none"), hint]).await.claims()["sub"], subject(expected));
    }
    assert_eq!(app.ask(&browser, &[("id_token_hint", &bob), ("claims", &claims)]).await.error(), "invalid_request");
}

#[tokio::test]
async fn a_hint_signs_nobody_in_and_admits_nobody_else() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    let alice = app.obtain(&browser, &[]).await.id();
    let claims = json!({ "id_token": { "sub": { "values": [subject(&alice)] } } }).to_string();
    for hint in [("id_token_hint", alice.as_str()), ("claims", &claims)] {
        let other = site.browser();
        assert_eq!(app.ask(&other, &[("prompt", "none"), hint]).await.error(), "login_required");
        assert_eq!(app.sign_in(&other, "bob", &[hint]).await.error(), "login_required");
        assert_eq!(app.ask(&other, &[("prompt", "none"), hint]).await.error(), "login_required");
        app.sign_in(&other, "alice", &[hint]).await.code();
    }
}

#[tokio::test]
async fn a_hint_may_have_expired_but_must_be_ours_and_the_clients_own() {
    let clients = client("app", "") + &client("second", "");
    let (site, app, browser) = start_signed_in(&format!("[tokens]\nid_lifetime = \"1s\"\n{clients}")).await;
    let genuine = app.obtain(&browser, &[]).await.id();
    pause(1500).await;
    assert!(!app.is_active(&genuine).await);
    app.ask(&browser, &[("prompt", "none"), ("id_token_hint", &genuine)]).await.code();

    let (claims, key_id) = (part(&genuine, 1), text(&part(&genuine, 0), "kid"));
    let altered = unsigned(&patched(&claims, &json!({ "exp": 1 })));
    for hint in [
        "noise".to_owned(),
        unsigned(&claims),
        genuine.replace(genuine.split('.').nth(1).unwrap(), altered.split('.').nth(1).unwrap()),
        Signer::rsa().with(|header| header.kid = Some(key_id.clone())).sign(&claims),
        Signer::secret(&app.keys().await.to_string()).with(|header| header.kid = Some(key_id.clone())).sign(&claims),
        Party::new(&site, "second").obtain(&browser, &[]).await.id(),
    ] {
        assert_eq!(app.ask(&browser, &[("prompt", "none"), ("id_token_hint", &hint)]).await.error(), "invalid_request");
    }
}

#[tokio::test]
async fn a_hint_from_before_the_issuer_changed_is_refused() {
    let (mut site, mut app, browser) = start_signed_in(&client("app", "")).await;
    let hint = app.obtain(&browser, &[]).await.id();
    site.configure(&format!("issuer = \"{{auth}}/moved\"\n{}", client("app", "")));
    site.crash_and_restart().await;
    app.issuer = site.url("{auth}/moved");
    app.obtain(&browser, SILENT).await.id();
    assert_eq!(app.ask(&browser, &[("id_token_hint", &hint)]).await.error(), "invalid_request");
}
