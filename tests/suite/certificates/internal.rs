//! The internal certificate authority.

use std::process::Command;

use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use super::served;
use crate::gateway::route;
use crate::harness::{Output, Postgres, Site, eventually, program};

const WIKI: &str = "wiki.home.arpa";

fn config(keys: &str, more: &str) -> String {
    let server = "[server]\nlisten_tls = ['127.0.0.1:{port}']";
    format!("issuer = 'https://{WIKI}:{{port}}/auth'\n{server}\n[internal_ca]\n{keys}\n{more}")
}

/// What `guichet ca export` prints, which is also saved as `root.pem`.
pub async fn exported_root(site: &Site) -> RootCertStore {
    let pem = site.run(&["ca", "export"]).await.success();
    assert!(!pem.contains("PRIVATE"));
    site.write("root.pem", &pem);
    let mut roots = RootCertStore::empty();
    roots.add(CertificateDer::from_pem_slice(pem.as_bytes()).unwrap()).unwrap();
    roots
}

#[tokio::test]
async fn it_covers_the_configured_hosts_and_no_other_and_its_root_is_sealed() {
    let site = Site::new().await;
    site.authority.issue(&site.path(""), "own", &["own.home.arpa"]);
    let hosts = ["*.apps.home.arpa", "127.0.0.1", "own.home.arpa"];
    let routes = hosts.map(|host| route(&format!("https://{host}:{{port}}"), "")).concat();
    let more = routes + "[[certificate]]\ncert = 'own.pem'\nkey = 'own.key'\n";
    let mut site = site.launch(&config("", &more)).await;
    let roots = exported_root(&site).await;
    for (host, is_covered) in [
        (WIKI, true),
        ("any.apps.home.arpa", true),
        ("127.0.0.1", true),
        ("two.deep.apps.home.arpa", false),
        ("bank.example", false),
        ("new.home.arpa", false),
    ] {
        assert_eq!(served(site.port, host, roots.clone()).await.is_some(), is_covered, "{host}");
    }
    assert!(served(site.port, "own.home.arpa", site.authority.roots()).await.is_some(), "a file comes first");
    assert!(!site.stored_bytes().contains("PRIVATE KEY") && !site.log().contains("no certificate covers"));

    site.reload(&config("", &route("https://new.home.arpa:{port}", ""))).await;
    assert!(served(site.port, "new.home.arpa", roots.clone()).await.is_some());
    assert!(served(site.port, "any.apps.home.arpa", roots.clone()).await.is_none());
    site.crash_and_restart().await;
    assert!(served(site.port, WIKI, roots).await.is_some());
}

#[tokio::test]
async fn a_certificate_is_renewed_with_no_reload() {
    let site = Site::start(&config("lifetime = '6s'", "")).await;
    let (roots, mut seen) = (exported_root(&site).await, Vec::new());
    eventually("a second certificate is served", async || {
        seen.extend(served(site.port, WIKI, roots.clone()).await);
        seen.dedup();
        seen.len() > 1
    })
    .await;
}

#[tokio::test]
#[ignore = "needs OpenSSL: run scripts/test"]
async fn openssl_takes_the_chain_under_its_strictest_rules() {
    let site = Site::start(&config("", "")).await;
    exported_root(&site).await;
    let mut openssl = Command::new(program("openssl"));
    openssl
        .args(["s_client", "-x509_strict", "-verify_return_error", "-auth_level", "3", "-CAfile"])
        .arg(site.path("root.pem"));
    openssl.args(["-servername", WIKI, "-verify_hostname", WIKI, "-connect", &site.url("127.0.0.1:{port}")]);
    assert!(Output::of(openssl, "").await.success().contains("Verification: OK"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn nodes_that_start_together_share_one_root() {
    let site = Site::new_on(Postgres::shared()).await;
    site.configure(&config("", ""));
    site.add_user("alice", &[]).await;
    let mut nodes = [(); 3].map(|()| {
        let port = crate::harness::free_port();
        let mut node = site.node(&config("", "").replace("1:{port}", &format!("1:{port}")));
        node.spawn();
        (port, node)
    });
    let roots = exported_root(&site).await;
    for (port, node) in &mut nodes {
        node.process().wait_for_log("listening on").await;
        assert!(served(*port, WIKI, roots.clone()).await.is_some());
    }
    assert_eq!(site.sql("SELECT COUNT(*) FROM audit WHERE event = 'ca_created'").await, Some(1));
}

#[tokio::test]
async fn no_root_is_made_unasked() {
    let site = Site::start("").await;
    assert!(site.run(&["ca", "export"]).await.failure().contains("has no [internal_ca]"));
    assert_eq!(site.sql("SELECT COUNT(*) FROM internal_ca").await, Some(0));
}
