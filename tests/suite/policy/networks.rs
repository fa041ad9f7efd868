//! `network:` rules.
//!
//! One store is enough: these are about routes and their rules.

use super::{explained, refusal};
use crate::gateway::route;
use crate::harness::Site;

const BEHIND_PROXY: &str = "[server]\ntrusted_proxies = ['127.0.0.1']";
pub const FROM_LAN: &str = "X-Forwarded-For: 10.1.2.3\r\n";

pub async fn site(routes: &[String]) -> Site {
    Site::start(&format!("{}{BEHIND_PROXY}", routes.concat())).await
}

#[tokio::test]
async fn a_network_gets_in_with_no_sign_in_and_others_sign_in() {
    let site = site(&[
        route("{app}", "allow = ['network:10.0.0.0/8', 'network:2001:db8::/32', 'authenticated']"),
        route("{app}/lan", "allow = ['network:10.0.0.0/8']\ndeny = ['network:10.9.0.0/16']"),
    ])
    .await;
    let alice = site.signed_in("alice").await;
    for (browser, path, from, status) in [
        (None, "/", "10.1.2.3", 200),
        (None, "/", "::ffff:10.1.2.3", 200),
        (None, "/", "2001:db8::1", 200),
        (None, "/", "11.0.0.1", 401),
        (None, "/", "10.1.2.3, 11.0.0.1", 401),
        (None, "/lan", "11.0.0.1", 403),
        (Some(&alice), "/lan", "11.0.0.1", 403),
        (Some(&alice), "/lan", "10.9.0.1", 403),
        (Some(&alice), "/lan", "10.1.2.3", 200),
    ] {
        let more = format!("X-Forwarded-For: {from}\r\n");
        assert_eq!(site.status_of(browser, &format!("GET {path}"), &more).await, status, "{path} from {from}");
    }
    assert_eq!(site.app.last().header("remote-user").unwrap(), "alice");
    assert_eq!(explained(&site, "/", &["--from", "10.0.0.1"]).await["decision"], "allow");
    assert_eq!(explained(&site, "/", &[]).await["decision"], "login");
}

#[tokio::test]
async fn a_preflight_gets_no_further_than_its_network() {
    let site = site(&[
        route("{app}", "cors_preflight = true\ndeny = ['network:10.0.0.0/8']"),
        route("{app}/closed", "cors_preflight = true\nallow = []"),
    ])
    .await;
    let preflight = "Origin: https://spa.test\r\nAccess-Control-Request-Method: PUT\r\n";
    assert_eq!(site.status_of(None, "OPTIONS /", &format!("{preflight}{FROM_LAN}")).await, 403);
    assert_eq!(site.status_of(None, "OPTIONS /closed", preflight).await, 403);
    assert_eq!(site.status_of(None, "OPTIONS /", preflight).await, 200);
}

#[tokio::test]
async fn a_client_cannot_claim_a_network() {
    let site = Site::start(&route("{app}", "allow = ['network:10.0.0.0/8', 'authenticated']")).await;
    assert_eq!(site.status_of(None, "GET /", FROM_LAN).await, 401);
}

#[tokio::test]
async fn a_stream_ends_when_its_network_is_no_longer_allowed() {
    let mut site = Site::start(&route("{app}", "allow = ['network:127.0.0.1']")).await;
    let mut events = site.wire(None, "GET /?do=events", "").await;
    assert_eq!(events.status().await, 200);
    site.reload(&route("{app}", "allow = ['network:10.0.0.0/8']")).await;
    events.read_to_end().await;
}

#[tokio::test]
async fn a_network_is_checked_and_only_routes_take_one() {
    let site = Site::new().await;
    for (config, says) in [
        (route("{app}", "allow = ['network:10.0.0.1/8']"), "bits set beyond"),
        (route("{app}", "allow = ['network:lan']"), "not an IP address or network"),
        ("[[client]]\nid = 'a'\nallow = ['network:10.0.0.0/8']".to_owned(), "only a route"),
        ("[[client]]\nid = 'a'\ndeny = ['network:10.0.0.0/8']".to_owned(), "only a route"),
    ] {
        assert!(refusal(&site, &config).await.contains(says), "{config}");
    }
}
