//! Apps that do not know their public address.
//!
//! One store is enough: these are about HTTP itself.

use super::route;
use crate::harness::{Site, with_query};

const OPEN: &str = "allow = ['anyone']";

#[tokio::test]
async fn a_prefix_is_stripped_whole_or_in_part_and_opens_no_new_reading() {
    let routes = [
        route("{app}/wiki", &format!("{OPEN}\nstrip_prefix = true\nhost_header = 'upstream'")),
        route("{app}/wiki/admin", "strip_prefix = '/wiki'"),
        route("{app}", ""),
    ];
    let site = Site::start(&routes.concat()).await;
    let alice = site.signed_in("alice").await;
    for (asked, target, host) in [
        ("/wiki/a%2Fb?x=/wiki", "/a%2Fb?x=/wiki", "127.0.0.1:{upstream_port}"),
        ("/wiki", "/", "127.0.0.1:{upstream_port}"),
        ("/wiki?x=1", "/?x=1", "127.0.0.1:{upstream_port}"),
        ("/wiki/admin/users", "/admin/users", "app.localhost:{port}"),
    ] {
        assert_eq!(site.status_of(Some(&alice), &format!("GET {asked}"), "").await, 200);
        let seen = site.app.last();
        assert_eq!((seen.target.as_str(), seen.header("host")), (target, Some(site.url(host))));
        assert_eq!(seen.header("x-forwarded-prefix").unwrap(), "/wiki");
        assert_eq!(seen.header("x-forwarded-host"), Some(site.url("app.localhost:{port}")));
    }
    for asked in ["/wiki//host/admin", "/wiki/%2Fhost/admin", "/wiki/\\host/admin"] {
        assert_eq!(site.status_of(None, &format!("GET {asked}"), "").await, 400, "{asked}");
    }
}

#[tokio::test]
async fn the_apps_own_addresses_are_mapped_and_others_are_left_alone() {
    let keys = format!("{OPEN}\nstrip_prefix = true\nto = 'http://backend.localhost:{{upstream_port}}'");
    let routes = [route("{app}/wiki", &keys), route("{app}/raw", &format!("{keys}\nmap_responses = false"))];
    let site = Site::start_https(&routes.concat()).await;
    let answer = async |path: &str, name: &str, value: &str| {
        let url =
            with_query(&site.url(&format!("{{app}}{path}")), &[("header", &site.url(&format!("{name}: {value}")))]);
        site.browser().fetch(&url).await.header(name).unwrap().to_owned()
    };
    for (name, given, mapped) in [
        ("location", "http://backend.localhost:{upstream_port}/home?a=%20#top", Some("{app}/wiki/home?a=%20#top")),
        ("location", "http://BACKEND.localhost:{upstream_port}", Some("{app}/wiki/")),
        ("location", "http://app.wiki.test:{port}/home", Some("{app}/wiki/home")),
        ("location", "http://app.wiki.test:{upstream_port}/wiki/home", Some("{app}/wiki/home")),
        ("location", "/home", Some("/wiki/home")),
        ("location", "/wikipedia", Some("/wiki/wikipedia")),
        ("location", "/wiki/home", None),
        ("location", "/.guichet/logout", None),
        ("location", "home", None),
        ("location", "//elsewhere.test/home", None),
        ("location", "http://backend.localhost:1/home", None),
        ("location", "http://backend.localhost.elsewhere.test:{upstream_port}/", None),
        ("content-location", "/doc", Some("/wiki/doc")),
        ("refresh", "5; url=/next?a=b", Some("5; url=/wiki/next?a=b")),
        ("set-cookie", "s=1; Domain=backend.localhost; Path=/", Some("s=1; Domain=app.wiki.test; Path=/wiki")),
        ("set-cookie", "s=path=/; path=/edit; HttpOnly", Some("s=path=/; path=/wiki/edit; HttpOnly")),
        ("set-cookie", "s=1; Domain=wiki.test", None),
        ("set-cookie", "__Host-s=1; Path=/; Secure", None),
    ] {
        assert_eq!(answer("/wiki", name, given).await, site.url(mapped.unwrap_or(given)));
        assert_eq!(answer("/raw", name, given).await, site.url(given));
    }
}

#[tokio::test]
async fn static_headers_replace_or_remove_what_was_there() {
    let headers = "request_headers = { X-Tenant = 'blue', X-Debug = '' }\nresponse_headers = { X-Frame-Options = 'DENY', X-Powered-By = '' }";
    let site = Site::start(&route("{app}", &format!("{OPEN}\n{headers}"))).await;
    let url =
        with_query(&site.url("{app}/"), &[("header", "X-Frame-Options: ALLOWALL"), ("header", "X-Powered-By: PHP")]);
    let browser = site.browser();
    let request = browser
        .request(http::Method::GET, &url)
        .header("x-tenant", "red")
        .header("x_tenant", "red")
        .header("x-debug", "red");
    let page = browser.send(request).await;
    assert_eq!((page.all_headers("x-frame-options"), page.header("x-powered-by")), (vec!["DENY"], None));
    assert!(site.app.last().header("x-tenant").unwrap() == "blue" && !site.app.last().mentions("red"));
}
