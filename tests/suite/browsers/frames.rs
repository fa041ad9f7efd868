//! A guarded app in another page's frame.

use super::{SIBLING, page};
use crate::gateway::{ONE_APP, route};
use crate::harness::{Chromium, Site};

async fn open_portal(site: &Site, chromium: &Chromium, portal: &str, framed: &str) {
    let html = format!("<iframe width=600 height=600 src='{framed}'></iframe>");
    chromium.open(&page(&site.url(portal), &html)).await;
    chromium.driver.enter_frame(0).await.unwrap();
}

/// Follows the frame's link, signs in in the window that it opens, and comes back to the frame.
async fn sign_in_beside(chromium: &Chromium) {
    chromium.wait_for_text("Sign in to see this").await;
    let portal = chromium.driver.window().await.unwrap();
    chromium.click("a[target=_blank]").await;
    crate::harness::eventually("a window opens", async || chromium.driver.windows().await.unwrap().len() == 2).await;
    let window = chromium.driver.windows().await.unwrap().into_iter().find(|window| *window != portal).unwrap();
    chromium.driver.switch_to_window(window).await.unwrap();
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Hello, alice").await;
    chromium.driver.switch_to_window(portal).await.unwrap();
    chromium.driver.enter_frame(0).await.unwrap();
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn a_signed_out_frame_offers_a_window_and_then_shows_the_app() {
    let portals = [SIBLING, "{other}"].map(|portal| route(portal, "allow = ['anyone']")).concat();
    let (site, chromium) = (Site::start_https(&format!("{ONE_APP}{portals}")).await, Chromium::start().await);
    open_portal(&site, &chromium, "{other}", &site.url("{app}/")).await;
    chromium.wait_for_text("Sign in to see this").await;
    chromium.screenshot("framed").await;

    open_portal(&site, &chromium, SIBLING, &site.url("{app}/")).await;
    sign_in_beside(&chromium).await;
    chromium.click(".leave a").await;
    chromium.wait_for_text("Hello, alice").await;
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn a_frame_signs_in_by_itself_when_the_issuer_is_on_the_same_site() {
    let config = format!("issuer = 'https://auth.wiki.test:{{port}}'\n{ONE_APP}{}", route(SIBLING, ""));
    let (site, chromium) = (Site::start_https(&config).await, Chromium::start().await);
    chromium.open(&site.url(SIBLING)).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Hello, alice").await;
    open_portal(&site, &chromium, SIBLING, &site.url("{app}/")).await;
    chromium.wait_for_text("Hello, alice").await;
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn a_form_that_is_posted_in_a_frame_is_not_lost() {
    let config = format!("{ONE_APP}{}", route("{app}/open", "allow = ['anyone']"));
    let (site, chromium) = (Site::start_https(&config).await, Chromium::start().await);
    let form =
        page(&site.url("{app}/open"), "<form method=post action=/save><button name=a value=1>Go</button></form>");
    open_portal(&site, &chromium, "{app}/open", &form).await;
    chromium.click("button").await;
    chromium.wait_for_text("Sign in to see this").await;
    let link = chromium.find("a[target=_blank]").await.attr("href").await.unwrap().unwrap();
    chromium.open(&link).await;
    chromium.sign_in("alice").await;
    chromium.click("button[value=allow]").await;
    chromium.wait_for_text("Hello, alice").await;
    assert_eq!(site.app.last().body, b"a=1");
}
