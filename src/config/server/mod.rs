//! `[server]` and `[[certificate]]`.

pub mod acme;
pub mod internal_ca;
pub mod limits;

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use http::HeaderValue;
use ipnet::IpNet;
use schemars::JsonSchema;
use serde::Deserialize;
use url::Host;

use super::file::error::{Blame, Checked, Source};
use super::file::spanned::Spanned;
use super::file::values::Text;
use super::routing::sites::Sites;
use crate::base::origin::{Origin, Scheme};

const MAX_THREADS: usize = 1024;

/// The checked settings of `[server]`.
#[derive(Debug)]
pub struct ServerSettings {
    pub(in crate::config) places: ServerPlaces,
    pub listen: Vec<SocketAddr>,
    pub listen_tls: Vec<SocketAddr>,
    pub forward_auth: Option<SocketAddr>,
    pub metrics: Option<SocketAddr>,
    pub upgrade_dir: Option<PathBuf>,
    pub threads: usize,
    pub trusted_proxies: Vec<IpNet>,
    /// Connections from trusted proxies start with a PROXY header.
    pub proxy_protocol: bool,
    /// The value of Strict-Transport-Security.
    pub hsts: Option<HeaderValue>,
    /// The IPv6 listeners that nobody asked for. The server does without those that it cannot open.
    pub optional_listeners: Vec<SocketAddr>,
}

/// `file:line` of the keys that a warning may be about.
#[derive(Debug)]
pub(in crate::config) struct ServerPlaces {
    pub trusted_proxies: String,
    pub forward_auth: String,
    pub metrics: String,
}

/// The files of one `[[certificate]]`.
#[derive(Debug)]
pub struct Certificate {
    /// `file:line`, for errors found when the files are read.
    pub place: String,
    pub cert: PathBuf,
    pub key: PathBuf,
}

/// `[server]`, as written.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ServerTable {
    listen: Option<Vec<Spanned<Text<SocketAddr>>>>,
    listen_tls: Option<Vec<Spanned<Text<SocketAddr>>>>,
    forward_auth: Option<Spanned<Text<SocketAddr>>>,
    metrics: Option<Spanned<Text<SocketAddr>>>,
    upgrade_dir: Option<String>,
    threads: Option<Spanned<usize>>,
    #[serde(default)]
    trusted_proxies: Vec<Spanned<Text<IpNet>>>,
    proxy_protocol: Option<Spanned<bool>>,
    hsts: Option<Text<Duration>>,
}

/// One `[[certificate]]`, as written.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CertificateTable {
    cert: Spanned<String>,
    key: String,
}

impl ServerSettings {
    pub fn trusts(&self, peer: IpAddr) -> bool {
        self.trusted_proxies.iter().any(|network| network.contains(&peer))
    }
}

impl ServerTable {
    pub(in crate::config) fn has_forward_auth(&self) -> bool {
        self.forward_auth.is_some()
    }

    pub(in crate::config) fn hsts(&self) -> Option<HeaderValue> {
        format!("max-age={}", self.hsts.as_ref()?.0.as_secs()).try_into().ok()
    }

