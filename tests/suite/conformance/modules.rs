//! The modules of the Basic and Form Post plans.

use http::Method;
use reqwest::RequestBuilder;
use serde_json::json;

use super::checks::{lists, unguessable};
use super::run::{Login, Password, Run};
use crate::harness::{pause, with_query};
use crate::provider::kit::{
    CHALLENGE, Fields, Party, Proof, SILENT, STATE, Tokens, VERIFIER, assert_dead_end, assert_error, json_of, names,
    now, text, unsigned, words,
};

const PROFILE: &str = "name family_name given_name middle_name nickname preferred_username profile picture website \
                       gender birthdate zoneinfo locale updated_at";
const EMAIL: &str = "email email_verified";
const PHONE: &str = "phone_number phone_number_verified";

pub async fn server(run: Run) {
    unguessable(run.log_in(&[]).await.reply.code());
}

pub async fn response_type_missing(run: Run) {
    run.expect_error(&[("response_type", "")], "invalid_request").await;
}

pub async fn userinfo_get(run: Run) {
    ask_userinfo(run, Method::GET, |request, token| request.bearer_auth(token)).await;
}

pub async fn userinfo_post_header(run: Run) {
    ask_userinfo(run, Method::POST, |request, token| request.bearer_auth(token)).await;
}

pub async fn userinfo_post_body(run: Run) {
    ask_userinfo(run, Method::POST, |request, token| request.form(&[("access_token", token)])).await;
}

pub async fn ensure_request_without_nonce_succeeds_for_code_flow(run: Run) {
    assert_eq!(run.log_in(&[("nonce", "")]).await.claims.get("nonce"), None);
}

pub async fn scope_profile(run: Run) {
    scope_releases(run, "openid profile", PROFILE).await;
}

pub async fn scope_email(run: Run) {
    scope_releases(run, "openid email", EMAIL).await;
}

pub async fn scope_address(run: Run) {
    scope_releases(run, "openid address", "address").await;
}

pub async fn scope_phone(run: Run) {
    scope_releases(run, "openid phone", PHONE).await;
}

pub async fn scope_all(run: Run) {
    scope_releases(run, "openid profile email address phone", &format!("{PROFILE} {EMAIL} address {PHONE}")).await;
}

pub async fn alternate_happy_flow(run: Run) {
    let mut request = run.party.request(&[("scope", "email openid")]);
    request.reverse();
    let login = run.log_in_at(&with_query(&run.party.endpoint("/authorize"), &request), Password::Asked).await;
    assert_eq!(names(&login.userinfo), words("sub email email_verified"));
}

pub async fn display_page(run: Run) {
    run.log_in(&[("display", "page")]).await;
}

pub async fn display_popup(run: Run) {
    run.log_in(&[("display", "popup")]).await;
}

pub async fn prompt_login(run: Run) {
    signs_in_again(run, &[("prompt", "login")]).await;
}

pub async fn prompt_none_not_logged_in(run: Run) {
    run.expect_error(&[("prompt", "none"), ("state", &"s1".repeat(64))], "login_required").await;
}

pub async fn prompt_none_logged_in(run: Run) {
    keeps_the_sign_in(&run, &run.log_in(&[]).await, SILENT).await;
}

pub async fn max_age_1(run: Run) {
    signs_in_again(run, &[("max_age", "1")]).await;
}

pub async fn max_age_10000(run: Run) {
    keeps_the_sign_in(&run, &run.log_in(&[("max_age", "15000")]).await, &[("max_age", "10000")]).await;
}

pub async fn ensure_request_with_unknown_parameter_succeeds(run: Run) {
    assert_eq!(run.log_in(&[("extra", "foobar")]).await.reply.get("extra"), None);
}

pub async fn id_token_hint(run: Run) {
    let first = run.log_in(&[]).await;
    keeps_the_sign_in(&run, &first, &[("prompt", "none"), ("id_token_hint", &first.tokens.id())]).await;
}

pub async fn login_hint(run: Run) {
    run.log_in(&[("login_hint", "somebody@auth.login.test")]).await;
}

pub async fn ui_locales(run: Run) {
    run.log_in(&[("ui_locales", "se")]).await;
}

pub async fn claims_locales(run: Run) {
    run.log_in(&[("claims_locales", "se")]).await;
}

pub async fn ensure_request_with_acr_values_succeeds(run: Run) {
    let advertised: Vec<String> = serde_json::from_value(run.metadata["acr_values_supported"].clone()).unwrap();
    let login = run.log_in(&[("acr_values", &advertised.join(" "))]).await;
    assert!(advertised.contains(&text(&login.claims, "acr")));
}

pub async fn codereuse(run: Run) {
    replay_after(run, 0).await;
}

pub async fn codereuse_30seconds(run: Run) {
    replay_after(run, 30_000).await;
}

pub async fn ensure_registered_redirect_uri(run: Run) {
    let longer = format!("{}/further", run.party.redirect_uri);
    assert_dead_end(&run.party.send(&run.browser, &[("redirect_uri", &longer)]).await, "Unknown return address");
}

pub async fn ensure_post_request_succeeds(run: Run) {
    let post = run.browser.navigation(Method::POST, &run.party.endpoint("/authorize"));
    let post = post.header("origin", run.site.url("{other}")).form(&run.party.request(&[]));
    let page = run.party.follow(&run.browser, run.browser.send(post).await).await;
    run.finish(&run.party.url(&[]), page, Password::Asked, &[]).await;
}

