//! `guichet check`.

use std::path::PathBuf;

use anyhow::{Context, bail};
use clap::Args;

use super::ConfigFile;
use super::terminal::{count, inert, remark, say, warn};
use crate::config::Config;
use crate::gateway::AccessDiff;
use crate::server::{CheckedConfig, name_warnings};

const NAMES_SHOWN: usize = 50;

/// The arguments of `guichet check`.
#[derive(Args)]
pub struct Check {
    /// Fail on any warning
    #[arg(long)]
    strict: bool,
    /// Say who gains and who loses access, compared with this earlier version of the file
    #[arg(long, value_name = "OLD_FILE")]
    diff: Option<PathBuf>,
    /// With --diff, name every user and group, however many they are
    #[arg(long, requires = "diff")]
    all: bool,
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

        let clients = config.direct_applications().count();
        let routes = count(config.routes.len(), "route");
        let clients = count(clients, "client");
        let tests = count(config.tests.len(), "test");
        let warned = if warnings.is_empty() { String::new() } else { format!(", {warned}") };
        say(format_args!("{path} is valid: {routes}, {clients}, {tests} passed{warned}"))?;

        let Some(earlier) = &self.diff else { return Ok(()) };
        let old = Config::load_earlier(earlier, &self.config.path).context("cannot compare with the earlier file")?;
        let diff =
            AccessDiff::between(old.into(), config.into(), if self.all { usize::MAX } else { NAMES_SHOWN }).await?;
        diff.report().iter().try_for_each(|line| say(inert(line)))?;
        diff.warnings().iter().for_each(warn);
        Ok(())
    }
}
