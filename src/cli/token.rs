//! `guichet token`.

use std::time::Duration;

use anyhow::Context;
use clap::{Args, Subcommand};
use serde_json::json;

use super::CommandContext;
use super::terminal::{Listing, say, warn};
use crate::config::{Address, Config, minutes_for_months, parse_duration};
use crate::identity::NewPersonalToken;
use crate::store::PersonalToken;

/// The subcommands of `guichet token`.
#[derive(Subcommand)]
pub enum Command {
    /// Create a token and print it, this once
    Create(Create),
    /// List the live tokens
    List {
        /// Only this user's
        #[arg(long, value_name = "NAME")]
        user: Option<String>,
        #[command(flatten)]
        listing: Listing,
    },
    /// Revoke a token
    Revoke {
        /// Its id, as `token list` shows it
        id: String,
    },
}

/// The arguments of `guichet token create`.
#[derive(Args)]
pub struct Create {
    /// The user that it acts for
    #[arg(long, value_name = "NAME")]
    user: String,
    /// An address at and below which it counts; can be repeated
    #[arg(long = "url", value_name = "URL", required = true, value_parser = Address::parse)]
    urls: Vec<Address>,
    /// What it is for
    #[arg(long, default_value = "")]
    label: String,
    /// How long it lasts
    #[arg(long, value_name = "DURATION", default_value = "90d", value_parser = lifetime)]
    expires: Duration,
    /// Allow only GET, HEAD, OPTIONS, PROPFIND and REPORT
    #[arg(long)]
    read_only: bool,
}

pub fn lifetime(text: &str) -> Result<Duration, String> {
    if let Some(doubt) = minutes_for_months(text) {
        warn(format_args!("--expires {doubt}"));
    }
    parse_duration(text)
}

pub async fn run(command: Command, context: &CommandContext) -> anyhow::Result<()> {
    match command {
        Command::Create(create) => create.run(context).await,
        Command::List { user, listing } => {
            let owner_id = match user {
                Some(name) => Some(context.users().named(&name).await?.id),
                None => None,
            };
            let describe = |(user, token): (String, PersonalToken)| {
                json!({
                    "id": token.id,
                    "user": user,
                    "label": token.label,
                    "urls": token.urls,
                    "read_only": token.read_only,
                    "created_at": token.created_at.to_string(),
                    "expires_at": token.expires_at.to_string(),
                })
            };
            let tokens = context.store.personal_tokens(owner_id.as_deref(), context.now).await?;
            let columns = ["id", "user", "label", "urls", "read_only", "expires_at"];
            listing.print(&columns, tokens.into_iter().map(describe).collect())
        }
        Command::Revoke { id } => {
            let users = context.users();
            let tokens = context.store.personal_tokens(None, context.now).await?;
            // The argument is not repeated: it may be the token itself, given by mistake.
            let (owner, _) = tokens
                .iter()
                .find(|(_, token)| token.id == id)
                .context("no token has this id; see `guichet token list`")?;
            users.revoke_token(&users.named(owner).await?, &id).await?;
            say(format_args!("revoked {id}"))
        }
    }
}

impl Create {
    async fn run(self, context: &CommandContext) -> anyhow::Result<()> {
        let Self { user, urls, label, expires, read_only } = self;
        let users = context.users();
        let new = NewPersonalToken { urls, label, lifetime: expires, read_only, multi_factor: true, session_id: None };
        say(users.create_token(&users.named(&user).await?, new, &Config::load(&context.file)?).await?)
    }
}
