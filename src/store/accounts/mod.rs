//! Users, and all that belongs to one.

pub mod app_credentials;
pub mod edits;
pub mod external;
pub mod factors;
pub mod guesses;
pub mod import;
pub mod links;
pub mod names;
pub mod personal_tokens;
pub mod users;
pub mod vouchers;
