//! Tries one address of an app, for `guichet doctor`.

use std::io::ErrorKind;

use anyhow::{Context, bail};

use super::discovery::{AppAddresses, AppSocket};
use crate::base::resolver::system_lookup;
use crate::config::Upstream;
use crate::gateway::error::ProxyError;

/// Connects to the address at `entry` in `to`, with TLS if it has that, and asks for `health_check` if there is one.
pub async fn probe_app(upstream: &Upstream, entry: usize) -> anyhow::Result<String> {
    let app = AppAddresses::new(upstream, system_lookup)?;
    let endpoint = upstream.endpoints.get(entry).context("there is no such address")?;
    let mut last = None;
    for socket in app.addresses(entry, endpoint).await {
        match (app.is_healthy(&AppSocket { socket, entry }).await, &upstream.health_path) {
            (Ok(true), Some(path)) => return Ok(format!("is healthy at {path}")),
            (Ok(true), None) => return Ok("takes connections".to_owned()),
            (outcome, _) => last = Some(outcome),
        }
    }
    match last {
        None => bail!("its name does not resolve; correct \"to\", or this machine's DNS"),
        Some(Ok(_)) => bail!("it responds to health_check with an error; see the app's own log, or correct that path"),
        Some(Err(error)) => bail!("{error}{}", fix_for(&error)),
    }
}

/// A failure of TLS names its own fix.
fn fix_for(error: &ProxyError) -> &'static str {
    let ProxyError::Connect(cause) = error else { return "; check that \"to\" has the app's scheme and port" };
    match cause.kind() {
        ErrorKind::ConnectionRefused | ErrorKind::NotFound => "; start the app, or correct \"to\"",
        ErrorKind::PermissionDenied => "; let guichet's user write to the socket",
        ErrorKind::TimedOut | ErrorKind::HostUnreachable | ErrorKind::NetworkUnreachable => {
            "; check the address, and any firewall on the way"
        }
        _ => "",
    }
}
