//! Says what would become of a request that nobody sent.

pub mod dry_run;
pub mod report;
