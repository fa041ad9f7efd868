//! `guichet session`.

use clap::Subcommand;
use serde_json::json;

use super::Workplace;
use super::terminal::{Listing, count, say};
use crate::identity::{Passwords, Users};
use crate::store::{Edit, SessionRecord};

#[derive(Subcommand)]
pub enum Command {
    /// List the live sessions
    List {
        /// Only this user's
        #[arg(long, value_name = "NAME")]
        user: Option<String>,
        #[command(flatten)]
        listing: Listing,
    },
    /// End all of a user's sessions, and the tokens that clients hold for them
    Revoke {
        /// The user
        #[arg(long, value_name = "NAME")]
        user: String,
    },
}

pub async fn run(command: Command, place: &Workplace) -> anyhow::Result<()> {
    match command {
        Command::List { user, listing } => {
            let only = match user {
                Some(name) => Some(place.user(&name).await?.id),
                None => None,
            };
            let describe = |(name, session): (String, SessionRecord)| {
                let ends_at = place.sessions.end(session.created_at, session.last_seen_at);
                (place.now < ends_at && only.as_ref().is_none_or(|id| *id == session.user_id)).then(|| {
                    json!({
                        "id": session.id,
                        "user": name,
                        "address": session.address,
                        "user_agent": session.user_agent,
                        "created_at": session.created_at.to_string(),
                        "last_seen_at": session.last_seen_at.to_string(),
                        "expires_at": ends_at.to_string(),
                    })
                })
            };
            let sessions = place.store.sessions().await?.into_iter().filter_map(describe).collect();
            listing.print(&["user", "address", "created_at", "last_seen_at", "expires_at"], sessions)
        }
        Command::Revoke { user } => {
            let users = Users { store: &place.store, passwords: &Passwords::default() };
            say(format_args!(
                "ended {} of {user}",
                count(users.edit(&user, Edit::SignOut, place.now).await?, "session")
            ))
        }
    }
}
