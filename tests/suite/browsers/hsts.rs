//! Strict-Transport-Security.

use crate::gateway::{ONE_APP, route};
use crate::harness::Site;

const HEADER: &str = "strict-transport-security";

#[tokio::test]
async fn hsts_is_on_every_response_over_https() {
    let site = Site::start_https(&format!("{ONE_APP}[server]\nhsts = '365d'")).await;
    let (alice, stranger) = (site.signed_in("alice").await, site.browser());
    for url in ["{app}/", "{app}/?header=Strict-Transport-Security:max-age=1", "{app}/%zz", "{auth}/keys", "{auth}/"] {
        for browser in [&alice, &stranger] {
            assert_eq!(browser.get(&site.url(url)).await.all_headers(HEADER), ["max-age=31536000"], "{url}");
        }
    }
    let plain = Site::start(&format!("{ONE_APP}[server]\nhsts = '365d'")).await;
    assert_eq!(plain.signed_in("alice").await.get(&plain.url("{app}/")).await.header(HEADER), None);
    assert_eq!(plain.browser().get(&plain.url("{app}/")).await.header(HEADER), None);
}

#[tokio::test]
async fn a_routes_own_hsts_holds_for_its_whole_host_and_no_other() {
    let value = "max-age=60; includeSubDomains";
    let own = route("{app}/a", &format!("response_headers = {{ Strict-Transport-Security = '{value}' }}"));
    let site = Site::start_https(&format!("issuer = '{{app}}/auth'\n{ONE_APP}{own}{}", route("{other}", ""))).await;
    let stranger = site.browser();
    let redirect = stranger.get(&site.url("{app}/a")).await;
    assert_eq!(redirect.header(HEADER), Some(value));
    assert_eq!(stranger.follow(redirect).await.header(HEADER), Some(value));
    assert_eq!(site.signed_in("alice").await.get(&site.url("{app}/")).await.header(HEADER), Some(value));
    assert_eq!(stranger.get(&site.url("{other}/")).await.header(HEADER), None);
}
