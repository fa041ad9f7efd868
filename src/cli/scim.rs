//! `guichet scim`.

use std::time::Duration;

use anyhow::ensure;
use clap::Subcommand;
use serde_json::json;

use super::context::CommandContext;
use super::terminal::{Listing, remark, say};
use super::token::lifetime;
use crate::identity::NewScimToken;
use crate::store::ScimToken;

/// The subcommands of `guichet scim`.
#[derive(Subcommand)]
pub enum Command {
    /// Create a token for one SCIM client and print it, this once
    CreateToken {
        /// What the audit log calls the client
        name: String,
        /// Let it make and remove administrators, and change their names, addresses and passwords
        #[arg(long)]
        admin: bool,
        /// Mail an invitation to each user that it creates, and ignore the password that it sends
        #[arg(long)]
        invite: bool,
        /// How long it lasts [default: until it is revoked]
        #[arg(long, value_name = "DURATION", value_parser = lifetime)]
        expires: Option<Duration>,
    },
    /// List the tokens
    ListTokens(Listing),
    /// Revoke a token
    RevokeToken {
        /// Its name, as `scim list-tokens` shows it
        name: String,
    },
}

pub async fn run(command: Command, context: &CommandContext) -> anyhow::Result<()> {
    match command {
        Command::CreateToken { name, admin, invite, expires } => {
            ensure!(
                !invite || context.config.accounts.sends_mail,
                "--invite needs an [smtp] table in the configuration"
            );
            let new = NewScimToken { name: &name, manages_admins: admin, invites: invite, lifetime: expires };
            let token = context.users().create_scim_token(new).await?;
            remark(format_args!(
                "give the client this token, and the URL {}",
                context.config.issuer.url(crate::scim::PATH)
            ));
            say(token)
        }
        Command::ListTokens(listing) => {
            let describe = |token: ScimToken| {
                json!({
                    "name": token.name,
                    "admin": token.manages_admins,
                    "invite": token.invites,
                    "created_by": token.maker,
                    "created_at": token.created_at.to_string(),
                    "expires_at": token.expires_at.map(|end| end.to_string()),
                })
            };
            let tokens = context.store.scim_tokens().await?.into_iter().map(describe);
            listing.print(&["name", "admin", "invite", "created_at", "expires_at", "created_by"], tokens.collect())
        }
        Command::RevokeToken { name } => {
            // The argument is not repeated: it may be the token itself, given by mistake.
            ensure!(
                context.users().revoke_scim_token(&name).await?,
                "no token has this name; see `guichet scim list-tokens`"
            );
            say(format_args!("revoked {name}"))
        }
    }
}
