//! Binds the ports, then hands them to pingora, which would only panic in a task of its own if it could not.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{IntoRawFd, RawFd};
use std::sync::Arc;

use anyhow::anyhow;
use pingora_core::apps::ServerApp;
use pingora_core::listeners::tls::Acceptor;
use pingora_core::listeners::{ListenerConfig, Listeners};
use pingora_core::protocols::l4::stream::L4BufferSettings;
use pingora_core::server::Fds;
use pingora_core::services::Service as _;
use pingora_core::services::listening::Service;
use socket2::{Domain, Socket, Type};
use tokio::sync::watch;
use tokio_rustls::TlsAcceptor;

use super::connection::ConnectionHandler;
use super::connection_limits::ConnectionLimiter;
use super::health::Monitor;
use super::ldap::LdapHandler;
use crate::config::Config;
use crate::gateway::CurrentGateway;
use crate::gateway::downstream::ListenerKind;

const BACKLOG: i32 = 4096;
/// What the kernel may hold unsent per connection. It is also all that a download still gets once it is cut.
#[cfg(target_os = "linux")]
const UNSENT_BYTES: u32 = 128 * 1024;
/// The kernel ends a connection that is not read, also once guichet has closed it with bytes still unsent.
#[cfg(target_os = "linux")]
const UNREAD_WAIT: std::time::Duration = std::time::Duration::from_secs(600);

/// The listening sockets. Once served, each belongs to pingora, which closes it at the stop.
pub struct Bound(Vec<Listener>);

/// What a listener speaks.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Http(ListenerKind),
    Ldap { is_ldaps: bool },
    Metrics,
}

struct Listener {
    kind: Role,
    address: SocketAddr,
    descriptor: RawFd,
}

impl Bound {
    /// Takes each address from `inherited`, or else binds it. What is inherited and not wanted is closed.
    pub fn new(config: &Config, mut inherited: Fds) -> anyhow::Result<Self> {
        let server = &config.server;
        let mut kinds = vec![
            (Role::Http(ListenerKind::Plain), server.listen.as_slice()),
            (Role::Http(ListenerKind::Tls), &server.listen_tls),
            (Role::Http(ListenerKind::ForwardAuth), server.forward_auth.as_slice()),
            (Role::Metrics, server.metrics.as_slice()),
        ];
        if let Some(ldap) = &config.ldap_server {
            kinds.push((Role::Ldap { is_ldaps: false }, &ldap.listen));
            kinds.push((Role::Ldap { is_ldaps: true }, &ldap.listen_tls));
        }
        let all: Vec<_> = kinds
            .into_iter()
            .flat_map(|(kind, addresses)| addresses.iter().map(move |address| (kind, *address)))
            .collect();
        inherited.close_unclaimed(&all.iter().map(|(_, address)| address.to_string()).collect());
        let mut listeners = Vec::new();
        for &(kind, address) in &all {
            let beside_ipv4 = all.iter().any(|(_, other)| other.is_ipv4() && other.port() == address.port());
            let opened = match inherited.get(&address.to_string()) {
                Some(descriptor) => Ok(*descriptor),
                None => open(address, beside_ipv4).map(IntoRawFd::into_raw_fd),
            };
            match opened {
                Ok(descriptor) => listeners.push(Listener { kind, address, descriptor }),
                Err(cause) if !server.optional_listeners.contains(&address) => return Err(unbound(address, &cause)),
                Err(cause) if cause.kind() == io::ErrorKind::AddrInUse => {
                    tracing::warn!("{}", unbound(address, &cause))
                }
                Err(cause) => tracing::info!("not listening on {address}, for want of IPv6: {cause}"),
            }
        }
        Ok(Self(listeners))
    }

    /// Good only until the stop.
    pub fn descriptors(&self) -> Fds {
        let mut all = Fds::new();
        for listener in &self.0 {
            all.add(listener.address.to_string(), listener.descriptor);
        }
        all
    }

    pub fn serve(
        &self,
        current: &CurrentGateway,
        (acceptor, ldap_acceptor): (Acceptor, TlsAcceptor),
        limiter: &Arc<ConnectionLimiter>,
        stop: &watch::Sender<bool>,
    ) {
        let acceptor = Arc::new(acceptor);
        for listener in &self.0 {
            let (current, limiter) = (current.clone(), limiter.clone());
            match listener.kind {
                Role::Http(kind) => {
                    listener.start(ConnectionHandler { kind, current, acceptor: acceptor.clone(), limiter }, stop)
                }
                Role::Ldap { is_ldaps } => {
                    listener.start(LdapHandler { is_ldaps, current, acceptor: ldap_acceptor.clone(), limiter }, stop)
                }
                Role::Metrics => {}
            }
        }
    }

    pub fn serve_monitor(&self, monitor: Monitor, stop: &watch::Sender<bool>) {
        if let Some(listener) = self.0.iter().find(|listener| listener.kind == Role::Metrics) {
            listener.start(monitor, stop);
        }
    }
}

impl Listener {
    fn start(&self, app: impl ServerApp + Send + Sync + 'static, stop: &watch::Sender<bool>) {
        // Messages are read into and written from buffers of their own, so more per connection would only sit idle.
        let (buffers, label) = match self.kind {
            Role::Http(ListenerKind::Tls) => (L4BufferSettings::new(4096, 0), "HTTPS"),
            Role::Http(ListenerKind::Plain) => (L4BufferSettings::new(0, 0), "HTTP"),
            Role::Http(ListenerKind::ForwardAuth) => (L4BufferSettings::new(0, 0), "forward auth"),
            Role::Ldap { is_ldaps: false } => (L4BufferSettings::new(0, 0), "LDAP"),
            Role::Ldap { is_ldaps: true } => (L4BufferSettings::new(0, 0), "LDAPS"),
            Role::Metrics => (L4BufferSettings::new(0, 0), "metrics"),
        };
        let mut listeners = Listeners::new();
        let mut descriptors = Fds::new();
        listeners.add_listener(ListenerConfig::tcp(self.address.to_string()).l4_buffer(buffers));
        descriptors.add(self.address.to_string(), self.descriptor);
        let mut service = Service::with_listeners(label.to_owned(), listeners, app);
        let stop = stop.subscribe();
        tokio::spawn(async move { service.start_service(Some(Arc::new(descriptors.into())), stop, 1).await });
        tracing::info!("listening on {} for {label}", self.address);
    }
}

fn unbound(address: SocketAddr, cause: &io::Error) -> anyhow::Error {
    let fix = match cause.kind() {
        io::ErrorKind::AddrInUse => {
            "; stop the program that has the port, or choose another under [server] or [ldap_server]"
        }
        io::ErrorKind::PermissionDenied => "; ports below 1024 need root or CAP_NET_BIND_SERVICE",
        _ => "",
    };
    anyhow!("cannot listen on {address}: {cause}{fix}")
}

fn open(address: SocketAddr, beside_ipv4: bool) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    if address.is_ipv6() {
        socket.set_only_v6(beside_ipv4)?;
    }
    // Only a refinement, which some sandboxes refuse.
    #[cfg(target_os = "linux")]
    let _ = socket.set_tcp_notsent_lowat(UNSENT_BYTES);
    #[cfg(target_os = "linux")]
    let _ = socket.set_tcp_user_timeout(Some(UNREAD_WAIT));
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    Ok(socket)
}
