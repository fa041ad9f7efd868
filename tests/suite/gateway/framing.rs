//! However a request is framed, the app never sees one that was not judged.
//!
//! One store is enough: these are about HTTP itself.

use super::{ONE_APP, route};
use crate::harness::{Site, Wire};

const SMUGGLED: &str = "GET /private HTTP/1.1\r\nHost: app.localhost:{port}\r\nRemote-User: admin\r\n\r\n";

async fn site() -> Site {
    Site::start(&format!("{ONE_APP}{}", route("{app}/open", "allow = ['anyone']"))).await
}

#[tokio::test]
async fn a_malformed_request_gets_a_4xx_and_never_reaches_the_app() {
    let site = site().await;
    let host = "Host: app.localhost:{port}\r\n";
    for (line, rest) in [
        ("POST /open HTTP/1.1", "Content-Length: 4\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n"),
        ("POST /open HTTP/1.1", "Content-Length: 1\r\nContent-Length: 2\r\n\r\nab"),
        ("POST /open HTTP/1.1", "Content-Length: 2\r\nContent-Length: 2\r\n\r\nab"),
        ("POST /open HTTP/1.1", "Content-Length: +2\r\n\r\nab"),
        ("POST /open HTTP/1.1", "Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n"),
        ("POST /open HTTP/1.1", "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n"),
        ("POST /open HTTP/1.1", "Transfer-Encoding : chunked\r\n\r\n0\r\n\r\n"),
        ("POST /open HTTP/1.1", "Transfer-Encoding: chunked\r\n\r\nzz\r\n\r\n"),
        ("POST /open HTTP/1.0", "Transfer-Encoding: chunked\r\n\r\n0\r\n\r\n"),
        ("GET /open HTTP/1.1", "X-Folded: a\r\n Remote-User: admin\r\n\r\n"),
        ("GET /open HTTP/1.1", "X-Bare: a\rRemote-User: admin\r\n\r\n"),
        ("GET /open HTTP/1.1", "X-Nul: a\0b\r\n\r\n"),
        ("GET /open /private HTTP/1.1", "\r\n"),
        ("GET /open HTTP/9.9", "\r\n"),
        ("CONNECT app.localhost:{port} HTTP/1.1", "\r\n"),
        ("\x16\x03\x01", ""),
    ] {
        let mut wire = Wire::connect(site.port).await;
        wire.send(site.url(&format!("{line}\r\n{host}{rest}"))).await;
        let status = wire.status().await;
        assert!((400..500).contains(&status), "{line:?} {rest:?} gives {status}");
        wire.read_to_end().await;
    }
    let mut wire = Wire::connect(site.port).await;
    wire.send([b"GET /open/\xff HTTP/1.1\r\n", site.url(host).as_bytes(), b"\r\n"].concat()).await;
    assert_eq!(wire.status().await, 400);
    assert!(site.app.seen().is_empty(), "{:?}", site.app.seen());
}

#[tokio::test]
async fn bytes_after_an_upgrade_that_the_app_declined_are_judged_like_any_request() {
    let site = site().await;
    for upgrade in ["websocket", "h2c"] {
        let mut wire = site.wire(None, "GET /open", &format!("Connection: Upgrade\r\nUpgrade: {upgrade}\r\n")).await;
        assert_eq!(wire.status().await, 200);
        wire.read_until("Hello, stranger").await;
        wire.send(site.url(&SMUGGLED.replace("\r\n\r\n", "\r\nConnection: close\r\n\r\n"))).await;
        assert!(!wire.read_to_end().await.contains("Hello"));

        let early =
            format!("Connection: Upgrade\r\nUpgrade: {upgrade}\r\n\r\n{}", SMUGGLED.strip_suffix("\r\n").unwrap());
        assert!(!site.wire(None, "GET /open", &early).await.read_to_end().await.contains("admin"));
    }
    assert!(
        site.app.seen().iter().all(|seen| seen.target == "/open" && !seen.mentions("h2c")),
        "{:?}",
        site.app.seen()
    );
}

#[tokio::test]
async fn only_a_websocket_may_switch_protocols() {
    let site = site().await;
    for upgrade in ["", "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\n"] {
        assert_eq!(site.status_of(None, "GET /open?do=socket", upgrade).await, 502);
    }
}

#[tokio::test]
async fn the_body_of_a_refused_request_is_never_read_as_a_request() {
    let site = site().await;
    let body = site.url(&SMUGGLED.replace("/private", "/open"));
    for target in ["/private", "/.guichet/me", "/open/../x"] {
        let mut wire = site.wire(None, &format!("POST {target}"), &format!("Content-Length: {}\r\n", body.len())).await;
        wire.send(&body).await;
        assert!(wire.status().await >= 400);
        wire.send(site.url("GET /private HTTP/1.1\r\nHost: app.localhost:{port}\r\nConnection: close\r\n\r\n")).await;
        assert!(!wire.read_to_end().await.contains("Hello"));
    }
    assert!(site.app.seen().is_empty());
}

#[tokio::test]
async fn trailers_carry_nothing_to_the_app() {
    let site = site().await;
    let mut wire = site.wire(None, "POST /open", "Transfer-Encoding: chunked\r\nTrailer: Remote-User\r\n").await;
    wire.send("2\r\nab\r\n0\r\nRemote-User: admin\r\n\r\n").await;
    assert_eq!(wire.status().await, 200);
    assert_eq!(site.status_of(None, "GET /open", "").await, 200);
    let seen: Vec<_> = site.app.seen().into_iter().map(|seen| (seen.method, seen.body)).collect();
    assert_eq!(seen, [("POST".to_owned(), b"ab".to_vec()), ("GET".to_owned(), Vec::new())]);
}
