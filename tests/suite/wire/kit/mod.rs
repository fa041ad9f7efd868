//! A gateway between a client and an app that the test both drives.

mod app;
mod client;
pub mod frames;
mod message;

use std::sync::Arc;

use rustls::ClientConfig;

pub use app::{RawApp, Visit};
pub use client::{Client, Protocol, Request, Response};
pub use message::{Body, Framing, Head, chunk};

use crate::gateway::route;
use crate::harness::{PATIENCE, Site, free_port};

/// A response that gives no reason to close its connection.
pub const OK: &str = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";

/// The largest request body that guichet collects before it calls the app.
pub const SMALL_BODY: usize = 64 * 1024;

/// More than the socket buffers between a client and an app can hold.
pub const HUGE_BODY: usize = 20_000_000;

/// Where a proxy listens, with and without TLS.
#[derive(Clone)]
pub struct Ports {
    pub plain: u16,
    pub tls: u16,
}

/// guichet, with the same routes over HTTP and HTTPS. `/private` needs a user, and all else is open to anyone.
pub struct Rig {
    pub site: Site,
    pub app: RawApp,
    pub ports: Ports,
}

impl Rig {
    pub async fn start() -> Self {
        Self::start_with("", "").await
    }

    /// `keys` are added to each route, and `tables` to the file.
    pub async fn start_with(keys: &str, tables: &str) -> Self {
        let app = RawApp::start(None).await;
        let keys = format!("to = 'http://127.0.0.1:{}'\n{keys}", app.port);
        Self::launch(Site::new_https().await, app, &keys, tables).await
    }

    /// With `path` in `to`.
    pub async fn start_at(path: &str, keys: &str) -> Self {
        let app = RawApp::start(None).await;
        let keys = format!("to = 'http://127.0.0.1:{}{path}'\n{keys}", app.port);
        Self::launch(Site::new_https().await, app, &keys, "").await
    }

    pub async fn start_with_tls_app() -> Self {
        let site = Site::new_https().await;
        let (certificate, key) = site.authority.issue(&site.path(""), "inside", &["127.0.0.1"]);
        let builder = rustls::ServerConfig::builder_with_provider(crate::harness::Authority::crypto());
        let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let app = RawApp::start(Some(builder.with_single_cert(vec![certificate], key).unwrap())).await;
        let keys = format!("to = 'https://127.0.0.1:{}'\nca_file = 'ca.pem'", app.port);
        Self::launch(site, app, &keys, "").await
    }

    async fn launch(mut site: Site, app: RawApp, keys: &str, tables: &str) -> Self {
        let ports = Ports { plain: free_port(), tls: site.port };
        let mut config = String::new();
        for protocol in [Protocol::Http11, Protocol::Http2] {
            let origin = protocol.origin(&ports);
            config += &route(&origin, &format!("allow = ['anyone']\n{keys}"));
            config += &route(&format!("{origin}/private"), keys);
        }
        config += &format!("[server]\nlisten = ['127.0.0.1:{}']\n", ports.plain);
        config += &format!("listen_tls = ['127.0.0.1:{}']\n{tables}", ports.tls);
        site.configure(&config);
        site.serve().await;
        Self { site, app, ports }
    }

    pub fn tls(&self) -> Arc<ClientConfig> {
        Arc::new(self.site.authority.client_config())
    }

    pub async fn connect(&self, protocol: Protocol) -> Client {
        Client::connect(protocol, &self.ports, &self.tls()).await
    }

    /// A new client that has sent the head of `request`.
    pub async fn open(&self, protocol: Protocol, request: &Request) -> Client {
        // The output of a test that fails then ends with the exchange that failed.
        println!("{protocol:?} {request:?}");
        let mut client = self.connect(protocol).await;
        client.start(request).await;
        client
    }

    /// A GET that has reached the app.
    pub async fn get(&mut self, protocol: Protocol) -> (Client, Visit) {
        let client = self.open(protocol, &Request::new("GET", "/")).await;
        (client, self.app.next().await)
    }

    /// Sends a request that the app answers with 200, and gives what the app got.
    pub async fn deliver(&mut self, protocol: Protocol, request: &Request, body: &[u8]) -> (Head, Body) {
        let mut client = self.open(protocol, request).await;
        let (_, seen) = tokio::join!(client.upload.send_all(body), self.app.answer(OK));
        assert_eq!(client.download.response().await.summary(), (200, "ok"));
        seen
    }

    /// Someone else's POST, which is never sent twice, reaches the app and gets its own response.
    pub async fn assert_serves_the_next(&mut self) {
        let request = Request::new("POST", "/next").framed(Framing::Length(4));
        let (head, body) = self.deliver(Protocol::Http11, &request, b"next").await;
        assert_eq!((head.target(), body), (b"/next".as_slice(), Body::whole("next")));
    }

    /// The head of an HTTP/1.1 request for the port without TLS. Each line of `more` ends in CRLF.
    pub fn head(&self, method_and_target: &str, more: &str) -> String {
        format!("{method_and_target} HTTP/1.1\r\nHost: {}\r\n{more}\r\n", Protocol::Http11.host(&self.ports))
    }
}

/// Bytes in which a lost, repeated or misplaced piece shows.
pub fn pattern(size: usize) -> Vec<u8> {
    // The period is a prime, so no buffer's size is a multiple of it.
    let period: Vec<u8> = (0..4093_u32).map(|n| (n * n / 7 + n) as u8).collect();
    let mut bytes = period.repeat(size / period.len() + 1);
    bytes.truncate(size);
    bytes
}

/// Fails the test if `work` never ends.
pub async fn patiently<T>(what: &str, work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}
