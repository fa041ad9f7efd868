//! Where an app's paths appear in public: a path in `to`, and the slash after a prefix.

use http::Method;

use crate::gateway::route;
use crate::harness::{Site, with_query};

const OPEN: &str = "allow = ['anyone']";

#[tokio::test]
async fn the_path_of_to_replaces_that_of_from_in_both_directions() {
    let keys = format!("{OPEN}\nto = '{{upstream}}/examples'");
    let site = Site::start(&[route("{app}", &keys), route("{app}/demo", &keys)].concat()).await;
    for (asked, target) in
        [("/", "/examples/"), ("/a?b=/c", "/examples/a?b=/c"), ("/demo", "/examples"), ("/demo/a", "/examples/a")]
    {
        assert_eq!(site.status_of(None, &format!("GET {asked}"), "").await, 200);
        let seen = site.app.last();
        assert_eq!((seen.target.as_str(), seen.header("x-forwarded-prefix")), (target, None));
    }
    for (path, name, given, mapped) in [
        ("/", "location", "/examples/a", "/a"),
        ("/", "location", "{upstream}/examples", "{app}/"),
        ("/", "location", "/examples//evil.test/", "/examples//evil.test/"),
        ("/", "location", "/examples2", "/examples2"),
        ("/", "set-cookie", "s=1; Path=/examples", "s=1; Path=/"),
        ("/demo/", "location", "/examples/a", "/demo/a"),
        ("/demo/", "set-cookie", "s=1; Path=/", "s=1; Path=/demo"),
        (
            "/demo/",
            "link",
            "</examples/a.css>; rel=preload, <b>; rel=next",
            "</demo/a.css>; rel=preload, <b>; rel=next",
        ),
        ("/demo/", "location", "/examples/café", "/demo/café"),
    ] {
        let header = site.url(&format!("{name}: {given}"));
        let page =
            site.browser().fetch(&with_query(&site.url(&format!("{{app}}{path}")), &[("header", &header)])).await;
        assert_eq!(page.headers[name].as_bytes(), site.url(mapped).as_bytes(), "{header}");
    }
}

#[tokio::test]
async fn a_browser_at_a_bare_prefix_is_sent_to_its_slash() {
    let routes = [route("{app}/pma", &format!("{OPEN}\nstrip_prefix = true")), route("{app}/kept", OPEN)];
    let site = Site::start(&routes.concat()).await;
    let browser = site.browser();
    let page = browser.get(&site.url("{app}/pma?db=1")).await;
    assert_eq!((page.status, page.location()), (308, site.url("{app}/pma/?db=1")));
    assert!(site.app.seen().is_empty());

    assert_eq!(browser.fetch(&site.url("{app}/pma")).await.status, 200);
    assert_eq!(browser.send(browser.navigation(Method::POST, &site.url("{app}/pma"))).await.status, 200);
    assert_eq!(browser.get(&site.url("{app}/kept")).await.status, 200);
}

#[tokio::test]
async fn the_app_is_told_its_script_name_and_never_the_clients() {
    let routes = [route("{app}/books", &format!("{OPEN}\nstrip_prefix = true")), route("{app}", OPEN)];
    let site = Site::start(&routes.concat()).await;
    for (request, name) in [("GET /books/", Some("/books")), ("GET /", None)] {
        assert_eq!(site.status_of(None, request, "X-Script-Name: //evil\r\nX_Script_Name: //evil\r\n").await, 200);
        assert_eq!(site.app.last().header("x-script-name").as_deref(), name);
        assert!(!site.app.last().mentions("evil"));
    }
}

#[tokio::test]
async fn keys_that_contradict_each_other_are_refused_with_their_cause() {
    let site = Site::new().await;
    for (from, keys, cause) in [
        ("{app}/a", "to = '{upstream}/b'\nstrip_prefix = false", "replaces that of \"from\""),
        ("{app}/a", "to = ['{upstream}/b', 'http://127.0.0.1:1/c']", "different paths"),
        ("{app}/a", "to = '{upstream}/b?c'", "guichet.toml:"),
        ("{app}/a(b", "strip_prefix = true\nrewrite_body = true", "the prefix cannot hold"),
        ("{app}/a", "replace_in_body = { a = 'b' }", "add rewrite_body = true"),
        ("{app}/a", "rewrite_body = true\nreplace_in_body = { '' = 'b' }", "1 to 1024 bytes"),
        ("{app}/a", "rewrite_body = true\nreplace_in_body = { a = 'é' }", "must be ASCII"),
    ] {
        site.configure(&route(from, keys));
        let refusal = site.run(&["check"]).await.failure();
        assert!(refusal.contains(cause), "{keys}\n{refusal}");
    }
}
