//! Getting a session: the redirect, the sign-in page and the way back.

use http::Method;

use super::{ONE_APP, TWO_APPS, route};
use crate::harness::{Browser, Form, PASSWORD, Page, Site, query_value, with_query};

/// Signs in, and stops before the browser reaches the callback.
async fn callback_of(browser: &Browser, url: &str, user: &str) -> String {
    browser.enter_password(&browser.open(url).await, user).await.location()
}

fn sets_session(page: &Page) -> bool {
    page.all_headers("set-cookie")
        .iter()
        .any(|cookie| cookie.contains("guichet_session") || cookie.contains("guichet_sso"))
}

#[tokio::test]
async fn a_visitor_goes_through_the_code_flow_and_the_app_learns_who_they_are() {
    let site = Site::start(ONE_APP).await;
    let (browser, wanted) = (site.browser(), site.url("{app}/r?a=1&a=2&q=x%26y+z"));
    let authorize = browser.get(&wanted).await.location();
    assert!(authorize.starts_with(&site.url("{auth}/authorize?response_type=code")));
    assert!(["state", "nonce", "code_challenge"].iter().all(|name| query_value(&authorize, name).is_some()));
    assert!(site.app.seen().is_empty());

    let page = browser.sign_in(&authorize, "alice").await;
    assert_eq!((page.url, page.body.as_str()), (wanted, "Hello, alice"));
    let seen = site.app.last();
    assert_eq!(seen.target, "/r?a=1&a=2&q=x%26y+z");
    for (name, value) in [
        ("Remote-Email", "alice@example.com"),
        ("Remote-Name", "Alice Liddell"),
        ("Remote-Groups", "staff"),
        ("X-Forwarded-For", "127.0.0.1"),
        ("X-Forwarded-Proto", "http"),
        ("X-Forwarded-Host", "app.localhost:{port}"),
        ("Host", "app.localhost:{port}"),
    ] {
        assert_eq!(seen.header(name), Some(site.url(value)));
    }
    let me = browser.fetch(&site.url("{app}/.guichet/me")).await.json();
    assert_eq!(
        (&me["user"], &me["groups"][0], &me["email"]),
        (&"alice".into(), &"staff".into(), &"alice@example.com".into())
    );
    assert_eq!(site.browser().fetch(&site.url("{app}/.guichet/me")).await.status, 401);
}

#[tokio::test]
async fn the_issuer_may_share_a_host_with_the_app() {
    let site = Site::start(&format!("issuer = \"{{app}}/auth\"\n{ONE_APP}")).await;
    let browser = site.browser();
    browser.sign_in(&site.url("{app}/authors"), "alice").await.assert_says(200, "Hello, alice");
    assert_eq!(site.app.last().header("cookie"), None, "the provider's cookies stay away from the app too");
    let discovery = browser.fetch(&site.url("{app}/auth/.well-known/openid-configuration")).await.json();
    assert_eq!(discovery["token_endpoint"], site.url("{app}/auth/token"));
    browser.get(&site.url("{app}/auth")).await.assert_says(200, "Your account is alice");
}

#[tokio::test]
async fn cookies_are_short_host_only_and_worthless_on_another_host() {
    let site = Site::start_https(TWO_APPS).await;
    site.run(&["user", "set", "alice", "--claim", &format!("notes={}", "n".repeat(10_000))]).await.success();
    let (browser, app, other) = (site.browser(), site.url("{app}/"), site.url("{other}/"));
    let start = browser.get(&app).await;
    let form = browser.get(&start.location()).await;
    let signed_in = browser.enter_password(&form, "alice").await;
    let callback = browser.get(&signed_in.location()).await;
    let cookies: Vec<&str> =
        [&start, &form, &signed_in, &callback].iter().flat_map(|page| page.all_headers("set-cookie")).collect();
    assert_eq!(cookies.len(), 7, "{cookies:#?}");
    for cookie in cookies {
        assert!(cookie.starts_with("__Host-guichet_") && cookie.len() < 300, "{cookie}");
        assert!(
            ["; HttpOnly", "; SameSite=Lax", "; Secure", "; Path=/", "; Max-Age="]
                .iter()
                .all(|part| cookie.contains(part))
        );
        assert!(!cookie.contains("Domain") && !cookie.contains("Expires"), "{cookie}");
    }
    assert_eq!(browser.fetch(&app).await.status, 200);
    assert_eq!(site.app.last().header("cookie"), None);

    let (name, value) = browser.cookie(&app, "session").unwrap();
    let thief = site.browser();
    thief.set_cookie(&other, &name, Some(&value));
    assert_eq!(thief.fetch(&other).await.status, 401);
    thief.set_cookie(&app, &name, Some(&browser.cookie(&site.url("{auth}"), "sso").unwrap().1));
    assert_eq!(thief.fetch(&app).await.status, 401);
    browser.open(&other).await.assert_says(200, "Hello, alice");
}

