//! What a client cannot tell an app, and what an app cannot tell a browser.
//!
//! One store is enough: these are about HTTP itself.

use super::{ONE_APP, route};
use crate::harness::{Site, with_query};
use http::Method;

const FORGED: &str = "Remote-User: forged\r\nremote-user: forged\r\nRemote_User: forged\r\nREMOTE.USER: forged\r\n\
    RemoteUser: forged\r\nRemote-Email: forged\r\nRemote_Groups: forged\r\nRemote-Name: forged\r\n\
    Guichet-Assertion: forged\r\nX-Forwarded-User: forged\r\nX_Auth_Request_Email: forged\r\nOIDC_CLAIM_sub: forged\r\n\
    X-Employee: forged\r\nx_employee: forged\r\nX-Forwarded-For: forged\r\nX_Forwarded_For: forged\r\n\
    X-Forwarded-Uri: forged\r\nX-Forwarded-Proto: forged\r\nX-Forwarded-Host: forged\r\nForwarded: for=forged\r\n\
    X-Real-IP: forged\r\nX-Original-URL: forged\r\nX-Rewrite-URL: forged\r\nProxy: forged\r\nX-Harmless: kept\r\n";

#[tokio::test]
async fn no_spelling_of_an_identity_or_forwarding_header_gets_through_on_any_route() {
    let others =
        [route("{app}/feed", "allow = ['anyone']"), route("{other}", "identity_headers = { X-Employee = 'employee' }")];
    let site = Site::start(&format!("{ONE_APP}{}", others.concat())).await;
    let bob = site.signed_in("bob").await;
    for (browser, request, user) in
        [(Some(&bob), "GET /", Some("bob")), (Some(&bob), "GET /feed", Some("bob")), (None, "GET /feed", None)]
    {
        assert_eq!(site.status_of(browser, request, FORGED).await, 200);
        let seen = site.app.last();
        assert!(!seen.mentions("forged") && seen.mentions("kept"), "{seen:?}");
        assert_eq!((seen.header("remote-user").as_deref(), seen.header("remote-email")), (user, None));
        assert_eq!(seen.header("x-forwarded-for").unwrap(), "127.0.0.1");
    }
}

#[tokio::test]
async fn naming_our_headers_in_connection_does_not_remove_them() {
    let site = Site::start(ONE_APP).await;
    let alice = site.signed_in("alice").await;
    site.app.forget();
    assert_eq!(site.status_of(Some(&alice), "GET /", "Connection: Remote-User, Remote-Groups\r\n").await, 200);
    let seen = site.app.last();
    assert_eq!(
        (seen.header("remote-user").unwrap(), seen.header("remote-groups").unwrap()),
        ("alice".into(), "staff".into())
    );
    site.status_of(Some(&alice), "GET /", "Connection: X-Forwarded-For\r\n").await;
    assert!(site.app.seen().iter().all(|seen| seen.header("x-forwarded-for").is_some()));
}

#[tokio::test]
async fn a_trusted_proxys_chain_is_read_from_the_right() {
    let routes = route("https://app.localhost:{port}", "allow = ['anyone']\nnetworks = ['192.0.2.0/24']");
    let site = Site::start(&format!("{routes}[server]\ntrusted_proxies = ['127.0.0.1', '10.0.0.0/8']")).await;
    for (chain, status) in [
        ("192.0.2.7", 200),
        ("junk, 198.51.100.1, 192.0.2.7:4711, 10.1.1.1", 200),
        ("198.51.100.1\r\nX-Forwarded-For: ::ffff:192.0.2.7", 200),
        ("192.0.2.7, 198.51.100.1", 403),
        ("192.0.2.7, junk", 400),
    ] {
        let headers = format!("X-Forwarded-Proto: https\r\nX-Forwarded-For: {chain}\r\n");
        assert_eq!(site.status_of(None, "GET /", &headers).await, status, "{chain}");
    }
    for seen in site.app.seen() {
        assert_eq!(
            (seen.header("x-forwarded-for").unwrap(), seen.header("x-forwarded-proto").unwrap()),
            ("192.0.2.7".into(), "https".into())
        );
    }
    assert_eq!(site.status_of(None, "GET /", "X-Forwarded-Proto: https, http\r\n").await, 308);
}

#[tokio::test]
async fn http2_cookie_fields_are_searched_and_joined() {
    let site = Site::start_https(ONE_APP).await;
    let (alice, url) = (site.signed_in("alice").await, site.url("{app}/"));
    let mut client = site.http2("app.wiki.test").await;

    let (name, value) = alice.cookie(&url, "session").unwrap();
    let request = http::Request::get(&url).header("cookie", "a=1").header("cookie", format!("{name}={value}"));
    let request = request.header("cookie", &b"b=caf\xe9; c=\"x y\""[..]).body(()).unwrap();
    assert_eq!(client.send_request(request, true).unwrap().0.await.unwrap().status(), 200);
    let seen = site.app.last();
    assert_eq!(seen.header_bytes("cookie").unwrap(), b"a=1; b=caf\xe9; c=\"x y\"");
    assert_eq!((seen.header("host").unwrap(), seen.target), (site.url("app.wiki.test:{port}"), "/".into()));

    let request =
        http::Request::get(&url).header("host", "other.shop.test").header("cookie", format!("{name}={value}"));
    let answer = client.send_request(request.body(()).unwrap(), true).unwrap().0.await;
    assert!(answer.is_err() || answer.unwrap().status() == 400, "Host may not contradict :authority");
}

#[tokio::test]
async fn an_app_cannot_set_our_cookies() {
    let site = Site::start(ONE_APP).await;
    let alice = site.signed_in("alice").await;
    let (name, _) = alice.cookie(&site.url("{app}"), "session").unwrap();
    let cookies =
        [&format!("{name}=x"), &format!("={name}=x"), "__host-GUICHET_sso=x; Secure", "own=1; Path=/", "guichetier=2"];
    let lines = cookies.map(|cookie| format!("Set-Cookie: {cookie}"));
    let url = with_query(&site.url("{app}/"), &lines.each_ref().map(|line| ("header", line.as_str())));
    let page = alice.send(alice.request(Method::GET, &url)).await;
    let mut sent = page.all_headers("set-cookie");
    sent.retain(|cookie| !cookie.starts_with("guichet_app_"));
    assert_eq!(sent, ["own=1; Path=/", "guichetier=2"]);
}
