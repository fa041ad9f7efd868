//! Nothing that a user was sent stays readable after their logout.
//!
//! One store is enough: these are about HTTP itself.

use crate::gateway::{ONE_APP, route};
use crate::harness::{Chromium, Site, with_query};

const LAST_MODIFIED: &str = "Last-Modified: Mon, 01 Jan 2001 00:00:00 GMT";

#[tokio::test]
async fn what_not_everyone_may_get_is_private_unless_the_route_opts_out() {
    let routes = [
        ONE_APP.to_owned(),
        route("{app}/cdn", "private_responses = false"),
        route("{app}/open", "allow = ['anyone']"),
        route("{app}/lan", "allow = ['network:127.0.0.0/8']"),
        route("{app}/near", "allow = ['anyone']\nnetworks = ['127.0.0.0/8']"),
        route("{app}/most", "allow = ['anyone']\ndeny = ['network:192.0.2.0/24']"),
    ];
    let site = Site::start(&routes.concat()).await;
    let (alice, visitor) = (site.signed_in("alice").await, site.browser());
    let shared = "public, max-age=3600, s-maxage=60";
    for (browser, path, given, sent) in [
        (&alice, "/file", shared, "private, max-age=3600"),
        (&alice, "/file", "no-transform", "private, no-cache, no-transform"),
        (&alice, "/cdn/file", shared, shared),
        (&visitor, "/open/file", shared, shared),
        (&visitor, "/lan/file", shared, "private, max-age=3600"),
        (&visitor, "/near/file", shared, "private, max-age=3600"),
        (&visitor, "/most/file", shared, "private, max-age=3600"),
    ] {
        let url = with_query(&site.url(&format!("{{app}}{path}")), &[("header", &format!("Cache-Control: {given}"))]);
        assert_eq!(browser.fetch(&url).await.all_headers("cache-control"), [sent], "{path}");
    }
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn neither_back_nor_the_next_user_gets_a_page_from_the_browsers_cache() {
    let site = Site::start(&[ONE_APP, &route("{other}", "")].concat()).await;
    let chromium = Chromium::start().await;
    let guessed = with_query(&site.url("{app}/old"), &[("header", LAST_MODIFIED)]);
    let fresh = with_query(&site.url("{app}/fresh"), &[("header", "Cache-Control: max-age=3600")]);
    chromium.open(&fresh).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Hello, alice").await;
    chromium.open(&guessed).await;
    chromium.wait_for_text("Hello, alice").await;

    chromium.open(&site.url("{app}/.guichet/logout")).await;
    chromium.driver.back().await.unwrap();
    chromium.sign_in("bob").await;
    chromium.wait_for_text("Hello, bob").await;
    chromium.open(&fresh).await;
    chromium.wait_for_text("Hello, bob").await;

    // On another host, so that nothing tells the browser to clear this one's cache.
    chromium.open(&site.url("{other}/")).await;
    chromium.open(&site.url("{other}/.guichet/logout")).await;
    chromium.wait_for_text("signed out").await;
    chromium.open(&guessed).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Hello, alice").await;
    chromium.open(&fresh).await;
    chromium.wait_for_text("Hello, alice").await;
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn back_shows_a_posted_search_and_a_static_file_stays_cached_as_without_guichet() {
    let site = Site::start(ONE_APP).await;
    let chromium = Chromium::start().await;
    let url = |path: &str, orders: &[(&str, &str)]| with_query(&site.url(&format!("{{app}}{path}")), orders);
    let script = url("/app.js", &[("script", ""), ("header", "Cache-Control: max-age=31536000, immutable")]);
    chromium.open(&site.url("{app}/")).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Hello, alice").await;
    for (visit, sets_cookie) in [false, true].into_iter().enumerate() {
        let results = [("html", "The results"), ("header", "Set-Cookie: last_search=1")];
        let action = url("/search", &results[..1 + usize::from(sets_cookie)]);
        let html = format!(
            "<script src='{script}'></script><form method=post action='{action}'><button>Search</button></form>"
        );
        chromium.open(&url("/", &[("html", &html), ("header", &format!("Set-Cookie: visit={visit}"))])).await;
        chromium.click("button").await;
        chromium.wait_for_text("The results").await;
        chromium.open(&site.url("{app}/hit")).await;
        chromium.driver.back().await.unwrap();
        chromium.wait_for_text("The results").await;
    }
    let count = |path| site.app.seen().iter().filter(|seen| seen.target.starts_with(path)).count();
    assert_eq!((count("/app.js"), count("/search")), (1, 2));

    chromium.open(&site.url("{app}/.guichet/logout")).await;
    chromium.driver.back().await.unwrap();
    assert!(!chromium.text().await.contains("The results"));
}
