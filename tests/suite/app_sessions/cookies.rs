//! An app's cookies belong to the user for whom it set them, until a sign-out, a revocation or another user.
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

        // Even the same user gets a new session in the app, unless they had only idled out.
        let next = if ending == "expiry" { "bob" } else { "alice" };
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
    let path = "p".repeat(1000);
    browser.get(&setting(&site, "/", &[&format!("sid=1; Path=/{path}")])).await;
    let (marker, listing) = browser.cookie(&site.url("{app}"), "guichet_app_").unwrap();

    // Each name asks for a removal that repeats the long path.
    let names: String = (0..50).map(|number| format!(":n{number}")).collect();
    let markers: String = (0..10).map(|number| format!("; {marker}{number}={listing}{names}")).collect();
    let other = site.browser();
    other.sign_in(&site.url("{app}/login"), "bob").await;
    let url = site.url(&format!("{{app}}/{path}"));
    let cookies = format!("{}; lang=fr; sid=1; n49=1{markers}", other.cookie_header(&url));
    let page = other.send(other.request(Method::GET, &url).header("cookie", cookies)).await;
    assert_eq!(site.app.last().header("cookie").unwrap(), "lang=fr");
    let removed: usize = page.headers.get_all("set-cookie").iter().map(|line| line.len()).sum();
    assert!((3000..=64 * 1024).contains(&removed), "{removed}");
}

#[tokio::test]
async fn a_user_who_has_only_idled_out_gets_their_cookies_back_unless_that_is_revoked_meanwhile() {
    for is_revoked in [false, true] {
        let site = Site::start(&[ONE_APP, &route("{app}/public", "allow = ['anyone']")].concat()).await;
        let browser = site.signed_in("alice").await;
        browser.get(&setting(&site, "/", &["SID=alices; Path=/"])).await;
        site.age_sessions(Duration::from_secs(9 * 3600)).await;
        until_refused(&site, &browser).await;
        // As after a sweep.
        site.sql("DELETE FROM sessions").await;
        browser.get(&site.url("{app}/public/logo.png")).await;
        assert_eq!(site.app.last().header("cookie"), None);
        if is_revoked {
            site.run(&["session", "revoke", "--user", "alice"]).await.success();
        }
        browser.sign_in(&site.url("{app}/"), "alice").await;
        assert_eq!(cookies_at_app(&site, &browser).await, if is_revoked { "" } else { "SID=alices" });
    }
}

#[tokio::test]
async fn a_host_has_two_markers_however_many_cookies_come_and_go_and_in_whichever_order() {
    let site = Site::start(ONE_APP).await;
    let (browser, url) = (site.signed_in("alice").await, site.url("{app}"));
    let markers = || {
        Vec::from_iter(
            browser.cookie_header(&url).split("; ").filter(|pair| pair.starts_with("guichet_app_")).map(str::len),
        )
    };
    browser.get(&setting(&site, "/", &["SID=alices; Path=/", "strict=alices; Path=/; SameSite=Strict"])).await;
    // A request from another site lacks the strict cookie, which must stay marked.
    browser.set_cookie(&url, "strict", None);
    for number in 0..60 {
        browser.get(&setting(&site, "/", &[&format!("done_{number}=1; Path=/")])).await;
        browser.set_cookie(&url, &format!("done_{number}"), None);
    }
    browser.set_cookie(&url, "strict", Some("alices"));
    assert!(markers().len() <= 2 && markers().iter().sum::<usize>() < 200, "{:?}", markers());

    // Each of these requests is made before any of the responses has come.
    let burst = Vec::from_iter(
        (0..20).map(|number| browser.request(Method::GET, &setting(&site, "/", &[&format!("c{number}=alices")]))),
    );
    for request in burst {
        browser.send(request).await;
    }
    browser.get(&url).await;
    assert_eq!(markers().len(), 1);
    let settled = browser.cookie_header(&url);
    browser.get(&setting(&site, "/", &["SID=alices; Path=/"])).await;
    assert_eq!(browser.cookie_header(&url), settled, "a cookie that is set again changes nothing");

    browser.get(&site.url("{app}/.guichet/logout")).await;
    assert!(!browser.cookie_header(&url).contains("alices") && markers().is_empty());
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn fourteen_apps_of_one_domain_with_six_cookies_each_evict_no_session() {
    let origins = Vec::from_iter((0..14).map(|number| format!("https://app{number}.wiki.test:{{port}}")));
    let site = Site::start_https(&origins.iter().map(|origin| route(origin, "")).collect::<String>()).await;
    let chromium = Chromium::start().await;
    chromium.open(&site.url("{auth}/account")).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("signed in as alice").await;
    for origin in &origins {
        for names in [["a", "b", "c"], ["d", "e", "f"]] {
            let lines = names.map(|name| format!("Set-Cookie: {name}=1; Path=/"));
            chromium
                .open(&with_query(&site.url(origin), &lines.each_ref().map(|line| ("header", line.as_str()))))
                .await;
        }
    }
    for origin in &origins {
        chromium.open(&site.url(&format!("{origin}/again"))).await;
        assert_eq!(chromium.script("return document.cookie").await, "a=1; b=1; c=1; d=1; e=1; f=1");
    }
    assert_eq!(site.sql("SELECT COUNT(*) FROM host_cookies").await, Some(14), "no host had to sign in again");
}
