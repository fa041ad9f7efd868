//! Headers besides `Location` that name an app's paths.

use crate::gateway::route;
use crate::harness::{Site, with_query};

#[tokio::test]
async fn a_policy_and_the_headers_that_steer_scripts_are_mapped() {
    let site = Site::start(&route("{app}/p", &format!("{}\nmap_headers = ['Go-To']", super::REWRITING))).await;
    for (name, sent, mapped) in [
        ("hx-redirect", "/next?a=1", "/p/next?a=1"),
        ("hx-push-url", "false", "false"),
        ("x-old-redirect", "%2Fdash%3Fa%3D1", "%2Fp%2Fdash%3Fa%3D1"),
        ("go-to", "{upstream}/next", "{app}/p/next"),
        ("x-accel-redirect", "/files/1", "/files/1"),
        ("x-note", "/text", "/text"),
        (
            "content-security-policy",
            "script-src 'self' {app}/js/ 127.0.0.1:{upstream_port}/lib/; img-src {app} cdn.test/a; report-uri /csp",
            "script-src 'self' {app}/p/js/ {app}/p/lib/; img-src {app} cdn.test/a; report-uri /p/csp",
        ),
    ] {
        let url = with_query(&site.url("{app}/p/"), &[("header", &site.url(&format!("{name}: {sent}")))]);
        assert_eq!(site.browser().fetch(&url).await.header(name), Some(site.url(mapped).as_str()));
    }
}

#[tokio::test]
async fn an_app_is_not_told_its_prefix_where_guichet_maps_the_resources() {
    let site = Site::start(&route("{app}/p", super::REWRITING)).await;
    for (request, told) in [("GET /p/", Some("/p")), ("PROPFIND /p/alice/", None)] {
        assert_eq!(site.status_of(None, request, "").await, 200);
        assert_eq!(site.app.last().header("x-script-name").as_deref(), told, "{request}");
    }
}
