//! `guichet explain`.
//!
//! One store is enough: these are about routes and their rules.

use serde_json::Value;

use crate::gateway::{ONE_APP, route};
use crate::harness::{Output, Site, free_port};

async fn explain(site: &Site, arguments: &str) -> String {
    site.run(&[vec!["explain"], arguments.split(' ').collect()].concat()).await.success()
}

async fn as_json(site: &Site, arguments: &str) -> Value {
    serde_json::from_str(&explain(site, &format!("{arguments} --json")).await).unwrap()
}

/// `guichet.toml:LINE` of the first line that holds `text`.
fn place_of(site: &Site, text: &str) -> String {
    let file = std::fs::read_to_string(site.path("guichet.toml")).unwrap();
    format!("guichet.toml:{}", 1 + file.lines().position(|line| line.contains(&site.url(text))).unwrap())
}

#[tokio::test]
async fn it_names_the_route_and_the_line_of_the_rule_that_decides() {
    let rules = "allow = [\n  'group:admins',\n  'group:staff',\n  'user:bob',\n]\ndeny = [\n  'user:BOB',\n]";
    let backwards = "[[route]]\nallow = ['user:alice']\nto = '{upstream}'\nfrom = '{app}/hers'\n";
    let site = Site::start(&format!("{ONE_APP}{}{backwards}", route("{app}/admin", rules))).await;
    let route_line = site.url(&format!("route:    {{app}}/admin ({})", place_of(&site, "{app}/admin")));
    for (arguments, decision, why, rule) in [
        ("{app}/admin/x#top --user Alice", "allow", "allows \"group:staff\"", "'group:staff'"),
        ("{app}/admin --user bob", "deny", "denies \"user:bob\"", "'user:BOB'"),
        ("{app}/hers --user bob", "deny", "no rule that allows it: allow = [\"user:alice\"]", "'user:alice'"),
    ] {
        let told = explain(&site, arguments).await;
        assert!(told.contains(&format!("decision: {decision}\n")), "{told}");
        assert!(told.contains(&format!("{why} ({})", place_of(&site, rule))), "{told}");
        assert_eq!(told.contains(&route_line), arguments.contains("/admin"), "{told}");
        assert_eq!(told.contains("  Remote-User: alice\n"), decision == "allow", "{told}");
    }
    assert!(!site.run(&["audit", "list"]).await.success().contains("refused") && site.app.seen().is_empty());
}

#[tokio::test]
async fn it_decides_as_the_running_server_does() {
    let routes = [
        ONE_APP.to_owned(),
        route("{app}/staff", "allow = ['group:staff']"),
        route("{app}/open", "allow = ['anyone']\nmethods = ['GET']"),
        route("{app}/office", "networks = ['10.0.0.0/8']"),
        route("{app}/vault", "require_mfa = true"),
        route("{app}/legacy", "credentials = 'legacy'"),
        route("{app}/shut", "allow = []"),
    ];
    let site = Site::start(&routes.concat()).await;
    let (alice, bob) = (site.signed_in("alice").await, site.signed_in("bob").await);
    let asked = ["/", "/staff", "/open", "/office", "/vault", "/legacy", "/shut", "/open/../staff", "/Staff"];
    for (method, path) in asked.map(|path| ("GET", path)).into_iter().chain([("DELETE", "/open"), ("TRACE", "/")]) {
        for (browser, user) in [(None, ""), (Some(&alice), " --user alice"), (Some(&bob), " --user bob")] {
            let real = match site.status_of(browser, &format!("{method} {path}"), "Sec-Fetch-Mode: cors\r\n").await {
                200 => "allow",
                401 => "login",
                _ => "deny",
            };
            let told = as_json(&site, &format!("{{app}}{path} --method {method} --from 127.0.0.1{user}")).await;
            assert_eq!(told["decision"], real, "{method} {path}{user}: {told}");
        }
    }
    for arguments in ["{app}/office --user bob --from ::ffff:10.1.1.1", "{app}/vault --user bob --mfa", "{auth}/keys"] {
        assert_eq!(as_json(&site, arguments).await["decision"], "allow", "{arguments}");
    }
    site.run(&["user", "disable", "alice"]).await.success();
    let (closed, open) = (as_json(&site, "{app} --user alice").await, as_json(&site, "{app}/open --user alice").await);
    assert!(closed["decision"] == "deny" && closed["reason"].as_str().unwrap().contains("alice is disabled"));
    assert!(open["decision"] == "allow" && open["headers"]["Remote-User"].is_null());
}

