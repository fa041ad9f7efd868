//! `remember`: whether a session outlives the closing of the browser.

use crate::gateway::TWO_APPS;
use crate::harness::{Browser, Chromium, PASSWORD, Page, Site};

async fn site(remember: &str) -> Site {
    Site::start(&format!("{TWO_APPS}[session]\nremember = '{remember}'")).await
}

/// Follows redirects. For each cookie that stands for a session, tells whether it has a lifetime.
async fn lifetimes(browser: &Browser, mut page: Page) -> Vec<bool> {
    let mut all = Vec::new();
    loop {
        let lines = page.all_headers("set-cookie").into_iter();
        let sessions = lines.filter(|line| line.starts_with("guichet_sso") || line.starts_with("guichet_session"));
        all.extend(sessions.map(|line| line.contains("Max-Age")));
        if !(300..400).contains(&page.status) {
            return all;
        }
        page = browser.get(&page.location()).await;
    }
}

async fn sign_in(browser: &Browser, page: &Page, user: &str, tick: &str) -> Vec<bool> {
    let values = [("username", user), ("password", PASSWORD), ("remember", tick)];
    lifetimes(browser, browser.submit(&page.form(), &values).await).await
}

#[tokio::test]
async fn the_setting_or_the_box_decides_on_every_host() {
    for (remember, tick, lasts) in
        [("always", "", true), ("never", "on", false), ("ask", "on", true), ("ask", "", false)]
    {
        let site = site(remember).await;
        let browser = site.browser();
        let page = browser.open(&site.url("{app}/")).await;
        assert_eq!(page.body.contains("name=\"remember\""), remember == "ask");
        assert_eq!(sign_in(&browser, &page, "alice", tick).await, [lasts, lasts], "{remember} {tick}");
        assert_eq!(lifetimes(&browser, browser.get(&site.url("{other}/")).await).await, [lasts]);
    }
}

#[tokio::test]
async fn one_users_tick_does_not_keep_another_signed_in() {
    let site = site("ask").await;
    let browser = site.signed_in("alice").await;
    let authorization = browser.get(&site.url("{other}/")).await.location();
    let page = browser.open(&format!("{authorization}&prompt=login")).await;
    assert!(!sign_in(&browser, &page, "bob", "on").await[0]);
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn chromium_keeps_the_cookie_only_when_the_box_is_ticked() {
    let (site, chromium) = (site("ask").await, Chromium::start().await);
    for ticks in [false, true] {
        chromium.open(&site.url("{app}/")).await;
        if ticks {
            chromium.click("label[for=remember]").await;
            chromium.screenshot("remember").await;
        }
        chromium.sign_in("alice").await;
        chromium.wait_for_text("Hello, alice").await;
        let cookie = chromium.driver.get_named_cookie(&site.url("guichet_session_{port}")).await.unwrap();
        assert_eq!(cookie.expires_datetime().is_some(), ticks);
        chromium.script("location.href = '/.guichet/logout'").await;
        chromium.wait_for_text("You are signed out").await;
    }
}
