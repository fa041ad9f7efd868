//! Users, and all that belongs to one.

pub mod admins;
pub mod app_credentials;
pub mod directory;
pub mod edits;
pub mod expiry;
pub mod external;
pub mod factors;
pub mod groups;
pub mod guesses;
pub mod import;
pub mod issued;
pub mod links;
pub mod names;
pub mod personal_tokens;
pub mod scim;
pub mod users;
pub mod withdrawal;
