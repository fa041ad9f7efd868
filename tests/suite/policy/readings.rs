//! A path that apps read in several ways is served to whoever every reading allows.
//!
//! One store is enough: these are about routes and their rules.

use super::explained;
use crate::gateway::streams::socket;
use crate::gateway::{ONE_APP, route};
use crate::harness::Site;

const STAFF: &str = "allow = ['group:staff']";

#[tokio::test]
async fn another_spelling_is_served_unchanged_to_whoever_both_routes_allow() {
    let site = Site::start(&(route("{app}", "allow = ['anyone']") + &route("{app}/admin", STAFF))).await;
    let (alice, bob) = (site.browser(), site.browser());
    let url = site.url("{app}/Admin/Default.aspx");
    alice.sign_in(&url, "alice").await.assert_says(200, "Hello, alice");
    assert_eq!(site.app.last().target, "/Admin/Default.aspx");

    site.app.forget();
    bob.sign_in(&url, "bob").await.assert_says(400, "belonging to another route");
    assert!(site.app.seen().is_empty());
    let explanation = explained(&site, "/Admin", &["--user", "bob"]).await;
    assert!(explanation["reason"].as_str().unwrap().starts_with("an app could read the path as"), "{explanation}");
    assert_eq!(explained(&site, "/Admin", &["--user", "alice"]).await["decision"], "allow");
}

#[tokio::test]
async fn each_reading_has_a_veto_and_all_must_lead_to_one_app() {
    let routes = [
        route("{app}/open", "allow = ['anyone']"),
        route("{app}/elsewhere", "to = 'http://localhost:{upstream_port}'"),
        route("{app}/stripped", "strip_prefix = true"),
        route("{app}/lan", "networks = ['10.0.0.0/8']"),
        route("{app}/read", "methods = ['PUT']"),
        route("{other}/only", ""),
    ];
    let site = Site::start(&format!("{ONE_APP}{}", routes.concat())).await;
    let alice = site.signed_in("alice").await;
    site.app.forget();
    assert_eq!(site.status_of(None, "GET /Open", "").await, 401);
    for path in ["/Elsewhere", "/Stripped/x", "/LAN", "/Read"] {
        assert_eq!(site.status_of(Some(&alice), &format!("GET {path}"), "").await, 400, "{path}");
    }
    assert_eq!(alice.open(&site.url("{other}/Only")).await.status, 400);
    assert!(site.app.seen().is_empty());
}

#[tokio::test]
async fn a_response_is_private_if_any_reading_says_so() {
    let scripts = route("{app}/*.js", "allow = ['anyone']\nprivate_responses = false");
    let site = Site::start(&format!("{ONE_APP}{scripts}")).await;
    let alice = site.signed_in("alice").await;
    for (path, is_private) in [("/a.js", false), ("/a.php;.js", true)] {
        let page = alice.fetch(&site.url(&format!("{{app}}{path}?header=Cache-Control:max-age=60"))).await;
        assert_eq!(page.header("cache-control").unwrap().contains("private"), is_private, "{path}");
    }
}

#[tokio::test]
async fn a_stream_ends_when_any_reading_stops_allowing_it() {
    let mut site = Site::start(&format!("{ONE_APP}{}", route("{app}/admin", STAFF))).await;
    let mut wire = socket(&site, &site.signed_in("alice").await, "/Admin").await;
    site.reload(&(route("{app}", "allow = ['user:bob']") + &route("{app}/admin", STAFF))).await;
    assert_eq!(wire.read_to_end().await, "");
}

#[tokio::test]
async fn a_test_that_expects_another_spelling_to_be_refused_outright_only_warns() {
    let site = Site::new().await;
    for (path, code) in [("//admin", 0), ("/Admin", 0), ("/50%2500.txt", 0), ("/admin", 1)] {
        let test = format!("[[test]]\nurl = '{{app}}{path}'\nexpect = 'deny'");
        site.configure(&format!("{ONE_APP}{}{test}", route("{app}/admin", STAFF)));
        let checked = site.run(&["check"]).await;
        assert!(checked.code == code && checked.stderr.contains("expected deny"), "{path}: {checked:?}");
    }
}
