//! `guichet user`.

use clap::{ArgGroup, Args, Subcommand};
use serde_json::json;

use super::Workplace;
use super::terminal::{Listing, PasswordInput, count, say};
use crate::clock::Timestamp;
use crate::identity::{Passwords, ProfileChange, User, Users};
use crate::store::Edit;

#[derive(Subcommand)]
pub enum Command {
    /// Add a local user
    Add {
        #[command(flatten)]
        who: Who,
        #[command(flatten)]
        password: PasswordInput,
        #[command(flatten)]
        profile: Profile,
        /// Put the user in a group; can be repeated
        #[arg(long = "group", value_name = "GROUP")]
        groups: Vec<String>,
    },
    /// Change a user's groups and claims
    #[command(group(ArgGroup::new("change").required(true).multiple(true).args(["add_groups", "remove_groups", "email", "display_name", "claims"])))]
    Set {
        #[command(flatten)]
        who: Who,
        #[command(flatten)]
        profile: Profile,
        /// Put the user in a group; can be repeated
        #[arg(long = "add-group", value_name = "GROUP")]
        add_groups: Vec<String>,
        /// Take the user out of a group; can be repeated
        #[arg(long = "remove-group", value_name = "GROUP")]
        remove_groups: Vec<String>,
    },
    /// List the users
    List(Listing),
    /// Set a user's password, and end their sessions and tokens
    Passwd {
        #[command(flatten)]
        who: Who,
        #[command(flatten)]
        password: PasswordInput,
    },
    /// Keep a user out, and end their sessions and tokens
    Disable(Who),
    /// Let a disabled user sign in again
    Enable(Who),
    /// Delete a user
    Remove(Who),
}

#[derive(Args)]
pub struct Who {
    /// The name that the user signs in with
    name: String,
}

#[derive(Args)]
pub struct Profile {
    /// The e-mail address
    #[arg(long)]
    email: Option<String>,
    /// The full name
    #[arg(long = "name", value_name = "FULL_NAME")]
    display_name: Option<String>,
    /// Set a claim, or remove it with an empty value; can be repeated
    #[arg(long = "claim", value_name = "KEY=VALUE", value_parser = key_and_value)]
    claims: Vec<(String, String)>,
}

pub async fn run(command: Command, place: &Workplace) -> anyhow::Result<()> {
    let users = Users { store: &place.store, passwords: &Passwords::default() };
    let now = place.now;
    match command {
        Command::Add { who: Who { name }, password, profile, groups } => {
            users.add(&name, password.read()?, &profile.change(groups, Vec::new()), now).await?;
            say(format_args!("added {name}"))
        }
        Command::Set { who: Who { name }, profile, add_groups, remove_groups } => {
            users.change(&name, &profile.change(add_groups, remove_groups), now).await?;
            say(format_args!("changed {name}"))
        }
        Command::List(listing) => {
            let users = place.store.users().await?.iter().map(describe).collect();
            listing.print(&["name", "display_name", "email", "groups", "disabled"], users)
        }
        Command::Passwd { who: Who { name }, password } => {
            place.user(&name).await?;
            let ended = users.set_password(&name, password.read()?, Timestamp::now()).await?;
            say(format_args!("set the password of {name}, and ended {}", count(ended, "session")))
        }
        Command::Disable(Who { name }) => {
            let ended = users.edit(&name, Edit::Disable, now).await?;
            say(format_args!("disabled {name}, and ended {}", count(ended, "session")))
        }
        Command::Enable(Who { name }) => {
            users.edit(&name, Edit::Enable, now).await?;
            say(format_args!("enabled {name}"))
        }
        Command::Remove(Who { name }) => {
            let ended = users.edit(&name, Edit::Remove, now).await?;
            say(format_args!("removed {name}, and ended {}", count(ended, "session")))
        }
    }
}

impl Profile {
    fn change(self, add_groups: Vec<String>, remove_groups: Vec<String>) -> ProfileChange {
        let named = [("email", self.email), ("name", self.display_name)];
        let named = named.into_iter().filter_map(|(claim, value)| Some((claim.to_owned(), value?)));
        ProfileChange { add_groups, remove_groups, claims: named.chain(self.claims).collect() }
    }
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned())).ok_or("write it as KEY=VALUE")
}

fn describe(user: &User) -> serde_json::Value {
    let User { id, name, display_name, email, groups, claims, disabled, .. } = user;
    json!({ "id": id, "name": name, "display_name": display_name, "email": email, "groups": groups, "claims": claims, "disabled": disabled })
}
