//! `guichet session`.

use clap::Subcommand;
use serde_json::json;

use super::context::{CommandContext, gather};
use super::terminal::{Search, count, say};
use crate::store::{Paging, SessionRecord};

/// The subcommands of `guichet session`.
#[derive(Subcommand)]
pub enum Command {
    /// List the live sessions
    List {
        /// Only this user's
        #[arg(long, value_name = "NAME")]
        user: Option<String>,
        #[command(flatten)]
        search: Search,
    },
    /// End all of a user's sessions, and the tokens that clients hold for them
    Revoke {
        /// The user
        #[arg(long, value_name = "NAME")]
        user: String,
        /// Only this session, as `session list` shows it
        #[arg(long)]
        id: Option<String>,
    },
}

pub async fn run(command: Command, context: &CommandContext) -> anyhow::Result<()> {
    match command {
        Command::List { user, search } => {
            let sessions: Vec<(String, SessionRecord)> = match user {
                Some(name) if search.text.is_empty() => {
                    let user = context.users().named(&name).await?;
                    let own = context.store.user_sessions(&user.id).await?;
                    own.into_iter().map(|session| (user.name.clone(), session)).collect()
                }
                Some(name) => {
                    let id = context.users().named(&name).await?.id;
                    let mut found = all_sessions(&search.text, context).await?;
                    found.retain(|(_, session)| session.user_id == id);
                    found
                }
                None => all_sessions(&search.text, context).await?,
            };
            let describe = |(name, session): (String, SessionRecord)| describe_if_live(&name, session, context);
            search.listing.print(
                &["id", "user", "address", "amr", "last_seen_at", "expires_at"],
                sessions.into_iter().filter_map(describe).collect(),
            )
        }
        Command::Revoke { user: name, id } => {
            let users = context.users();
            let ended = users.end_sessions(&users.named(&name).await?, id.as_deref()).await?;
            anyhow::ensure!(ended > 0 || id.is_none(), "{name} has no session with this id");
            say(format_args!("ended {} of {name}", count(ended, "session")))
        }
    }
}

/// In one page, since each page of a search reads every session.
async fn all_sessions(search: &str, context: &CommandContext) -> anyhow::Result<Vec<(String, SessionRecord)>> {
    if search.is_empty() {
        return Ok(gather("", usize::MAX, async |paging| context.store.sessions(paging).await).await?);
    }
    Ok(context.store.sessions(&Paging { search, size: usize::MAX, ..Paging::default() }).await?.items)
}

pub fn describe_if_live(user: &str, session: SessionRecord, context: &CommandContext) -> Option<serde_json::Value> {
    let ends_at = context.config.session.end(session.created_at, session.last_seen_at).min(session.ends_at);
    (context.now < ends_at).then(|| {
        json!({
            "id": session.id,
            "user": user,
            "amr": session.amr.split(' ').collect::<Vec<_>>(),
            "address": session.address,
            "user_agent": session.user_agent,
            "created_at": session.created_at.to_string(),
            "last_seen_at": session.last_seen_at.to_string(),
            "expires_at": ends_at.to_string(),
        })
    })
}
