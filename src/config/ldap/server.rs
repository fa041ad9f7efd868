//! `[ldap_server]`: where apps reach the LDAP server.

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::num::NonZeroU32;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use url::Host;

use crate::base::origin::Origin;
use crate::config::ServerSettings;
use crate::config::file::error::{Blame, Checked, Mistake, Source};
use crate::config::file::spanned::Spanned;
use crate::config::file::values::{Text, seconds_or};

/// The checked settings of `[ldap_server]`.
#[derive(Debug)]
pub struct LdapServerSettings {
    /// `file:line`.
    pub place: String,
    pub listen: Vec<SocketAddr>,
    pub listen_tls: Vec<SocketAddr>,
    /// The names and addresses by which apps know the server. The first stands for a client that asks for none.
    pub hosts: Vec<String>,
    /// There is a certificate, or a source of one.
    pub offers_tls: bool,
    pub insecure_plain_text: bool,
    /// For one search, or one page of it.
    pub max_results: u32,
    pub idle_timeout: Duration,
}

/// `[ldap_server]`, as written.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LdapServerTable {
    #[serde(default)]
    listen: Vec<Spanned<Text<SocketAddr>>>,
    #[serde(default)]
    listen_tls: Vec<Spanned<Text<SocketAddr>>>,
    #[serde(default)]
    hosts: Vec<Spanned<String>>,
    #[serde(default)]
    insecure_plain_text: bool,
    max_results: Option<NonZeroU32>,
    idle_timeout: Option<Text<Duration>>,
}

impl LdapServerSettings {
    /// Whether `peer` must start TLS before it may bind.
    pub fn requires_tls_of(&self, peer: IpAddr) -> bool {
        !peer.is_loopback() && !self.insecure_plain_text
    }

    /// The names and the addresses that its certificate should have.
    pub(in crate::config) fn certified_hosts(&self) -> BTreeSet<String> {
        let mut hosts = BTreeSet::from_iter(self.hosts.iter().cloned());
        for address in self.listen.iter().chain(&self.listen_tls).map(SocketAddr::ip) {
            let reached_at = if address.is_unspecified() { Ipv4Addr::LOCALHOST.into() } else { address };
            hosts.extend(reached_at.is_loopback().then(|| "localhost".to_owned()));
            hosts.insert(reached_at.to_string());
        }
        hosts
    }

    /// Each listener's URL, as an app would be given it. Those with TLS come first.
    pub fn urls(&self) -> Vec<String> {
        let url = |scheme: &str, listener: &SocketAddr| match self.hosts.first() {
            Some(host) if !listener.ip().is_loopback() && (scheme == "ldaps" || listener.ip().is_unspecified()) => {
                let host = if host.contains(':') { format!("[{host}]") } else { host.clone() };
                format!("{scheme}://{host}:{}", listener.port())
            }
            _ => format!("{scheme}://{listener}"),
        };
        let secure = self.listen_tls.iter().map(|listener| url("ldaps", listener));
        secure.chain(self.listen.iter().map(|listener| url("ldap", listener))).collect()
    }
}

impl LdapServerTable {
    /// `span` is that of the table.
    pub(in crate::config) fn check(
        self,
        span: std::ops::Range<usize>,
        issuer: &Origin,
        server: &ServerSettings,
        offers_tls: bool,
        source: &Source,
    ) -> Checked<LdapServerSettings> {
        const CERTIFICATES: &str = "add [internal_ca], [acme] or a [[certificate]]";
        let for_http = server.listen.iter().chain(&server.listen_tls).chain(&server.forward_auth);
        let mut taken: Vec<SocketAddr> = for_http.chain(&server.metrics).copied().collect();
        for listener in self.listen.iter().chain(&self.listen_tls) {
            let address = listener.get_ref().0;
            if taken.contains(&address) {
                return listener.blame(format!("{address} is listed twice; give each listener its own port"));
            }
            taken.push(address);
        }
        if let Some(listener) = self.listen_tls.first().filter(|_| !offers_tls) {
            return listener.blame(format!("LDAPS needs a certificate; {CERTIFICATES}"));
        }
        if let Some(listener) = self.listen.iter().find(|listener| !listener.get_ref().0.ip().is_loopback())
            && !offers_tls
            && !self.insecure_plain_text
        {
            return listener.blame(format!(
                "passwords would reach this address unencrypted, since StartTLS needs a certificate; {CERTIFICATES}, \
                 or set insecure_plain_text = true"
            ));
        }
        let addresses = |list: &[Spanned<Text<SocketAddr>>]| list.iter().map(|one| one.get_ref().0).collect();
        let (listen, listen_tls): (Vec<_>, Vec<_>) = (addresses(&self.listen), addresses(&self.listen_tls));
        if listen.is_empty() && listen_tls.is_empty() {
            return Err(Mistake::new(span, "[ldap_server] needs an address in listen or listen_tls"));
        }

        let mut hosts: Vec<String> = self.hosts.iter().map(host).collect::<Checked<_>>()?;
        if hosts.is_empty() {
            hosts.push(issuer.host_name());
        }
        Ok(LdapServerSettings {
            place: source.place(span.start),
            listen,
            listen_tls,
            hosts,
            offers_tls,
            insecure_plain_text: self.insecure_plain_text,
            max_results: self.max_results.map_or(250_000, NonZeroU32::get),
            idle_timeout: seconds_or(self.idle_timeout, 3600),
        })
    }
}

fn host(name: &Spanned<String>) -> Checked<String> {
    match (name.get_ref().parse::<IpAddr>(), Host::parse(name.get_ref())) {
        (Ok(address), _) => Ok(address.to_string()),
        (_, Ok(Host::Domain(domain))) if !domain.contains('*') => Ok(domain),
        _ => name.blame("give a host's name or its IP address, with no scheme and no port"),
    }
}
