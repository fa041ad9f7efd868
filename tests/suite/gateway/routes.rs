//! Which route takes a request, and whom it lets in.
//!
//! One store is enough: these are about routes and their rules.

use super::{ONE_APP, route};
use crate::harness::{Site, Wire, free_port};

#[tokio::test]
async fn allow_and_deny_decide_who_enters() {
    let rules = [
        ("staff", "allow = ['group:staff']", [401, 200, 403]),
        ("bob", "allow = ['user:BOB']", [401, 403, 200]),
        ("not-staff", "deny = ['group:staff']", [401, 403, 200]),
        ("open", "allow = ['anyone']\ndeny = ['user:bob']", [200, 200, 403]),
        ("closed", "allow = []", [403, 403, 403]),
        ("case", "allow = ['group:Staff']", [401, 403, 403]),
    ];
    let routes: String = rules.iter().map(|(path, keys, _)| route(&format!("{{app}}/{path}"), keys)).collect();
    let site = Site::start(&format!("{ONE_APP}{routes}")).await;
    let visitors = [site.browser(), site.signed_in("alice").await, site.signed_in("bob").await];
    for (path, _, expected) in rules {
        for (visitor, status) in visitors.iter().zip(expected) {
            site.app.forget();
            assert_eq!(visitor.fetch(&site.url(&format!("{{app}}/{path}/x"))).await.status, status, "{path}");
            assert_eq!(site.app.seen().len(), usize::from(status == 200));
        }
    }
    visitors[2].get(&site.url("{app}/staff")).await.assert_says(403, "The account bob may not open this page");
}

#[tokio::test]
async fn methods_and_networks_choose_among_the_routes_of_an_address_and_never_fall_to_a_shorter_one() {
    let routes = [
        route("{app}", "allow = ['anyone']"),
        route("{app}/wiki", "allow = ['anyone']\nmethods = ['GET']"),
        route("{app}/wiki", "methods = ['POST']"),
        route("{app}/office", "allow = ['anyone']\nnetworks = ['10.0.0.0/8']"),
        route("{app}/local", "allow = ['anyone']\nnetworks = ['127.0.0.1']"),
    ];
    let site = Site::start(&routes.concat()).await;
    for (request, status) in [
        ("GET /wiki", 200),
        ("HEAD /wiki", 200),
        ("POST /wiki", 401),
        ("DELETE /wiki", 405),
        ("post /", 400),
        ("TRACE /", 403),
        ("GET /office", 403),
        ("GET /local", 200),
    ] {
        assert_eq!(site.status_of(None, request, "").await, status, "{request}");
    }
    assert_eq!(site.status_of(None, "GET /office", "X-Forwarded-For: 10.0.0.1\r\n").await, 403);

    let overriding = "X-HTTP-Method-Override: DELETE\r\n";
    site.status_of(None, "GET /wiki", overriding).await;
    assert!(!site.app.last().mentions("DELETE"), "an override would pass round the route's methods");
    site.status_of(None, "GET /", overriding).await;
    assert!(site.app.last().mentions("DELETE"));
}

#[tokio::test]
async fn an_unknown_host_or_route_is_refused_and_a_known_host_has_one_spelling() {
    let site = Site::start(&route("{app}/public", "allow = ['anyone']")).await;
    for (head, status) in [
        ("GET /public HTTP/1.1\r\nHost: APP.Localhost:{port}", 200),
        ("GET http://app.localhost:{port}/public HTTP/1.1\r\nHost: app.localhost:{port}", 200),
        ("GET /elsewhere HTTP/1.1\r\nHost: app.localhost:{port}", 404),
        ("GET /.guichet/other HTTP/1.1\r\nHost: app.localhost:{port}", 404),
        ("GET /public HTTP/1.1\r\nHost: other.localhost:{port}", 404),
        ("GET /public HTTP/1.1\r\nHost: app.localhost", 404),
        ("GET /public HTTP/1.1\r\nHost: app.localhost.:{port}", 404),
        ("GET /public HTTP/1.1\r\nHost: app.localhost:+{port}", 400),
        ("GET /public HTTP/1.1\r\nHost: x@app.localhost:{port}", 400),
        ("GET /public HTTP/1.1\r\nHost: app.localhost:{port}\r\nHost: other.localhost:{port}", 400),
        ("GET http://other.localhost:{port}/public HTTP/1.1\r\nHost: app.localhost:{port}", 400),
        ("GET /public HTTP/1.0", 400),
    ] {
        let mut wire = Wire::connect(site.port).await;
        wire.send(site.url(&format!("{head}\r\n\r\n"))).await;
        assert_eq!(wire.status().await, status, "{head}");
    }
    let seen: Vec<_> = site.app.seen().into_iter().map(|seen| (seen.header("host").unwrap(), seen.target)).collect();
    assert_eq!(seen, vec![(site.url("app.localhost:{port}"), "/public".to_owned()); 2]);
}

