//! The listener for `/metrics`, `/healthz` and `/readyz`. It reaches no route, and takes one request per connection.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use async_trait::async_trait;
use axum::response::IntoResponse;
use http::header::{ALLOW, CACHE_CONTROL, CONTENT_TYPE};
use http::{Method, StatusCode};
use pingora_core::apps::ServerApp;
use pingora_core::protocols::Stream;
use pingora_core::server::ShutdownWatch;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::connection_limits::ConnectionLimiter;
use super::tls::Resolver;
use crate::base::clock::Timestamp;
use crate::base::open_files;
use crate::config::Limits;
use crate::gateway::CurrentGateway;
use crate::gateway::downstream::http1::Http1Connection;
use crate::gateway::downstream::memory::ConnectionMemory;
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

/// Serves the listener for metrics and health.
pub struct Monitor {
    current: CurrentGateway,
    limiter: Arc<ConnectionLimiter>,
    resolver: Arc<Resolver>,
    condition: Arc<Condition>,
    started_at: Timestamp,
    slots: Semaphore,
    /// One page at a time, so that scrapes cannot take the threads that hash passwords.
    printer: Semaphore,
}

#[async_trait]
impl ServerApp for Monitor {
    async fn process_new(self: &Arc<Self>, stream: Stream, _: &ShutdownWatch) -> Option<Stream> {
        let _slot = self.slots.try_acquire().ok()?;
        let limits = self.current.load().config().limits;
        let _ = timeout(limits.header_timeout + limits.body_timeout, self.serve(Http1Connection::new(stream), &limits))
            .await;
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
            slots: Semaphore::new(MAX_CONNECTIONS),
            printer: Semaphore::new(1),
        }
    }

    async fn serve(&self, mut connection: Http1Connection, limits: &Limits) -> Option<()> {
        if !timeout(limits.header_timeout, connection.await_request()).await.ok()? {
            return None;
        }
        let mut downstream = match connection.read_request(limits, &ConnectionMemory::unlimited()).await {
            Ok(downstream) => downstream?,
            Err(error) => {
                connection.refuse(error, true).await;
                return None;
            }
        };
        let method = &downstream.request.header.method;
        let (status, content_type, body) = match (downstream.request.header.uri.path(), self.obstacle()) {
            _ if method != Method::GET && method != Method::HEAD => plain(StatusCode::METHOD_NOT_ALLOWED, "use GET"),
            ("/healthz", _) | ("/readyz", None) => plain(StatusCode::OK, "ok"),
            ("/readyz", Some(obstacle)) => plain(StatusCode::SERVICE_UNAVAILABLE, obstacle),
            ("/metrics", _) => (StatusCode::OK, telemetry::CONTENT_TYPE, self.metrics().await?),
            _ => plain(StatusCode::NOT_FOUND, "there are /metrics, /healthz and /readyz"),
        };
        let headers = [(CONTENT_TYPE, content_type), (CACHE_CONTROL, "no-store"), (ALLOW, "GET, HEAD")];
        downstream.responder.close_afterwards();
        downstream.respond((status, headers, body).into_response()).await.ok()
    }

    /// Why a load balancer should send no request here.
    fn obstacle(&self) -> Option<&'static str> {
        if self.condition.stopping.load(Relaxed) {
            return Some("stopping");
        }
        let is_trusted = self.current.load().context.sessions.cache.is_trusted(Timestamp::now());
        (!is_trusted).then_some("the store cannot be read")
    }

    async fn metrics(&self) -> Option<String> {
        let _permit = self.printer.acquire().await.ok()?;
        let levels = Levels {
            started_at: self.started_at,
            first_expiry: self.resolver.first_expiry(),
            ready: self.obstacle().is_none(),
            connections: self.limiter.open(),
            max_connections: open_files::budget(),
            last_reload_failed: self.condition.last_reload_failed.load(Relaxed),
            restart_needed: self.condition.restart_needed.load(Relaxed),
        };
        tokio::task::spawn_blocking(move || telemetry::expose(levels)).await.ok()?.ok()
    }
}

fn plain(status: StatusCode, text: &str) -> (StatusCode, &'static str, String) {
    (status, PLAIN, format!("{text}\n"))
}