pub async fn server_client_secret_post(mut run: Run) {
    run.party = Party { id: "posting", proof: Proof::Post, ..run.party };
    run.log_in(&[]).await;
}

/// The plan skips this module upon `request_not_supported`, provided that discovery does not offer `none`.
pub async fn unsigned_request_object_supported_correctly_or_rejected_as_unsupported(run: Run) {
    assert!(!lists(&run.metadata, "request_object_signing_alg_values_supported", "none"));
    let object = unsigned_request(&run);
    let outside = [("request", object.as_str()), ("state", ""), ("nonce", ""), ("response_mode", "")];
    let reply = run.party.ask(&run.browser, &outside).await;
    assert_eq!((reply.error(), reply.get("state")), ("request_not_supported", Some(STATE)));
}

pub async fn claims_essential(run: Run) {
    let login = run.log_in(&[("claims", r#"{"userinfo":{"name":{"essential":true}}}"#)]).await;
    assert_eq!(login.userinfo, json!({ "sub": login.claims["sub"], "name": "Alice Liddell" }));
}

pub async fn ensure_request_object_with_redirect_uri(run: Run) {
    let (object, wrong) = (unsigned_request(&run), format!("{}_invalid", run.party.redirect_uri));
    let page = run.party.send(&run.browser, &[("request", &object), ("redirect_uri", &wrong)]).await;
    assert_dead_end(&page, "Unknown return address");
}

pub async fn refresh_token(mut run: Run) {
    assert!(lists(&run.metadata, "scopes_supported", "offline_access"));
    assert!(lists(&run.metadata, "grant_types_supported", "refresh_token"));
    let mut latest = String::new();
    for (id, password) in [("first", Password::Asked), ("second", Password::NotAsked)] {
        run.party.id = id;
        let url = run.party.url(&[("scope", "openid offline_access"), ("prompt", "consent")]);
        let login = run.log_in_at(&url, password).await;
        pause(1100).await;
        let renewed = Tokens::of(&run.party.refresh(&login.tokens.refresh(), &[]).await);
        let (claims, _) = run.check_tokens(&renewed).await;
        for name in ["iss", "sub", "aud", "azp", "auth_time"] {
            assert_eq!(claims.get(name), login.claims.get(name), "{name}");
        }
        assert!(claims["iat"].as_i64() > login.claims["iat"].as_i64());
        assert_ne!(renewed.access(), login.tokens.access());
        unguessable(&renewed.access());
        latest = renewed.refresh();
        unguessable(&latest);
    }
    run.party.id = "first";
    assert_error(&run.party.refresh(&latest, &[]).await, 400, "invalid_grant");
}

pub async fn ensure_request_with_valid_pkce_succeeds(run: Run) {
    let url = run.party.url(&[("code_challenge", CHALLENGE), ("code_challenge_method", "S256")]);
    let page = run.party.open(&run.browser, &url).await;
    run.finish(&url, page, Password::Asked, &[("code_verifier", VERIFIER)]).await;
}

async fn ask_userinfo(run: Run, method: Method, present: fn(RequestBuilder, &str) -> RequestBuilder) {
    let (login, http) = (run.log_in(&[]).await, &run.party.http);
    let request = present(http.request(method, &text(&run.metadata, "userinfo_endpoint")), &login.tokens.access());
    assert_eq!(json_of(&http.send(request).await, 200), json!({ "sub": login.claims["sub"] }));
}

async fn scope_releases(run: Run, scope: &str, claims: &str) {
    assert!(scope.split(' ').all(|name| lists(&run.metadata, "scopes_supported", name)));
    assert_eq!(names(&run.log_in(&[("scope", scope)]).await.userinfo), words(&format!("sub {claims}")));
}

async fn signs_in_again(run: Run, changes: Fields<'_>) {
    let first = run.log_in(&[]).await;
    pause(2000).await;
    let (before, second) = (now(), run.log_in(changes).await);
    assert!(first.claims["auth_time"].as_i64() < Some(before) && Some(before) <= second.claims["auth_time"].as_i64());
}

async fn keeps_the_sign_in(run: &Run, first: &Login, changes: Fields<'_>) {
    // Within the same second, even a wrong auth_time would look right.
    pause(1100).await;
    let second = run.log_in_at(&run.party.url(changes), Password::NotAsked).await;
    for name in ["sub", "auth_time"] {
        assert_eq!(second.claims[name], first.claims[name], "{name}");
    }
}

async fn replay_after(run: Run, millis: u64) {
    let login = run.log_in(&[]).await;
    // The store's times go back, which is all that waiting would change.
    for statement in [
        format!("UPDATE codes SET used_at = used_at - {millis}, expires_at = expires_at - {millis}"),
        format!("UPDATE grants SET created_at = created_at - {millis}, expires_at = expires_at - {millis}"),
        format!("UPDATE tokens SET created_at = created_at - {millis}, expires_at = expires_at - {millis}"),
    ] {
        run.site.sql(&statement).await;
    }
    assert_error(&run.party.redeem(login.reply.code(), &[]).await, 400, "invalid_grant");
    assert_error(&run.party.userinfo(&login.tokens.access()).await, 401, "invalid_token");
}

fn unsigned_request(run: &Run) -> String {
    let request = run.party.request(&[]);
    unsigned(&request.into_iter().collect())
}
