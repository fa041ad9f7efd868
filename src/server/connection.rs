//! One client connection, from its TLS handshake to its last HTTP/1 request.

use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use bytes::BytesMut;
use pingora_core::apps::{HttpServerApp, ServerApp};
use pingora_core::listeners::tls::Acceptor;
use pingora_core::protocols::http::ServerSession;
use pingora_core::protocols::l4::stream::Stream as Socket;
use pingora_core::protocols::{ALPN, Stream};
use pingora_core::server::ShutdownWatch;
use pingora_proxy::HttpProxy;
use tokio::time::{Instant, sleep, timeout};

use super::connection_limits::ConnectionLimiter;
use super::head;
use crate::config::Limits;
use crate::gateway::lean::{self, Served};
use crate::gateway::{ConnectionInfo, CurrentGateway, ListenerKind, Proxy};
use crate::telemetry::{ConnectionError, METRICS};

/// Receives the connections of one listener.
pub struct ConnectionHandler {
    pub kind: ListenerKind,
    pub current: CurrentGateway,
    pub proxy: Arc<HttpProxy<Proxy>>,
    pub acceptor: Arc<Acceptor>,
    pub limiter: Arc<ConnectionLimiter>,
}

#[async_trait]
impl ServerApp for ConnectionHandler {
    async fn process_new(self: &Arc<Self>, mut stream: Stream, stop: &ShutdownWatch) -> Option<Stream> {
        let peer = stream.get_socket_digest()?.peer_addr()?.as_inet()?.ip().to_canonical();
        let (limits, trusted) = {
            let gateway = self.current.load();
            (gateway.config().limits, gateway.config().server.trusts(peer))
        };
        let _slot = match self.limiter.admit(peer, limits.connections_per_client.of(peer).filter(|_| !trusted)) {
            Ok(slot) => slot,
            // Saying why would cost the handshake that the limit is there to save.
            Err(_) if self.kind == ListenerKind::Tls => return None,
            Err(status) => {
                head::refuse(&mut stream, status).await;
                return None;
            }
        };
        if self.kind == ListenerKind::Tls {
            let socket = stream.into_any().downcast::<Socket>().ok()?;
            let Ok(Ok(secured)) = timeout(limits.header_timeout, Box::pin(self.acceptor.tls_handshake(*socket))).await
            else {
                METRICS.connection_errors.count(ConnectionError::Tls);
                return None;
            };
            stream = Box::new(secured);
        }
        match stream.selected_alpn_proto() {
            Some(ALPN::H2) => Box::pin(self.serve_http2(stream, peer, &limits, stop.clone())).await,
            _ => self.serve_http1(stream, peer, &limits, stop).await,
        };
        None
    }
}

impl ConnectionHandler {
    async fn serve_http1(&self, mut stream: Stream, peer: IpAddr, limits: &Limits, stop: &ShutdownWatch) -> Option<()> {
        let connection = ConnectionInfo::new(self.kind, peer);
        let (mut patience, mut alarm) = (pin!(sleep(limits.header_timeout)), pin!(sleep(Duration::ZERO)));
        loop {
            let start = head::first_bytes(&mut stream, patience.as_mut()).await?;
            let _busy = self.limiter.busy()?;
            let head = head::rest(&mut stream, start, limits).await?;
            let exchange = pin!(self.exchange_http1(stream, head, &connection, stop));
            stream = connection.run(&self.current, alarm.as_mut(), exchange).await??;
            patience.as_mut().reset(Instant::now() + limits.idle_timeout);
        }
    }

    /// Gives the connection back, if it may carry another request.
    async fn exchange_http1(
        &self,
        stream: Stream,
        head: BytesMut,
        connection: &Arc<ConnectionInfo>,
        stop: &ShutdownWatch,
    ) -> Option<Stream> {
        let session_for = |stream, head| {
            let mut session = ServerSession::new_http1(stream);
            session.set_pipelined_prefix(head);
            session
        };
        // `ProxyHttp` takes no request that is parsed already, so the bytes are kept for it.
        let (spare, mut session) = (head.clone(), session_for(stream, head));
        if !(matches!(session.read_request().await, Ok(true)) && lean::takes(&mut session)) {
            let ServerSession::H1(parsed) = session else { return None };
            let general = self.proxy.process_new_http(session_for(parsed.into_inner(), spare), stop);
            return Some(connection.scope(general).await?.consume().0);
        }
        drop(spare);
        if *stop.borrow() {
            session.set_keepalive(None);
        }
        match lean::serve(&self.current, connection, &mut session).await {
            Served::Whole => return Some(session.finish().await.ok()??.into_parts().0),
            Served::Switched(tunnel) => Box::pin(tunnel.relay(session)).await,
            Served::Broken => {}
        }
        None
    }
}
