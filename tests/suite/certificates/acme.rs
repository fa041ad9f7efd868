//! ACME, against pebble.

use serde_json::json;

use super::pebble::Pebble;
use super::served;
use crate::gateway::route;
use crate::harness::{Process, Site, eventually, free_port, pause};

pub const AUTH: &str = "auth.login.test";
const APP: &str = "app.wiki.test";

pub fn config(pebble: &Pebble, http_port: u16, more: &str) -> String {
    let server = format!("[server]\nlisten = ['127.0.0.1:{http_port}']\nlisten_tls = ['127.0.0.1:{{port}}']\n");
    format!("issuer = 'https://{AUTH}:{{port}}'\n{server}{}{more}", pebble.table())
}

pub async fn until_served(site: &Site, port: u16, pebble: &Pebble, host: &'static str) -> Vec<u8> {
    let (roots, mut shown) = (pebble.roots(site).await, None);
    eventually(host, async || {
        shown = served(port, host, roots.clone()).await;
        shown.is_some()
    })
    .await;
    shown.unwrap()
}

#[tokio::test]
#[ignore = "needs pebble: run scripts/test"]
async fn each_host_that_no_file_covers_gets_a_certificate_which_the_store_keeps() {
    let site = Site::new().await;
    let mut pebble = Pebble::start(&site, json!({})).await;
    site.authority.issue(&site.path(""), "own", &["other.shop.test"]);
    let others = route("https://other.shop.test:{port}", "") + "[[certificate]]\ncert = 'own.pem'\nkey = 'own.key'\n";
    let mut site = site.launch(&config(&pebble, pebble.http_port, &others)).await;
    let first = until_served(&site, site.port, &pebble, AUTH).await;
    assert!(served(site.port, "other.shop.test", site.authority.roots()).await.is_some());

    site.reload(&config(&pebble, pebble.http_port, &(route("https://app.wiki.test:{port}", "") + &others))).await;
    until_served(&site, site.port, &pebble, APP).await;
    assert_eq!((pebble.count("Issued certificate"), pebble.count("POST /sign-me-up")), (2, 1));
    assert!(!site.log().contains("no certificate covers") && !site.stored_bytes().contains("PRIVATE KEY"));
    // Any other challenge is the route's affair.
    let other = format!("http://{APP}:{}/.well-known/acme-challenge/other", pebble.http_port);
    assert!(site.browser().get(&other).await.location().starts_with("https://"));

    let roots = pebble.roots(&site).await;
    pebble.stop();
    site.crash_and_restart().await;
    assert_eq!(served(site.port, AUTH, roots).await.unwrap(), first);
}

#[tokio::test]
#[ignore = "needs pebble: run scripts/test"]
async fn a_certificate_is_renewed_in_time_even_by_an_authority_that_has_lost_the_account() {
    let site = Site::new().await;
    let mut pebble = Pebble::start(&site, json!({ "certificateValidityPeriod": 12 })).await;
    let mut site = site.launch(&config(&pebble, pebble.http_port, "")).await;
    let first = until_served(&site, site.port, &pebble, AUTH).await;
    eventually("it is renewed", async || until_served(&site, site.port, &pebble, AUTH).await != first).await;

    pebble.restart(&site).await;
    site.reload(&config(&pebble, pebble.http_port, "")).await;
    until_served(&site, site.port, &pebble, AUTH).await;
}

