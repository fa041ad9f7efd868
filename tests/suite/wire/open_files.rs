//! Connections to clients and to apps share three quarters of the limit on open files.

use std::process::Command;

use crate::gateway::route;
use crate::harness::{Process, Site, Wire, eventually};

const OPEN_FILES: usize = 256;
const CONNECTIONS: usize = OPEN_FILES * 3 / 4;

async fn serve_with_few_files(site: &Site) -> Process {
    site.configure(&route("{app}", "allow = ['anyone']"));
    let mut command = Command::new("sh");
    command.args(["-c", &format!("ulimit -n {OPEN_FILES} && exec \"$0\" serve")]);
    command.arg(site.command(&[]).get_program()).current_dir(site.path(""));
    let mut process = Process::spawn(&mut command);
    process.wait_for_log("listening on").await;
    process
}

async fn status_of_keys(site: &Site, wire: &mut Wire) -> u16 {
    wire.send(site.url("HEAD /keys HTTP/1.1\r\nHost: auth.localhost:{port}\r\n\r\n")).await;
    wire.status().await
}

#[tokio::test]
async fn websockets_past_the_limit_get_503_and_guichets_own_pages_are_still_served() {
    let site = Site::new().await;
    let process = serve_with_few_files(&site).await;
    let mut sockets = Vec::new();
    let refusal = loop {
        let mut wire = site.wire(None, "GET /?do=socket", "Connection: Upgrade\r\nUpgrade: websocket\r\n").await;
        match wire.status().await {
            101 => sockets.push(wire),
            status => break status,
        }
    };
    assert_eq!(refusal, 503);
    assert!((CONNECTIONS / 3..=CONNECTIONS / 2).contains(&sockets.len()), "{}", sockets.len());
    eventually("a new client gets the keys", async || {
        status_of_keys(&site, &mut Wire::connect(site.port).await).await == 200
    })
    .await;
    crate::gateway::streams::assert_echoes(&mut sockets[0]).await;

    drop(sockets);
    eventually("the app is served again", async || site.status_of(None, "GET /", "").await == 200).await;
    assert!(!process.log().contains("Too many open files"));
}

#[tokio::test]
async fn streams_of_a_few_http_2_connections_cannot_take_every_file() {
    let site = Site::new_https().await;
    let process = serve_with_few_files(&site).await;
    let mut clients = Vec::new();
    for _ in 0..3 {
        clients.push(site.http2("app.wiki.test").await);
    }
    let mut streams = Vec::new();
    let refusal = loop {
        let request = http::Request::get(site.url("{app}/?do=events")).body(()).unwrap();
        let response = clients[streams.len() % 3].send_request(request, true).unwrap().0.await.unwrap();
        match response.status().as_u16() {
            200 => streams.push(response),
            status => break status,
        }
    };
    assert_eq!(refusal, 503);
    assert!((CONNECTIONS / 3..CONNECTIONS).contains(&streams.len()), "{}", streams.len());
    assert_eq!(site.browser().fetch(&site.url("{auth}/keys")).await.status, 200);
    assert!(!process.log().contains("Too many open files"));
}

#[tokio::test]
async fn idle_connections_to_an_app_give_their_files_back() {
    let site = Site::new().await;
    let _process = serve_with_few_files(&site).await;
    let mut burst = Vec::new();
    for _ in 0..CONNECTIONS / 3 {
        // A body that is too large to be collected holds a connection to the app until its last byte.
        let mut wire = site.wire(None, "POST /", "Content-Length: 70001\r\nConnection: close\r\n").await;
        wire.send("x".repeat(70_000)).await;
        burst.push(wire);
    }
    eventually("each has a connection to the app", async || site.app.connections_open() == burst.len()).await;
    for mut wire in burst {
        wire.send("x").await;
        assert!(wire.read_to_end().await.ends_with("Hello, stranger"));
    }

    let mut clients = Vec::new();
    while clients.len() < CONNECTIONS * 5 / 6 {
        eventually("there is room for another client", async || {
            let mut wire = Wire::connect(site.port).await;
            let is_served = status_of_keys(&site, &mut wire).await == 200;
            if is_served {
                clients.push(wire);
            }
            is_served
        })
        .await;
    }
}
