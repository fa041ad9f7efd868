//! A form that meets an ended session.

use std::time::Duration;

use http::Method;
use reqwest::RequestBuilder;

use super::{ONE_APP, route, until_refused};
use crate::harness::{App, Browser, Page, Seen, Site, free_port, pause};

const BODY: &[u8] = b"--x\r\n\r\nthe draft \x00\xff\n\r\n--x--";

/// A browser whose session the server no longer knows, as after expiry.
async fn lapsed(site: &Site, user: &str) -> Browser {
    let browser = site.signed_in(user).await;
    let (name, _) = browser.cookie(&site.url("{app}"), "session").unwrap();
    browser.set_cookie(&site.url("{app}"), &name, None);
    browser.forget_cookies(&site.url("{auth}"));
    site.app.forget();
    browser
}

fn form(site: &Site, browser: &Browser, path: &str) -> RequestBuilder {
    let request = browser.navigation(Method::POST, &site.url(&format!("{{app}}{path}"))).body(BODY);
    request.header("content-type", "multipart/form-data; boundary=x")
}

async fn post(site: &Site, browser: &Browser, path: &str) -> Page {
    browser.send(form(site, browser, path).header("origin", site.url("{app}"))).await
}

async fn sign_in_after(browser: &Browser, posted: Page, user: &str) -> Page {
    browser.sign_in(&posted.location(), user).await
}

fn posts(app: &App) -> Vec<Seen> {
    app.seen().into_iter().filter(|seen| seen.method == "POST").collect()
}

#[tokio::test]
async fn it_is_delivered_once_byte_for_byte_when_the_same_user_returns() {
    for https in [false, true] {
        let mut site = if https { Site::start_https(ONE_APP).await } else { Site::start(ONE_APP).await };
        let alice = site.signed_in("alice").await;
        alice.set_cookie(&site.url("{app}"), "csrftoken", Some("abc"));
        site.age_sessions(Duration::from_secs(9 * 3600)).await;
        until_refused(&site, &alice).await;
        site.app.forget();
        let posted = post(&site, &alice, "/save?page=a%26b").await;
        assert!(posted.status == 303 && site.app.seen().is_empty() && !site.stored_bytes().contains("the draft"));

        site.sql("DELETE FROM sessions").await;
        site.crash_and_restart().await;
        let alice = alice.reconnected(&site.authority);
        let callback = alice.enter_password(&alice.follow(posted).await, "alice").await.location();
        let page = alice.open(&callback).await;
        assert_eq!((page.url.clone(), page.body.as_str()), (site.url("{app}/save?page=a%26b"), "Hello, alice"));
        let [seen] = site.app.seen().try_into().unwrap();
        assert_eq!(
            (seen.method.as_str(), seen.target.as_str(), seen.body.as_slice()),
            ("POST", "/save?page=a%26b", BODY)
        );
        for (name, value) in
            [("content-type", "multipart/form-data; boundary=x"), ("origin", "{app}"), ("cookie", "csrftoken=abc")]
        {
            assert_eq!(seen.header(name), Some(site.url(value)));
        }

        alice.open(&callback).await.assert_says(410, "no longer waiting");
        assert_eq!(alice.open(&page.url).await.status, 200);
        assert_eq!((posts(&site.app).len(), site.sql("SELECT COUNT(*) FROM kept_forms").await), (1, Some(0)));
    }
}

#[tokio::test]
async fn requests_that_race_for_it_deliver_it_once() {
    let site = Site::start(ONE_APP).await;
    let (alice, url) = (lapsed(&site, "alice").await, site.url("{app}/save"));
    let sign_in = alice.follow(post(&site, &alice, "/save").await).await;
    alice.follow_until(alice.enter_password(&sign_in, "alice").await, |next| next == url).await;

    assert_eq!(alice.fetch(&url).await.status, 200);
    assert_eq!(alice.get(&site.url("{app}/elsewhere")).await.status, 200);
    assert!(posts(&site.app).is_empty(), "only a navigation to the form's own address delivers it");
    let racers: tokio::task::JoinSet<_> = (0..8).map(|_| alice.navigation(Method::GET, &url).send()).collect();
    let mut statuses: Vec<u16> =
        racers.join_all().await.into_iter().map(|answer| answer.unwrap().status().as_u16()).collect();
    statuses.sort();
    assert_eq!((statuses, posts(&site.app).len()), (vec![200, 410, 410, 410, 410, 410, 410, 410], 1));
}

