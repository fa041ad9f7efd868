//! `guichet key`.

use anyhow::ensure;
use clap::Subcommand;
use serde_json::json;

use super::CommandContext;
use super::terminal::{Listing, say};
use crate::oidc::{Keys, Rotation};
use crate::store::KeyRecord;

/// The subcommands of `guichet key`.
#[derive(Subcommand)]
pub enum Command {
    /// Sign with the next keys from now on; tokens that the old ones signed stay valid
    Rotate {
        /// After a leak: withdraw every existing key at once, so that nothing they signed verifies
        #[arg(long)]
        drop_old: bool,
    },
    /// List the keys
    List(Listing),
}

pub async fn run(command: Command, context: &CommandContext) -> anyhow::Result<()> {
    match command {
        Command::Rotate { drop_old } => {
            let rotation = if drop_old { Rotation::DropOld } else { Rotation::KeepOld };
            ensure!(
                Keys::rotate(&context.store, rotation, context.now).await?,
                "another process rotated the keys just now; try again"
            );
            let detail = if drop_old { "old keys dropped" } else { "" };
            context.store.audit("keys_rotated", &context.users().actor, "", detail, context.now).await;
            say("rotated the signing keys")
        }
        Command::List(listing) => {
            let describe = |key: &KeyRecord| {
                let state = match (key.activated_at, key.retired_at) {
                    (None, _) => "next",
                    (Some(_), None) => "current",
                    (Some(_), Some(_)) => "retired",
                };
                let since = key.retired_at.or(key.activated_at).map(|at| at.to_string());
                json!({ "id": key.id, "algorithm": key.algorithm, "state": state, "since": since })
            };
            listing.print(
                &["id", "algorithm", "state", "since"],
                context.store.signing_keys().await?.iter().map(describe).collect(),
            )
        }
    }
}
