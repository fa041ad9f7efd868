//! Scripts that come with a token.

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::Method;
use serde_json::Value;

use super::{ONE_APP, route};
use crate::harness::{Output, PASSWORD, Site, eventually, query_value, with_query};
use crate::provider::kit::{OFFLINE, Party, Tokens, client};

const CLIENTS: &str = r#"
[[client]]
id = "tool"
secret = "s"
consent = false
redirect_uris = ["{other}/cb"]
resources = ["{app}/api", "{app}/git"]

[[client]]
id = "plain"
secret = "s"
consent = false
redirect_uris = ["{other}/cb"]
"#;

async fn site() -> Site {
    let tokens = "accept_tokens = true";
    let routes = [
        route("{app}/api", tokens),
        route("{app}/git", tokens),
        route("{other}", tokens),
        route("{app}/open", "allow = ['anyone']"),
    ];
    let staff = route("{app}/api/staff", &format!("{tokens}\nallow = ['group:staff']"));
    Site::start(&format!("{ONE_APP}{}{staff}{CLIENTS}", routes.concat())).await
}

async fn create(site: &Site, user: &str, options: &[&str]) -> String {
    site.run(&[&["token", "create", "--user", user], options].concat()).await.success().trim().to_owned()
}

async fn status(site: &Site, request: &str, token: &str) -> u16 {
    site.status_of(None, request, &format!("Authorization: Bearer {token}\r\n")).await
}

async fn token_endpoint(site: &Site, path: &str, client: &str, form: &[(&str, &str)]) -> Value {
    let browser = site.browser();
    let request = browser.request(Method::POST, &site.url(&format!("{{auth}}{path}"))).basic_auth(client, Some("s"));
    browser.send(request.form(form)).await.json()
}

#[tokio::test]
async fn a_personal_token_acts_for_its_user_at_its_addresses_only() {
    let site = site().await;
    let token = create(&site, "bob", &["--url", "{app}/api"]).await;
    let basic = format!("Authorization: Basic {}\r\n", BASE64_STANDARD.encode(format!("alice:{token}")));
    for header in [basic, format!("Authorization: bearer {token}\r\n")] {
        assert_eq!(site.status_of(None, "POST /api/items", &header).await, 200);
        let seen = site.app.last();
        assert_eq!((seen.header("remote-user").unwrap(), seen.header("authorization")), ("bob".into(), None));
        assert_eq!(site.status_of(None, "GET /open", &header).await, 200);
        assert_eq!((site.app.last().header("remote-user"), site.app.last().header("authorization")), (None, None));
    }
    for (request, expected) in [("GET /git", 401), ("GET /", 401), ("GET /api/staff", 403), ("GET /.guichet/me", 401)] {
        assert_eq!(status(&site, request, &token).await, expected, "{request}");
    }
    let browser = site.browser();
    assert_eq!(
        browser.send(browser.request(Method::GET, &site.url("{other}/api")).bearer_auth(&token)).await.status,
        401
    );

    let whole_host = create(&site, "bob", &["--url", "{app}", "--read-only"]).await;
    for (request, expected) in [("GET /git", 200), ("PROPFIND /git", 200), ("POST /git", 403), ("GET /", 401)] {
        assert_eq!(status(&site, request, &whole_host).await, expected, "{request}");
    }
    let reading = |more| format!("Authorization: Bearer {whole_host}\r\n{more}\r\n");
    assert_eq!(site.status_of(None, "GET /git", &reading("X-HTTP-Method-Override: DELETE")).await, 200);
    assert!(!site.app.last().mentions("DELETE"));
    assert_eq!(
        site.status_of(None, "GET /git?do=socket", &reading("Connection: Upgrade\r\nUpgrade: websocket")).await,
        403
    );
    assert!(!site.stored_bytes().contains(&token) && !site.run(&["token", "list"]).await.success().contains(&token));
    assert!(
        site.run(&["token", "create", "--user", "bob", "--url", "{app}/open"])
            .await
            .failure()
            .contains("accept_tokens")
    );
}

#[tokio::test]
async fn scripts_are_asked_for_a_token_and_an_apps_own_tokens_pass_through() {
    let site = site().await;
    let (browser, url) = (site.browser(), site.url("{app}/git"));
    assert!(browser.fetch(&url).await.all_headers("www-authenticate")[0].starts_with("Basic "));
    let from_page = browser.send(browser.request(Method::GET, &url).header("sec-fetch-mode", "cors")).await;
    let challenge = r#"Bearer realm="guichet", resource_metadata="{app}/.well-known/oauth-protected-resource/git""#;
    assert_eq!(from_page.all_headers("www-authenticate"), [site.url(challenge)]);
    let wrong = browser.send(browser.navigation(Method::GET, &url).bearer_auth("x".repeat(43))).await;
    assert!(wrong.status == 401 && wrong.header("www-authenticate").unwrap().contains("invalid_token"));

    let alice = site.signed_in("alice").await;
    assert_eq!(alice.send(alice.request(Method::GET, &url).bearer_auth("x".repeat(43))).await.status, 200);
    assert!(site.app.last().mentions(&"x".repeat(43)));
}

