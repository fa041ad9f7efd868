//! The general path: pingora's `ProxyHttp` drives any exchange but a WebSocket, with both directions flowing at once.

use async_trait::async_trait;
use bytes::Bytes;
use pingora_core::modules::http::HttpModules;
use pingora_core::upstreams::peer::HttpPeer;
use pingora_core::{Error, Result};
use pingora_http::{RequestHeader, ResponseHeader};
use pingora_proxy::{FailToProxy, ProxyHttp, Session};

use super::exchange::{Exchange, too_large};
use crate::gateway::CurrentGateway;
use crate::gateway::access::watchdog::ConnectionInfo;
use crate::gateway::rewrite::request;

pub struct Proxy(pub CurrentGateway);

#[async_trait]
impl ProxyHttp for Proxy {
    type CTX = Exchange;

    fn new_ctx(&self) -> Exchange {
        Exchange::new(self.0.load_full(), ConnectionInfo::current())
    }

    /// The default adds a compression module, which runs even when it is off.
    fn init_downstream_modules(&self, _: &mut HttpModules) {}

    async fn request_filter(&self, downstream: &mut Session, exchange: &mut Exchange) -> Result<bool> {
        exchange.receive(downstream).await
    }

    async fn upstream_peer(&self, _: &mut Session, exchange: &mut Exchange) -> Result<Box<HttpPeer>> {
        let choice = exchange.choose().await?;
        exchange.peer(&choice)
    }

    fn fail_to_connect(
        &self,
        _: &mut Session,
        peer: &HttpPeer,
        exchange: &mut Exchange,
        error: Box<Error>,
    ) -> Box<Error> {
        exchange.connect_failed(&peer._address, error)
    }

    /// pingora has dropped the headers that `Connection` names by now, so a client cannot have ours dropped.
    async fn upstream_request_filter(
        &self,
        _: &mut Session,
        request: &mut RequestHeader,
        exchange: &mut Exchange,
    ) -> Result<()> {
        exchange.connected = true;
        exchange.body_bytes = 0;
        if let Some(delivery) = &exchange.delivery {
            request::restore_form(request, delivery)?;
        }
        *request = exchange.outbound(request)?.to_header()?;
        Ok(())
    }

    async fn request_body_filter(
        &self,
        _: &mut Session,
        body: &mut Option<Bytes>,
        is_last: bool,
        exchange: &mut Exchange,
    ) -> Result<()> {
        if let Some(delivery) = &mut exchange.delivery {
            *body = Some(std::mem::take(&mut delivery.body));
            return Ok(());
        }
        // An HTTP/2 body may end with an empty frame. pingora would write that as a last chunk, and then its own.
        if is_last && body.as_ref().is_some_and(Bytes::is_empty) {
            *body = None;
        }
        let Some(piece) = body else { return Ok(()) };
        exchange.body_bytes += piece.len() as u64;
        exchange.note_activity().await;
        let (permit, _) = exchange.permitted()?;
        if exchange.body_bytes > permit.route.max_body { Err(too_large()) } else { Ok(()) }
    }

    async fn response_filter(
        &self,
        downstream: &mut Session,
        response: &mut ResponseHeader,
        exchange: &mut Exchange,
    ) -> Result<()> {
        exchange.pass_response(downstream, response, false)
    }

    fn error_while_proxy(
        &self,
        _: &HttpPeer,
        downstream: &mut Session,
        error: Box<Error>,
        exchange: &mut Exchange,
        reused: bool,
    ) -> Box<Error> {
        exchange.decide_retry(downstream, error, reused)
    }

    async fn fail_to_proxy(&self, downstream: &mut Session, error: &Error, exchange: &mut Exchange) -> FailToProxy {
        let status = exchange.fail(downstream, error).await;
        FailToProxy { error_code: status.map_or(0, |status| status.as_u16()), can_reuse_downstream: false }
    }

    fn request_summary(&self, downstream: &Session, _: &Exchange) -> String {
        downstream.req_header().uri.path().to_owned()
    }
}
