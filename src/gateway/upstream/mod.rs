//! The apps: their addresses, their health and the connections to them.

pub mod connect;
pub mod discovery;
pub mod idle;
pub mod pool;
pub mod tls;
