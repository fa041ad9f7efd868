//! `guichet check`.

use anyhow::bail;
use clap::Args;

use super::ConfigFile;
use super::terminal::{count, remark, say, warn};
use crate::server::{CheckedConfig, name_warnings};

/// The arguments of `guichet check`.
#[derive(Args)]
pub struct Check {
    /// Fail on any warning
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    config: ConfigFile,
}

impl Check {
    /// Warnings go to standard error.
    pub async fn run(self) -> anyhow::Result<()> {
        let path = self.config.path.display();
        let CheckedConfig { config, mut warnings, .. } = CheckedConfig::load(&self.config.path)?;
        warnings.extend(name_warnings(&config).await);
        warnings.iter().for_each(warn);
        let warned = count(warnings.len(), "warning");
        if self.strict && !warnings.is_empty() {
            bail!("{path} has {warned}, and --strict allows none");
        }

        for provider in &config.identity_providers {
            if let Some(claim) = &provider.scim_claim {
                remark(format_args!(
                    "{} signs in only the users whom SCIM has sent with their {claim:?} as externalId; at Entra ID, map \
                     objectId to externalId, in place of mailNickname",
                    provider.mapping.source
                ));
            }
        }

        let clients = config.clients.values().filter(|client| !client.is_gateway()).count();
        let routes = count(config.routes.len(), "route");
        let clients = count(clients, "client");
        let tests = count(config.tests.len(), "test");
        let warned = if warnings.is_empty() { String::new() } else { format!(", {warned}") };
        say(format_args!("{path} is valid: {routes}, {clients}, {tests} passed{warned}"))
    }
}
