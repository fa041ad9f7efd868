//! Backups, copies and periodic work.

pub mod backup;
pub mod copy;
pub mod jobs;
pub mod sweep;
