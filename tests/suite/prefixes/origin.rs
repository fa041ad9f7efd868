//! An app that is given its own Host compares `Origin` and `Referer` with that.

use crate::gateway::route;
use crate::harness::Site;

#[tokio::test]
async fn the_apps_forgery_check_passes_for_our_origin_and_for_no_other() {
    let keys = "allow = ['anyone']\nstrip_prefix = true";
    let routes = [route("{app}/own", &format!("{keys}\nhost_header = 'upstream'")), route("{app}/public", keys)];
    let site = Site::start(&routes.concat()).await;
    for (name, given, sent) in [
        ("origin", "{app}", "{upstream}"),
        ("origin", "{other}", "{other}"),
        ("origin", "{app}0", "{app}0"),
        ("origin", "https://app.localhost:{port}", "https://app.localhost:{port}"),
        ("origin", "null", "null"),
        ("origin", "{upstream}", "null"),
        ("referer", "{app}/own/edit?page=é", "{upstream}/edit?page=é"),
        ("referer", "{app}/own", "{upstream}/"),
        ("referer", "{app}/public/page", "{upstream}/"),
        ("referer", "{app}@evil.test/own/", "{app}@evil.test/own/"),
        ("referer", "{other}/own/edit", "{other}/own/edit"),
        ("referer", "{upstream}/edit", "http://foreign.invalid/"),
    ] {
        for (request, sent) in [("POST /own/save", sent), ("POST /public/save", given)] {
            assert_eq!(site.status_of(None, request, &format!("{name}: {given}\r\n")).await, 200);
            assert_eq!(site.app.last().header(name), Some(site.url(sent)), "{request} {given}");
        }
    }
}
