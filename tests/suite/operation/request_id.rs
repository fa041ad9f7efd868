//! The id that the app gets, that a refusal shows, and that finds its reason in the log.
//!
//! One store is enough: these are about HTTP itself.

use std::collections::BTreeSet;

use http::Method;

use super::kit::{Monitor, logged, open_app};
use crate::gateway::{ONE_APP, route};
use crate::harness::{Page, Site, Wire, eventually, free_port};

/// The log's line for the id that a 403 page shows.
async fn reason_for(site: &Site, page: &Page) -> String {
    let id = page.header("x-request-id").unwrap();
    page.assert_says(403, id);
    logged(site, id).await
}

#[tokio::test]
async fn the_app_gets_a_new_id_with_each_request_and_never_the_clients() {
    for https in [false, true] {
        let config = format!("{}[log]\naccess = true\n[server]\ntrusted_proxies = ['127.0.0.1']", open_app());
        let site = if https { Site::start_https(&config).await } else { Site::start(&config).await };
        let (browser, mut ids) = (site.browser(), BTreeSet::new());
        for name in ["x-request-id", "x_request_id", "x.request.id"] {
            browser.send(browser.request(Method::GET, &site.url("{app}/")).header(name, "forged\" status=500")).await;
            let id = site.app.last().header("x-request-id").unwrap();
            assert!(id.len() == 32 && id.bytes().all(|byte| byte.is_ascii_hexdigit()), "{id}");
            assert!(logged(&site, &id).await.contains("status=200"));
            assert!(ids.insert(id) && !site.app.last().mentions("forged") && !site.log().contains("forged"));
        }
    }
    let site = Site::start(&open_app()).await;
    assert_eq!(site.status_of(None, "GET /", "Connection: X-Request-Id\r\n").await, 200);
    assert!(site.app.last().header("x-request-id").is_some());
}

#[tokio::test]
async fn the_id_on_every_403_page_finds_the_reason_with_the_access_log_off() {
    let routes = [
        ONE_APP.to_owned(),
        route("{app}/admin", "allow = ['group:secret-admins']"),
        route("{app}/office", "networks = ['10.0.0.0/8']"),
        route("{app}/legacy", "credentials = 'legacy'"),
    ];
    let site = Site::start(&routes.concat()).await;
    let bob = site.signed_in("bob").await;
    for (url, reason) in [
        (
            "{app}/admin?code=hush",
            "has no rule that allows it: allow = [\\\"group:secret-admins\\\"] (guichet.toml:11)",
        ),
        ("{app}/office", "not open to your network"),
        ("{auth}/admin", "the console is for the group"),
    ] {
        let page = bob.get(&site.url(url)).await;
        let line = reason_for(&site, &page).await;
        assert!(line.contains(reason) && !line.contains("hush") && !page.body.contains("secret-admins"), "{line}");
        assert!(url.ends_with("office") || line.contains("user=\"bob\""), "{line}");
    }
    let without_login = bob.send(bob.navigation(Method::POST, &site.url("{app}/legacy"))).await;
    assert!(reason_for(&site, &without_login).await.contains("guichet credential set"));
    let fetch = bob.request(Method::GET, &site.url("{auth}/account")).header("sec-fetch-mode", "cors");
    assert!(reason_for(&site, &bob.send(fetch).await).await.contains("a script asked"));

    let stranger = site.browser();
    let form = stranger.open(&site.url("{app}/")).await;
    assert!(!form.body.contains("Request id"));
    let stale = stranger.submit(&form.form(), &[("csrf", "other"), ("username", "bob")]).await;
    assert!(reason_for(&site, &stale).await.contains("the form is stale"));
    assert!(reason_for(&site, &site.browser().enter_password(&form, "bob").await).await.contains("without its cookie"));
    assert!(!site.log().contains("status=200"));
}

#[tokio::test]
async fn forward_auth_gives_the_id_and_logs_the_request_that_it_was_asked_about() {
    let port = free_port();
    let asked = "[[route]]\nfrom = '{app}/admin'\nforward_auth = true\nallow = ['user:alice']\n";
    let server = format!("[server]\ntrusted_proxies = ['127.0.0.1']\nforward_auth = '127.0.0.1:{port}'");
    let site = Site::start(&format!("{ONE_APP}{asked}{server}")).await;
    let ask = async |user: &str, endpoint: &str| {
        let (browser, cookies) = (site.browser(), site.signed_in(user).await.cookie_header(&site.url("{app}")));
        let request =
            browser.request(Method::GET, &format!("http://127.0.0.1:{port}{endpoint}")).header("cookie", cookies);
        let request = request.header("x-forwarded-method", "PUT").header("x-forwarded-uri", "/admin/x?hush");
        let request =
            request.header("x-forwarded-host", site.url("app.localhost:{port}")).header("x-forwarded-proto", "http");
        browser.send(request.header("x-forwarded-for", "10.1.2.3").header("x-request-id", "the proxy's")).await
    };
    let yes = ask("alice", "/auth").await;
    assert_eq!((yes.status, yes.header("x-request-id").unwrap().len()), (200, 32));
    for endpoint in ["/auth", "/refusal", "/auth-request"] {
        let page = ask("bob", endpoint).await;
        let id = page.header("x-request-id").unwrap();
        assert!(page.status == 403 && page.body.contains(id) == (endpoint != "/auth-request"));
        let line = logged(&site, id).await;
        for part in ["client=10.1.2.3 user=\"bob\" method=\"PUT\"", "path=\"/admin/x\"", "has no rule that allows it"] {
            assert!(line.contains(part), "{line}");
        }
    }
}

#[tokio::test]
async fn strangers_can_neither_flood_the_log_nor_crowd_out_a_users_refusal() {
    let (monitor, shut) = (Monitor::new(), route("{app}/shut", "allow = []"));
    let down = route("{app}/down", &format!("allow = ['anyone']\nto = 'http://127.0.0.1:{}'", free_port()));
    let site = Site::start(&format!("{ONE_APP}{shut}{down}{}", monitor.table())).await;
    let bob = site.signed_in("bob").await;
    for (path, status) in [("/shut", 403), ("/%00", 400), ("/down", 502)] {
        for _ in 0..400 {
            let mut wire = Wire::connect(site.port).await;
            wire.send(site.url(&format!("GET {path} HTTP/1.1\r\nHost: app.localhost:{{port}}\r\n\r\n"))).await;
            assert_eq!(wire.status().await, status);
        }
    }
    assert!(reason_for(&site, &bob.get(&site.url("{app}/shut")).await).await.contains("user=\"bob\""));
    let count_lines = || ["403", "400", "502"].map(|status| site.log().matches(&format!("status={status}")).count());
    let count_all = async || {
        let left_out = monitor.read(&site, "log_lines_dropped_total{cause='rationed'}").await;
        count_lines().iter().sum::<usize>() + left_out as usize
    };
    eventually("each refusal is logged or counted", async || count_all().await >= 1201).await;
    let (log, lines) = (site.log(), count_lines());
    // The allowance is for a minute, and a new one may have begun.
    assert!(lines.iter().all(|count| (120..=241).contains(count)) && log.contains("some are left out"), "{lines:?}");
    assert_eq!(count_all().await, 1201);
}
