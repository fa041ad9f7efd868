//! `guichet key`.

use anyhow::{Context, ensure};
use clap::Subcommand;
use serde_json::json;

use super::CommandContext;
use super::terminal::{Listing, say, warn};
use crate::audit::{Event, Subject};
use crate::oidc::{Keys, Rotation};
use crate::store::KeyRecord;
use crate::store::Record;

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
    /// Print the public key that signs now, as PEM, for a program that cannot read the JWKS URL
    Export {
        /// Of the RSA key or of the P-256 key
        #[arg(long, value_name = "ALG", default_value = "RS256", value_parser = ["RS256", "ES256"])]
        alg: String,
    },
}

pub async fn run(command: Command, context: &CommandContext) -> anyhow::Result<()> {
    match command {
        Command::Rotate { drop_old } => {
            let rotation = if drop_old { Rotation::DropOld } else { Rotation::KeepOld };
            let event = Event::KeysRotated { old_dropped: drop_old };
            let record = Record::of(event, &context.users().actor, Subject::NOBODY, context.now);
            ensure!(
                Keys::rotate(&context.store, rotation, &record, context.now).await?,
                "another process rotated the keys just now; try again"
            );
            say("rotated the signing keys")
        }
        Command::Export { alg } => {
            let keys = Keys::open(&context.store, context.now).await?;
            if context.config.tokens.key_rotation.is_some() {
                warn(
                    "this key is replaced at the next rotation; to keep it, set key_rotation = \"never\" under [tokens]",
                );
            }
            say(keys.export(alg.parse()?).context("no key signs with this algorithm")?)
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
