//! One connection to the LDAP server, from its TLS handshake to its last request.

use std::net::IpAddr;
use std::sync::Arc;

use async_trait::async_trait;
use pingora_core::apps::ServerApp;
use pingora_core::protocols::Stream;
use pingora_core::server::ShutdownWatch;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use super::connection_limits::{ConnectionLimiter, LINGERING_REFUSALS};
use super::tls;
use crate::config::Limits;
use crate::gateway::{CurrentGateway, log_connection_refusal, log_failed_handshake};
use crate::ldap::{Conversation, CurrentService, Failure, Sequel, Transport, Wire};

const LEFT_AFTER_HANDSHAKE: &str = "the LDAP client left before its first request; it may not trust the certificate, or know the server by another name";

/// Receives the connections of one LDAP listener.
pub struct LdapHandler {
    /// Its connections begin with TLS.
    pub is_ldaps: bool,
    pub current: CurrentGateway,
    pub acceptor: TlsAcceptor,
    pub limiter: Arc<ConnectionLimiter>,
}

#[async_trait]
impl ServerApp for LdapHandler {
    async fn process_new(self: &Arc<Self>, stream: Stream, _: &ShutdownWatch) -> Option<Stream> {
        let peer = stream.get_socket_digest()?.peer_addr()?.as_inet()?.ip().to_canonical();
        let limits = self.current.load().config().limits;
        let transport: Box<dyn Transport> = Box::new(stream);
        match self.limiter.admit_client(peer, &limits, false) {
            Ok(_admitted) => drop(self.serve(transport, peer, &limits).await),
            Err(error) => {
                log_connection_refusal(peer, error);
                // Saying why over TLS would cost the handshake that the limit is there to save.
                if let (false, Ok(_permit)) = (self.is_ldaps, LINGERING_REFUSALS.try_acquire()) {
                    Wire::new(transport, limits.body_timeout).disconnect(Failure::busy(&error.to_string())).await;
                }
            }
        }
        None
    }
}

impl LdapHandler {
    /// `None` when the client has gone.
    async fn serve(&self, mut transport: Box<dyn Transport>, peer: IpAddr, limits: &Limits) -> Option<()> {
        if self.is_ldaps {
            transport = Box::pin(self.handshake(transport, peer, limits)).await?;
        }
        let mut wire = Wire::new(transport, limits.body_timeout);
        let gateway = self.current.clone();
        let current = CurrentService(Arc::new(move || gateway.load().ldap.clone()));
        let mut conversation = Conversation::new(current, peer, self.is_ldaps);
        let mut is_after_handshake = self.is_ldaps;
        loop {
            let request = match conversation.read(&mut wire).await {
                Ok(Some(request)) => request,
                Ok(None) if is_after_handshake => {
                    // OpenLDAP's library checks the certificate only once the handshake is over, and then just leaves.
                    log_failed_handshake(peer, LEFT_AFTER_HANDSHAKE);
                    break;
                }
                Ok(None) => break,
                Err(failure) => {
                    Box::pin(wire.disconnect(failure)).await;
                    return Some(());
                }
            };
            let Some(busy) = self.limiter.busy() else { break };
            let sequel = Box::pin(conversation.respond(request, &mut wire)).await.ok()?;
            drop(busy);
            is_after_handshake = sequel == Sequel::StartTls;
            match sequel {
                Sequel::Continue => {}
                Sequel::StartTls => {
                    let secured = Box::pin(self.handshake(wire.into_transport(), peer, limits)).await?;
                    wire = Wire::new(secured, limits.body_timeout);
                }
                Sequel::Close => break,
            }
        }
        wire.close().await;
        Some(())
    }

    async fn handshake(&self, plain: Box<dyn Transport>, peer: IpAddr, limits: &Limits) -> Option<Box<dyn Transport>> {
        let report = match timeout(limits.header_timeout, self.acceptor.accept(plain)).await {
            Ok(Ok(secured)) => return Some(Box::new(secured)),
            Ok(Err(error)) => Some(error.to_string()),
            Err(_) => None,
        };
        tls::note_failure(peer, report.as_deref());
        None
    }
}
