//! The apps: their addresses, their health, and the one client that sends them requests.

pub mod client;
pub mod connection;
mod discovery;
mod idle;
pub mod pool;
pub mod probe;
pub mod reader;
pub mod tls;
