//! Creates and changes accounts.

pub mod app_passwords;
pub mod csv;
pub mod factors;
pub mod htpasswd;
pub mod import;
mod issued;
pub mod links;
mod notices;
pub mod personal_tokens;
pub mod scim;
pub mod setup;
pub mod user_file;
pub mod users;
