//! Running guichet: its configuration, its commands, its process and its store.

mod add;
mod causes;
mod commands;
mod config;
mod deployment;
mod diff;
mod doctor;
mod editors;
mod explain;
mod include;
mod inquiries;
pub mod kit;
mod load;
mod logging;
mod manual;
mod metrics;
mod own_pages;
mod process;
mod reload;
mod request_id;
mod schema;
mod store;
mod upgrade;
mod warnings;
