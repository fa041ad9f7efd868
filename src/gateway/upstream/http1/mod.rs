//! HTTP/1.1 toward an app.

pub mod connection;
mod reader;
