//! Says what would become of a request that nobody sent.

pub mod diff;
pub mod dry_run;
mod own_pages;
pub mod question;
pub mod report;
