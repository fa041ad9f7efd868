//! Apps under a prefix that they do not know, and the URLs that pass between them and their clients.
//!
//! One store is enough: these are about HTTP itself.

mod bodies;
mod headers;
mod mounting;
mod naming;
mod origin;
mod strays;

/// The keys of a route that takes its prefix off and rewrites bodies, for anyone.
const REWRITING: &str = "allow = ['anyone']\nstrip_prefix = true\nrewrite_body = true";
