//! Shares out the limit on open files, so that connections never take the ones that the store and the log need.

use std::sync::LazyLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

const MAX_FILES: u64 = 1 << 20;

static OPEN: AtomicU64 = AtomicU64::new(0);

/// Its first use raises the process's limit as far as it goes.
static BUDGET: LazyLock<u64> = LazyLock::new(|| {
    let limit = rlimit::increase_nofile_limit(MAX_FILES).unwrap_or(1024);
    limit.min(MAX_FILES) / 4 * 3
});

/// The right to keep one file or socket open. It is given back when dropped.
#[derive(Debug)]
pub struct FileSlot(());

/// How many files the connections of clients and to apps may take together.
pub fn budget() -> u64 {
    *BUDGET
}

impl FileSlot {
    pub fn for_client() -> Option<Self> {
        Self::take(budget())
    }

    /// Apps run out a little sooner than clients, so that guichet's own pages can still be reached then.
    pub fn for_app() -> Option<Self> {
        Self::take(budget() - budget() / 16)
    }

    fn take(limit: u64) -> Option<Self> {
        let taken = OPEN.fetch_update(Relaxed, Relaxed, |open| (open < limit).then_some(open + 1));
        taken.is_ok().then(|| Self(()))
    }
}

impl Drop for FileSlot {
    fn drop(&mut self) {
        OPEN.fetch_sub(1, Relaxed);
    }
}
