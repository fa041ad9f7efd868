//! An app's cookies belong to the guichet session under which it set them.
//!
//! One store is enough: these are about HTTP itself.

use std::time::Duration;

use http::Method;

use crate::gateway::{ONE_APP, TWO_APPS, route, until_refused};
use crate::harness::{Browser, Chromium, Site, with_query};

fn setting(site: &Site, path: &str, cookies: &[&str]) -> String {
    let headers: Vec<String> = cookies.iter().map(|cookie| format!("Set-Cookie: {cookie}")).collect();
    let orders: Vec<_> = headers.iter().map(|header| ("header", header.as_str())).collect();
    with_query(&site.url(&format!("{{app}}{path}")), &orders)
}

async fn cookies_at_app(site: &Site, browser: &Browser) -> String {
    assert_eq!(browser.get(&site.url("{app}/")).await.status, 200);
    site.app.last().header("cookie").unwrap_or_default()
}

#[tokio::test]
async fn however_a_session_ends_its_cookies_never_reach_the_app_again() {
    for ending in ["logout", "logout elsewhere", "expiry", "revocation"] {
        let site = Site::start(TWO_APPS).await;
        let browser = site.signed_in("alice").await;
        browser.get(&setting(&site, "/", &["SID=alices; Path=/; HttpOnly"])).await;
        assert_eq!(cookies_at_app(&site, &browser).await, "SID=alices");

        match ending {
            "logout" => drop(browser.get(&site.url("{app}/.guichet/logout")).await),
            "logout elsewhere" => {
                browser.open(&site.url("{other}/")).await;
                browser.get(&site.url("{other}/.guichet/logout")).await;
            }
            "expiry" => site.age_sessions(Duration::from_secs(9 * 3600)).await,
            _ => drop(site.run(&["session", "revoke", "--user", "alice"]).await.success()),
        }
        until_refused(&site, &browser).await;
        site.app.forget();

        // Even the same user gets a new session in the app.
        let next = if ending == "expiry" { "alice" } else { "bob" };
        browser.sign_in(&site.url("{app}/"), next).await.assert_says(200, next);
        assert!(!site.app.seen().iter().any(|seen| seen.mentions("alices")), "{ending}");
        assert_eq!(browser.cookie(&site.url("{app}"), "SID"), None, "{ending}");
    }
}

#[tokio::test]
async fn a_public_route_and_a_token_get_no_cookie_of_an_ended_session() {
    let routes = [route("{app}", "accept_tokens = true"), route("{app}/public", "allow = ['anyone']")];
    let site = Site::start(&routes.concat()).await;
    let browser = site.signed_in("alice").await;
    browser.get(&setting(&site, "/", &["SID=alices; Path=/"])).await;
    let old_cookies = browser.cookie_header(&site.url("{app}"));
    browser.get(&site.url("{app}/.guichet/logout")).await;

    let token = site.run(&["token", "create", "--user", "bob", "--url", "{app}"]).await.success();
    for (request, more) in
        [("GET /public", String::new()), ("GET /", format!("Authorization: Bearer {}\r\n", token.trim()))]
    {
        assert_eq!(site.status_of(None, request, &format!("Cookie: {old_cookies}\r\n{more}")).await, 200);
        assert_eq!(site.app.last().header("cookie"), None, "{request}");
    }
}

#[tokio::test]
async fn cookies_of_scripts_and_of_anonymous_visitors_pass_and_so_do_those_that_a_route_spares() {
    let keys = "keep_cookies = ['lang', 'ui_*']";
    let site = Site::start(&[route("{app}", keys), route("{app}/public", "allow = ['anyone']")].concat()).await;
    let browser = site.browser();
    browser.get(&setting(&site, "/public", &["basket=3; Path=/"])).await;
    browser.sign_in(&site.url("{app}/"), "alice").await;
    browser.get(&setting(&site, "/", &["SID=alices; Path=/", "lang=fr; Path=/", "ui_theme=dark; Path=/"])).await;
    browser.set_cookie(&site.url("{app}"), "from_script", Some("1"));

    browser.get(&site.url("{app}/.guichet/logout")).await;
    browser.sign_in(&site.url("{app}/"), "bob").await;
    assert_eq!(cookies_at_app(&site, &browser).await, "basket=3; from_script=1; lang=fr; ui_theme=dark");
}

#[tokio::test]
async fn an_app_can_neither_read_nor_forge_a_marker() {
    let site = Site::start(ONE_APP).await;
    let browser = site.signed_in("alice").await;
    browser.get(&setting(&site, "/", &["SID=1; Path=/"])).await;
    let (marker, value) = browser.cookie(&site.url("{app}"), "guichet_app_").unwrap();
    browser.get(&setting(&site, "/", &[&format!("{marker}=; Path=/; Max-Age=0")])).await;
    assert_eq!(browser.cookie(&site.url("{app}"), "guichet_app_"), Some((marker, value)));
    assert_eq!(site.app.last().header("cookie").unwrap(), "SID=1");
}

