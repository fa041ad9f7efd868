//! The inside of the `guichet` binary. It is not a library to build on.

// The discovery document is one large `json!`.
#![recursion_limit = "256"]

mod audit;
mod cli;
mod clock;
mod config;
mod context;
mod fetch;
mod gateway;
mod identity;
mod jwt;
mod oidc;
mod open_files;
mod params;
mod policy;
mod resolver;
mod scim;
mod server;
mod session;
mod sign_in;
mod store;
mod telemetry;
mod throttle;
mod token;
mod trust;
mod web;

#[doc(hidden)]
pub use cli::main;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzz;
#[cfg(feature = "benchmarks")]
#[doc(hidden)]
pub use gateway::workloads;
