//! `guichet explain`, asked about clients and about guichet's own addresses.
//!
//! One store is enough: these are about routes and their rules.

use http::Method;
use serde_json::Value;

use crate::accounts::administrator;
use crate::gateway::ONE_APP;
use crate::harness::{Browser, Site, query_value};
use crate::provider::kit::{Fields, Party, client};

async fn explain(site: &Site, arguments: &[&str], user: Option<&str>) -> Value {
    let user = user.map_or(Vec::new(), |name| vec!["--user", name]);
    serde_json::from_str(&site.run(&[&["explain", "--json"], arguments, &user].concat()).await.success()).unwrap()
}

/// What the running server makes of a navigation.
async fn decision_of(site: &Site, browser: &Browser, url: &str) -> &'static str {
    let callback = site.url("{other}/cb");
    let page = browser.follow_until(browser.get(url).await, |next| next.starts_with(&callback)).await;
    match page.status {
        302 if query_value(&page.location(), "error").is_some() => "deny",
        _ if page.is_sign_in() || page.status == 401 || page.body.contains("Add a second factor") => "login",
        200 | 302 => "allow",
        _ => "deny",
    }
}

#[tokio::test]
async fn it_decides_about_each_as_the_running_server_does() {
    let clients = [
        client("app", "allow = ['group:staff']"),
        client("strict", "require_mfa = true"),
        client("anew", "single_sign_on = false"),
    ];
    let site = Site::start(&format!("{ONE_APP}{}", clients.concat())).await;
    let app = Party::new(&site, "app");
    let requests: [Fields; 8] = [
        &[],
        &[("client_id", "strict")],
        &[("client_id", "anew")],
        &[("client_id", "nobody")],
        &[("redirect_uri", "https://elsewhere.test/")],
        &[("prompt", "none")],
        &[("prompt", "login")],
        &[("response_type", "token")],
    ];
    let pages = "{auth}/account {auth}/account/totp {auth}/admin {auth}/admin/audit {auth}/admin/nothing {auth}/keys \
                 {auth}/token {auth}/device {auth}/providers/none/callback {app}/.guichet/me {app}/.guichet/nothing";
    let urls: Vec<String> =
        requests.map(|changes| app.url(changes)).into_iter().chain(pages.split(' ').map(|url| site.url(url))).collect();
    let visitors = [
        (None, site.browser()),
        (Some("alice"), administrator(&site).await),
        (Some("bob"), site.signed_in("bob").await),
    ];
    for (user, browser) in &visitors {
        for url in &urls {
            let told = explain(&site, &[url], *user).await;
            assert_eq!(told["decision"], decision_of(&site, browser, url).await, "{url} for {user:?}: {told}");
        }
    }
    let browser = site.browser();
    assert_eq!(browser.send(browser.request(Method::DELETE, &site.url("{auth}/account"))).await.status, 405);
    assert_eq!(explain(&site, &["{auth}/account", "--method", "DELETE"], None).await["decision"], "deny");
}

#[tokio::test]
async fn a_client_can_be_asked_about_by_its_id() {
    let site = Site::start(&client("app", "allow = ['group:staff']")).await;
    for (id, user, decision, reason) in [
        ("app", "alice", "allow", "allows \"group:staff\" (guichet.toml:"),
        ("app", "bob", "deny", "no rule in the allow of the client \"app\""),
        ("apps", "bob", "deny", "the nearest is \"app\""),
    ] {
        let told = explain(&site, &["--client", id], Some(user)).await;
        assert!(told["decision"] == decision && told["reason"].as_str().unwrap().contains(reason), "{told}");
    }
}

#[tokio::test]
async fn a_test_that_expects_allow_at_an_own_page_only_warns_since_it_once_loaded() {
    let site = Site::new().await;
    site.configure("[[test]]\nurl = '{auth}/admin'\nexpect = 'allow'");
    let checked = site.run(&["check"]).await;
    assert!(checked.code == 0 && checked.stderr.contains("expected allow"), "{checked:?}");
    site.configure("[[test]]\nurl = '{auth}/keys'\nexpect = 'deny'");
    assert!(site.run(&["check"]).await.failure().contains("expected deny"));
}