#[tokio::test]
async fn a_slow_response_does_not_drop_the_cookie_that_the_app_has_set_since() {
    let site = Site::start(ONE_APP).await;
    let browser = site.signed_in("alice").await;
    browser.get(&setting(&site, "/", &["SID=alices; Path=/"])).await;
    site.run(&["session", "revoke", "--user", "alice"]).await.success();
    until_refused(&site, &browser).await;
    let page = browser.open(&site.url("{app}/start")).await;
    browser.follow_until(browser.enter_password(&page, "bob").await, |next| next.ends_with("/start")).await;

    // The app responds once it has the whole body, so the test decides when.
    let more = "Content-Length: 100000\r\nExpect: 100-continue\r\n";
    let mut slow = site.wire(Some(&browser), "POST /slow", more).await;
    assert_eq!(slow.status().await, 100);
    browser.get(&setting(&site, "/", &["SID=bobs; Path=/"])).await;
    slow.send("x".repeat(100_000)).await;
    assert!(!slow.read_until("Hello, bob").await.contains("SID="));
    assert_eq!(cookies_at_app(&site, &browser).await, "SID=bobs");
}

#[tokio::test]
async fn a_request_from_another_site_does_not_make_the_browser_drop_a_live_session() {
    let site = Site::start(&[route("{app}", "allow = ['anyone']"), route("{app}/login", "")].concat()).await;
    let browser = site.browser();
    browser.sign_in(&site.url("{app}/login"), "alice").await;
    browser.get(&setting(&site, "/", &["SID=1; Path=/; SameSite=None"])).await;

    // The browser leaves guichet's cookie out, since it is SameSite=Lax.
    let (marker, value) = browser.cookie(&site.url("{app}"), "guichet_app_").unwrap();
    let other = site.browser();
    let request = other.request(Method::POST, &site.url("{app}/")).header("sec-fetch-site", "cross-site");
    let page = other.send(request.header("cookie", format!("SID=1; {marker}={value}"))).await;
    assert_eq!((page.header("set-cookie"), site.app.last().header("cookie")), (None, None));
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn in_a_real_browser_scripts_read_cookies_as_before_and_every_path_is_cleared() {
    let site = Site::start(ONE_APP).await;
    let chromium = Chromium::start().await;
    let cookies = ["csrf=alices; Path=/", "SID=alices; Path=/admin; HttpOnly", "SID=alices2; Path=/", "here=alices"];
    let unusual = ["__Http-id=alices; Path=/; Secure; HttpOnly", "alices; Path=/; HttpOnly"];
    chromium.open(&setting(&site, "/deep/page", &[cookies.as_slice(), &unusual].concat())).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Hello, alice").await;
    assert_eq!(chromium.script("return document.cookie").await, "here=alices; csrf=alices; SID=alices2");

    chromium.open(&site.url("{app}/.guichet/logout")).await;
    site.app.forget();
    chromium.open(&site.url("{app}/")).await;
    chromium.sign_in("bob").await;
    chromium.wait_for_text("Hello, bob").await;
    for path in ["/admin/users", "/deep/other"] {
        chromium.open(&site.url(&format!("{{app}}{path}"))).await;
        assert_eq!(chromium.script("return document.cookie").await, "");
        let left = chromium.driver.get_all_cookies().await.unwrap();
        assert!(left.iter().all(|cookie| !cookie.value().contains("alices")), "{left:?}");
    }
    assert!(!site.app.seen().iter().any(|seen| seen.mentions("alices")));
}

#[tokio::test]
async fn however_many_markers_a_request_brings_their_cookies_are_withheld_and_the_response_stays_small() {
    let site = Site::start(&[route("{app}", "allow = ['anyone']"), route("{app}/login", "")].concat()).await;
    let browser = site.browser();
    browser.sign_in(&site.url("{app}/login"), "alice").await;
    let name = "n".repeat(3000);
    browser.get(&setting(&site, "/", &[&format!("{name}=1; Path=/")])).await;
    let (marker, _) = browser.cookie(&site.url("{app}"), "guichet_app_").unwrap();

    // Each marker asks for the removal of the same long name.
    let markers: String = (0..1000).map(|number| format!("; {marker}={number}")).collect();
    let other = site.browser();
    let request = other.request(Method::GET, &site.url("{app}/"));
    let page = other.send(request.header("cookie", format!("lang=fr; {name}=1{markers}"))).await;
    assert_eq!(site.app.last().header("cookie").unwrap(), "lang=fr");
    let removed: usize = page.headers.get_all("set-cookie").iter().map(|line| line.len()).sum();
    assert!((3000..=64 * 1024).contains(&removed), "{removed}");
}