#[tokio::test]
async fn two_tabs_finish_in_either_order_and_each_returns_to_its_own_address() {
    let site = Site::start(ONE_APP).await;
    for order in [[0, 1], [1, 0]] {
        let (browser, urls) = (site.browser(), [site.url("{app}/one"), site.url("{app}/two?x=2")]);
        let tabs = [browser.open(&urls[0]).await, browser.open(&urls[1]).await];
        for tab in order {
            let page = browser.follow(browser.enter_password(&tabs[tab], "alice").await).await;
            assert_eq!((page.status, &page.url), (200, &urls[tab]));
        }
    }
}

#[tokio::test]
async fn a_tab_whose_cookie_another_tab_replaced_still_arrives() {
    let site = Site::start(ONE_APP).await;
    let (browser, wanted) = (site.browser(), site.url("{app}/first"));
    let page = browser.open(&wanted).await;
    browser.forget_cookies(&wanted);
    browser.get(&site.url("{app}/second")).await;
    let page = browser.follow(browser.enter_password(&page, "alice").await).await;
    assert_eq!((page.status, page.url), (200, wanted));
}

#[tokio::test]
async fn going_back_to_a_used_address_or_arriving_late_leads_to_the_same_destination() {
    let site = Site::start(ONE_APP).await;
    let (browser, wanted) = (site.browser(), site.url("{app}/report?year=2026"));
    let form = browser.open(&wanted).await;
    let callback = browser.enter_password(&form, "alice").await.location();
    site.sql("UPDATE codes SET expires_at = expires_at - 60000").await;
    assert!(!sets_session(&browser.get(&callback).await), "a late code opens nothing");
    for address in [&callback, &callback, &form.url] {
        let page = browser.open(address).await;
        assert_eq!((page.status, &page.url), (200, &wanted));
    }
    let page = browser.follow(browser.enter_password(&form, "alice").await).await;
    assert_eq!((page.status, &page.url), (200, &wanted));
}

#[tokio::test]
async fn background_requests_get_401_and_strangers_leave_nothing_behind() {
    let site = Site::start(ONE_APP).await;
    let (browser, url) = (site.browser(), site.url("{app}/api"));
    // The work that a server does at its start writes too.
    let mut changes = site.stored_bytes();
    crate::harness::eventually("the store is at rest", async || {
        crate::harness::pause(1000).await;
        std::mem::replace(&mut changes, site.stored_bytes()) == changes
    })
    .await;
    for (method, header, value) in [
        (Method::GET, "accept", "application/json"),
        (Method::GET, "sec-fetch-mode", "cors"),
        (Method::GET, "x-requested-with", "XMLHttpRequest"),
        (Method::POST, "sec-fetch-mode", "same-origin"),
        (Method::DELETE, "sec-fetch-mode", "navigate"),
    ] {
        for _ in 0..10 {
            let request = browser.request(method.clone(), &url).header(header, value);
            let page =
                browser.send(if header == "accept" { request } else { request.header("accept", "text/html") }).await;
            assert_eq!(
                (page.status, page.header("set-cookie"), page.header("location")),
                (401, None, None),
                "{header}"
            );
        }
    }
    for _ in 0..50 {
        assert!(browser.open(&url).await.is_sign_in());
    }
    assert_eq!(browser.cookie_header(&url).split("; ").count(), 1, "all pending sign-ins share one cookie");
    assert!(site.stored_bytes() == changes && site.app.seen().is_empty());
    assert_eq!(browser.send(browser.request(Method::GET, &url).header("accept", "text/html")).await.status, 302);
}

#[tokio::test]
async fn a_browser_that_drops_cookies_ends_on_a_page_that_says_so() {
    let site = Site::start_https(ONE_APP).await;
    let (browser, url) = (site.browser(), site.url("{app}/"));
    let form = browser.open(&url).await;
    browser.forget_cookies(&form.url);
    let again = browser.enter_password(&form, "alice").await;
    again.assert_says(403, "Allow cookies");

    let mut page = browser.enter_password(&again, "alice").await;
    for _ in 0..10 {
        browser.forget_cookies(&url);
        if page.status < 400 {
            page = browser.get(&page.location()).await;
        }
    }
    page.assert_says(400, "Cookies are needed");
    assert_eq!(page.attributes("a", "href"), [url]);
}

#[tokio::test]
async fn a_callback_counts_only_in_the_browser_and_on_the_host_that_started_it() {
    let site = Site::start(TWO_APPS).await;
    let (bob, victim) = (site.browser(), site.browser());
    let callback = callback_of(&bob, &site.url("{app}/"), "bob").await;
    assert!(!sets_session(&victim.get(&callback).await), "with no cookie");
    assert!(!sets_session(&victim.get(&callback).await), "with a cookie of its own");

    let own_state = query_value(&victim.get(&site.url("{app}/")).await.location(), "state").unwrap();
    let code = query_value(&callback, "code").unwrap();
    let injected = with_query(&site.url("{app}/.guichet/callback"), &[("code", &code), ("state", &own_state)]);
    assert!(!sets_session(&victim.get(&injected).await), "a code from another sign-in");

    bob.forget_cookies(&site.url("{auth}"));
    let callback = callback_of(&bob, &site.url("{app}/"), "bob").await;
    let (name, value) = bob.cookie(&callback, "flow").unwrap();
    bob.set_cookie(&site.url("{other}"), &name, Some(&value));
    bob.get(&callback.replacen("app.", "other.", 1)).await.assert_says(400, "no longer works");
    assert!(sets_session(&bob.get(&callback).await));
}

