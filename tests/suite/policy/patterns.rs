//! `exact`, `*` in a path, lists in `from`, and the order among routes.
//!
//! One store is enough: these are about routes and their rules.

use super::{explained, refusal};
use crate::gateway::{ONE_APP, route};
use crate::harness::Site;

const OPEN: &str = "allow = ['anyone']";
const STAFF: &str = "allow = ['group:staff']";

/// A route that tells the app its own path.
fn marked(path: &str, keys: &str) -> String {
    route(&format!("{{app}}{path}"), &format!("{keys}\nrequest_headers = {{ X-Route = '{path} {}' }}", keys.len()))
}

#[tokio::test]
async fn an_exact_route_takes_its_path_and_nothing_below_it() {
    let exact = format!("{OPEN}\nexact = true");
    let routes = ["{app}/api", "{app}/docs/", "{app}/"].map(|from| route(from, &exact)).concat();
    let site = Site::start(&format!("{ONE_APP}{routes}")).await;
    for (status, paths) in [
        (200, vec!["/api", "/api?x=/y", "/docs/", "/", "/?x"]),
        (401, vec!["/api/", "/api/users", "/apis", "/api;x", "/API", "/docs", "/docs/a", "/docs//", "/x", "//"]),
    ] {
        for path in paths {
            assert_eq!(site.status_of(None, &format!("GET {path}"), "").await, status, "{path}");
        }
    }
}

#[tokio::test]
async fn an_exact_route_also_guards_what_an_app_may_read_as_its_path() {
    let site = Site::start(&(route("{app}", OPEN) + &route("{app}/admin", "allow = []\nexact = true"))).await;
    for path in ["/admin/", "/admin//", "/admin/;x", "/Admin", "/admin%3F/x", "/admin;x/y", "/admin/%2500x"] {
        assert_eq!(site.status_of(None, &format!("GET {path}"), "").await, 400, "{path}");
    }
    assert_eq!(site.status_of(None, "GET /admin", "").await, 403);
    assert_eq!(site.status_of(None, "GET /admin/help", "").await, 200);
}

#[tokio::test]
async fn a_star_stands_for_any_part_of_one_segment() {
    let routes = [
        route("{app}/admin*", STAFF),
        route("{app}/js/*.js", &format!("{OPEN}\nexact = true")),
        route("{app}/*/api", OPEN),
    ];
    let site = Site::start(&format!("{ONE_APP}{}", routes.concat())).await;
    let bob = site.signed_in("bob").await;
    for (browser, status, paths) in [
        (Some(&bob), 403, vec!["/admin", "/admin.php", "/administrator/x", "/admin/api"]),
        (Some(&bob), 200, vec!["/adm", "/x/admin", "/js/a.php;.js"]),
        (None, 200, vec!["/js/app.js", "/js/My%20App.min.js?v=1", "/v1/api", "/Help:Contents/api/x"]),
        (None, 401, vec!["/js/a/b.js", "/js/a.js/x", "/js/a.JS", "/js/a.json", "/api", "/a/b/api", "/admin/api"]),
        (None, 401, vec!["/js/a.php;.js", "/js/a.php%3F.js", "/js/a.php%2F.js", "/js/a.php%0A.js", "/js/a.php:.js"]),
        (None, 401, vec!["/x%3F/api", "/x;/api", "/%20/api", "/a%2Fb/api"]),
    ] {
        for path in paths {
            assert_eq!(site.status_of(browser, &format!("GET {path}"), "").await, status, "{path}");
        }
    }
}

#[tokio::test]
async fn the_narrowest_route_wins_wherever_it_stands_in_the_file() {
    let exact = format!("{OPEN}\nexact = true");
    let mut cases = vec![
        ("/", OPEN, "/"),
        ("/*", OPEN, "/x/y"),
        ("/a*", OPEN, "/ax"),
        ("/app", OPEN, "/app/x"),
        ("/app", exact.as_str(), "/app"),
        ("/app/*.js", OPEN, "/app/x.js"),
        ("/app/*.min.js", OPEN, "/app/x.min.js"),
    ];
    let mut site = Site::start(ONE_APP).await;
    for _ in 0..2 {
        site.reload(&cases.iter().map(|(from, keys, _)| marked(from, keys)).collect::<String>()).await;
        for (from, keys, path) in &cases {
            assert_eq!(site.status_of(None, &format!("GET {path}"), "").await, 200, "{path}");
            assert_eq!(site.app.last().header("x-route").unwrap(), format!("{from} {}", keys.len()), "{path}");
        }
        cases.reverse();
    }
}

