//! Compares the names in rules with the users and groups that exist.

use crate::config::{Config, KnownNames};
use crate::gateway::CurrentGateway;
use crate::store::Store;

/// Each starts with `file:line`. A store that cannot be read is no fault of the file, so the rules are then checked alone.
pub async fn name_warnings(config: &Config) -> Vec<String> {
    let wanted = config.names_in_rules();
    if wanted.is_empty() {
        return Vec::new();
    }
    let known = Store::peek_at_names(&config.store, &wanted).await.unwrap_or_else(|cause| {
        tracing::info!("the rules were not compared with the users and groups: {cause}");
        KnownNames::default()
    });
    config.name_warnings(known)
}

/// In the background, since a large store takes a moment to read.
pub(super) fn log_warnings(current: &CurrentGateway) {
    let config = current.load().context.config.clone();
    tokio::spawn(async move {
        for warning in name_warnings(&config).await {
            tracing::warn!("{warning}");
        }
    });
}
