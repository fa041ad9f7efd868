//! Ties an exchange to the access that let it in, and cuts it when that access ends.
//!
//! pingora's filters run only while bytes flow, so they cannot end an idle socket. The whole exchange is raced against
//! a watcher instead, and dropping it closes both of its connections.

use std::net::IpAddr;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::{Instant, Sleep};

use super::guard::Permit;
use crate::clock::Timestamp;
use crate::gateway::CurrentGateway;
use crate::telemetry::RequestId;

/// Most exchanges are over by then, and never pay for being watched.
const FIRST_LOOK: Duration = Duration::from_millis(250);

tokio::task_local! {
    static LINK: Arc<ConnectionInfo>;
}

/// The kind of listener that a connection came in by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListenerKind {
    Plain,
    Tls,
    ForwardAuth,
}

/// What the server and the proxy share about a connection, or about one stream of HTTP/2.
pub struct ConnectionInfo {
    pub kind: ListenerKind,
    pub peer: IpAddr,
    pub(in crate::gateway) peer_text: String,
    watched: Mutex<Option<Arc<Permit>>>,
}

impl ConnectionInfo {
    pub fn new(kind: ListenerKind, peer: IpAddr) -> Arc<Self> {
        Arc::new(Self { kind, peer, peer_text: peer.to_string(), watched: Mutex::default() })
    }

    /// Runs one exchange, under a new id. Gives `None` when it was cut, and the caller must then drop it.
    ///
    /// A connection lends the same `alarm` to all its exchanges, since putting a timer off costs less than making one.
    /// The exchange is lent too: it is large, and would be copied at each level.
    pub async fn run<T>(
        &self,
        current: &CurrentGateway,
        mut alarm: Pin<&mut Sleep>,
        exchange: Pin<&mut impl Future<Output = T>>,
    ) -> Option<T> {
        alarm.as_mut().reset(Instant::now() + FIRST_LOOK);
        let watcher = async {
            alarm.await;
            Box::pin(self.until_withdrawn(current)).await;
        };
        let outcome = RequestId::generate().scope(race(exchange, watcher)).await;
        *self.watched() = None;
        outcome
    }

    /// Makes this the current link while `exchange` runs, for `ProxyHttp`, which takes no argument of ours.
    pub fn scope<F: Future>(self: &Arc<Self>, exchange: F) -> impl Future<Output = F::Output> {
        LINK.scope(self.clone(), exchange)
    }

    pub(in crate::gateway) fn current() -> Option<Arc<Self>> {
        LINK.try_with(Arc::clone).ok()
    }

    pub(in crate::gateway) fn watched(&self) -> MutexGuard<'_, Option<Arc<Permit>>> {
        self.watched.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn until_withdrawn(&self, current: &CurrentGateway) {
        // Subscribed before the first look, so that no change falls between the two.
        let mut changes = current.load().provider().sessions.cache.changes();
        loop {
            let (permit, now) = (self.watched().clone(), Timestamp::now());
            let next_look = match &permit {
                Some(permit) => current.load_full().reauthorize(permit, now).await,
                None => Some(now + FIRST_LOOK),
            };
            let Some(next_look) = next_look else {
                let user = permit.as_ref().and_then(|permit| permit.caller()).map(|caller| caller.user().name.as_str());
                tracing::info!(user, "closed an open exchange: its access has ended");
                return;
            };
            let _ = tokio::time::timeout(next_look.since(now), changes.changed()).await;
        }
    }
}

async fn race<T>(exchange: impl Future<Output = T>, watcher: impl Future<Output = ()>) -> Option<T> {
    tokio::select! {
        biased;
        outcome = exchange => Some(outcome),
        // An exchange that is never idle uses up the task's turn, and tokio would then keep the watcher waiting.
        () = tokio::task::unconstrained(watcher) => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn an_exchange_that_is_never_idle_is_cut_all_the_same() {
        let flood = async {
            for _ in 0..10_000 {
                tokio::task::consume_budget().await;
            }
        };
        let (withdrawal, mut changes) = tokio::sync::watch::channel(());
        withdrawal.send_replace(());
        assert_eq!(race(flood, async { drop(changes.changed().await) }).await, None);
    }
}
