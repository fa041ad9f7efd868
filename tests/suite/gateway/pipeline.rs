//! Hop-by-hop headers, upgrades and pooled connections, between guichet and an app.
//!
//! One store is enough: these are about HTTP itself.

use super::{ONE_APP, streams};
use crate::harness::Site;

#[tokio::test]
async fn the_app_gets_the_same_request_whatever_connection_names() {
    let site = Site::start(ONE_APP).await;
    let (alice, mut seen) = (site.signed_in("alice").await, Vec::new());
    let more = "x-ODD-case: 1\r\nX-Odd-Case: 2\r\nRemote_User: x\r\nKeep-Alive: 5\r\nTE: trailers\r\nTrailer: x\r\n\
                Proxy-Authorization: x\r\nProxy-Connection: x\r\nHTTP2-Settings: x\r\nCookie: a=1\r\nContent-Length: 4\r\n";
    for connection in ["keep-alive", "x-absent"] {
        let mut wire = site.wire(Some(&alice), "POST /a?b", &format!("{more}Connection: {connection}\r\n")).await;
        wire.send("body").await;
        assert_eq!(wire.status().await, 200);
        let mut request = site.app.last();
        request.headers.retain(|(name, _)| !name.eq_ignore_ascii_case("x-request-id"));
        request.headers.sort();
        seen.push((request.target, request.headers, request.body));
    }
    assert_eq!(seen[0], seen[1]);
    assert!(seen[0].2 == b"body" && seen[0].1.iter().all(|(_, value)| value != b"x"), "{:?}", seen[0]);
}

#[tokio::test]
async fn a_socket_stays_open_however_soon_the_app_agrees_and_whatever_its_connection_header_names() {
    let site = Site::start(ONE_APP).await;
    let alice = site.signed_in("alice").await;
    for _ in 0..200 {
        streams::socket(&site, &alice, "/").await;
    }
    let asked =
        "Connection: Upgrade, X-Hop, Remote-User\r\nX-Hop: 1\r\nUpgrade: websocket\r\nSec-WebSocket-Key: AAAA\r\n";
    let mut wire = site.wire(Some(&alice), "GET /?do=socket", asked).await;
    assert_eq!(wire.status().await, 101);
    let seen = site.app.last();
    assert_eq!((seen.header("x-hop"), seen.header("remote-user").as_deref()), (None, Some("alice")));
    streams::assert_echoes(&mut wire).await;
}

#[tokio::test]
async fn a_connection_on_which_the_app_said_more_than_was_asked_serves_nobody_else() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", crate::harness::free_port())).await.unwrap();
    let to = format!("to = 'http://{}'\nallow = ['anyone']", listener.local_addr().unwrap());
    let site = Site::start(&super::route("{app}", &to)).await;
    let answer = |text: &str| format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{text}", text.len());
    let mut kept = Vec::new();
    for is_late in [false, true, false] {
        let app = async {
            let (mut stream, _) = listener.accept().await.unwrap();
            assert!(stream.read(&mut [0; 4096]).await.unwrap() > 0);
            stream
                .write_all((answer("mine") + &if is_late { String::new() } else { answer("stray") }).as_bytes())
                .await
                .unwrap();
            stream
        };
        let (browser, url) = (site.browser(), site.url("{app}/"));
        let both = tokio::time::timeout(crate::harness::PATIENCE, async { tokio::join!(app, browser.fetch(&url)) });
        let (mut stream, page) = both.await.expect("a spoilt connection was used again");
        assert_eq!(page.body, "mine");
        if is_late {
            stream.write_all(answer("stray").as_bytes()).await.unwrap();
            crate::harness::pause(100).await;
        }
        kept.push(stream);
    }
}
