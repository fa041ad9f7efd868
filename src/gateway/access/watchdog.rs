//! Ties an exchange to the access that let it in, and cuts it when that access ends.
//!
//! A check that runs only while bytes flow cannot end an idle socket. The whole exchange is raced against a watcher
//! instead, and dropping it closes the connection to the app. The client's is then closed with its response unfinished.

use std::pin::Pin;
use std::time::Duration;

use super::guard::{Permit, Recheck};
use crate::base::clock::Timestamp;
use crate::gateway::CurrentGateway;

/// Most exchanges are over by then, and never pay for being watched.
const FIRST_CHECK: Duration = Duration::from_millis(250);

/// Has the guard of the current configuration decide again whenever a permit may have stopped holding.
pub struct AccessWatchdog<'a> {
    pub current: &'a CurrentGateway,
    pub permit: &'a Permit,
}

impl AccessWatchdog<'_> {
    /// Runs `exchange`. Returns `None` when it was cut, and the caller must then drop it.
    pub async fn watch<T>(&self, mut exchange: Pin<&mut impl Future<Output = T>>) -> Option<T> {
        match pingora_timeout::timeout(FIRST_CHECK, exchange.as_mut()).await {
            Ok(outcome) => Some(outcome),
            Err(_) => Box::pin(race(exchange, self.until_withdrawn())).await,
        }
    }

    async fn until_withdrawn(&self) {
        // Subscribed before the first check, so that no change falls between the two.
        let mut changes = self.current.load().context.sessions.cache.changes();
        let mut recheck = Recheck::default();
        loop {
            let now = Timestamp::now();
            let guard = self.current.load().guard.clone();
            // Boxed, since it takes many kilobytes, which every open stream would hold between its checks.
            let Some(next_check) = Box::pin(guard.reauthorize(self.permit, &mut recheck, now)).await else { break };
            drop(guard);
            let _ = tokio::time::timeout(next_check.since(now), changes.changed()).await;
        }
        let user = self.permit.caller().map(|caller| caller.user().name.as_str());
        tracing::info!(user, "closed an open exchange: its access has ended");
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
