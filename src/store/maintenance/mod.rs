//! Backups, copies and periodic work.

mod audit_floods;
pub mod backup;
pub mod copy;
pub mod jobs;
pub mod sweep;
