//! Ways to reach an app.
//!
//! One store is enough: these are about HTTP itself.

use std::sync::Arc;

use rustls::ServerConfig;
use rustls::server::WebPkiClientVerifier;

use super::route;
use crate::harness::{App, Authority, Site, eventually, free_port};

fn open(path: &str, keys: &str) -> String {
    route(&format!("{{app}}/{path}"), &format!("allow = ['anyone']\n{keys}"))
}

/// An app at `inside.test` and 127.0.0.1, by the site's authority.
async fn https_app(site: &Site, wants_client_certificate: bool) -> App {
    let (certificate, key) = site.authority.issue(&site.path(""), "inside", &["inside.test", "127.0.0.1"]);
    let builder =
        ServerConfig::builder_with_provider(Authority::crypto()).with_safe_default_protocol_versions().unwrap();
    let verifier = match wants_client_certificate {
        true => WebPkiClientVerifier::builder_with_provider(Arc::new(site.authority.roots()), Authority::crypto())
            .build()
            .unwrap(),
        false => WebPkiClientVerifier::no_client_auth(),
    };
    let config = builder.with_client_cert_verifier(verifier).with_single_cert(vec![certificate], key).unwrap();
    App::start_on(free_port(), Some(config)).await
}

#[tokio::test]
async fn an_https_app_is_verified_by_its_own_routes_authority_and_may_ask_for_a_certificate() {
    let site = Site::new().await;
    let (plain, strict) = (https_app(&site, false).await, https_app(&site, true).await);
    site.write("ca.pem", &site.authority.pem());
    site.write("wrong.pem", &Authority::new().pem());
    site.authority.issue(&site.path(""), "gateway", &["gateway.test"]);
    let cases = [
        (&plain, "ca_file = 'ca.pem'", 200),
        (&plain, "ca_file = 'wrong.pem'", 502),
        (&plain, "", 502),
        (&plain, "ca_file = 'ca.pem'\ntls_name = 'inside.test'", 200),
        (&plain, "ca_file = 'ca.pem'\ntls_name = 'outside.test'", 502),
        (&strict, "ca_file = 'ca.pem'\nclient_cert = 'gateway.pem'\nclient_key = 'gateway.key'", 200),
        (&strict, "ca_file = 'ca.pem'", 502),
    ];
    let routes = cases
        .iter()
        .enumerate()
        .map(|(n, (app, keys, _))| open(&n.to_string(), &format!("to = 'https://127.0.0.1:{}'\n{keys}", app.port)));
    let site = site.launch(&routes.collect::<String>()).await;
    for (n, (_, keys, status)) in cases.iter().enumerate() {
        assert_eq!(site.status_of(None, &format!("GET /{n}"), "").await, *status, "{keys}");
    }
    assert_eq!((plain.seen().len(), strict.seen().len()), (2, 1));
}

#[tokio::test]
async fn an_app_may_listen_on_a_unix_socket() {
    let site = Site::start(&open("", "to = 'unix:app.sock'")).await;
    assert_eq!(site.status_of(None, "GET /", "").await, 502);
    let app = App::start_on_socket(&site.path("app.sock"));
    for _ in 0..2 {
        assert_eq!(site.status_of(None, "GET /x", "").await, 200);
    }
    assert_eq!(app.last().header("host"), Some(site.url("app.localhost:{port}")));
}

#[tokio::test]
async fn several_apps_take_turns_and_an_unhealthy_one_is_left_out_until_it_recovers() {
    let second = App::start().await;
    let keys = format!(
        "to = ['{{upstream}}', 'http://127.0.0.1:{}']\nhealth_check = '/healthz'\nhealth_interval = '50ms'",
        second.port
    );
    let site = Site::start(&open("", &keys)).await;
    let share_of_second = async || {
        second.forget();
        for _ in 0..6 {
            assert_eq!(site.status_of(None, "GET /", "").await, 200);
        }
        second.seen().len()
    };
    eventually("they take turns", async || share_of_second().await == 3).await;
    second.set_sick(true);
    eventually("the sick one gets nothing", async || share_of_second().await == 0).await;
    second.set_sick(false);
    eventually("it is back", async || share_of_second().await == 3).await;
}

#[tokio::test]
async fn a_request_that_could_not_connect_goes_to_the_next_app_with_its_body() {
    let doomed = App::start().await;
    let keys = format!("to = ['http://127.0.0.1:{}', '{{upstream}}']\nhealth_interval = '1h'", doomed.port);
    let site = Site::start(&open("", &keys)).await;
    eventually("its one health check has passed", async || doomed.connections_accepted() > 0).await;
    let port = doomed.port;
    drop(doomed);
    eventually("it is gone", async || tokio::net::TcpStream::connect(("127.0.0.1", port)).await.is_err()).await;
    for _ in 0..4 {
        let mut wire = site.wire(None, "POST /", "Content-Length: 2\r\n").await;
        wire.send("ab").await;
        assert_eq!(wire.status().await, 200);
    }
    assert_eq!(site.app.seen().iter().filter(|seen| seen.body == b"ab").count(), 4);
}
