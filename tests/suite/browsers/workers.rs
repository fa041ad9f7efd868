//! An app whose service worker answers every navigation outside `/api/` from its cache.

use axum::Router;
use axum::response::Html;
use axum::routing::get;
use http::HeaderMap;
use http::header::CONTENT_TYPE;
use tokio::net::TcpListener;

use super::fetch;
use crate::gateway::route;
use crate::harness::{Chromium, Site, free_port, repository};

const WORKBOX_PARTS: [&str; 4] = ["core", "routing", "strategies", "precaching"];
const WORKER: &str = r"
    workbox.core.clientsClaim();
    workbox.precaching.precacheAndRoute([{ url: '/index.html', revision: '1' }]);
    const shell = workbox.precaching.createHandlerBoundToURL('/index.html');
    workbox.routing.registerRoute(new workbox.routing.NavigationRoute(shell, { denylist: [/^\/api\//] }));
";
const SHELL: &str = "The shell <a id=in href='/api/.guichet/login?return_to=/inbox'>in</a>
    <a id=out href='/api/.guichet/logout'>out</a><script>navigator.serviceWorker.register('/worker.js')</script>";

async fn start_app() -> u16 {
    let part = |name| repository().join(format!("node_modules/workbox-{name}/build/workbox-{name}.prod.js"));
    let worker = WORKBOX_PARTS.map(|name| std::fs::read_to_string(part(name)).unwrap()).join("\n") + "\n" + WORKER;
    let app = Router::new()
        .route("/worker.js", get(([(CONTENT_TYPE, "text/javascript")], worker)))
        .route("/api/me", get(async |headers: HeaderMap| headers["remote-user"].to_str().unwrap().to_owned()))
        .fallback(Html(SHELL));
    let port = free_port();
    let listener = TcpListener::bind(("127.0.0.1", port)).await.unwrap();
    tokio::spawn(async move { axum::serve(listener, app).await });
    port
}

#[tokio::test]
#[ignore = "needs Chromium and Workbox: run scripts/test"]
async fn sign_in_and_logout_work_where_the_worker_does_not_answer() {
    let keys = format!("to = 'http://127.0.0.1:{}'\nguichet_path = '/api/.guichet'", start_app().await);
    let (site, chromium) = (Site::start(&route("{app}", &keys)).await, Chromium::start().await);
    chromium.open(&site.url("{app}/")).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("The shell").await;
    chromium.script("return navigator.serviceWorker.ready.then(() => true)").await;

    // At the usual path the worker answers, and nobody is signed out.
    chromium.open(&site.url("{app}/.guichet/logout")).await;
    chromium.wait_for_text("The shell").await;
    assert_eq!(fetch(&chromium, "/api/me", "").await, "200 alice");

    chromium.click("#out").await;
    chromium.wait_for_text("You are signed out").await;
    chromium.open(&site.url("{app}/")).await;
    assert!(fetch(&chromium, "/api/me", "").await.starts_with("401"));

    chromium.click("#in").await;
    chromium.sign_in("bob").await;
    chromium.wait_for_text("The shell").await;
    assert_eq!(chromium.url().await, site.url("{app}/inbox"));
    assert_eq!(fetch(&chromium, "/api/me", "").await, "200 bob");
}

#[tokio::test]
async fn guichets_links_use_the_hosts_path_and_no_route_can_take_it() {
    let moved = route("{app}", "guichet_path = '/api/gate'");
    let site = Site::start(&(moved.clone() + &route("{app}/staff", "allow = ['group:staff']"))).await;
    let bob = site.signed_in("bob").await;
    assert!(bob.get(&site.url("{app}/staff")).await.attributes("a", "href")[0].starts_with("/api/gate/logout?"));
    for path in ["/api/gate/me", "/.guichet/me"] {
        assert_eq!(bob.fetch(&(site.url("{app}") + path)).await.json()["user"], "bob");
    }
    for (config, says) in [
        (moved.clone() + &route("{app}/api/gate/x", ""), "reserved"),
        (moved + &route("{app}/x", "guichet_path = '/gate'"), "a host has one"),
        (route("{auth}/x", "guichet_path = '/account'"), "taken by the issuer"),
        (route("{app}", "guichet_path = '/'"), "is not a path"),
    ] {
        site.configure(&config);
        assert!(site.run(&["check"]).await.failure().contains(says), "{config}");
    }
}

#[tokio::test]
async fn the_login_page_leads_back_to_its_own_host_only() {
    let site = Site::start(&route("{app}", "allow = ['anyone']")).await;
    let browser = site.browser();
    let login =
        |to: &str| crate::harness::with_query(&site.url("{app}/.guichet/login"), &[("return_to", &site.url(to))]);
    browser.sign_in(&login("{app}/a?b=1"), "bob").await.assert_says(200, "Hello, bob");
    assert_eq!(site.app.last().target, "/a?b=1");
    assert_eq!(browser.open(&login("//other.localhost/")).await.url, site.url("{app}//other.localhost/"));
    for foreign in ["{other}/", "{app}@other.localhost/", "javascript:1"] {
        assert_eq!(browser.open(&login(foreign)).await.status, 400, "{foreign}");
    }
}