#[tokio::test]
async fn it_shows_the_headers_that_the_app_gets_but_no_secret() {
    let keys = "strip_prefix = true\nhost_header = 'upstream'\nheader_preset = 'oauth2-proxy'\nassertion = true\n\
                credentials = 'old'\nrequest_headers = { X-Api-Key = 'hush-key' }";
    let asked = format!(
        "[[route]]\nfrom = '{{other}}'\nforward_auth = true\nallow = ['authenticated']\nheader_encoding = 'latin-1'\n\
         [server]\ntrusted_proxies = ['10.0.0.1']\nforward_auth = '127.0.0.1:{}'",
        free_port()
    );
    let site = Site::start(&format!("{ONE_APP}{}{asked}", route("{app}/old", keys))).await;
    let set = ["credential", "set", "old", "--user", "alice", "--login", "al", "--password-stdin"];
    Output::of(site.command(&set), "hush-password").await.success();
    site.run(&["user", "set", "alice", "--name", "Zoë"]).await.success();
    assert_eq!(site.status_of(Some(&site.signed_in("alice").await), "GET /old/page?x=1", "").await, 200);

    let arguments = "{app}/old/page?x=1 --user alice --from 127.0.0.1";
    let (seen, told, text) = (site.app.last(), as_json(&site, arguments).await, explain(&site, arguments).await);
    assert_eq!(
        (told["target"].as_str(), told["headers"].as_object().unwrap().len()),
        (Some(&*seen.target), seen.headers.len())
    );
    for (name, value) in &seen.headers {
        let (value, shown) = (std::str::from_utf8(value).unwrap(), told["headers"][name].as_str().unwrap());
        let is_hidden = ["Authorization", "Guichet-Assertion", "X-Api-Key", "X-Request-Id"].contains(&name.as_str());
        assert_eq!((shown == value, text.contains(value)), (!is_hidden, !is_hidden), "{name}");
    }
    assert!(text.contains("the login \"al\"") && !text.contains("hush") && !text.contains("eyJ"), "{text}");

    let told = as_json(&site, "{other} --user alice").await;
    assert!(told["headers"]["Remote-Name"] == "Zo\\xEB" && told["headers"]["X-Forwarded-For"].is_null(), "{told}");
}

#[tokio::test]
async fn it_creates_nothing_works_while_a_test_fails_and_names_bad_input() {
    let site = Site::new().await;
    site.configure(&format!("{ONE_APP}[[test]]\nurl = '{{app}}'\nexpect = 'allow'"));
    assert!(explain(&site, "{app}").await.contains("decision: login"));
    assert!(explain(&site, "{other}").await.contains("route:    none\ndecision: deny\nreason:   no route has this"));
    assert!(site.run(&["explain", "{app}", "--user", "alice"]).await.failure().contains("there is no store yet"));
    assert!(!site.path("data").exists());

    site.add_user("bob", &[]).await;
    assert!(site.run(&["explain", "{app}", "--user", "alice"]).await.failure().contains("there is no user \"alice\""));
    for wrong in
        [&["app.localhost"][..], &["{app}", "--from", "here"], &["{app}", "--method", "a b"], &["{app}", "--mfa"]]
    {
        assert_eq!(site.run(&[&["explain"], wrong].concat()).await.code, 2, "{wrong:?}");
    }
}

#[tokio::test]
async fn nobody_is_shown_an_app_that_they_cannot_open() {
    let client = "[[client]]\nid = 'm2m'\nsecret = 'sixteen letters!'\ngrant_types = ['client_credentials']\n";
    let office = crate::gateway::route("{other}", "name = 'Office only'\nnetworks = ['10.0.0.0/8']");
    let site = Site::start(&format!("{}{office}{client}", crate::gateway::ONE_APP)).await;
    assert!(site.run(&["explain", "--client", "m2m", "--user", "bob"]).await.stdout.contains("sign no user in"));
    assert!(!site.run(&["user", "show", "bob"]).await.success().contains("m2m"));
    let account = site.signed_in("bob").await.open(&site.url("{auth}/account")).await;
    assert!(account.body.contains("app.localhost") && !account.body.contains("Office only"));
}
