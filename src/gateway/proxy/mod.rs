//! Forwards a permitted request to its app, and the response back.

pub mod exchange;
pub mod general;
pub mod lean;
pub mod tunnel;
