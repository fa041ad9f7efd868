//! Decides who may reach an app, and for how long.

pub mod assertion;
pub mod bearer;
pub mod caller;
pub mod cors;
pub mod decision;
pub mod guard;
pub mod identity_headers;
pub mod logins;
pub mod named;
pub mod route;
pub mod tokens;
pub mod watchdog;
