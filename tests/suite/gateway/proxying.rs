//! Bodies, connections and failures between a client and its app.
//!
//! One store is enough: these are about HTTP itself.

use http::{Method, Version};

use super::{TWO_APPS, route};
use crate::harness::{App, Site, Wire, free_port, pause};

const OPEN: &str = "allow = ['anyone']";

#[tokio::test]
async fn each_host_gets_its_certificate_and_large_bodies_pass_whole_over_http2() {
    let site = Site::start_https(TWO_APPS).await;
    let alice = site.signed_in("alice").await;
    assert_eq!(alice.open(&site.url("{other}/")).await.version, Version::HTTP_2);
    assert_eq!(
        alice.fetch(&site.url("https://127.0.0.1:{port}/")).await.status,
        404,
        "with no name, the first certificate"
    );

    let body: Vec<u8> = (0..5_000_000_u32).map(|n| (n % 253) as u8).collect();
    assert_eq!(alice.send(alice.request(Method::PUT, &site.url("{app}/file")).body(body.clone())).await.status, 200);
    assert!(site.app.last().body == body);
}

#[tokio::test]
async fn connections_are_kept_on_both_sides() {
    let site = Site::start(&route("{app}", OPEN)).await;
    let mut wire = Wire::connect(site.port).await;
    for (request, ending) in
        [("GET /", "stranger"), ("GET /.guichet/me", "first.\n"), ("HEAD /", ""), ("HEAD /.guichet/me", "")].repeat(5)
    {
        wire.send(site.url(&format!("\r\n{request} HTTP/1.1\r\nHost: app.localhost:{{port}}\r\n\r\n"))).await;
        assert!([200, 401].contains(&wire.status().await));
        if !ending.is_empty() {
            wire.read_until(ending).await;
        }
    }
    assert_eq!(site.app.seen().len(), 10);
    assert!(site.app.connections_accepted() < 5);
}

#[tokio::test]
async fn a_client_that_waits_for_100_continue_gets_it() {
    let site = Site::start(&route("{app}", OPEN)).await;
    for (target, status) in [("/", 200), ("/.guichet/logout", 303)] {
        let mut wire =
            site.wire(None, &format!("POST {target}"), "Expect: 100-continue\r\nContent-Length: 2\r\n").await;
        assert_eq!(wire.status().await, 100);
        wire.send("ab").await;
        assert_eq!(wire.status().await, status);
    }
}

#[tokio::test]
async fn an_http_1_0_client_gets_no_chunks() {
    let site = Site::start(&route("{app}", OPEN)).await;
    let mut wire = Wire::connect(site.port).await;
    wire.send(site.url("GET /?do=events HTTP/1.0\r\nHost: app.localhost:{port}\r\n\r\n")).await;
    assert!(!wire.read_until("\r\n\r\n").await.contains("chunked"));
    assert_eq!(wire.read_until("\n\n").await, "data: tick\n\n");
}

#[tokio::test]
async fn an_app_that_is_down_gives_502_and_a_slow_one_504_by_its_own_routes_timeout() {
    let port = free_port();
    let routes = [
        route("{app}/down", &format!("{OPEN}\nto = 'http://localhost:{port}'")),
        route("{app}/hasty", &format!("{OPEN}\ntimeout = '200ms'")),
        route("{app}/patient", OPEN),
    ];
    let site = Site::start(&format!("{}[limits]\nbody_timeout = '1s'\nidle_timeout = '1s'", routes.concat())).await;
    let browser = site.browser();
    let down = browser.get(&site.url("{app}/down?code=hush")).await;
    down.assert_says(502, "The app is not answering");
    assert!(!down.body.contains(&port.to_string()) && down.header("server").is_none());
    crate::harness::eventually("the failure is logged", async || site.log().contains("the app failed")).await;
    assert!(!site.log().contains("hush"));
    site.browser().get(&site.url("{app}/hasty?sleep=20000")).await.assert_says(504, "The app took too long");
    assert_eq!(site.browser().get(&site.url("{app}/patient?sleep=2500")).await.status, 200);

    let _app = App::start_on(port, None).await;
    assert_eq!(site.browser().get(&site.url("{app}/down")).await.status, 200);
}

#[tokio::test]
async fn a_request_that_the_app_read_and_dropped_is_not_sent_again_unless_it_only_reads() {
    let site = Site::start(&route("{app}", OPEN)).await;
    for (method, times) in [("POST", 1), ("PUT", 1), ("DELETE", 1), ("GET", 2)] {
        // A connection from the pool is where a proxy is tempted to try again.
        let mut wire = site.wire(None, "GET /", "").await;
        wire.read_until("stranger").await;
        site.app.forget();
        wire.send(site.url(&format!(
            "{method} /?do=drop HTTP/1.1\r\nHost: app.localhost:{{port}}\r\nContent-Length: 2\r\n\r\nab"
        )))
        .await;
        assert_eq!(wire.status().await, 502);
        assert!((1..=times).contains(&site.app.seen().len()), "{method}");
    }
}

#[tokio::test]
async fn a_connection_that_an_app_may_have_signed_in_serves_nobody_else() {
    let site = Site::start(&route("{app}", "allow = ['anyone']")).await;
    for (turn, scheme) in ["NTLM", "negotiate"].into_iter().enumerate() {
        assert_eq!(site.status_of(None, "GET /", &format!("Authorization: {scheme} AAAA\r\n")).await, 200);
        pause(100).await;
        assert_eq!(site.app.last().header("connection").as_deref(), Some("close"));
        assert_eq!(site.app.connections_accepted(), turn + 1);
    }
    assert_eq!(site.status_of(None, "GET /", "").await, 200);
    assert_eq!(site.app.connections_accepted(), 3);
}

#[tokio::test]
async fn an_http2_body_that_ends_with_an_empty_frame_ends_once_for_the_app() {
    use tokio::io::AsyncReadExt;
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", free_port())).await.unwrap();
    let keys = format!("{OPEN}\nto = 'http://{}'\ntimeout = '1s'", listener.local_addr().unwrap());
    let site = Site::start_https(&route("{app}", &keys)).await;
    let request = http::Request::put(site.url("{app}/")).body(()).unwrap();
    let (_response, mut body) = site.http2("app.wiki.test").await.send_request(request, false).unwrap();
    // It is too large to be sent with a length.
    body.send_data("x".repeat(100_000).into(), false).unwrap();
    body.send_data(bytes::Bytes::new(), true).unwrap();

    // The app never responds, so it reads all that guichet sends before giving up.
    let mut received = String::new();
    listener.accept().await.unwrap().0.read_to_string(&mut received).await.unwrap();
    assert!(received.ends_with("x\r\n0\r\n\r\n"), "{:?}", &received[received.len() - 20..]);
}
