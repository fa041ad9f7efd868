//! The one client toward apps, for users' requests and for guichet's own. It picks a connection, and has the retry rule.

use std::time::Duration;

use bytes::{Bytes, BytesMut};
use http::Method;
use pingora_core::protocols::l4::socket::SocketAddr;

use super::connection::{Connection, Exchanged};
use super::discovery::Address;
use super::pool::Pool;
use super::reader::ResponseReader;
use crate::config::Endpoint;
use crate::gateway::error::ProxyError;
use crate::gateway::refusal::Refusal;
use crate::gateway::wire::BodyLength;
use crate::gateway::wire::response::ResponseHead;
use crate::gateway::wire::writer::Head;
use crate::telemetry::{Meter, UpstreamFailure};

/// How many of an app's addresses one request tries to connect to.
const MAX_ADDRESSES_TRIED: usize = 16;

/// Methods that only read (RFC 9110 §9.2.1, and WebDAV's).
const SAFE_METHODS: &[&str] = &["GET", "HEAD", "OPTIONS", "PROPFIND", "REPORT", "SEARCH"];
/// Methods that write, with the same effect when repeated (RFC 9110 §9.2.2, and WebDAV's).
const IDEMPOTENT_METHODS: &[&str] = &["PUT", "DELETE", "COPY", "MOVE", "MKCOL", "PROPPATCH", "UNLOCK"];

/// A request as the client toward apps takes it.
pub struct UpstreamRequest<'a> {
    pub method: &'a Method,
    /// Writes the request line and the headers, but for those that frame the body or concern the connection.
    pub write_head: &'a (dyn Fn(&Endpoint, &mut Head) + Sync),
    pub length: BodyLength,
    /// The part of the body that is in hand. A [`BodySource`] has the rest.
    pub body: Bytes,
    pub connection_use: ConnectionUse,
    pub connect_timeout: Duration,
    /// The longest wait for the app to take a byte or to send one.
    pub timeout: Duration,
    /// Where failures are counted.
    pub meter: Option<&'a Meter>,
}

/// What may become of the connection that carries a request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ConnectionUse {
    /// It goes back to the pool if the exchange is clean.
    Shared,
    /// It is closed afterwards.
    Single,
    WebSocket,
}

/// The part of a request's body that is still to come.
pub trait BodySource: Send {
    /// False once [`Self::next`] has nothing more to give.
    fn has_more(&self) -> bool;

    fn next(&mut self) -> impl Future<Output = Result<Option<Bytes>, ProxyError>> + Send;

    /// Waits until nobody wants the response any more.
    fn until_abandoned(&mut self) -> impl Future<Output = ()> + Send;
}

/// Takes a response as it arrives.
pub trait ResponseSink: Send {
    type Output: Send;

    /// It is called again for a retry, but only if not one byte of a response had come.
    fn receive(
        &mut self,
        response: &mut ResponseReader<'_>,
    ) -> impl Future<Output = Result<Self::Output, ProxyError>> + Send;
}

/// The source for a request whose whole body is in hand.
pub struct NoMoreBody;

/// The sink for a request of guichet's own. It reads the response into memory, and leaves out what is past the limit.
pub struct Collect {
    pub max_bytes: usize,
}

impl Pool {
    /// Sends a request, and has `sink` take the response. The connection is returned when it has not gone back to the
    /// pool, for a caller that has switched protocols on it.
    ///
    /// A request is sent a second time in one case: a pooled connection turned out to be closing or to hold stray bytes,
    /// and repeating the request can do no harm. That attempt gets a new connection, so there is no third.
    pub async fn send<S: ResponseSink>(
        &self,
        request: &UpstreamRequest<'_>,
        source: &mut impl BodySource,
        sink: &mut S,
    ) -> Result<(S::Output, Option<Connection>), ProxyError> {
        let can_repeat = !source.has_more() && request.is_harmless_to_repeat();
        let mut may_use_idle = true;
        loop {
            let (address, mut connection, is_pooled) = self.connect(request, may_use_idle).await?;
            let endpoint = self.endpoint(&address).ok_or(ProxyError::NoAddress)?;
            match connection.exchange(request, endpoint, source, sink).await {
                Ok(Exchanged { output, is_reusable: true }) => {
                    // It is empty, and its room may be that of a large read.
                    connection.unread = BytesMut::new();
                    self.idle.keep(address, connection);
                    return Ok((output, None));
                }
                Ok(Exchanged { output, is_reusable: false }) => return Ok((output, Some(connection))),
                Err(ProxyError::Unanswered | ProxyError::NotHttp) if is_pooled && can_repeat => may_use_idle = false,
                Err(error) => {
                    match error.refusal() {
                        Some(Refusal::AppSlow) => request.count(UpstreamFailure::Timeout),
                        Some(Refusal::AppDown) => request.count(UpstreamFailure::Broken),
                        _ => {}
                    }
                    return Err(error);
                }
            }
        }
    }

    /// A connection to the next address that gives one, and whether it comes from the pool.
    async fn connect(
        &self,
        request: &UpstreamRequest<'_>,
        may_use_idle: bool,
    ) -> Result<(Address, Connection, bool), ProxyError> {
        let mut tried: Vec<SocketAddr> = Vec::new();
        let mut failure = ProxyError::NoAddress;
        while tried.len() < MAX_ADDRESSES_TRIED
            && let Some(address) = self.next(&tried).await
        {
            if may_use_idle && let Some(connection) = self.idle.take(&address) {
                return Ok((address, connection, true));
            }
            match Box::pin(self.app.connect(&address, request.connect_timeout)).await {
                Ok(connection) => return Ok((address, connection, false)),
                Err(error @ ProxyError::Connect(_)) => failure = error,
                Err(error) => return Err(error),
            }
            request.count(UpstreamFailure::Connect);
            tried.push(address.socket);
        }
        if tried.is_empty() {
            request.count(UpstreamFailure::Connect);
        }
        Err(failure)
    }
}

impl UpstreamRequest<'_> {
    /// A write that carries a body is never repeated: old apps use PUT and DELETE with one for anything at all.
    fn is_harmless_to_repeat(&self) -> bool {
        let method = self.method.as_str();
        SAFE_METHODS.contains(&method) || (IDEMPOTENT_METHODS.contains(&method) && self.length.is_empty())
    }

    fn count(&self, failure: UpstreamFailure) {
        if let Some(meter) = self.meter {
            meter.upstream_failures.count(failure);
        }
    }
}

impl BodySource for NoMoreBody {
    fn has_more(&self) -> bool {
        false
    }

    async fn next(&mut self) -> Result<Option<Bytes>, ProxyError> {
        Ok(None)
    }

    async fn until_abandoned(&mut self) {
        std::future::pending().await
    }
}

impl ResponseSink for Collect {
    type Output = (ResponseHead, Vec<u8>);

    async fn receive(&mut self, response: &mut ResponseReader<'_>) -> Result<Self::Output, ProxyError> {
        let head = response.read_final_head().await?;
        response.read_in_bulk();
        let mut body = Vec::new();
        while body.len() < self.max_bytes
            && let Some(piece) = response.read_body().await?
        {
            body.extend_from_slice(&piece);
        }
        body.truncate(self.max_bytes);
        Ok((head, body))
    }
}