    pub(in crate::config) fn check(self, source: &Source, sites: &Sites) -> Checked<ServerSettings> {
        let hsts = self.hsts();
        let upgrade_dir = self.upgrade_dir.as_ref().map(|folder| source.resolve(folder));
        let proxy_protocol = match &self.proxy_protocol {
            Some(key) if *key.get_ref() && self.trusted_proxies.is_empty() => {
                return key.blame("a PROXY header is read from trusted proxies only; list yours in trusted_proxies");
            }
            Some(key) => *key.get_ref(),
            None => false,
        };
        let place = |span: Option<Range<usize>>| source.place(span.map_or(0, |span| span.start));
        let places = ServerPlaces {
            trusted_proxies: place(self.trusted_proxies.first().map(|given| given.span())),
            forward_auth: place(self.forward_auth.as_ref().map(|given| given.span())),
            metrics: place(self.metrics.as_ref().map(|given| given.span())),
        };
        let threads = match self.threads {
            Some(threads) if (1..=MAX_THREADS).contains(threads.get_ref()) => threads.into_inner(),
            Some(threads) => return threads.blame(format!("\"threads\" must lie between 1 and {MAX_THREADS}")),
            None => std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
        };
        let mut seen = BTreeSet::new();
        let mut given = |list: Option<Vec<Spanned<Text<SocketAddr>>>>| -> Checked<Vec<SocketAddr>> {
            let once = |value: Spanned<Text<SocketAddr>>| match value.get_ref().0 {
                address if seen.insert(address) => Ok(address),
                address => value.blame(format!("{address} is listed twice; give each listener its own port")),
            };
            list.into_iter().flatten().map(once).collect()
        };
        let mut optional_listeners = Vec::new();
        let mut on_both_stacks = |scheme| {
            let needed = implied(sites, scheme);
            let twins = ipv6_twins(&needed);
            optional_listeners.extend(&twins);
            [needed, twins].concat()
        };
        let (listen, listen_tls) = match (self.listen, self.listen_tls) {
            (None, None) => (on_both_stacks(Scheme::Http), on_both_stacks(Scheme::Https)),
            (plain, tls) => (given(plain)?, given(tls)?),
        };
        if let Some(listener) = &self.forward_auth
            && self.trusted_proxies.is_empty()
        {
            return listener.blame("forward_auth answers trusted proxies only; list yours in trusted_proxies");
        }
        let forward_auth = given(self.forward_auth.map(|listener| vec![listener]))?.pop();
        let metrics = given(self.metrics.map(|listener| vec![listener]))?.pop();
        let trusted_proxies = self.trusted_proxies.into_iter().map(|network| network.into_inner().0).collect();
        Ok(ServerSettings {
            places,
            listen,
            listen_tls,
            forward_auth,
            metrics,
            upgrade_dir,
            threads,
            trusted_proxies,
            proxy_protocol,
            hsts,
            optional_listeners,
        })
    }
}

/// The listeners that the issuer and the routes call for, with port 80 to redirect to port 443.
fn implied(sites: &Sites, scheme: Scheme) -> Vec<SocketAddr> {
    let listener = |origin: &Origin| {
        let port = match (scheme, origin.scheme, origin.port) {
            (Scheme::Http, Scheme::Https, 443) => 80,
            (_, _, port) if scheme == origin.scheme => port,
            _ => return None,
        };
        let address: IpAddr = match origin.host {
            Host::Ipv4(address) if address.is_loopback() => address.into(),
            Host::Ipv6(address) => address.into(),
            _ if origin.is_loopback() => Ipv4Addr::LOCALHOST.into(),
            _ => Ipv4Addr::UNSPECIFIED.into(),
        };
        Some(SocketAddr::new(address, port))
    };
    let all: BTreeSet<SocketAddr> = sites.origins().filter_map(listener).collect();
    let covered = |address: &SocketAddr| {
        address.ip().is_loopback() && address.is_ipv4() && all.contains(&(Ipv4Addr::UNSPECIFIED, address.port()).into())
    };
    all.iter().filter(|address| !covered(address)).copied().collect()
}

/// For each IPv4 listener, its like in IPv6, unless one is there on that port already.
fn ipv6_twins(listeners: &[SocketAddr]) -> Vec<SocketAddr> {
    let mut twins = Vec::new();
    for listener in listeners {
        let address = match listener.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv6Addr::UNSPECIFIED,
            IpAddr::V4(Ipv4Addr::LOCALHOST) => Ipv6Addr::LOCALHOST,
            _ => continue,
        };
        if !listeners.iter().any(|other| other.is_ipv6() && other.port() == listener.port()) {
            twins.push(SocketAddr::new(address.into(), listener.port()));
        }
    }
    twins
}

impl CertificateTable {
    pub(in crate::config) fn check(self, source: &Source) -> Certificate {
        let place = source.place(self.cert.span().start);
        Certificate { place, cert: source.resolve(self.cert.get_ref()), key: source.resolve(&self.key) }
    }
}
