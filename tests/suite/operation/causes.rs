//! Each refusal has one line in the log, with its real cause.
//!
//! `harness::log_review` also holds every other test's refusals to having a cause.

use http::Method;
use serde_json::json;

use super::kit::logged;
use crate::accounts::passkeys::enrolled;
use crate::accounts::{CodeApp, give_password};
use crate::gateway::{ONE_APP, route};
use crate::harness::{Authority, Browser, PASSWORD, Page, Site, Wire, query_value, with_query};
use crate::provider::kit::{Fields, OFFLINE, Party, client, secret_of, start, start_signed_in};
use crate::sources::{self, forged, try_password};

/// Finds the one line for the request that `page` answered, and looks for `parts` in it.
async fn assert_logged(site: &Site, page: &Page, parts: &[&str]) {
    let id = page.header("x-request-id").unwrap();
    assert!(page.status < 400 || !page.body.starts_with("<!") || page.body.contains(id), "{}", page.body);
    let line = logged(site, id).await.replace("\\\"", "'").replace('"', "'");
    for part in parts {
        assert!(line.contains(&site.url(part)), "{part} is not in {line}");
    }
    assert_eq!(site.log().matches(id).count(), 1, "{}", site.log());
}

/// The text of a page's message.
fn alert_of(page: &Page) -> String {
    let alert = regex::Regex::new(r#"role="alert"[^>]*>([^<]+)<"#).unwrap();
    alert.captures(&page.body).unwrap()[1].to_owned()
}

#[tokio::test]
async fn the_operator_can_tell_refused_sign_ins_apart_and_the_visitor_cannot() {
    let site = Site::start(ONE_APP).await;
    site.add_user("carol", &["--email", "both@example.com"]).await;
    site.add_user("dave", &["--email", "both@example.com"]).await;
    site.run(&["user", "disable", "bob"]).await.success();
    site.run(&["user", "invite", "erin"]).await.success();
    let mut alerts = Vec::new();
    for (name, password, parts) in [
        ("ALICE", "wrong", ["user='alice'", "the password is wrong"]),
        ("bob", PASSWORD, ["user='bob'", "the user is disabled"]),
        ("erin", PASSWORD, ["user='erin'", "has no password"]),
        ("both@example.com", PASSWORD, ["carol and dave", "share this e-mail address"]),
        ("hush-typed-here", PASSWORD, ["sign-in refused", "no user has this name"]),
    ] {
        let page = try_password(&site, name, password).await;
        assert_logged(&site, &page, &parts).await;
        alerts.push((page.status, alert_of(&page)));
    }
    alerts.dedup();
    assert!(matches!(alerts.as_slice(), [(401, text)] if !text.is_empty()), "{alerts:?}");
    assert!(!site.log().contains("hush"));
}

#[tokio::test]
async fn a_lockout_a_wrong_code_and_a_passkey_from_another_origin_are_named() {
    let site = Site::start(ONE_APP).await;
    let mut app = CodeApp::enrol(&site, &site.signed_in("alice").await).await;
    let (code, first, second) = (app.code(), site.browser(), site.browser());
    first.submit(&give_password(&site, &first, "alice").await.form(), &[("code", &code)]).await;
    let form = give_password(&site, &second, "alice").await.form();
    assert_logged(&site, &second.submit(&form, &[("code", &code)]).await, &["user='alice'", "used before"]).await;
    assert_logged(&site, &second.submit(&form, &[("code", "1")]).await, &["the code is wrong", "clocks"]).await;

    let (_, mut key) = enrolled(&site, "bob").await;
    key.origin = Some(site.url("{other}"));
    let browser = site.browser();
    let page = key.sign_in(&browser, &browser.open(&site.url("{app}/")).await).await;
    assert_logged(&site, &page, &["user='bob'", "another origin"]).await;

    for _ in 0..5 {
        try_password(&site, "bob", "wrong").await;
    }
    let page = try_password(&site, "bob", PASSWORD).await;
    assert_logged(&site, &page, &["user='bob'", "locked out", "guichet user enable"]).await;
}

#[tokio::test]
async fn a_refused_authorization_request_is_logged_with_its_client_user_and_cause() {
    let config = client("app", "") + &client("closed", "allow = ['group:admins']") + &client("asks", "consent = true");
    let (site, app, browser) = start_signed_in(&config).await;
    let cases: &[(Fields, &[&str])] = &[
        (&[("client_id", "App")], &["no [[client]] has this client_id; the nearest is 'app'"]),
        (&[("client_id", "")], &["client_id is missing"]),
        (&[("client_id", "closed")], &["client_id='closed'", "user='alice'", "access_denied", "no rule in the allow"]),
        (&[("client_id", "asks"), ("prompt", "none")], &["client_id='asks'", "user='alice'", "consent_required"]),
        (&[("state", ""), ("nonce", "")], &["client_id='app'", "one of state, nonce and code_challenge"]),
        (&[("resource", "https://api.test/")], &["client_id='app'", "invalid_target", "https://api.test"]),
        (&[("scope", "openid,email")], &["invalid_scope", "commas"]),
        (&[("response_type", "token")], &["unsupported_response_type"]),
        (&[("response_mode", "fragment")], &["response_mode is neither"]),
        (&[("request", "not.a.jwt")], &["client_id='app'", "request"]),
        (&[("request_uri", "https://elsewhere.test/")], &["request_uri_not_supported"]),
        (&[("request_uri", "urn:ietf:params:oauth:request_uri:x")], &["unknown, used, expired"]),
        (&[("registration", "{}")], &["registration_not_supported"]),
        (&[("prompt", "none"), ("max_age", "0")], &["login_required"]),
        (&[("prompt", "none"), ("acr_values", "urn:guichet:acr:mfa")], &["user='alice'", "interaction_required"]),
    ];
    for (changes, parts) in cases {
        assert_logged(&site, &browser.get(&app.url(changes)).await, parts).await;
    }
    let page = browser.get(&app.url(&[("redirect_uri", &site.url("{other}/cb/"))])).await;
    let parts = ["client_id='app'", "'{other}/cb/' is not registered; the nearest that is: '{other}/cb'"];
    assert_logged(&site, &page, &parts).await;
    assert!(!page.body.contains("/cb"), "the visitor is not told what is registered");
}

#[tokio::test]
async fn so_is_a_refused_call_to_each_endpoint() {
    let grants =
        "grant_types = ['authorization_code', 'refresh_token', 'urn:ietf:params:oauth:grant-type:device_code']";
    let (site, app, browser) = start_signed_in(&client("app", grants)).await;
    let with_secret = async |path: &str, id: &str, secret: &str| {
        let request = app.http.request(Method::POST, &app.endpoint(path)).basic_auth(id, Some(secret));
        app.http.send(request.form(&[("grant_type", "client_credentials"), ("token", "x")])).await
    };
    for path in ["/token", "/introspect", "/revoke", "/par", "/device/authorize"] {
        let parts = ["client_id='app'", "invalid_client: the secret is wrong (guichet.toml:"];
        assert_logged(&site, &with_secret(path, "app", "hunter2").await, &parts).await;
        assert_logged(&site, &app.http.fetch(&app.endpoint(path)).await, &["does not take this method"]).await;
    }
    let padded = with_secret("/token", "app", &format!("{}\n", secret_of("app"))).await;
    assert_logged(&site, &padded, &["by a space or a line break"]).await;
    assert_logged(&site, &with_secret("/token", "hunter2", "app").await, &["no [[client]] has this client_id"]).await;
    assert_eq!(padded.json()["error_description"], "unknown client or wrong credentials");

    let tokens = app.obtain(&browser, OFFLINE).await;
    let plain = app.obtain(&browser, &[("scope", "profile")]).await;
    let device = app.call("/device/authorize", &[]).await.json();
    let device_code = device["device_code"].as_str().unwrap();
    let poll = [("grant_type", "urn:ietf:params:oauth:grant-type:device_code"), ("device_code", device_code)];
    let pending = app.call("/token", &poll).await;
    for (page, parts) in [
        (app.call("/token", &poll).await, ["client_id='app'", "slow_down"]),
        (app.own_token("").await, ["client_id='app'", "unauthorized_client"]),
        (app.call("/token", &[("grant_type", "password")]).await, ["client_id='app'", "unsupported_grant_type"]),
        (app.redeem("no-code", &[]).await, ["client_id='app'", "invalid_grant"]),
        (app.call("/par", &[("redirect_uri", "https://x.test/")]).await, ["'https://x.test/'", "the nearest"]),
        (app.userinfo(&tokens.id()).await, ["invalid_token", "not an access token"]),
        (app.userinfo(&plain.access()).await, ["insufficient_scope", "openid"]),
    ] {
        assert_logged(&site, &page, &parts).await;
    }
    assert!(!site.log().contains(pending.header("x-request-id").unwrap()), "waiting for the user is no refusal");

    site.age_sessions(std::time::Duration::from_secs(86_000)).await;
    site.sql("UPDATE tokens SET expires_at = 1 WHERE kind = 'access'").await;
    assert_logged(&site, &app.userinfo(&tokens.access()).await, &["expired"]).await;
    let mut site = site;
    site.reload(&client("app", &format!("{grants}\ndeny = ['user:alice']"))).await;
    assert_logged(&site, &app.refresh(&tokens.refresh(), &[]).await, &["user='alice'", "allow and deny"]).await;
}

#[tokio::test]
async fn a_logout_that_may_not_return_says_which_part_is_at_fault() {
    let config = client("app", "post_logout_redirect_uris = ['{other}/bye']") + &client("second", "");
    let (site, app, browser) = start_signed_in(&config).await;
    let (hint, bye, slash) = (app.obtain(&browser, &[]).await.id(), site.url("{other}/bye"), site.url("{other}/bye/"));
    let back = |address| ("post_logout_redirect_uri", address);
    let cases: &[(Fields, &str, &str)] = &[
        (&[back(&*bye)], "both are missing", "both are missing"),
        (&[back(&bye), ("id_token_hint", "a.b.c")], "not an ID token that was issued here", "not an ID token"),
        (&[back(&bye), ("id_token_hint", &hint), ("client_id", "second")], "another client", "another client"),
        (&[back(&bye), ("client_id", "third")], "not known", "not known"),
        (&[back(&slash), ("client_id", "app")], "not registered", "the nearest that is: '{other}/bye'"),
    ];
    for (fields, shown, in_log) in cases {
        let page = site.browser().get(&app.logout_url(fields)).await;
        page.assert_says(400, shown);
        assert_logged(&site, &page, &[in_log]).await;
    }
}

#[tokio::test]
async fn another_providers_own_words_and_our_own_rule_are_logged() {
    let (forger, site) = forged::start("allow = ['domain:example.test']").await;
    for error in ["access_denied", "invalid_request"] {
        let browser = site.browser();
        let sent = sources::press(&site, &browser, "own").await.location();
        let (callback, state) = (query_value(&sent, "redirect_uri").unwrap(), query_value(&sent, "state").unwrap());
        let fields = [("state", state.as_str()), ("error", error), ("error_description", "AADSTS50105\nnot assigned")];
        let page = browser.get(&with_query(&callback, &fields)).await;
        assert_logged(&site, &page, &["provider:own", error, "AADSTS50105\\nnot assigned"]).await;
        assert!(!page.body.contains("AADSTS"));
    }
    let (_, page) = forger.sign_in(&site, json!({ "email": "eve@elsewhere.test", "email_verified": true })).await;
    assert_logged(&site, &page, &["provider:own", "no rule of allow fits"]).await;
}

#[tokio::test]
async fn a_token_that_a_route_refuses_has_its_cause_logged() {
    let (site, _, browser) = start(&(route("{app}", "accept_tokens = true") + &route("{other}", ""))).await;
    for (url, cause) in [("{app}/", "unknown, revoked"), ("{other}/", "set accept_tokens = true")] {
        let page = browser.send(browser.request(Method::GET, &site.url(url)).bearer_auth("x".repeat(43))).await;
        assert_logged(&site, &page, &["status=401", cause]).await;
    }
    assert_logged(&site, &browser.get(&site.url("{auth}/nothing")).await, &["status=404"]).await;
}

#[tokio::test]
async fn a_proxy_that_ends_tls_and_is_not_trusted_is_named_as_the_cause_of_the_loop() {
    let config = "issuer = 'https://auth.login.test'\n[server]\nlisten = ['127.0.0.1:{port}']";
    let site = Site::start(config).await;
    let mut wire = Wire::connect(site.port).await;
    wire.send("GET / HTTP/1.1\r\nHost: auth.login.test\r\nX-Forwarded-Proto: https\r\n\r\n").await;
    assert_eq!(wire.status().await, 308);
    assert!(
        logged(&site, "redirect loop")
            .await
            .contains("127.0.0.1 sent X-Forwarded-Proto, but is not in trusted_proxies")
    );
}

#[tokio::test]
async fn a_failed_handshake_is_logged_with_its_cause() {
    let site = Site::start_https(ONE_APP).await;
    let distrustful = Browser::new(&Authority::new());
    assert!(distrustful.request(Method::GET, &site.url("{app}/")).send().await.is_err());
    assert!(logged(&site, "does not trust the certificate").await.contains("TLS handshake failed"));
    Wire::connect(site.port).await.send("GET / HTTP/1.1\r\nHost: x\r\n\r\n").await;
    logged(&site, "may be using http:// on the HTTPS port").await;
}

#[tokio::test]
async fn the_debug_level_tells_the_story_of_a_request_and_a_reload_changes_the_level() {
    let config = |level: &str| format!("{ONE_APP}{}[log]\nlevel = '{level}'", client("app", ""));
    let mut site = Site::start(&config("debug")).await;
    let browser = site.signed_in("alice").await;
    let id = site.app.last().header("x-request-id").unwrap();
    Party::new(&site, "app").obtain(&browser, &[]).await;
    site.configure(&config("warn"));
    site.run(&["reload"]).await.success();
    site.signed_in("bob").await;
    site.stop().await;

    let log = site.process().whole_log();
    let story: String = log.lines().filter(|line| line.contains(&id)).collect();
    for step in ["received", "decided", "allows \\\"authenticated\\\"", "connecting", "status=200"] {
        assert!(story.contains(step), "{step} is not in {story}");
    }
    assert!(log.contains("asking the store") && log.contains("from=\"pingora"), "{log}");
    assert!(!log.contains("bob") && !log.contains(PASSWORD) && !log.contains(&secret_of("app")));
    assert!(!log.contains(&browser.cookie(&site.url("{app}"), "session").unwrap().1));
}
