//! The requests that guichet responds to itself.

pub mod acme;
pub mod forward_auth;
pub mod kept_form;
pub mod local;
pub mod login;
pub mod logout;
pub mod router;