#[tokio::test]
async fn plain_http_is_redirected_to_https_for_known_hosts_only() {
    let plain = free_port();
    let listeners = format!("[server]\nlisten = ['127.0.0.1:{plain}']\nlisten_tls = ['127.0.0.1:{{port}}']");
    let site = Site::start_https(&format!("{ONE_APP}{listeners}")).await;
    let page = site.browser().get(&format!("http://app.wiki.test:{plain}//a?b=%20")).await;
    assert_eq!((page.status, page.location(), page.header("set-cookie")), (308, site.url("{app}//a?b=%20"), None));
    assert_eq!(site.browser().get(&format!("http://unknown.test:{plain}/")).await.status, 404);

    let browser = site.signed_in("alice").await;
    let claiming = browser
        .request(http::Method::GET, &format!("http://app.wiki.test:{plain}/"))
        .header("x-forwarded-proto", "https");
    assert_eq!(browser.send(claiming).await.status, 308);
}

#[tokio::test]
async fn a_wildcard_stands_for_one_label_and_each_host_has_its_own_session() {
    let routes = [route("http://*.apps.localhost:{port}", ""), route("http://named.apps.localhost:{port}/only", "")];
    let site = Site::start(&routes.concat()).await;
    let (browser, url) = (site.browser(), |host: &str| site.url(&format!("http://{host}apps.localhost:{{port}}/")));
    browser.sign_in(&url("one."), "alice").await.assert_says(200, "Hello, alice");
    assert_eq!(site.app.last().header("host"), Some(site.url("one.apps.localhost:{port}")));

    let (name, value) = browser.cookie(&url("one."), "session").unwrap();
    browser.set_cookie(&url("two."), &name, Some(&value));
    assert_eq!(browser.fetch(&url("two.")).await.status, 401);
    browser.open(&url("two.")).await.assert_says(200, "Hello, alice");
    for host in ["", "a.b.", "named."] {
        assert_eq!(browser.get(&url(host)).await.status, 404, "{host}");
    }
    let authorize = site.browser().get(&url("one.")).await.location();
    for host in ["*.", "a.b.", "elsewhere.test%2F.", "elsewhere.test%23."] {
        browser
            .get(&authorize.replace("%2Fone.", &format!("%2F{host}")))
            .await
            .assert_says(400, "Unknown return address");
    }
}

#[tokio::test]
async fn a_preflight_passes_without_identity_only_where_the_route_opts_in() {
    let routes =
        route("{app}/api", "cors_preflight = true\nmethods = ['PUT']") + &route("{app}/any", "cors_preflight = true");
    let site = Site::start(&format!("{ONE_APP}{routes}")).await;
    let alice = site.signed_in("alice").await;
    let preflight = "Origin: https://spa.test\r\nAccess-Control-Request-Method: PUT\r\nRemote-User: admin\r\n";
    for browser in [None, Some(&alice)] {
        assert_eq!(site.status_of(browser, "OPTIONS /api/x", preflight).await, 200);
        assert_eq!(site.app.last().header("remote-user"), None);
    }
    assert_eq!(
        site.status_of(None, "OPTIONS /any", &format!("{preflight}X-HTTP-Method-Override: DELETE\r\n")).await,
        200
    );
    assert!(!site.app.last().mentions("DELETE"));
    site.app.forget();
    for (request, headers, status) in [
        ("OPTIONS /", preflight.to_owned(), 401),
        ("PUT /api/x", preflight.to_owned(), 401),
        ("OPTIONS /api/x", "Origin: https://spa.test\r\n".to_owned(), 405),
        ("OPTIONS /api/x", "Access-Control-Request-Method: PUT\r\n".to_owned(), 405),
        ("OPTIONS /api/x", format!("{preflight}Content-Length: 5\r\n"), 405),
    ] {
        assert_eq!(site.status_of(None, request, &headers).await, status, "{request} {headers}");
    }
    assert!(site.app.seen().is_empty());
}
