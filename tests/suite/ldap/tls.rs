//! LDAPS and StartTLS, and who may do without them.
//!
//! One store is enough: these are about the wire.

use std::net::{IpAddr, Ipv4Addr};
use std::process::Command;

use tokio::net::TcpSocket;

use super::limits::{Raw, bind_request, element, message, search_request};
use super::*;
use crate::harness::{Output, free_port, program};

async fn who_am_i(site: &Site, url: &str, options: &[&str]) -> Output {
    let mut command = Command::new(program("ldapwhoami"));
    command.args(["-x", "-D", SEARCH_DN, "-w", SECRET, "-H", url]).args(options);
    command.env("LDAPTLS_CACERT", site.path("ca.pem")).env("LDAPTLS_REQCERT", "demand");
    Output::of(command, "").await
}

/// To loopback, from an address of this machine's that is not on loopback.
async fn from_afar(site: &Site) -> Raw {
    let mut hostname = Command::new(program("hostname"));
    hostname.arg("-I");
    let addresses = Output::of(hostname, "").await.success();
    let own = addresses.split_whitespace().filter_map(|text| text.parse().ok()).find(IpAddr::is_ipv4);
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind((own.expect("this test needs a network interface with an IPv4 address"), 0).into()).unwrap();
    Raw::on(socket.connect((Ipv4Addr::LOCALHOST, site.ldap_port).into()).await.unwrap())
}

#[tokio::test]
#[ignore = "needs OpenLDAP's tools: run scripts/test"]
async fn openldaps_tools_verify_the_certificates_of_files_and_of_the_internal_ca() {
    for is_internal in [false, true] {
        let tls_port = free_port();
        let tables =
            config("").replace("[ldap_server]", &format!("[ldap_server]\nlisten_tls = ['127.0.0.1:{tls_port}']"));
        let site =
            if is_internal { Site::start(&(tables + "[internal_ca]")).await } else { Site::start_https(&tables).await };
        if is_internal {
            site.write("ca.pem", &run(&site, "ca export").await);
        }
        let plain = format!("ldap://127.0.0.1:{}", site.ldap_port);
        for (url, options) in [(&format!("ldaps://127.0.0.1:{tls_port}"), [].as_slice()), (&plain, &["-ZZ"])] {
            assert_eq!(who_am_i(&site, url, options).await.success().trim(), format!("dn:{SEARCH_DN}"));
        }
        let twice = who_am_i(&site, &format!("ldaps://127.0.0.1:{tls_port}"), &["-ZZ"]).await.failure();
        assert!(twice.contains("Operations error"), "{twice}");

        site.write("ca.pem", &crate::harness::Authority::new().pem());
        assert_ne!(who_am_i(&site, &format!("ldaps://127.0.0.1:{tls_port}"), &[]).await.code, 0);
        crate::harness::eventually("the cause is logged", async || site.log().contains("trust the certificate")).await;
    }
}

#[tokio::test]
async fn bytes_that_follow_start_tls_are_not_taken_into_the_protected_connection() {
    let start_tls = message(&element(0x77, &[&element(0x80, &[b"1.3.6.1.4.1.1466.20037"])]));
    let site = Site::start_https(&config("")).await;
    assert_eq!(Raw::to(&site).await.ask(&start_tls).await, (7, 0));
    let with_more = [start_tls.clone(), bind_request(3, SEARCH_DN, SECRET.as_bytes())].concat();
    assert_eq!(Raw::to(&site).await.ask(&with_more).await, (7, 1));

    let without_certificate = Site::start(&config("")).await;
    assert_eq!(Raw::to(&without_certificate).await.ask(&start_tls).await, (7, 2));
}

#[tokio::test]
#[ignore = "needs a network interface: run scripts/test"]
async fn a_client_beyond_loopback_binds_without_tls_only_under_insecure_plain_text() {
    let mut site = Site::start_https(&config("")).await;
    let bind = bind_request(3, SEARCH_DN, SECRET.as_bytes());
    assert_eq!(from_afar(&site).await.ask(&bind).await, (7, 13));
    site.reload(&config("").replace("[ldap_server]", "[ldap_server]\ninsecure_plain_text = true")).await;
    let mut bound = from_afar(&site).await;
    assert_eq!(bound.ask(&bind).await, (7, 0));
    assert!(site.log().contains("with insecure_plain_text"));
    site.reload(&config("")).await;
    assert_eq!(bound.ask(&search_request(&element(0x87, &[b"uid"]))).await, (7, NO_ACCESS));
}
