//! A request that a script has built without the prefix is sent back under it.

use http::Method;

use super::REWRITING;
use crate::gateway::route;
use crate::harness::{Page, Site};

async fn post(site: &Site, url: &str, referer: &str) -> Page {
    let browser = site.browser();
    browser.send(browser.request(Method::POST, &site.url(url)).header("referer", site.url(referer))).await
}

#[tokio::test]
async fn a_stray_request_is_redirected_with_its_method_and_judged_there() {
    let routes = [route("{app}/old", REWRITING), route("{app}/old/admin", "strip_prefix = '/old'")];
    let site = Site::start(&routes.concat()).await;
    for (path, status) in [("/api/save?a=b", 200), ("/admin/users", 401)] {
        let stray = post(&site, &format!("{{app}}{path}"), "{app}/old/page?x=1").await;
        assert_eq!((stray.status, stray.location()), (307, site.url(&format!("{{app}}/old{path}"))));
        assert_eq!(stray.header("cache-control"), Some("no-cache, no-store"));
        assert_eq!(post(&site, &stray.location(), "{app}/old/page").await.status, status);
    }
    assert_eq!(site.app.seen().len(), 1);
}

#[tokio::test]
async fn no_other_request_is() {
    let routes = [
        route("{app}/old", REWRITING),
        route("{app}/plain", "allow = ['anyone']\nstrip_prefix = true"),
        route("{other}/old", REWRITING),
    ];
    let site = Site::start(&routes.concat()).await;
    for (url, referer, status) in [
        ("{app}/api", "{other}/old/page", 404),
        ("{app}/api", "https://app.localhost:{port}/old/page", 404),
        ("{app}/api", "{app}/plain/page", 404),
        ("{app}/api", "{app}/older/page", 404),
        ("{app}/api", "{app}/?next=/old/", 404),
        ("{app}/plain/api", "{app}/old/page", 200),
    ] {
        assert_eq!(post(&site, url, referer).await.status, status, "{url} from {referer}");
    }
}
