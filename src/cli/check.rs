//! `guichet check`.

use std::io::Write;
use std::path::Path;

use super::terminal::{count, say};
use crate::server::CheckedConfig;

/// Warnings go to standard error, and do not fail the check.
pub fn run(path: &Path) -> anyhow::Result<()> {
    let CheckedConfig { config, warnings, .. } = CheckedConfig::load(path)?;
    for warning in &warnings {
        let _ = writeln!(std::io::stderr(), "warning: {warning}");
    }
    let clients = config.clients.values().filter(|client| !client.is_gateway()).count();
    let routes = count(config.routes.len(), "route");
    let clients = count(clients, "client");
    let tests = count(config.tests.len(), "test");
    let warned = if warnings.is_empty() { String::new() } else { format!(", {}", count(warnings.len(), "warning")) };
    say(format_args!("{} is valid: {routes}, {clients}, {tests} passed{warned}", path.display()))
}
