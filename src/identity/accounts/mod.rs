//! Creates and changes accounts.

pub mod factors;
pub mod htpasswd;
pub mod import;
pub mod personal_tokens;
pub mod profile;
pub mod setup;
pub mod users;