#[tokio::test]
#[ignore = "needs pebble: run scripts/test"]
async fn a_damaged_certificate_and_account_are_replaced_while_the_other_hosts_are_served() {
    let site = Site::new().await;
    let pebble = Pebble::start(&site, json!({})).await;
    let mut site = site.launch(&config(&pebble, pebble.http_port, &route("https://app.wiki.test:{port}", ""))).await;
    let auth = until_served(&site, site.port, &pebble, AUTH).await;
    let app = until_served(&site, site.port, &pebble, APP).await;
    site.sql("UPDATE acme_certificates SET sealed_pem = substr(sealed_pem, 2) WHERE host = 'app.wiki.test'").await;
    site.sql("UPDATE acme_accounts SET sealed_credentials = substr(sealed_credentials, 2)").await;

    site.crash_and_restart().await;
    assert_eq!(served(site.port, AUTH, pebble.roots(&site).await).await.unwrap(), auth);
    assert_ne!(until_served(&site, site.port, &pebble, APP).await, app);
    assert_eq!(site.log().matches("the stored certificate for app.wiki.test is damaged").count(), 1);
    assert_eq!((pebble.count("Issued certificate"), pebble.count("POST /sign-me-up")), (3, 2));
}

#[tokio::test]
#[ignore = "needs pebble: run scripts/test"]
async fn a_failure_is_named_and_waited_out_across_a_restart_and_a_reload_tries_again() {
    let site = Site::new().await;
    let pebble = Pebble::start(&site, json!({})).await;
    let mut site = site.launch(&config(&pebble, free_port(), "")).await;
    site.process().wait_for_log("no certificate for auth.login.test").await;
    assert!(site.log().contains("connection refused"), "{}", site.log());

    let reachable = config(&pebble, pebble.http_port, "");
    site.configure(&reachable);
    site.crash_and_restart().await;
    pause(1500).await;
    assert_eq!(pebble.count("POST /order-plz"), 1);
    site.reload(&reachable).await;
    until_served(&site, site.port, &pebble, AUTH).await;
    assert_eq!(site.sql("SELECT failures FROM acme_certificates").await, Some(0));
}

#[tokio::test]
#[ignore = "needs pebble: run scripts/test"]
async fn one_node_orders_another_answers_the_challenge_and_both_serve_the_certificate() {
    let (site, other_port) = (Site::new().await, free_port());
    let key = "c29tZSBrZXkgdGhhdCB0aGUgYXV0aG9yaXR5IGdhdmUgdXM";
    let binding = json!({ "externalAccountBindingRequired": true, "externalAccountMACKeys": { "kid": key } });
    let pebble = Pebble::start(&site, binding).await;
    let keys = format!("external_account_id = 'kid'\nexternal_account_key = '{key}'\n");
    let config = |http_port| config(&pebble, http_port, &keys);
    site.configure(&config(free_port()).replace("127.0.0.1:{port}", &format!("127.0.0.1:{other_port}")));
    std::fs::rename(site.path("guichet.toml"), site.path("other.toml")).unwrap();
    // The authority reaches only the first node, which does not trust it and so cannot order.
    site.authority.issue(&site.path(""), "unrelated", &["localhost"]);
    let site = site.launch(&config(pebble.http_port).replace("'ca.pem'", "'unrelated.pem'")).await;
    eventually("the first has failed", async || site.log().contains("no certificate for")).await;
    let mut other = Process::spawn(&mut site.command(&["serve", "--config", "other.toml"]));
    other.wait_for_log("listening on").await;
    other.signal("HUP");
    other.wait_for_log("obtained a certificate").await;
    assert_eq!(
        until_served(&site, site.port, &pebble, AUTH).await,
        until_served(&site, other_port, &pebble, AUTH).await
    );
    assert_eq!(pebble.count("POST /order-plz"), 1);
}

#[tokio::test]
async fn acme_needs_consent_and_hosts_that_it_can_prove() {
    let site = Site::new().await;
    for (keys, says) in [
        ("", "missing key \"agree_to_terms\""),
        ("agree_to_terms = false", "unless you agree"),
        ("agree_to_terms = true\nhosts = ['*.example.com']", "cannot prove a wildcard"),
        ("agree_to_terms = true\ndirectory_url = 'http://ca.example.com'", "over https://"),
        ("agree_to_terms = true\nexternal_account_id = 'kid'", "give both"),
    ] {
        site.configure(&format!("[acme]\n{keys}"));
        assert!(site.run(&["check"]).await.failure().contains(says), "{keys}");
    }
}
