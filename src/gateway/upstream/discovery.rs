//! Finds an app's addresses, and checks their health.

use std::collections::{BTreeSet, HashMap};
use std::net::{Ipv4Addr, SocketAddr as InetAddr};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use http::header::HOST;
use pingora_core::connectors::http::Connector;
use pingora_core::protocols::l4::socket::SocketAddr;
use pingora_core::upstreams::peer::{HttpPeer, Scheme as PeerScheme};
use pingora_core::{Error, ErrorType};
use pingora_http::RequestHeader;
use pingora_load_balancing::discovery::ServiceDiscovery;
use pingora_load_balancing::health_check::HealthCheck;
use pingora_load_balancing::{Backend, Backends};
use url::Host;

use super::idle::KEPT_IDLE;
use super::tls::Trust;
use crate::config::{Endpoint, Scheme, Upstream};
use crate::token;

const LOOKUP_TIMEOUT: Duration = Duration::from_secs(5);
const CHECK_TIMEOUT: Duration = Duration::from_secs(2);

pub type Lookup = fn(&str, u16) -> std::io::Result<Vec<InetAddr>>;

/// One address of an app.
#[derive(Clone, PartialEq)]
pub struct Choice {
    pub address: SocketAddr,
    /// The position in `to` that it came from.
    pub entry: usize,
}

pub struct App {
    pub settings: Upstream,
    trust: Trust,
    /// pingora does not tell pooled connections apart by their CA.
    pool_key: u64,
    lookup: Lookup,
    /// What each name last resolved to, which is kept while DNS fails.
    resolved: Mutex<HashMap<usize, Resolved>>,
}

#[derive(Default)]
struct Resolved {
    addresses: Vec<InetAddr>,
    failing: bool,
}

/// The position in `to` of the entry that a backend came from.
#[derive(Clone, Copy)]
struct Entry(usize);

impl Choice {
    pub fn of(backend: &Backend) -> Option<Self> {
        Some(Self { address: backend.addr.clone(), entry: backend.ext.get::<Entry>()?.0 })
    }
}

impl App {
    pub fn new(settings: &Upstream, lookup: Lookup) -> anyhow::Result<Self> {
        let (trust, pool_key) = (Trust::read(settings)?, u64::from_ne_bytes(token::random()));
        Ok(Self { settings: settings.clone(), trust, pool_key, lookup, resolved: Mutex::default() })
    }

    pub fn backends(self: &Arc<Self>) -> Backends {
        let mut backends = Backends::new(Box::new(Shared(self.clone())));
        backends.set_health_check(Box::new(Shared(self.clone())));
        backends
    }

    pub fn fixed_address(&self) -> Option<Choice> {
        match self.settings.endpoints.as_slice() {
            [only] if self.settings.health_path.is_none() => Some(Choice { address: literal_address(only)?, entry: 0 }),
            _ => None,
        }
    }

    pub fn peer(&self, choice: &Choice) -> Option<(Box<HttpPeer>, &Endpoint)> {
        let endpoint = self.settings.endpoints.get(choice.entry)?;
        let mut peer = Box::new(HttpPeer::new((Ipv4Addr::UNSPECIFIED, 0), false, String::new()));
        peer._address = choice.address.clone();
        peer.options.idle_timeout = Some(KEPT_IDLE);
        if let Some(origin) = endpoint.origin().filter(|origin| origin.scheme == Scheme::Https) {
            peer.scheme = PeerScheme::HTTPS;
            peer.sni = self.settings.tls_name.clone().unwrap_or_else(|| origin.host_name());
            peer.group_key = self.pool_key;
            peer.options.ca = self.trust.authorities.clone();
            peer.client_cert_key = self.trust.client_certificate.clone();
        }
        Some((peer, endpoint))
    }

