//! Backups, copies and periodic work.

pub mod backup;
pub mod copy;
pub mod sweep;
pub mod turns;
