//! What clients that were written for the OAuthSD server rely on.

use serde_json::json;

use super::kit::{
    CHALLENGE, Party, SILENT, Tokens, assert_error, client, json_of, names, patched, start, start_signed_in, words,
};
use crate::harness::{eventually, pause};

#[tokio::test]
async fn a_clients_only_redirect_uri_may_be_left_out_at_either_endpoint() {
    let (_site, app, browser) = start_signed_in(&client("app", "")).await;
    let (named, omitted) = (("redirect_uri", app.redirect_uri.as_str()), ("redirect_uri", ""));
    for (first, second) in [(omitted, omitted), (omitted, named), (named, omitted)] {
        Tokens::of(&app.redeem(app.ask(&browser, &[first]).await.code(), &[second]).await);
    }
    let reply = app.ask(&browser, &[omitted]).await;
    assert_error(&app.redeem(reply.code(), &[("redirect_uri", "https://other.test/")]).await, 400, "invalid_grant");
}

#[tokio::test]
async fn without_openid_the_answer_is_plain_oauth() {
    let (_site, app, browser) = start_signed_in(&client("app", "")).await;
    for scope in ["profile", "email groups"] {
        let reply = app.ask(&browser, &[("scope", scope)]).await;
        let tokens = app.exchange(&reply).await;
        assert_eq!(
            (names(&tokens.0), reply.get("session_state")),
            (words("access_token token_type expires_in scope"), None)
        );
        assert!(app.is_active(&tokens.access()).await);
        assert_error(&app.userinfo(&tokens.access()).await, 403, "insufficient_scope");
    }
}

#[tokio::test]
async fn a_request_needs_one_of_state_nonce_and_pkce() {
    let (_site, app, browser) = start_signed_in(&client("app", "")).await;
    let (no_state, no_nonce) = (("state", ""), ("nonce", ""));
    let bare = browser.get(&(app.url(&[no_state, no_nonce]) + "&state=")).await;
    assert_eq!(app.reply(&bare).error(), "invalid_request");
    let pkce = [no_state, no_nonce, ("code_challenge", CHALLENGE), ("code_challenge_method", "S256")];
    for changes in [&[no_state][..], &[no_nonce], &pkce] {
        app.ask(&browser, changes).await.code();
    }
}

#[tokio::test]
async fn sli_makes_a_silent_request_renew_the_session() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    site.sql("UPDATE sessions SET last_seen_at = last_seen_at - 3600000").await;
    let last_seen = async || site.sql("SELECT last_seen_at FROM sessions").await;
    let before = last_seen().await;
    app.ask(&browser, SILENT).await.code();
    // Activity is written every second.
    pause(2500).await;
    assert_eq!(last_seen().await, before);
    assert_eq!(app.obtain(&browser, &[("prompt", "none"), ("scope", "openid sli")]).await.0["scope"], "openid sli");
    eventually("the session is renewed", async || last_seen().await > before).await;
}

#[tokio::test]
async fn single_sign_on_can_be_turned_off_for_a_client() {
    let config = client("app", "") + &client("second", "") + &client("apart", "single_sign_on = false");
    let (site, _, browser) = start_signed_in(&config).await;
    Party::new(&site, "second").ask(&browser, &[]).await.code();
    let apart = Party::new(&site, "apart");
    for _ in 0..2 {
        apart.sign_in(&browser, "alice", &[]).await.code();
        assert_eq!(apart.ask(&browser, &[("prompt", "none"), ("scope", "openid sli")]).await.error(), "login_required");
    }
}

#[tokio::test]
async fn open_introspection_shows_that_clients_id_token_to_anyone_until_logout() {
    let (site, app, browser) =
        start_signed_in(&(client("app", "open_introspection = true") + &client("closed", ""))).await;
    let (open, closed) = (app.obtain(&browser, &[]).await, Party::new(&site, "closed").obtain(&browser, &[]).await);
    let anyone = async |token: String| json_of(&app.post("/introspect", &[("token", &token)]).await, 200);
    let more = json!({ "active": true, "client_id": "app", "scope": "openid" });
    assert_eq!(anyone(open.id()).await, patched(&open.claims(), &more));
    assert_eq!(anyone(open.access()).await["active"], true);
    assert_eq!(anyone(closed.id()).await, json!({ "active": false }));
    let wrong_secret = [("token", &*open.id()), ("client_id", "app"), ("client_secret", "guess")];
    assert_error(&app.post("/introspect", &wrong_secret).await, 401, "invalid_client");
    assert_error(&app.post("/introspect", &[("token", &open.id()), ("token", "x")]).await, 400, "invalid_request");

    browser.get(&app.logout_url(&[("id_token_hint", &open.id())])).await;
    assert_eq!(anyone(open.id()).await, json!({ "active": false }));
}

#[tokio::test]
async fn a_client_can_be_bound_to_one_user() {
    let (site, app, browser) = start(&client("app", "allow = [\"user:bob\"]")).await;
    assert_eq!(app.sign_in(&browser, "alice", &[]).await.error(), "access_denied");
    assert_eq!(app.ask(&browser, SILENT).await.error(), "access_denied");
    app.exchange(&app.sign_in(&site.browser(), "bob", &[]).await).await.id();
}

#[tokio::test]
async fn listed_parameters_come_back_with_the_code_and_userinfo_ignores_extra_fields() {
    let (_site, app, browser) = start(&client("app", "echo_params = [\"tab\", \"absent\"]")).await;
    let reply = app.sign_in(&browser, "alice", &[("tab", "a b&code=c"), ("unlisted", "1")]).await;
    assert!(reply.0.keys().eq(["code", "iss", "session_state", "state", "tab"]));
    assert_eq!(reply.get("tab"), Some("a b&code=c"));
    let token = app.exchange(&reply).await.access();
    let answer = app.post("/userinfo", &[("access_token", &token), ("state", "x"), ("state", "y")]).await;
    assert_eq!(names(&json_of(&answer, 200)), words("sub"));
}
