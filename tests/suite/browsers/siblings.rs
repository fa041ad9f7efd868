//! `depends_on`, `cors_origins` and `form_origins`.

use http::Method;

use super::{SIBLING, fetch, page};
use crate::gateway::{ONE_APP, route};
use crate::harness::{Chromium, Site};

fn app_and_api() -> String {
    route("{app}", &format!("depends_on = ['{SIBLING}']")) + &route(SIBLING, "cors_origins = ['{app}']")
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn one_sign_in_opens_a_sibling_to_scripts_images_and_forms() {
    let (site, chromium) = (Site::start_https(&app_and_api()).await, Chromium::start().await);
    let api = site.url(SIBLING);
    let html =
        format!("<img src='{api}/picture'><form method=post action='{api}/form'><button>Go</button></form>Ready");
    let url = page(&site.url("{app}/"), &html) + "#part";
    chromium.open(&url).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Ready").await;
    assert_eq!(chromium.url().await, url);

    assert_eq!(fetch(&chromium, &api, "").await, "200 Hello, alice");
    let json = "method: 'PUT', headers: { 'content-type': 'application/json', 'x-own': '1' }, body: '{}'";
    assert_eq!(fetch(&chromium, &api, json).await, "200 Hello, alice");
    chromium.click("button").await;
    chromium.wait_for_text("Hello, alice").await;
    for target in ["/picture", "/form"] {
        let seen = site.app.seen().into_iter().find(|seen| seen.target == target).unwrap();
        assert_eq!(seen.header("remote-user").unwrap(), "alice");
    }
    assert!(site.app.seen().iter().all(|seen| seen.method != "OPTIONS"));

    chromium.open(&url).await;
    site.run(&["session", "revoke", "--user", "alice"]).await.success();
    crate::harness::eventually("the script reads the 401", async || {
        fetch(&chromium, &api, json).await.starts_with("401")
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn the_most_hosts_that_can_be_named_fit_in_a_browsers_redirects() {
    let hosts: Vec<String> = (1..=5).map(|number| SIBLING.replace("api", &format!("api{number}"))).collect();
    let routes: String = hosts.iter().map(|host| route(host, "cors_origins = ['{app}']")).collect();
    let config = route("{app}", &format!("depends_on = {hosts:?}")) + &routes;
    let (site, chromium) = (Site::start_https(&config).await, Chromium::start().await);
    chromium.open(&site.url("{auth}/account")).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("app.wiki.test").await;
    chromium.open(&site.url("{app}/")).await;
    for host in &hosts {
        assert_eq!(fetch(&chromium, &site.url(host), "").await, "200 Hello, alice");
    }
    site.configure(&(config + &route("{app}/more", &format!("depends_on = ['{SIBLING}']"))));
    assert!(site.run(&["check"]).await.failure().contains("can name 5 origins"));
}

#[tokio::test]
async fn what_a_siblings_root_demands_is_not_asked_of_the_apps_users() {
    let site = Site::start_https(&format!("{}require_mfa = true\n", app_and_api())).await;
    let alice = site.browser();
    alice.sign_in(&site.url("{app}/"), "alice").await.assert_says(200, "Hello, alice");
    assert_eq!(alice.fetch(&site.url(SIBLING)).await.status, 401);
}

#[tokio::test]
async fn a_host_that_cannot_be_opened_does_not_stop_the_sign_in() {
    let site = Site::start_https(&app_and_api()).await;
    let (alice, api) = (site.browser(), site.url(SIBLING));
    let mut page = alice.enter_password(&alice.open(&site.url("{app}/deep")).await, "alice").await;
    while (300..400).contains(&page.status) {
        alice.forget_cookies(&api);
        page = alice.get(&page.location()).await;
    }
    page.assert_says(200, "Hello, alice");
    assert_eq!(page.url, site.url("{app}/deep"));
}

#[tokio::test]
async fn only_a_listed_origin_may_read_and_its_preflight_reaches_no_app() {
    let site = Site::start(&format!("{ONE_APP}{}", route("{app}/api", "cors_origins = ['{other}']"))).await;
    let (alice, stranger) = (site.signed_in("alice").await, site.browser());
    for (path, origin, is_listed) in [("/api", "{other}", true), ("/api", "{auth}", false), ("/", "{other}", false)] {
        let (url, origin) = (site.url(&format!("{{app}}{path}")), site.url(origin));
        for browser in [&alice, &stranger] {
            let page = browser.send(browser.request(Method::GET, &url).header("origin", &origin)).await;
            assert_eq!(page.header("access-control-allow-origin"), is_listed.then_some(origin.as_str()));
        }
        site.app.forget();
        let preflight = stranger.request(Method::OPTIONS, &url).header("origin", &origin);
        let page = stranger.send(preflight.header("access-control-request-method", "PUT")).await;
        assert_eq!(page.status, if is_listed { 204 } else { 401 });
        assert!(site.app.seen().is_empty());
    }
    assert_eq!(alice.fetch(&site.url("{app}/api")).await.all_headers("vary").last(), Some(&"Origin"));
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn a_post_that_returns_from_a_named_site_is_delivered_and_no_other_is() {
    let routes = [ONE_APP, &route("{app}/paid", "form_origins = ['{other}']"), &route("{other}", "allow = ['anyone']")];
    let (site, chromium) = (Site::start_https(&routes.concat()).await, Chromium::start().await);
    chromium.open(&site.url("{app}/?header=Set-Cookie:cart=7;SameSite=Lax")).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Hello, alice").await;

    for (path, says) in [("/paid", "Hello, alice"), ("/elsewhere", "Nothing was sent")] {
        let action = site.url("{app}") + path;
        let form = format!("<form method=post action='{action}'><button name=order value=42>Pay</button></form>");
        chromium.open(&page(&site.url("{other}/"), &form)).await;
        chromium.click("button").await;
        chromium.wait_for_text(says).await;
    }
    let posts: Vec<_> = site.app.seen().into_iter().filter(|seen| seen.method == "POST").collect();
    let [post] = posts.as_slice() else { panic!("{posts:?}") };
    assert_eq!((post.target.as_str(), post.body.as_slice()), ("/paid", b"order=42".as_slice()));
    assert_eq!([post.header("cookie"), post.header("origin")], ["cart=7".to_owned(), site.url("{other}")].map(Some));
}

#[tokio::test]
async fn a_named_sites_post_waits_for_consent_when_nobody_was_signed_in() {
    let site = Site::start(&route("{app}", "form_origins = ['{other}']")).await;
    let browser = site.browser();
    let post =
        |origin| browser.navigation(Method::POST, &site.url("{app}/")).header("origin", site.url(origin)).body("a=1");
    browser.send(post("{auth}")).await.assert_says(401, "Nothing was sent");
    let sign_in = browser.follow(browser.send(post("{other}")).await).await;
    let question = browser.follow(browser.enter_password(&sign_in, "alice").await).await;
    assert!(question.url.contains("/.guichet/form") && site.app.seen().is_empty());
}
