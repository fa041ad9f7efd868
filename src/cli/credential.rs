//! `guichet credential`.

use anyhow::ensure;
use clap::{Args, Subcommand};
use secrecy::ExposeSecret;
use serde_json::json;

use super::CommandContext;
use super::terminal::{Listing, PasswordInput, say};
use crate::store::Credential;

const MAX_BYTES: usize = 1024;

/// The subcommands of `guichet credential`.
#[derive(Subcommand)]
pub enum Command {
    /// Store a user's login and password at an app
    Set {
        #[command(flatten)]
        whose: Whose,
        /// The user's name at the app [default: their name here]
        #[arg(long)]
        login: Option<String>,
        #[command(flatten)]
        password: PasswordInput,
    },
    /// List the credentials, without their passwords
    List(Listing),
    /// Forget a user's credentials at an app
    Remove(Whose),
}

/// The user and the app that a credential is for.
#[derive(Args)]
pub struct Whose {
    /// The name that the app's routes give in `credentials`
    app: String,
    /// The user
    #[arg(long, value_name = "NAME")]
    user: String,
}

pub async fn run(command: Command, context: &CommandContext) -> anyhow::Result<()> {
    match command {
        Command::Set { whose: Whose { app, user }, login, password } => {
            let user = context.users().named(&user).await?;
            let credential = Credential { login: login.unwrap_or(user.name.clone()), password: password.read()? };
            // RFC 7617 §2.
            ensure!(!credential.login.contains(':'), "a login holds no colon");
            for (what, text) in [
                ("app's name", app.as_str()),
                ("login", &credential.login),
                ("password", credential.password.expose_secret()),
            ] {
                let fits = (1..=MAX_BYTES).contains(&text.len()) && !text.contains(char::is_control);
                ensure!(fits, "the {what} takes 1 to {MAX_BYTES} bytes, with no control character");
            }
            context.store.replace_credential(&user.id, &app, Some(&credential), context.now).await?;
            context.users().audit("credential_set", &user, &app).await;
            say(format_args!("stored the credentials of {} at {app}", user.name))
        }
        Command::List(listing) => {
            let all = context.store.credentials_listing().await?.into_iter();
            listing.print(
                &["app", "user", "login"],
                all.map(|(app, user, login)| json!({ "app": app, "user": user, "login": login })).collect(),
            )
        }
        Command::Remove(Whose { app, user }) => {
            let user = context.users().named(&user).await?;
            ensure!(
                context.store.replace_credential(&user.id, &app, None, context.now).await?,
                "{} has no credentials at {app:?}",
                user.name
            );
            context.users().audit("credential_removed", &user, &app).await;
            say(format_args!("removed the credentials of {} at {app}", user.name))
        }
    }
}