#[tokio::test]
async fn the_gateway_takes_no_other_clients_code_and_no_client_takes_its_codes() {
    let client = "[[client]]\nid = 'c'\nconsent = false\nredirect_uris = ['{app}/.guichet/callback']";
    let site = Site::start(&format!("{ONE_APP}{client}")).await;
    let browser = site.browser();
    let authorize = browser.get(&site.url("{app}/")).await.location();
    let callback = callback_of(&browser, &authorize.replace("client_id=guichet", "client_id=c"), "alice").await;
    assert!(!sets_session(&browser.get(&callback).await));

    let code = query_value(&browser.get(&authorize).await.location(), "code").unwrap();
    let form = [("grant_type", "authorization_code"), ("client_id", "guichet"), ("code", &code)];
    let answer = browser.send(browser.request(Method::POST, &site.url("{auth}/token")).form(&form)).await;
    assert_eq!(answer.json()["error"], "invalid_client");
}

#[tokio::test]
async fn an_unknown_name_a_disabled_user_and_a_wrong_password_get_the_same_answer() {
    let site = Site::start(ONE_APP).await;
    site.run(&["user", "disable", "bob"]).await.success();
    let browser = site.browser();
    let form = browser.open(&site.url("{app}/")).await.form();
    let mut answers = Vec::new();
    for (name, password) in
        [("alice", "wrong password"), ("alice", ""), ("mallory", PASSWORD), ("bob", PASSWORD), ("\"><marquee>", "x")]
    {
        let page = browser.submit(&form, &[("username", name), ("password", password)]).await;
        page.assert_says(401, "The user name or the password is wrong");
        assert!(!sets_session(&page) && !page.body.contains("<marquee>"));
        assert_eq!(page.form().value("username"), Some(name));
        let body = page.body.replace(page.header("x-request-id").unwrap(), "");
        answers.push(body.lines().filter(|line| !line.contains("value=")).collect::<String>());
    }
    assert!(answers.iter().all(|answer| *answer == answers[0]));
    assert!(sets_session(&browser.submit(&form, &[("username", " ALICE "), ("password", PASSWORD)]).await));
}

#[tokio::test]
async fn a_forged_sign_in_is_refused() {
    let site = Site::start(ONE_APP).await;
    let (victim, forger, url) = (site.browser(), site.browser(), site.url("{app}/"));
    let (own, foreign) = (victim.open(&url).await.form(), forger.open(&url).await.form());
    let tokenless =
        Form { fields: own.fields.iter().filter(|(name, _)| name != "csrf").cloned().collect(), ..own.clone() };
    let from = |origin: &str| Form { origin: origin.to_owned(), ..own.clone() };
    for form in [foreign, tokenless, from(&site.url("{app}")), from("null")] {
        let page = victim.submit(&form, &[("username", "bob"), ("password", PASSWORD)]).await;
        assert!(page.status == 403 && !sets_session(&page), "{form:?}");
    }
    let by_query =
        with_query(&own.action, &[("csrf", own.value("csrf").unwrap()), ("username", "bob"), ("password", PASSWORD)]);
    let page = victim.get(&by_query).await;
    assert!(!sets_session(&page));
    assert!(page.header("content-security-policy").unwrap().contains("frame-ancestors 'none'"));
}

#[tokio::test]
async fn a_planted_cookie_is_replaced_at_sign_in() {
    let site = Site::start(ONE_APP).await;
    let (planter, victim, auth) = (site.signed_in("bob").await, site.browser(), site.url("{auth}"));
    let form = victim.open(&site.url("{app}/")).await;
    let (name, value) = planter.cookie(&auth, "sso").unwrap();
    victim.set_cookie(&auth, &name, Some(&value));
    victim.follow(victim.enter_password(&form, "alice").await).await.assert_says(200, "Hello, alice");
    planter.get(&auth).await.assert_says(200, "You are not signed in");
}

#[tokio::test]
async fn a_public_route_needs_no_session_and_gets_the_identity_when_there_is_one() {
    let site = Site::start(&format!("{ONE_APP}{}", route("{app}/feed", "allow = ['anyone']"))).await;
    site.browser().get(&site.url("{app}/feed")).await.assert_says(200, "Hello, stranger");
    site.signed_in("alice").await.get(&site.url("{app}/feed")).await.assert_says(200, "Hello, alice");
}
