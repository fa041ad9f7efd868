//! `[log] level`, which a reload can change.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use tracing::Level;

use crate::config::LogLevel;

static CURRENT: AtomicU8 = AtomicU8::new(LogLevel::Info as u8);

pub fn set_level(level: LogLevel) {
    CURRENT.store(level as u8, Relaxed);
    // Each place that logs remembers whether it is wanted.
    tracing::callsite::rebuild_interest_cache();
    log::set_max_level(if level == LogLevel::Debug { log::LevelFilter::Debug } else { log::LevelFilter::Off });
}

/// The least severe level that is logged.
pub fn level() -> Level {
    const LEVELS: [Level; 4] = [Level::ERROR, Level::WARN, Level::INFO, Level::DEBUG];
    LEVELS.get(usize::from(CURRENT.load(Relaxed))).copied().unwrap_or(Level::INFO)
}
