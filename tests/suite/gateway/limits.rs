//! Sizes, waits and counts.
//!
//! One store is enough: these are about HTTP itself.

use http::Method;

use super::{ONE_APP, route};
use crate::harness::{PASSWORD, Site, Wire, eventually, pause};

#[tokio::test]
async fn headers_have_a_size_limit_above_what_browsers_bring() {
    let config = route("{app}", "allow = ['anyone']");
    let (plain, secure) = (Site::start(&config).await, Site::start_https(&config).await);
    for (size, status) in [(48_000, 200), (70_000, 431)] {
        let cookie = format!("big={}", "x".repeat(size));
        assert_eq!(plain.status_of(None, "GET /", &format!("Cookie: {cookie}\r\n")).await, status);
        let browser = secure.browser();
        assert_eq!(
            browser.send(browser.request(Method::GET, &secure.url("{app}/")).header("cookie", cookie)).await.status,
            status
        );
    }
}

#[tokio::test]
async fn a_long_address_survives_the_sign_in_up_to_its_limit() {
    let site = Site::start(ONE_APP).await;
    let long = site.url(&format!("{{app}}/?q={}", "x".repeat(16_000)));
    assert_eq!(site.browser().sign_in(&long, "alice").await.url, long);
    site.browser().get(&format!("{long}{}", "x".repeat(1000))).await.assert_says(400, "longer than 16 KiB");
}

#[tokio::test]
async fn a_body_past_its_routes_limit_is_refused_whether_or_not_it_says_so() {
    let site = Site::start(&route("{app}", "allow = ['anyone']\nmax_body = '1KiB'")).await;
    for (size, status) in [(1025, 413), (1024, 200)] {
        let body = "x".repeat(size);
        for (framing, sent) in [
            (format!("Content-Length: {size}"), body.clone()),
            ("Transfer-Encoding: chunked".to_owned(), format!("{size:x}\r\n{body}\r\n0\r\n\r\n")),
        ] {
            let mut wire = site.wire(None, "POST /", &format!("{framing}\r\n")).await;
            wire.send(sent).await;
            assert_eq!(wire.status().await, status, "{framing}");
        }
        assert_eq!(site.app.seen().is_empty(), status == 413);
    }
    assert_eq!(site.status_of(None, "POST /.guichet/logout", "Content-Length: 200000\r\n").await, 413);
}

#[tokio::test]
async fn every_wait_for_a_client_ends() {
    let limits = "[limits]\nheader_timeout = '3s'\nbody_timeout = '1s'\nidle_timeout = '1s'";
    let config = format!("{}{limits}", route("{app}", "allow = ['anyone']"));
    let (site, secure) = (Site::start(&config).await, Site::start_https(&config).await);
    let (mut silent, mut no_handshake) = (Wire::connect(site.port).await, Wire::connect(secure.port).await);
    let mut idle = site.wire(None, "GET /", "").await;
    let mut unread = site.wire(None, "GET /?do=download", "").await;
    let bodies = [
        site.wire(None, "POST /", "Content-Length: 9\r\n").await,
        site.wire(None, "POST /.guichet/logout", "Content-Length: 9\r\n").await,
    ];
    let connector = tokio_rustls::TlsConnector::from(std::sync::Arc::new(secure.authority.client_config()));
    let socket = || tokio::net::TcpStream::connect(("127.0.0.1", secure.port));
    let handshake = async || connector.connect("localhost".try_into().unwrap(), socket().await.unwrap()).await.unwrap();
    let (mut no_preface, (_client, idle_http2)) =
        (handshake().await, h2::client::handshake(handshake().await).await.unwrap());

    let mut stalled = Wire::connect(site.port).await;
    stalled.send("GET / HT").await;

    // A byte now and then does not restart the clock.
    let mut dripping = Wire::connect(site.port).await;
    dripping.send("GET / HTTP/1.1\r\nX: ").await;
    eventually("the dripping client is cut off", async || {
        pause(100).await;
        !dripping.send("x").await
    })
    .await;
    for mut wire in bodies.into_iter().chain([stalled]) {
        assert_eq!(wire.status().await, 408);
    }
    assert_eq!((silent.read_to_end().await, no_handshake.read_to_end().await), (String::new(), String::new()));
    assert!(idle.read_to_end().await.ends_with("stranger"));
    eventually("the download that nobody reads is given up", async || site.app.connections_open() == 0).await;
    unread.read_to_end().await;
    let ended = async { (idle_http2.await, tokio::io::copy(&mut no_preface, &mut tokio::io::sink()).await) };
    assert!(tokio::time::timeout(crate::harness::PATIENCE, ended).await.is_ok());
}

