//! `guichet session`.

use clap::Subcommand;
use serde_json::json;

use super::context::{CommandContext, gather};
use super::terminal::{Search, count, say};
use crate::store::SessionRecord;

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
            let only = match user {
                Some(name) => Some(context.users().named(&name).await?.id),
                None => None,
            };
            let describe = |(name, session): (String, SessionRecord)| {
                let is_wanted = only.as_ref().is_none_or(|id| *id == session.user_id);
                if is_wanted { describe_if_live(&name, session, context) } else { None }
            };
            let sessions =
                gather(&search.text, usize::MAX, async |paging| context.store.sessions(paging).await).await?;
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
