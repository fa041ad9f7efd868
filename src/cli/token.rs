//! `guichet token`.

use std::time::Duration;

use anyhow::ensure;
use clap::{Args, Subcommand};
use serde_json::json;

use super::Workplace;
use super::terminal::{Listing, say};
use crate::config::{Address, Config, parse_duration};
use crate::store::PersonalToken;
use crate::token::{self, Digest, Token};

const MAX_URLS: usize = 32;
const MAX_LABEL_BYTES: usize = 255;

#[derive(Subcommand)]
pub enum Command {
    /// Create a token and print it, this once
    Create(Create),
    /// List the live tokens
    List(Listing),
    /// Revoke a token
    Revoke {
        /// Its id, as `token list` shows it
        id: String,
    },
}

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
    #[arg(long, value_name = "DURATION", default_value = "90d", value_parser = parse_duration)]
    expires: Duration,
    /// Allow only GET, HEAD, OPTIONS, PROPFIND and REPORT
    #[arg(long)]
    read_only: bool,
}

pub async fn run(command: Command, place: &Workplace) -> anyhow::Result<()> {
    match command {
        Command::Create(create) => create.run(place).await,
        Command::List(listing) => {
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
            let tokens = place.store.personal_tokens(place.now).await?.into_iter().map(describe).collect();
            listing.print(&["id", "user", "label", "urls", "read_only", "expires_at"], tokens)
        }
        Command::Revoke { id } => {
            // The argument is not repeated: it may be the token itself, given by mistake.
            ensure!(place.store.revoke_personal_token(&id).await?, "no token has this id; see `guichet token list`");
            say(format_args!("revoked {id}"))
        }
    }
}

impl Create {
    async fn run(self, place: &Workplace) -> anyhow::Result<()> {
        let (config, user) = (Config::load(&place.config)?, place.user(&self.user).await?);
        ensure!(!user.disabled, "{} is disabled", user.name);
        ensure!(self.urls.len() <= MAX_URLS, "a token takes at most {MAX_URLS} addresses");
        ensure!(self.label.len() <= MAX_LABEL_BYTES, "a label takes at most {MAX_LABEL_BYTES} bytes");
        for url in &self.urls {
            let site = config.sites.at(&url.origin).map(|site| &*site.origin);
            let routes = config.routes.iter().filter(|route| route.accept_tokens && Some(&route.from.origin) == site);
            let mut prefixes = routes.map(|route| &route.from.prefix);
            let overlaps = prefixes
                .any(|prefix| prefix.strip(url.prefix.as_str()).or(url.prefix.strip(prefix.as_str())).is_some());
            ensure!(overlaps, "no route at {url} takes tokens; set accept_tokens = true on it first");
        }
        let secret = format!("{}{}", PersonalToken::PREFIX, Token::generate().expose());
        let record = PersonalToken {
            id: token::random_id(),
            user_id: user.id,
            label: self.label,
            urls: self.urls.iter().map(ToString::to_string).collect(),
            read_only: self.read_only,
            created_at: place.now,
            expires_at: place.now + self.expires,
        };
        let stored = place.store.insert_personal_token(&Digest::of(&secret), &record).await?;
        ensure!(stored, "{} has {} tokens already; revoke one first", user.name, PersonalToken::MAX_PER_USER);
        say(secret)
    }
}
