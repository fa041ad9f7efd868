//! Counts open connections, in all and per client, and those that a stop must wait for.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use http::StatusCode;

use crate::telemetry::{ConnectionError, METRICS};
use crate::throttle::network_of;

const MOST_FILES: u64 = 1 << 20;
/// In the count of busy connections: the process is about to exit, so no request may begin.
const CLOSED: u64 = 1 << 63;

pub struct ConnectionLimiter {
    most: u64,
    counts: Mutex<Counts>,
    busy: AtomicU64,
}

#[derive(Default)]
struct Counts {
    total: u64,
    by_client: HashMap<IpAddr, u32>,
}

/// One open connection.
pub struct ConnectionSlot<'a> {
    limiter: &'a ConnectionLimiter,
    client: IpAddr,
}

/// A connection that is in the middle of a request, or that speaks HTTP/2 and must be told to go.
pub struct Busy<'a>(&'a AtomicU64);

impl ConnectionLimiter {
    /// Raises the limit on open files as far as it goes. A quarter is left for upstreams and the store.
    pub fn new() -> Self {
        let files = rlimit::increase_nofile_limit(MOST_FILES).unwrap_or(1024).min(MOST_FILES);
        Self { most: files / 4 * 3, counts: Mutex::default(), busy: AtomicU64::new(0) }
    }

    pub fn admit(&self, peer: IpAddr, limit: Option<u32>) -> Result<ConnectionSlot<'_>, StatusCode> {
        let (client, mut counts) = (network_of(peer), self.counts());
        if counts.total >= self.most {
            METRICS.connection_errors.count(ConnectionError::TotalLimit);
            return Err(StatusCode::SERVICE_UNAVAILABLE);
        }
        let own = counts.by_client.entry(client).or_default();
        if limit.is_some_and(|limit| *own >= limit) {
            METRICS.connection_errors.count(ConnectionError::ClientLimit);
            return Err(StatusCode::TOO_MANY_REQUESTS);
        }
        *own += 1;
        counts.total += 1;
        Ok(ConnectionSlot { limiter: self, client })
    }

    /// `None` once it is closed. A request that is dropped unread is safer to send again than one that is cut.
    pub fn busy(&self) -> Option<Busy<'_>> {
        let (before, busy) = (self.busy.fetch_add(1, Relaxed), Busy(&self.busy));
        (before < CLOSED).then_some(busy)
    }

    pub fn close_if_idle(&self) -> bool {
        self.busy.compare_exchange(0, CLOSED, Relaxed, Relaxed).is_ok()
    }

    /// Gives how many connections are busy all the same.
    pub fn close(&self) -> u64 {
        match self.busy.fetch_or(CLOSED, Relaxed) {
            CLOSED.. => 0,
            busy => busy,
        }
    }

    pub fn open_and_most(&self) -> (u64, u64) {
        (self.counts().total, self.most)
    }

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for ConnectionSlot<'_> {
    fn drop(&mut self) {
        let mut counts = self.limiter.counts();
        counts.total -= 1;
        if let Some(own @ 2..) = counts.by_client.remove(&self.client) {
            counts.by_client.insert(self.client, own - 1);
        }
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}
