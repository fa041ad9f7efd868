//! Counts the bytes that request bodies take together, in memory or on disk.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The total of all open shares.
#[derive(Default)]
pub struct ByteBudget(AtomicU64);

/// What one body takes of a budget. It is given back when dropped.
pub struct Share<'a> {
    budget: &'a ByteBudget,
    bytes: u64,
}

impl ByteBudget {
    pub const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    pub fn share(&self) -> Share<'_> {
        Share { budget: self, bytes: 0 }
    }
}

impl Share<'_> {
    /// Returns what all shares now take together.
    pub fn grow_to(&mut self, bytes: u64) -> u64 {
        let added = bytes - self.bytes;
        self.bytes = bytes;
        self.budget.0.fetch_add(added, Relaxed) + added
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        self.budget.0.fetch_sub(self.bytes, Relaxed);
    }
}