    async fn addresses(&self, position: usize, endpoint: &Endpoint) -> Vec<SocketAddr> {
        let (None, Some(origin)) = (literal_address(endpoint), endpoint.origin()) else {
            return literal_address(endpoint).into_iter().collect();
        };
        let (lookup, name, port) = (self.lookup, origin.host_name(), origin.port);
        let found =
            tokio::time::timeout(LOOKUP_TIMEOUT, tokio::task::spawn_blocking(move || lookup(&name, port))).await;
        let mut resolved = self.resolved.lock().unwrap_or_else(PoisonError::into_inner);
        let known = resolved.entry(position).or_default();
        match found {
            Ok(Ok(Ok(addresses))) if !addresses.is_empty() => *known = Resolved { addresses, failing: false },
            _ if known.failing => {}
            _ => {
                known.failing = true;
                tracing::warn!("cannot resolve {}", origin.host);
            }
        }
        known.addresses.iter().copied().map(SocketAddr::Inet).collect()
    }

    async fn probe(&self, target: &Backend) -> pingora_core::Result<()> {
        static CONNECTOR: LazyLock<Connector> = LazyLock::new(|| Connector::new(None));
        let (peer, endpoint) = Choice::of(target)
            .and_then(|choice| self.peer(&choice))
            .ok_or_else(|| Error::new(ErrorType::InternalError))?;
        let (mut session, _) = CONNECTOR.get_http_session(&*peer).await?;
        let Some(path) = &self.settings.health_path else { return Ok(()) };
        let mut request = RequestHeader::build("GET", path.as_bytes(), None)?;
        request.insert_header(HOST, endpoint.authority())?;
        session.write_request_header(Box::new(request)).await?;
        session.finish_request_body().await?;
        session.read_response_header().await?;
        match session.response_header().map_or(0, |response| response.status.as_u16()) {
            200..400 => Ok(()),
            status => Err(Error::new(ErrorType::HTTPStatus(status))),
        }
    }
}

/// Lends an app to pingora, as the source of addresses and the judge of their health.
struct Shared(Arc<App>);

#[async_trait]
impl ServiceDiscovery for Shared {
    async fn discover(&self) -> pingora_core::Result<(BTreeSet<Backend>, HashMap<u64, bool>)> {
        let mut backends = BTreeSet::new();
        for (position, endpoint) in self.0.settings.endpoints.iter().enumerate() {
            backends.extend(
                self.0.addresses(position, endpoint).await.into_iter().map(|address| backend(address, position)),
            );
        }
        Ok((backends, HashMap::new()))
    }
}

#[async_trait]
impl HealthCheck for Shared {
    async fn check(&self, target: &Backend) -> pingora_core::Result<()> {
        let outcome = tokio::time::timeout(CHECK_TIMEOUT, self.0.probe(target)).await;
        outcome.unwrap_or_else(|_| Err(Error::new(ErrorType::ReadTimedout)))
    }

    async fn health_status_change(&self, target: &Backend, healthy: bool) {
        tracing::info!("the upstream {} is {}", target.addr, if healthy { "healthy again" } else { "not healthy" });
    }

    fn health_threshold(&self, _success: bool) -> usize {
        1
    }
}

fn backend(addr: SocketAddr, position: usize) -> Backend {
    let mut backend = Backend { addr, weight: 1, ext: http::Extensions::new() };
    backend.ext.insert(Entry(position));
    backend
}

fn literal_address(endpoint: &Endpoint) -> Option<SocketAddr> {
    match endpoint {
        Endpoint::Unix(path) => std::os::unix::net::SocketAddr::from_pathname(path).ok().map(SocketAddr::Unix),
        Endpoint::Tcp(origin) => match origin.host {
            Host::Ipv4(address) => Some(SocketAddr::Inet((address, origin.port).into())),
            Host::Ipv6(address) => Some(SocketAddr::Inet((address, origin.port).into())),
            Host::Domain(_) => None,
        },
    }
}

pub fn system_lookup(name: &str, port: u16) -> std::io::Result<Vec<InetAddr>> {
    // RFC 6761 §6.3, which not every resolver follows.
    let name = if name.ends_with(".localhost") { "localhost" } else { name };
    Ok(std::net::ToSocketAddrs::to_socket_addrs(&(name, port))?.collect())
}