#[tokio::test]
async fn another_or_an_unknown_user_is_asked_first() {
    let site = Site::start(ONE_APP).await;
    let shared = lapsed(&site, "alice").await;
    let question = sign_in_after(&shared, post(&site, &shared, "/save").await, "bob").await;
    question.assert_says(200, "Send the form that was waiting?");
    let forged = crate::harness::Form { origin: site.url("{other}"), ..question.form() };
    shared.submit(&forged, &[("decision", "allow")]).await.assert_says(200, "Send the form that was waiting?");
    site.signed_in("alice")
        .await
        .submit(&question.form(), &[("decision", "allow")])
        .await
        .assert_says(410, "no longer waiting");
    assert!(posts(&site.app).is_empty());
    shared.follow(shared.submit(&question.form(), &[("decision", "allow")]).await).await.assert_says(200, "Hello, bob");
    assert_eq!(posts(&site.app)[0].body, BODY);

    let stranger = site.browser();
    let question = sign_in_after(&stranger, post(&site, &stranger, "/save").await, "alice").await;
    stranger.submit(&question.form(), &[("decision", "deny")]).await.assert_says(200, "Nothing was sent");
    stranger.submit(&question.form(), &[("decision", "allow")]).await.assert_says(410, "no longer waiting");
    assert_eq!(posts(&site.app).len(), 1);
}

#[tokio::test]
async fn only_a_submission_from_the_same_origin_is_kept() {
    let site = Site::start(ONE_APP).await;
    let alice = lapsed(&site, "alice").await;
    for (headers, kept) in [
        (&[("origin", "{other}")][..], false),
        (&[("origin", "null")], false),
        (&[("sec-fetch-site", "same-site")], false),
        (&[("origin", "{app}"), ("sec-fetch-site", "cross-site")], false),
        (&[("referer", "{app}0/page")], false),
        (&[], false),
        (&[("referer", "{app}/page")], true),
        (&[("origin", "null"), ("sec-fetch-site", "same-origin")], true),
    ] {
        let request = headers
            .iter()
            .fold(form(&site, &alice, "/"), |request, (name, value)| request.header(*name, site.url(value)));
        match (alice.send(request).await, kept) {
            (page, true) => assert_eq!(page.status, 303, "{headers:?}"),
            (page, false) => page.assert_says(401, "Nothing was sent"),
        }
    }
    assert_eq!(site.sql("SELECT COUNT(*) FROM kept_forms").await, Some(2));
}

#[tokio::test]
async fn a_sign_in_link_does_not_carry_its_form_into_another_browser() {
    let site = Site::start(ONE_APP).await;
    let (victim, sender) = (site.signed_in("alice").await, lapsed(&site, "alice").await);
    let link = post(&site, &sender, "/transfer").await.location();
    victim.open(&link).await.assert_says(400, "Nothing was sent");
    assert!(site.app.seen().is_empty());
}

#[tokio::test]
async fn it_is_judged_as_the_post_that_it_is() {
    let routes = [route("{app}", "methods = ['GET']"), route("{app}", "allow = ['group:staff']")];
    let site = Site::start(&routes.concat()).await;
    let bob = lapsed(&site, "bob").await;
    sign_in_after(&bob, post(&site, &bob, "/save").await, "bob").await.assert_says(403, "You do not have access");
    assert!(site.app.seen().is_empty());
}

