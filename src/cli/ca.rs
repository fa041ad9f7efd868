//! `guichet ca`.

use anyhow::ensure;
use clap::Subcommand;

use super::context::CommandContext;
use super::terminal::say;
use crate::server::Root;

/// The subcommands of `guichet ca`.
#[derive(Subcommand)]
pub enum Command {
    /// Print the root certificate as PEM, for your devices to trust; it holds no secret
    Export,
}

pub async fn run(Command::Export: Command, context: &CommandContext) -> anyhow::Result<()> {
    ensure!(context.config.has_internal_ca, "{} has no [internal_ca]; add that line", context.file.display());
    let root = Root::open(&context.store, &context.users().actor, context.now).await?;
    say(root.certificate.trim_end())
}
