//! Reads a request: its syntax, its target, and what a trusted proxy says of it.

pub mod forwarded;
pub mod redact;
pub mod syntax;
pub mod target;
pub mod url;
