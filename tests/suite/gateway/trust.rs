//! Which certificates of old servers are accepted. OpenSSL makes and serves them, as it does for those servers.
//!
//! One store is enough: these are about HTTP itself.

use std::process::Command;
use std::sync::Arc;

use rustls::sign::{CertifiedKey, SingleCertAndKey};

use super::route;
use crate::harness::{App, Authority, Output, Process, Site, free_port, program};

const NEW_KEY: &str = "-newkey rsa:2048 -nodes -subj /CN=old-server";

async fn openssl(site: &Site, arguments: &str) {
    let mut command = Command::new(program("openssl"));
    command.args(arguments.split(' ')).current_dir(site.path(""));
    Output::of(command, "").await.success();
}

/// Writes `NAME.pem` and `NAME.key`. None has a subjectAltName.
async fn make_certificates(site: &Site) {
    openssl(site, &format!("req -x509 {NEW_KEY} -keyout authority.key -out authority.pem")).await;
    openssl(site, &format!("req -new {NEW_KEY} -keyout old.key -out old.csr")).await;
    openssl(site, "x509 -req -in old.csr -signkey old.key -out v1.pem").await;
    openssl(site, "x509 -req -in old.csr -signkey old.key -days -1 -out expired.pem").await;
    openssl(site, "x509 -req -in old.csr -CA authority.pem -CAkey authority.key -out issued.pem").await;
    for name in ["v1", "expired", "issued"] {
        std::fs::copy(site.path("old.key"), site.path(&format!("{name}.key"))).unwrap();
    }
}

async fn serve(site: &Site, certificate: &str, version: &str) -> (Process, u16) {
    let port = free_port();
    let mut command = Command::new(program("openssl"));
    command.args(["s_server", "-www", "-accept", &format!("127.0.0.1:{port}"), version]);
    command.args(["-cert", &format!("{certificate}.pem"), "-key", &format!("{certificate}.key")]);
    command.args(["-cipher", "DEFAULT:@SECLEVEL=0"]).current_dir(site.path(""));
    (Process::serving(&mut command, port).await, port)
}

#[tokio::test]
#[ignore = "needs OpenSSL: run scripts/test"]
async fn a_certificate_that_is_named_exactly_is_accepted_and_any_other_failure_is_logged_with_its_cause() {
    let site = Site::new().await;
    make_certificates(&site).await;
    let cases = [
        ("authority", "-tls1_3", "ca_file = 'authority.pem'", None),
        ("v1", "-tls1_3", "ca_file = 'v1.pem'", None),
        ("v1", "-tls1_2", "ca_file = 'v1.pem'", None),
        ("issued", "-tls1_2", "ca_file = 'issued.pem'", None),
        ("expired", "-tls1_2", "ca_file = 'expired.pem'\ninsecure_expired_certificate = true", None),
        ("expired", "-tls1_2", "ca_file = 'expired.pem'", Some("has expired; renew it, or set insecure_expired")),
        ("expired", "-tls1_2", "ca_file = 'v1.pem'\ninsecure_expired_certificate = true", Some("is not trusted")),
        ("v1", "-tls1_3", "ca_file = 'authority.pem'", Some("is not trusted, and is of X.509 version 1")),
        ("issued", "-tls1_3", "ca_file = 'authority.pem'", Some("is not trusted")),
        ("authority", "-tls1_3", "", Some("is not trusted")),
        ("v1", "-tls1", "ca_file = 'v1.pem'", Some("TLS before 1.2")),
    ];
    let mut servers = Vec::new();
    let mut routes = String::new();
    for (number, (certificate, version, keys, _)) in cases.iter().enumerate() {
        let (server, port) = serve(&site, certificate, version).await;
        servers.push(server);
        let keys = format!("allow = ['anyone']\nto = 'https://127.0.0.1:{port}'\n{keys}");
        routes += &route(&format!("{{app}}/{number}"), &keys);
    }
    let mut site = site.launch(&routes).await;
    assert!(site.log().contains("whoever has an old key"), "{}", site.log());

    for (number, case @ (.., cause)) in cases.iter().enumerate() {
        let status = site.status_of(None, &format!("GET /{number}/"), "").await;
        assert_eq!(status, if cause.is_some() { 502 } else { 200 }, "{case:?}\n{}", site.log());
        let Some(cause) = cause else { continue };
        let path = format!("/{number}/");
        site.process().wait_for_log(&path).await;
        assert!(
            site.log().lines().any(|line| line.contains(&path) && line.contains(cause)),
            "{case:?}\n{}",
            site.log()
        );
    }
}

/// A certificate is public, so whoever shows it must also prove that they hold its key.
#[tokio::test]
async fn a_copy_of_the_named_certificate_is_of_no_use_without_its_key() {
    let site = Site::new().await;
    let (certificate, _) = site.authority.issue(&site.path(""), "real", &[]);
    let mut apps = Vec::new();
    let mut routes = String::new();
    for (number, version) in [&rustls::version::TLS12, &rustls::version::TLS13].into_iter().enumerate() {
        let (_, other_key) = site.authority.issue(&site.path(""), "other", &[]);
        let other_key = Authority::crypto().key_provider.load_private_key(other_key).unwrap();
        let shown = SingleCertAndKey::from(CertifiedKey::new(vec![certificate.clone()], other_key));
        let builder = rustls::ServerConfig::builder_with_provider(Authority::crypto());
        let config = builder.with_protocol_versions(&[version]).unwrap().with_no_client_auth();
        let app = App::start_on(free_port(), Some(config.with_cert_resolver(Arc::new(shown)))).await;
        let keys = format!("allow = ['anyone']\nto = 'https://127.0.0.1:{}'\nca_file = 'real.pem'", app.port);
        routes += &route(&format!("{{app}}/{number}"), &keys);
        apps.push(app);
    }
    let mut site = site.launch(&routes).await;
    for (number, app) in apps.iter().enumerate() {
        assert_eq!(site.status_of(None, &format!("GET /{number}"), "").await, 502);
        assert!(app.seen().is_empty());
    }
    site.process().wait_for_log("a signature is wrong").await;
}