#[tokio::test]
async fn past_a_limit_a_page_says_that_nothing_was_sent() {
    let limits = "[limits]\nkept_form_size = '100KiB'\nkept_forms_per_client = '128KiB'\nkept_forms_total = '192KiB'";
    let site = Site::start(&format!("{ONE_APP}{limits}\n[server]\ntrusted_proxies = ['127.0.0.1']")).await;
    let browser = site.browser();
    let from =
        |address| form(&site, &browser, "/").header("origin", site.url("{app}")).header("x-forwarded-for", address);
    browser.send(from("192.0.2.1").body(vec![b'x'; 3_000_000])).await.assert_says(413, "Nothing was sent");
    let mut chunked =
        site.wire(None, "POST /", "Origin: {app}\r\nAccept: text/html\r\nTransfer-Encoding: chunked\r\n").await;
    chunked.send(format!("19001\r\n{}\r\n0\r\n\r\n", "x".repeat(0x19001))).await;
    assert_eq!(chunked.status().await, 413);

    for (address, status) in
        [("192.0.2.1", 303), ("192.0.2.1", 303), ("192.0.2.1", 429), ("192.0.2.2", 303), ("192.0.2.3", 429)]
    {
        let page = browser.send(from(address)).await;
        assert!(
            page.status == status && (status == 303 || page.body.contains("Nothing was sent")),
            "{address}: {page:?}"
        );
    }
    assert!(site.app.seen().is_empty());
}

#[tokio::test]
async fn one_that_waited_too_long_is_reported_and_never_becomes_an_empty_get() {
    let site = Site::start(&format!("{ONE_APP}[limits]\nkept_form_lifetime = '200ms'")).await;
    let alice = lapsed(&site, "alice").await;
    let posted = post(&site, &alice, "/save").await;
    pause(300).await;
    sign_in_after(&alice, posted, "alice").await.assert_says(410, "Nothing was sent");
    assert!(site.app.seen().is_empty());
}

#[tokio::test]
async fn it_waits_while_the_app_is_down_but_is_never_repeated_once_the_app_has_read_it() {
    let port = free_port();
    let site =
        Site::start(&format!("{ONE_APP}{}", route("{app}/down", &format!("to = 'http://127.0.0.1:{port}'")))).await;
    let alice = lapsed(&site, "alice").await;
    assert_eq!(sign_in_after(&alice, post(&site, &alice, "/down").await, "alice").await.status, 502);
    let app = App::start_on(port, None).await;
    assert_eq!(alice.get(&site.url("{app}/down")).await.status, 200);
    assert_eq!(app.last().body, BODY);

    let alice = lapsed(&site, "alice").await;
    let page = sign_in_after(&alice, post(&site, &alice, "/?do=drop").await, "alice").await;
    alice.get(&page.url).await;
    assert_eq!((page.status, posts(&site.app).len()), (502, 1));
}

#[tokio::test]
async fn it_outlasts_a_403_for_the_wrong_account_and_a_503_of_the_app() {
    let site = Site::start(&[route("{app}", ""), route("{app}/staff", "allow = ['group:staff']")].concat()).await;
    let browser = lapsed(&site, "alice").await;
    let question = sign_in_after(&browser, post(&site, &browser, "/staff/save").await, "bob").await;
    assert_eq!(browser.follow(browser.submit(&question.form(), &[("decision", "allow")]).await).await.status, 403);

    browser.get(&site.url("{app}/.guichet/logout")).await;
    let question = browser.sign_in(&site.url("{app}/staff/save"), "alice").await;
    assert!(posts(&site.app).is_empty());
    browser
        .follow(browser.submit(&question.form(), &[("decision", "allow")]).await)
        .await
        .assert_says(200, "Hello, alice");
    assert_eq!(posts(&site.app).pop().unwrap().body, BODY);

    let browser = lapsed(&site, "alice").await;
    site.app.set_sick(true);
    let failed = sign_in_after(&browser, post(&site, &browser, "/healthz").await, "alice").await;
    assert_eq!((failed.status, site.sql("SELECT count(*) FROM kept_forms").await), (503, Some(1)));
    site.app.set_sick(false);
    assert_eq!(browser.get(&failed.url).await.status, 200);
    assert_eq!(site.sql("SELECT count(*) FROM kept_forms").await, Some(0));
}
