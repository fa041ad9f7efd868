//! What an authority says about when to come back: `Retry-After`, and renewal information.
//!
//! pebble says neither, so a proxy in front of it does.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use http::StatusCode;
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use super::acme::{AUTH, config, until_served};
use super::pebble::Pebble;
use crate::harness::{Authority, Browser, Site, eventually, free_port};
use crate::provider::kit::now;

struct Proxy {
    port: u16,
    pebble_port: u16,
    http: Browser,
    /// With this, orders are refused.
    retry_after: Mutex<Option<String>>,
    orders: Mutex<Vec<Value>>,
    /// The certificates that guichet has asked about. Each is said to be due.
    questions: Mutex<Vec<String>>,
}

struct TlsListener(TcpListener, TlsAcceptor);

impl axum::serve::Listener for TlsListener {
    type Io = TlsStream<TcpStream>;
    type Addr = ();

    async fn accept(&mut self) -> (Self::Io, ()) {
        loop {
            if let Ok(stream) = self.1.accept(self.0.accept().await.unwrap().0).await {
                return (stream, ());
            }
        }
    }

    fn local_addr(&self) -> std::io::Result<()> {
        Ok(())
    }
}

impl Proxy {
    async fn start(site: &Site, pebble: &Pebble) -> Arc<Self> {
        let (certificate, key) = site.authority.issue(&site.path(""), "proxy", &["localhost"]);
        let tls =
            rustls::ServerConfig::builder_with_provider(Authority::crypto()).with_safe_default_protocol_versions();
        let tls = tls.unwrap().with_no_client_auth().with_single_cert(vec![certificate], key).unwrap();
        let port = free_port();
        let listener = TlsListener(TcpListener::bind(("127.0.0.1", port)).await.unwrap(), Arc::new(tls).into());
        let (retry_after, orders, questions) = Default::default();
        let http = Browser::speaking_http1(&site.authority);
        let proxy = Arc::new(Self { port, pebble_port: pebble.port, http, retry_after, orders, questions });
        let router = Router::new().fallback(Self::respond).with_state(proxy.clone());
        tokio::spawn(async move { axum::serve(listener, router).await });
        proxy
    }

    fn config(&self, pebble: &Pebble) -> String {
        config(pebble, pebble.http_port, "").replace(&format!(":{}/dir", pebble.port), &format!(":{}/dir", self.port))
    }

    async fn respond(State(proxy): State<Arc<Self>>, request: Request) -> Response {
        let (mut head, body) = request.into_parts();
        let body = axum::body::to_bytes(body, usize::MAX).await.unwrap();
        let path = head.uri.path();
        if let Some(id) = path.strip_prefix("/renewal/") {
            proxy.questions.lock().unwrap().push(id.to_owned());
            let window = json!({ "start": "2020-01-01T00:00:00Z", "end": "2020-01-02T00:00:00Z" });
            return ([("retry-after", "21600")], axum::Json(json!({ "suggestedWindow": window }))).into_response();
        }
        if path == "/order-plz" {
            let signed: Value = serde_json::from_slice(&body).unwrap();
            let payload = BASE64_URL_SAFE_NO_PAD.decode(signed["payload"].as_str().unwrap()).unwrap();
            proxy.orders.lock().unwrap().push(serde_json::from_slice(&payload).unwrap());
            if let Some(wait) = proxy.retry_after.lock().unwrap().clone() {
                let problem = json!({ "type": "urn:ietf:params:acme:error:rateLimited", "detail": "too many orders" });
                return (StatusCode::TOO_MANY_REQUESTS, [("retry-after", wait)], axum::Json(problem)).into_response();
            }
        }
        // pebble builds its URLs from Host, which goes on unchanged.
        head.headers.remove("transfer-encoding");
        let onward = proxy.http.request(head.method, &format!("https://localhost:{}{path}", proxy.pebble_port));
        let mut page = proxy.http.send(onward.headers(head.headers).body(body)).await;
        if path == "/dir" {
            let mut directory = page.json();
            directory["renewalInfo"] = format!("https://localhost:{}/renewal", proxy.port).into();
            page.body = directory.to_string();
        }
        page.headers.remove("content-length");
        page.headers.remove("transfer-encoding");
        (StatusCode::from_u16(page.status).unwrap(), page.headers, page.body).into_response()
    }
}

#[tokio::test]
#[ignore = "needs pebble: run scripts/test"]
async fn no_reload_or_restart_orders_before_the_time_that_the_authority_names() {
    let in_three_hours = std::time::UNIX_EPOCH + std::time::Duration::from_secs(now().cast_unsigned() + 10_900);
    for wait in ["10800".to_owned(), httpdate::fmt_http_date(in_three_hours)] {
        let site = Site::new().await;
        let pebble = Pebble::start(&site, json!({})).await;
        let proxy = Proxy::start(&site, &pebble).await;
        *proxy.retry_after.lock().unwrap() = Some(wait);
        let earliest = (now() + 10_700) * 1000;
        let mut site = site.launch(&proxy.config(&pebble)).await;
        site.process().wait_for_log("as the authority asks").await;
        site.crash_and_restart().await;

        // The order for a new host shows that the reload has had its effect.
        *proxy.retry_after.lock().unwrap() = None;
        site.reload(&(proxy.config(&pebble) + &crate::gateway::route("https://wiki.test:{port}", ""))).await;
        until_served(&site, site.port, &pebble, "wiki.test").await;
        let due_at = site.sql(&format!("SELECT due_at FROM acme_certificates WHERE host = '{AUTH}'")).await;
        assert!(due_at > Some(earliest) && proxy.orders.lock().unwrap().len() == 2);
    }
}

#[tokio::test]
#[ignore = "needs pebble: run scripts/test"]
async fn a_certificate_is_renewed_when_the_authority_says_and_the_order_names_it() {
    let site = Site::new().await;
    let pebble = Pebble::start(&site, json!({})).await;
    let proxy = Proxy::start(&site, &pebble).await;
    let mut site = site.launch(&proxy.config(&pebble)).await;
    let first = until_served(&site, site.port, &pebble, AUTH).await;

    // Nothing is asked in a certificate's first minute.
    site.sql("UPDATE acme_certificates SET obtained_at = obtained_at - 120000").await;
    site.crash_and_restart().await;
    eventually("it is renewed", async || until_served(&site, site.port, &pebble, AUTH).await != first).await;
    let (orders, questions) = (proxy.orders.lock().unwrap(), proxy.questions.lock().unwrap());
    assert_eq!((orders.len(), questions.len()), (3, 1));
    assert_eq!(orders[1]["replaces"], questions[0]);
    assert!(orders[2]["replaces"].is_null(), "pebble does not know the field, so a plain order follows");
}
