//! Let's Encrypt's test authority, with a name server that sends it to loopback for every host.

use std::process::Command;

use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use serde_json::{Value, json};

use crate::harness::{Process, Site, eventually, free_port, program};
use crate::provider::kit::patched;

pub struct Pebble {
    /// Where it asks for its challenges.
    pub http_port: u16,
    pub port: u16,
    /// Where its name server is told of records.
    pub control_port: u16,
    dns_port: u16,
    management_port: u16,
    process: Option<Process>,
    _names: Process,
}

impl Pebble {
    pub async fn start(site: &Site, settings: Value) -> Self {
        let [http_port, port, dns_port, management_port, control_port] = [(); 5].map(|()| free_port());
        let mut names = Command::new(program("pebble-challtestsrv"));
        names.args(["-defaultIPv6=", "-http01=", "-https01=", "-tlsalpn01="]);
        names.args([format!("-dns01=127.0.0.1:{dns_port}"), format!("-management=127.0.0.1:{control_port}")]);
        site.write("ca.pem", &site.authority.pem());
        site.authority.issue(&site.path(""), "pebble", &["localhost"]);
        let usual = json!({
            "listenAddress": format!("127.0.0.1:{port}"), "managementListenAddress": format!("127.0.0.1:{management_port}"),
            "certificate": site.path("pebble.pem"), "privateKey": site.path("pebble.key"), "httpPort": http_port,
        });
        site.write("pebble.json", &json!({ "pebble": patched(&usual, &settings) }).to_string());
        let _names = Process::serving(&mut names, control_port).await;
        let mut pebble = Self { http_port, port, control_port, dns_port, management_port, process: None, _names };
        pebble.restart(site).await;
        pebble
    }

    /// It then has new roots, and knows no account.
    pub async fn restart(&mut self, site: &Site) {
        self.stop();
        let mut command = Command::new(program("pebble"));
        command.args(["-dnsserver", &format!("127.0.0.1:{}", self.dns_port), "-config"]).arg(site.path("pebble.json"));
        command.envs([("PEBBLE_VA_NOSLEEP", "1"), ("PEBBLE_WFE_NONCEREJECT", "0")]);
        self.process = Some(Process::serving(&mut command, self.port).await);
        let management = ("127.0.0.1", self.management_port);
        eventually("it tells its roots", async || tokio::net::TcpStream::connect(management).await.is_ok()).await;
    }

    pub fn stop(&mut self) {
        self.process = None;
    }

    pub fn count(&self, logged: &str) -> usize {
        self.process.as_ref().unwrap().log().matches(logged).count()
    }

    pub fn table(&self) -> String {
        format!(
            "[acme]\nagree_to_terms = true\ndirectory_url = 'https://localhost:{}/dir'\nca_file = 'ca.pem'\n",
            self.port
        )
    }

    pub async fn roots(&self, site: &Site) -> RootCertStore {
        let pem = site.browser().fetch(&format!("https://localhost:{}/roots/0", self.management_port)).await.body;
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_slice(pem.as_bytes()).unwrap()).unwrap();
        roots
    }
}
