//! The listener for `/metrics`, `/healthz` and `/readyz`. It reaches no route, and takes one request per connection.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use async_trait::async_trait;
use http::header::{ALLOW, CACHE_CONTROL, CONTENT_LENGTH, CONTENT_TYPE};
use http::{Method, StatusCode};
use pingora_core::apps::ServerApp;
use pingora_core::protocols::Stream;
use pingora_core::protocols::http::ServerSession;
use pingora_core::server::ShutdownWatch;
use pingora_http::ResponseHeader;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use super::connection_limits::ConnectionLimiter;
use super::head;
use super::tls::Resolver;
use crate::clock::Timestamp;
use crate::config::Limits;
use crate::gateway::CurrentGateway;
use crate::telemetry::{self, Levels};

const MAX_CONNECTIONS: usize = 64;
const PLAIN: &str = "text/plain; charset=utf-8";

/// What the process knows of itself.
#[derive(Default)]
pub struct Condition {
    pub stopping: AtomicBool,
    pub last_reload_failed: AtomicBool,
    pub restart_needed: AtomicBool,
}

pub struct Monitor {
    current: CurrentGateway,
    limiter: Arc<ConnectionLimiter>,
    resolver: Arc<Resolver>,
    condition: Arc<Condition>,
    started_at: Timestamp,
    seats: Semaphore,
    /// One page at a time, so that scrapes cannot take the threads that hash passwords.
    printer: Semaphore,
}

#[async_trait]
impl ServerApp for Monitor {
    async fn process_new(self: &Arc<Self>, stream: Stream, _: &ShutdownWatch) -> Option<Stream> {
        let (_slot, limits) = (self.seats.try_acquire().ok()?, self.current.load().config().limits);
        let _ = timeout(limits.header_timeout + limits.body_timeout, self.serve(stream, &limits)).await;
        None
    }
}

impl Monitor {
    pub fn new(
        current: CurrentGateway,
        limiter: Arc<ConnectionLimiter>,
        resolver: Arc<Resolver>,
        condition: Arc<Condition>,
        started_at: Timestamp,
    ) -> Self {
        Self {
            current,
            limiter,
            resolver,
            condition,
            started_at,
            seats: Semaphore::new(MAX_CONNECTIONS),
            printer: Semaphore::new(1),
        }
    }

    async fn serve(&self, mut stream: Stream, limits: &Limits) -> Option<()> {
        let start = head::first_bytes(&mut stream, pin!(sleep(limits.header_timeout))).await?;
        let head = head::rest(&mut stream, start, limits).await?;
        let mut session = ServerSession::new_http1(stream);
        session.set_pipelined_prefix(head);
        session.read_request().await.ok().filter(|read| *read)?;
        session.set_keepalive(None);

        let method = session.req_header().method.clone();
        let (status, kind, body) = match (session.req_header().uri.path(), self.obstacle()) {
            _ if method != Method::GET && method != Method::HEAD => plain(StatusCode::METHOD_NOT_ALLOWED, "use GET"),
            ("/healthz", _) | ("/readyz", None) => plain(StatusCode::OK, "ok"),
            ("/readyz", Some(obstacle)) => plain(StatusCode::SERVICE_UNAVAILABLE, obstacle),
            ("/metrics", _) => (StatusCode::OK, telemetry::CONTENT_TYPE, self.metrics().await?),
            _ => plain(StatusCode::NOT_FOUND, "there are /metrics, /healthz and /readyz"),
        };
        let mut header = ResponseHeader::build(status, None).ok()?;
        header.insert_header(CONTENT_LENGTH, body.len()).ok()?;
        for (name, value) in [(CONTENT_TYPE, kind), (CACHE_CONTROL, "no-store"), (ALLOW, "GET, HEAD")] {
            header.insert_header(name, value).ok()?;
        }
        session.write_response_header(Box::new(header)).await.ok()?;
        if method != Method::HEAD {
            session.write_response_body(body.into(), true).await.ok()?;
        }
        session.finish().await.ok().map(drop)
    }

    /// Why a load balancer should send no request here.
    fn obstacle(&self) -> Option<&'static str> {
        if self.condition.stopping.load(Relaxed) {
            return Some("stopping");
        }
        let is_trusted = self.current.load().provider().sessions.cache.is_trusted(Timestamp::now());
        (!is_trusted).then_some("the store cannot be read")
    }

    async fn metrics(&self) -> Option<String> {
        let _turn = self.printer.acquire().await.ok()?;
        let (connections, most_connections) = self.limiter.open_and_most();
        let levels = Levels {
            started_at: self.started_at,
            first_expiry: self.resolver.first_expiry(),
            ready: self.obstacle().is_none(),
            connections,
            most_connections,
            last_reload_failed: self.condition.last_reload_failed.load(Relaxed),
            restart_needed: self.condition.restart_needed.load(Relaxed),
        };
        tokio::task::spawn_blocking(move || telemetry::expose(levels)).await.ok()?.ok()
    }
}

fn plain(status: StatusCode, text: &str) -> (StatusCode, &'static str, String) {
    (status, PLAIN, format!("{text}\n"))
}
