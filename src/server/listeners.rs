//! Binds the ports, then hands them to pingora, which would only panic in a task of its own if it could not.

use std::io;
use std::net::SocketAddr;
use std::os::fd::IntoRawFd;
use std::sync::Arc;

use anyhow::anyhow;
use pingora_core::listeners::tls::Acceptor;
use pingora_core::listeners::{ListenerConfig, Listeners};
use pingora_core::protocols::l4::stream::L4BufferSettings;
use pingora_core::server::configuration::ServerConf;
use pingora_core::server::{Fds, ShutdownWatch};
use pingora_core::services::Service as _;
use pingora_core::services::listening::Service;
use socket2::{Domain, Socket, Type};

use super::census::Census;
use super::connection::Porter;
use crate::config::Server;
use crate::gateway::{Door, Live, Proxy};

const BACKLOG: i32 = 4096;
/// What the kernel may hold unsent per connection. It is also all that a download still gets once it is cut.
#[cfg(target_os = "linux")]
const UNSENT_BYTES: u32 = 128 * 1024;
const POOLED_CONNECTIONS_PER_THREAD: usize = 512;

pub struct Bound {
    door: Door,
    address: SocketAddr,
    socket: Socket,
}

pub fn bind(server: &Server) -> anyhow::Result<Vec<Bound>> {
    let doors = [
        (Door::Plain, server.listen.as_slice()),
        (Door::Tls, &server.listen_tls),
        (Door::ForwardAuth, server.forward_auth.as_slice()),
    ];
    let all: Vec<_> =
        doors.into_iter().flat_map(|(door, addresses)| addresses.iter().map(move |address| (door, *address))).collect();
    let bind_one = |&(door, address): &(Door, SocketAddr)| {
        let beside_ipv4 = all.iter().any(|(_, other)| other.is_ipv4() && other.port() == address.port());
        let socket = open(address, beside_ipv4).map_err(|cause| {
            let mend = match cause.kind() {
                io::ErrorKind::AddrInUse => "; stop the program that has the port, or choose another under [server]",
                io::ErrorKind::PermissionDenied => "; ports below 1024 need root or CAP_NET_BIND_SERVICE",
                _ => "",
            };
            anyhow!("cannot listen on {address}: {cause}{mend}")
        })?;
        Ok(Bound { door, address, socket })
    };
    all.iter().map(bind_one).collect()
}

pub fn serve(sockets: Vec<Bound>, live: &Live, acceptor: Acceptor, census: &Arc<Census>, stop: &ShutdownWatch) {
    let threads = live.load().config().server.threads;
    let settings =
        ServerConf { threads, upstream_keepalive_pool_size: POOLED_CONNECTIONS_PER_THREAD, ..ServerConf::default() };
    let (proxy, acceptor) =
        (Arc::new(pingora_proxy::http_proxy(&Arc::new(settings), Proxy(live.clone()))), Arc::new(acceptor));
    for Bound { door, address, socket } in sockets {
        // pingora reads into buffers of its own, so another 64 KiB per connection would only sit idle.
        let (buffers, label) = match door {
            Door::Tls => (L4BufferSettings::new(4096, 0), "HTTPS"),
            Door::Plain => (L4BufferSettings::new(0, 4096), "HTTP"),
            Door::ForwardAuth => (L4BufferSettings::new(0, 4096), "forward auth"),
        };
        let (mut listeners, mut descriptors) = (Listeners::new(), Fds::new());
        listeners.add_listener(ListenerConfig::tcp(address.to_string()).l4_buffer(buffers));
        descriptors.add(address.to_string(), socket.into_raw_fd());
        let porter = Porter {
            door,
            live: live.clone(),
            proxy: proxy.clone(),
            acceptor: acceptor.clone(),
            census: census.clone(),
        };
        let (mut service, stop) = (Service::with_listeners(label.to_owned(), listeners, porter), stop.clone());
        tokio::spawn(async move { service.start_service(Some(Arc::new(descriptors.into())), stop, 1).await });
        tracing::info!("listening on {address} for {label}");
    }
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
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    Ok(socket)
}