#[tokio::test]
async fn connections_are_counted_per_client() {
    let site =
        Site::start(&format!("{}[limits]\nconnections_per_client = 3", route("{app}", "allow = ['anyone']"))).await;
    let mut held = Vec::new();
    for status in [200, 200, 200, 429] {
        let mut wire = site.wire(None, "GET /", "").await;
        assert_eq!(wire.status().await, status);
        held.push(wire);
    }
    held.remove(0);
    eventually("a seat is free", async || site.status_of(None, "GET /", "").await == 200).await;
}

#[tokio::test]
async fn sign_ins_are_counted_per_client_and_signed_in_users_are_not() {
    let site =
        Site::start(&format!("{ONE_APP}[limits]\nsign_ins_per_minute = 3\n[server]\ntrusted_proxies = ['127.0.0.1']"))
            .await;
    let (alice, guesser, url) = (site.signed_in("alice").await, site.browser(), site.url("{app}/"));
    let form = guesser.open(&url).await.form();
    let refused = guesser.get(&url).await;
    assert_eq!((refused.status, refused.header("retry-after")), (429, Some("60")));
    guesser.submit(&form, &[("username", "bob"), ("password", PASSWORD)]).await.assert_says(429, "too many attempts");
    assert_eq!(alice.get(&url).await.status, 200);
    assert_eq!(
        guesser.send(guesser.navigation(Method::GET, &url).header("x-forwarded-for", "192.0.2.1")).await.status,
        302
    );
}

#[tokio::test]
async fn two_thousand_slow_connections_do_not_hold_up_a_signed_in_user() {
    assert!(rlimit::increase_nofile_limit(8192).unwrap() >= 4096, "this test needs 4096 open files");
    let site = Site::start(&format!("{ONE_APP}[limits]\nheader_timeout = '10m'")).await;
    let alice = site.signed_in("alice").await;
    let mut slow = Vec::new();
    for _ in 0..2000 {
        let mut wire = Wire::connect(site.port).await;
        wire.send(site.url("GET / HTTP/1.1\r\nHost: app.localhost:{port}\r\n")).await;
        slow.push(wire);
    }
    assert_eq!(site.status_of(Some(&alice), "GET /", "").await, 200);
    slow[0].send("\r\n").await;
    assert_eq!(slow[0].status().await, 401, "they were all still waiting");
}

#[tokio::test]
async fn large_bodies_from_strangers_share_a_budget_that_sign_ins_do_not_need() {
    let site = Site::start(&format!("{ONE_APP}[limits]\nkept_form_size = '128KiB'\nkept_forms_total = '512KiB'")).await;
    let start_large = async |sent: usize| {
        let mut wire = site.wire(None, "POST /.guichet/logout", "Content-Length: 100000\r\n").await;
        wire.send("x".repeat(sent)).await;
        wire
    };
    let mut stalled = Vec::new();
    eventually("there is no room for another", async || {
        // The whole body may get the room first, and the one that stalls is then refused.
        stalled.push(start_large(99_999).await);
        start_large(100_000).await.status().await == 503
    })
    .await;
    site.browser().sign_in(&site.url("{app}/"), "alice").await.assert_says(200, "Hello, alice");
    drop(stalled);
    eventually("the room is given back", async || start_large(100_000).await.status().await == 303).await;
}

#[tokio::test]
async fn http2_streams_that_were_reset_and_still_wait_are_counted() {
    // Its queue is full, so a connection to it waits.
    let stuck = tokio::net::TcpSocket::new_v4().unwrap();
    stuck.bind(([127, 0, 0, 1], crate::harness::free_port()).into()).unwrap();
    let stuck = stuck.listen(1).unwrap();
    let address = stuck.local_addr().unwrap();
    let _queued = [Wire::connect(address.port()).await, Wire::connect(address.port()).await];
    let keys = format!("to = 'http://{address}'\nallow = ['anyone']\nconnect_timeout = '60s'");
    let site = Site::start_https(&route("{app}", &keys)).await;
    let mut client = site.http2("app.wiki.test").await;
    let mut ask = |path| client.send_request(http::Request::get(site.url(path)).body(()).unwrap(), true).unwrap().0;

    for batch in 1..=4 {
        let waiting: Vec<_> = (0..64).map(|_| ask("{app}/")).collect();
        let answer = ask("{app}/.guichet/me").await.map(|response| response.status().as_u16());
        assert_eq!(answer.ok(), (batch < 4).then_some(401), "{batch}");
        drop(waiting);
    }
}
