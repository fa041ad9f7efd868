//! The requests that guichet responds to itself.

pub mod acme;
mod app_login;
mod app_script;
mod callback;
pub mod challenge;
mod dependencies;
pub mod forward_auth;
pub mod kept_form;
pub mod login;
pub mod logout;
pub mod metadata;
pub mod prefix;
mod return_to;
pub mod router;
mod unsaved;

pub use router::Endpoints;