#[tokio::test]
async fn where_paths_of_different_lengths_cross_both_routes_must_allow() {
    let routes = [
        route("{app}/public", OPEN),
        route("{app}/*/.git", "allow = []\nto = 'http://127.0.0.1:1'"),
        route("{app}/staff", STAFF),
        route("{app}/*/feed", OPEN),
        route("{app}/news", STAFF),
        route("{app}/news/feed", OPEN),
    ];
    let site = Site::start(&format!("{ONE_APP}{}", routes.concat())).await;
    for (path, status) in [("/public/.git/config", 403), ("/staff/feed", 401), ("/x/feed", 200), ("/news/feed", 200)] {
        assert_eq!(site.status_of(None, &format!("GET {path}"), "").await, status, "{path}");
    }
    assert_eq!(site.status_of(Some(&site.signed_in("alice").await), "GET /staff/feed", "").await, 200);
    let explanation = explained(&site, "/staff/feed", &["--user", "bob"]).await;
    assert_eq!(explanation["decision"], "deny");
    assert_eq!(explanation["route"]["from"], site.url("{app}/staff"));
}

#[tokio::test]
async fn check_refuses_what_it_cannot_order_or_map() {
    let site = Site::new().await;
    let pair =
        |one: &str, other: &str, keys| route(&format!("{{app}}{one}"), "") + &route(&format!("{{app}}{other}"), keys);
    for (config, says) in [
        (pair("/a*", "/*b", ""), "guichet.toml:8: this route and the one on line 3 cannot be ordered"),
        (pair("/a/*", "/*/b", ""), "neither lies within the other"),
        (pair("/a", "/*/b", "to = 'http://127.0.0.1:1'"), "different apps"),
        (pair("/*.js", "/*.JS", ""), "keep one spelling"),
        (pair("/a*", "/a*", ""), "never reached"),
        (route("{app}/a/**", ""), "a path has no **"),
        (route("{app}/a/*", "strip_prefix = true"), "strip_prefix = \"/a\""),
        (route("{app}/a/*", "to = '{upstream}/b'"), "cannot be replaced whole"),
        (route("http://a*.localhost", ""), "only as its first label"),
        (route("{auth}/a*", ""), "taken by the issuer"),
        ("[[route]]\nfrom = []\nto = '{upstream}'\nallow = []".to_owned(), "takes 1 to 256 URLs"),
    ] {
        let told = refusal(&site, &config).await;
        assert!(told.contains(says), "{config}\n{told}");
    }
    for config in [pair("/*.js", "/*.css", ""), pair("/a/*", "/*/b", "") + &route("{app}/a/b", "")] {
        site.configure(&config);
        site.run(&["check"]).await.success();
    }
}

#[tokio::test]
async fn no_pattern_takes_guichets_own_pages() {
    let routes = ["{app}/*", "{app}/*/*"].map(|from| route(from, OPEN)).concat();
    let site = Site::start(&format!("issuer = '{{app}}/auth'\n{routes}")).await;
    assert_eq!(site.status_of(None, "GET /.guichet/me", "").await, 401);
    assert!(site.browser().open(&site.url("{app}/auth/account")).await.is_sign_in());
    assert!(site.app.seen().is_empty());
}

#[tokio::test]
async fn each_url_in_a_list_is_a_route_with_its_own_line() {
    let config = "[[route]]\nfrom = [\n'{app}/a',\n'{other}/b',\n'{app}/c*',\n'{app}/*d',\n]\nto = '{upstream}'\nallow = ['anyone']";
    let site = Site::start(config).await;
    for (url, status) in [("{app}/a", 200), ("{other}/b", 200), ("{app}/cd", 200), ("{app}/b", 404), ("{other}/a", 404)]
    {
        assert_eq!(site.browser().fetch(&site.url(url)).await.status, status, "{url}");
    }
    assert_eq!(explained(&site, "/cx", &[]).await["route"]["place"], "guichet.toml:6");
    assert!(refusal(&site, &config.replace("{other}/b", "ftp://b")).await.starts_with("guichet.toml:5: "));
}

#[tokio::test]
async fn a_folder_is_not_copied_past_a_pattern_or_an_exact_route() {
    let routes = [route("{app}/files/*.key", STAFF), route("{app}/vault", STAFF), route("{app}/vault", "exact = true")];
    let site = Site::start(&format!("{ONE_APP}{}", routes.concat())).await;
    let bob = site.signed_in("bob").await;
    for (source, destination, status) in
        [("/a", "/b", 200), ("/files", "/b", 403), ("/a", "/files/a.key", 403), ("/vault", "/b", 403)]
    {
        let more = format!("Destination: {destination}\r\n");
        assert_eq!(site.status_of(Some(&bob), &format!("COPY {source}"), &more).await, status, "{source}");
    }
}
