//! Counts open connections, in all and per client.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};

use http::StatusCode;

use crate::throttle::network_of;

const MOST_FILES: u64 = 1 << 20;

pub struct Census {
    most: u64,
    counts: Mutex<Counts>,
}

#[derive(Default)]
struct Counts {
    total: u64,
    by_client: HashMap<IpAddr, u32>,
}

/// One open connection.
pub struct Seat<'a> {
    census: &'a Census,
    client: IpAddr,
}

impl Census {
    /// Raises the limit on open files as far as it goes. A quarter is left for upstreams and the store.
    pub fn new() -> Self {
        let files = rlimit::increase_nofile_limit(MOST_FILES).unwrap_or(1024).min(MOST_FILES);
        Self { most: files / 4 * 3, counts: Mutex::default() }
    }

    pub fn admit(&self, peer: IpAddr, limit: Option<u32>) -> Result<Seat<'_>, StatusCode> {
        let (client, mut counts) = (network_of(peer), self.counts());
        if counts.total >= self.most {
            return Err(StatusCode::SERVICE_UNAVAILABLE);
        }
        let own = counts.by_client.entry(client).or_default();
        if limit.is_some_and(|limit| *own >= limit) {
            return Err(StatusCode::TOO_MANY_REQUESTS);
        }
        *own += 1;
        counts.total += 1;
        Ok(Seat { census: self, client })
    }

    pub fn total(&self) -> u64 {
        self.counts().total
    }

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        let mut counts = self.census.counts();
        counts.total -= 1;
        if let Some(own @ 2..) = counts.by_client.remove(&self.client) {
            counts.by_client.insert(self.client, own - 1);
        }
    }
}
