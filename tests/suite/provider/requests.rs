//! Authorization requests that are refused, and where the refusal may go.

use http::Method;

use super::kit::{
    CHALLENGE, Fields, Party, STATE, assert_dead_end, assert_error, client, public_client, start, start_signed_in,
};
use crate::harness::with_query;

const UNKNOWN_ADDRESS: &str = "Unknown return address";

#[tokio::test]
async fn each_bad_parameter_gets_the_error_that_its_specification_names() {
    let (_site, app, browser) = start_signed_in(&client("app", "")).await;
    let (long_nonce, filler) = ("n".repeat(1025), "f".repeat(29 * 1024));
    let cases: &[(Fields, &str)] = &[
        (&[("response_type", "token")], "unsupported_response_type"),
        (&[("response_type", "code id_token")], "unsupported_response_type"),
        (&[("request_uri", "https://client.test/request")], "request_uri_not_supported"),
        (&[("registration", "{}")], "registration_not_supported"),
        (&[("resource", "https://api.test")], "invalid_target"),
        (&[("prompt", "none login")], "invalid_request"),
        (&[("prompt", "none consent")], "invalid_request"),
        (&[("prompt", "select_account none")], "invalid_request"),
        (&[("prompt", "create")], "invalid_request"),
        (&[("max_age", "-1")], "invalid_request"),
        (&[("max_age", "soon")], "invalid_request"),
        (&[("nonce", &long_nonce)], "invalid_request"),
        (&[("filler", &filler)], "invalid_request"),
        (&[("scope", "openid"), ("scope", "email")], "invalid_request"),
        (&[("claims", "[]")], "invalid_request"),
        (&[("claims", r#"{"userinfo":["name"]}"#)], "invalid_request"),
        (&[("claims", r#"{"id_token":{"sub":{"value":7}}}"#)], "invalid_request"),
        (&[("claims", r#"{"id_token":{"sub":{"values":["a","b"]}}}"#)], "invalid_request"),
        (&[("claims", r#"{"id_token":{"acr":{"essential":true,"values":["gold"]}}}"#)], "access_denied"),
        (&[("claims", r#"{"id_token":{"acr":{"essential":true,"values":"gold"}}}"#)], "access_denied"),
        (&[("claims", r#"{"id_token":{"acr":{"essential":true,"value":"gold"}}}"#)], "access_denied"),
        (&[("code_challenge", CHALLENGE)], "invalid_request"),
        (&[("code_challenge", CHALLENGE), ("code_challenge_method", "plain")], "invalid_request"),
        (&[("code_challenge", "short"), ("code_challenge_method", "S256")], "invalid_request"),
        (&[("code_challenge_method", "S256")], "invalid_request"),
    ];
    for (changes, error) in cases {
        let reply = app.ask(&browser, changes).await;
        assert_eq!((reply.error(), reply.get("state")), (*error, Some(STATE)), "{changes:?}");
    }
    let many: String = (0..100).map(|number| format!("&p{number}=1")).collect();
    assert_eq!(app.reply(&browser.get(&(app.url(&[]) + &many)).await).error(), "invalid_request");
}

#[tokio::test]
async fn a_public_client_needs_pkce_and_any_client_needs_the_grant() {
    let config = public_client("app", "") + &client("service", "grant_types = [\"client_credentials\"]");
    let (site, without_pkce, browser) = start(&config).await;
    assert_eq!(without_pkce.ask(&browser, &[]).await.error(), "invalid_request");
    assert_eq!(Party::new(&site, "service").ask(&browser, &[]).await.error(), "unauthorized_client");
}

#[tokio::test]
async fn an_unknown_client_response_mode_or_flow_gets_a_page() {
    let (_site, app, browser) = start_signed_in(&client("app", "")).await;
    let cases: &[(Fields, &str)] = &[
        (&[("client_id", "nobody")], "Unknown app"),
        (&[("client_id", "APP")], "Unknown app"),
        (&[("client_id", "")], "Unknown app"),
        (&[("client_id", "app"), ("client_id", "app")], "Unknown app"),
        (&[("response_mode", "fragment")], "response_mode is query or form_post"),
        (&[("client_id", ""), ("flow", "made-up")], "no longer works"),
    ];
    for (changes, says) in cases {
        assert_dead_end(&app.send(&browser, changes).await, says);
    }
}

#[tokio::test]
async fn a_redirect_uri_matches_letter_for_letter() {
    let uris = r#"redirect_uris = ["https://client.test/cb", "https://client.test/q?tenant=1", "http://127.0.0.1/cb"]"#;
    let (_site, mut app, browser) = start(&client("app", uris)).await;
    for uri in [
        "https://client.test/CB",
        "https://client.test/cb?x=1",
        "https://client.test/cb/",
        "https://client.test/cb#x",
        "https://client.test/%63b",
        "https://client.test/x/../cb",
        "https://client.test:443/cb",
        "https://CLIENT.test/cb",
        "http://client.test/cb",
        "https://client.test.other.test/cb",
        "https://client.test@other.test/cb",
        "https://client.test/q",
        "https://client.test/q?tenant=2",
        "http://127.0.0.1:53111/cb",
        "",
    ] {
        assert_dead_end(&app.send(&browser, &[("redirect_uri", uri), ("prompt", "none")]).await, UNKNOWN_ADDRESS);
    }
    let twice = [("redirect_uri", "https://client.test/cb"), ("redirect_uri", "https://other.test/")];
    assert_dead_end(&app.send(&browser, &twice).await, UNKNOWN_ADDRESS);

    app.redirect_uri = "https://client.test/q?tenant=1".to_owned();
    let page = app.enter_password(&browser, &app.send(&browser, &[]).await, "alice").await;
    assert!(page.status == 303 && page.location().starts_with("https://client.test/q?tenant=1&code="));
}

#[tokio::test]
async fn a_native_app_may_vary_its_loopback_port_and_nothing_else() {
    let uris = r#"redirect_uris = ["http://127.0.0.1/cb", "http://[::1]:8000/six", "com.example.app:/done"]"#;
    let (site, _, browser) = start_signed_in(&(client("app", "") + &public_client("native", uris))).await;
    let native = |uri: &str| Party { redirect_uri: uri.to_owned(), ..Party::public(&site, "native") };
    for uri in ["http://127.0.0.1:53111/cb", "http://127.0.0.1/cb", "http://[::1]:53111/six", "com.example.app:/done"] {
        assert_eq!(native(uri).obtain(&browser, &[]).await.claims()["aud"], "native");
    }
    for uri in [
        "http://127.0.0.1:53111/other",
        "http://127.0.0.1:53111/cb?x=1",
        "http://127.0.0.1:53111/six",
        "http://127.0.0.1:99999/cb",
        "http://127.0.0.1:+80/cb",
        "http://127.0.0.1:80@other.test/cb",
        "http://127.0.0.1.other.test/cb",
        "http://127.0.0.10/cb",
        "http://localhost:53111/cb",
        "https://127.0.0.1:53111/cb",
        "com.example.app://done",
        "com.example.other:/done",
    ] {
        assert_dead_end(&native(uri).send(&browser, &[]).await, UNKNOWN_ADDRESS);
    }
    let reply = native("http://127.0.0.1:53111/cb").ask(&browser, &[]).await;
    assert_error(&native("http://127.0.0.1:53112/cb").redeem(reply.code(), &[]).await, 400, "invalid_grant");
}

#[tokio::test]
async fn the_gateways_client_returns_only_to_guarded_hosts_and_nobody_else_redeems_its_codes() {
    let route =
        "[[route]]\nfrom = \"http://*.apps.localhost:{port}\"\nto = \"{upstream}\"\nallow = [\"authenticated\"]\n";
    let (site, _, browser) = start_signed_in(&(client("app", "") + route)).await;
    let gateway = |host: &str| Party {
        redirect_uri: site.url(&format!("http://{host}:{{port}}/.guichet/callback")),
        ..Party::public(&site, "guichet")
    };
    for host in ["*.apps.localhost", "a.b.apps.localhost", "other/.apps.localhost", "other.localhost"] {
        assert_dead_end(&gateway(host).send(&browser, &[]).await, UNKNOWN_ADDRESS);
    }
    let party = gateway("wiki.apps.localhost");
    assert_error(&party.redeem(party.ask(&browser, &[]).await.code(), &[]).await, 401, "invalid_client");
}

#[tokio::test]
async fn a_request_posted_from_another_site_finds_the_session_though_it_carries_no_cookie() {
    let (site, app, browser) = start_signed_in(&client("app", "")).await;
    let post = app.http.navigation(Method::POST, &app.endpoint("/authorize")).header("origin", site.url("{other}"));
    let answer = app.http.send(post.form(&app.request(&[("prompt", "none")]))).await;
    assert!(answer.all_headers("set-cookie").is_empty());
    app.reply(&app.follow(&browser, answer).await).code();
}

#[tokio::test]
async fn a_flow_ends_when_the_configuration_would_no_longer_start_it() {
    let (mut site, app, browser) = start(&client("app", "")).await;
    let form = app.send(&browser, &[]).await.form();
    let address = with_query(&app.endpoint("/authorize"), &[("flow", form.value("flow").unwrap())]);
    for config in [
        client("app", "redirect_uris = [\"{other}/moved\"]"),
        client("app", "grant_types = [\"client_credentials\"]"),
        client("app", "require_par = true"),
        public_client("app", ""),
        client("renamed", ""),
    ] {
        site.reload(&config).await;
        assert_dead_end(&browser.get(&address).await, "no longer works");
    }
    site.reload(&client("app", "")).await;
    assert!(browser.get(&address).await.is_sign_in());
}

#[tokio::test]
async fn starts_are_rationed_by_address() {
    let (_site, app, browser) = start(&format!("[limits]\nsign_ins_per_minute = 2\n{}", client("app", ""))).await;
    for status in [200, 200, 429] {
        assert_eq!(app.send(&browser, &[]).await.status, status);
    }
}
