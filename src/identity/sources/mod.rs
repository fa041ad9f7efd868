//! Accounts that a directory or another OpenID provider stands behind.

pub mod directory;
pub mod federation;
pub mod provision;
pub mod sync;