#[tokio::test]
async fn a_personal_token_and_its_open_streams_end_with_expiry_revocation_or_its_user() {
    let site = site().await;
    for (expires, command) in [
        ("1h", vec![]),
        ("1d", vec!["token", "revoke"]),
        ("1d", vec!["user", "passwd", "bob", "--password-stdin"]),
        ("1d", vec!["user", "disable", "bob"]),
    ] {
        let token = create(&site, "bob", &["--url", "{app}/api", "--expires", expires]).await;
        if command.is_empty() {
            // All but three seconds of its hour.
            site.sql("UPDATE personal_tokens SET expires_at = expires_at - 3597000").await;
        }
        let mut stream = site.wire(None, "GET /api?do=events", &format!("Authorization: Bearer {token}\r\n")).await;
        assert_eq!(stream.status().await, 200);
        let listing: Value = serde_json::from_str(&site.run(&["token", "list", "--json"]).await.success()).unwrap();
        match command.as_slice() {
            [] => {}
            ["token", "revoke"] => {
                drop(site.run(&["token", "revoke", listing[0]["id"].as_str().unwrap()]).await.success())
            }
            command => drop(Output::of(site.command(command), PASSWORD).await.success()),
        }
        stream.read_to_end().await;
        site.run(&["user", "enable", "bob"]).await.success();
        assert_eq!(status(&site, "GET /api", &token).await, 401, "{command:?}");
    }
}

#[tokio::test]
async fn an_access_token_counts_only_where_it_was_issued_for_and_until_logout() {
    let site = site().await;
    let alice = site.signed_in("alice").await;
    let authorize = async |client, resource: &str| {
        let params = [
            ("response_type", "code"),
            ("client_id", client),
            ("state", "s"),
            ("scope", "openid offline_access"),
            ("resource", resource),
        ];
        alice.get(&with_query(&site.url("{auth}/authorize"), &params)).await.location()
    };
    let tokens = async |client, resource: &str| {
        let code = query_value(&authorize(client, &site.url(resource)).await, "code").unwrap();
        token_endpoint(&site, "/token", client, &[("grant_type", "authorization_code"), ("code", &code)]).await
    };
    let text = |tokens: &Value, name: &str| tokens[name].as_str().unwrap().to_owned();
    let (narrow, wide, unrelated) =
        (tokens("tool", "{app}/api").await, tokens("tool", "").await, tokens("plain", "").await);
    assert_eq!(status(&site, "GET /api/staff", &text(&narrow, "access_token")).await, 200);
    assert_eq!(
        (site.app.last().header("remote-user").unwrap(), site.app.last().header("authorization")),
        ("alice".into(), None)
    );
    assert_eq!(status(&site, "GET /git", &text(&wide, "access_token")).await, 200);
    assert_eq!(status(&site, "GET /git", &text(&narrow, "access_token")).await, 401);
    let machine = token_endpoint(&site, "/token", "tool", &[("grant_type", "client_credentials")]).await;
    for token in [
        text(&unrelated, "access_token"),
        text(&wide, "refresh_token"),
        text(&wide, "id_token"),
        text(&machine, "access_token"),
    ] {
        assert_eq!(status(&site, "GET /api", &token).await, 401);
    }
    assert_eq!(query_value(&authorize("plain", &site.url("{app}/api")).await, "error").unwrap(), "invalid_target");

    alice.get(&site.url("{app}/.guichet/logout")).await;
    eventually("the token is refused", async || status(&site, "GET /api", &text(&wide, "access_token")).await == 401)
        .await;
}

#[tokio::test]
async fn a_cached_access_token_ends_at_once_when_its_client_revokes_it_and_ends_with_an_idle_session() {
    let tool = client("tool", "resources = ['{app}']");
    let site = Site::start(&format!("{ONE_APP}accept_tokens = true\n{tool}[session]\nidle = '1h'")).await;
    let (party, alice) = (Party::new(&site, "tool"), site.signed_in("alice").await);
    let (alone, with_grant) = (party.obtain(&alice, OFFLINE).await, party.obtain(&alice, OFFLINE).await);
    for (token, revoked) in [(alone.access(), alone.access()), (with_grant.access(), with_grant.refresh())] {
        assert_eq!(status(&site, "GET /", &token).await, 200);
        assert_eq!(party.call("/revoke", &[("token", &revoked)]).await.status, 200);
        assert_eq!(status(&site, "GET /", &token).await, 401);
    }

    let token = party.obtain(&site.signed_in("bob").await, &[]).await.access();
    site.age_sessions(Duration::from_secs(3596)).await;
    assert_eq!(status(&site, "GET /", &token).await, 200);
    eventually("the token ends with its session", async || status(&site, "GET /", &token).await == 401).await;
}

#[tokio::test]
async fn a_logout_from_a_session_that_is_long_over_ends_a_cached_token() {
    let tool = client("tool", "resources = ['{app}']");
    let mut site = Site::start(&format!("{ONE_APP}accept_tokens = true\n{tool}")).await;
    let first = Party::new(&site, "tool").obtain(&site.signed_in("alice").await, OFFLINE).await;
    site.age_sessions(Duration::from_secs(86_400)).await;
    site.sql("DELETE FROM turns").await;
    site.crash_and_restart().await;
    eventually("it is swept", async || site.sql("SELECT COUNT(*) FROM sessions").await == Some(0)).await;

    let party = Party::new(&site, "tool");
    let token = Tokens::of(&party.refresh(&first.refresh(), &[]).await).access();
    assert_eq!(status(&site, "GET /", &token).await, 200);
    let changes = async || site.sql("SELECT seq FROM feed_head").await;
    let before = changes().await;
    site.browser().get(&party.logout_url(&[("id_token_hint", &first.id())])).await;
    assert_eq!(status(&site, "GET /", &token).await, 401);
    assert!(changes().await > before, "other nodes are told");
}
