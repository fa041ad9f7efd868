//! `guichet user`.

use clap::{ArgGroup, Args, Subcommand};
use serde_json::json;

use super::context::{CommandContext, gather};
use super::import::Import;
use super::terminal::{PasswordInput, Search, count, say, warn};
use super::user_show;
use crate::config::placeholder_in;
use crate::identity::{ProfileChange, User};
use crate::policy::fold_name;
use crate::web::link_address;

/// The subcommands of `guichet user`.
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
    /// Add a user with no password, and print a link with which they choose how to sign in
    Invite {
        #[command(flatten)]
        who: Who,
        #[command(flatten)]
        profile: Profile,
        /// Put the user in a group; can be repeated
        #[arg(long = "group", value_name = "GROUP")]
        groups: Vec<String>,
    },
    /// Take over the users of Apache's or nginx's Basic authentication, with their passwords
    Import(Import),
    /// Print a link with which a user chooses a new password; it works once
    Link(Who),
    /// Give a user another name, and end their sessions; nobody else gets the old one
    Rename { old: String, new: String },
    /// Let others have a name that a renamed user had
    FreeName { name: String },
    /// Remove a user's second factors and recovery codes, and end their sessions and tokens
    ResetFactors(Who),
    /// Show all about one user: their source, groups, factors, last sign-in, lockout, sessions and apps
    Show {
        #[command(flatten)]
        who: Who,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// List the users
    List {
        /// Only this group's members
        #[arg(long)]
        group: Option<String>,
        #[command(flatten)]
        search: Search,
    },
    /// Set a user's password, and end their sessions and tokens
    Passwd {
        #[command(flatten)]
        who: Who,
        #[command(flatten)]
        password: PasswordInput,
    },
    /// Keep a user out, and end their sessions and tokens
    Disable(Who),
    /// Let a disabled user sign in again, and forgive their wrong guesses
    Enable(Who),
    /// Delete a user
    Remove(Who),
}

/// The user that a command is about.
#[derive(Args)]
pub struct Who {
    /// The name that the user signs in with
    name: String,
}

/// The arguments that set a user's claims.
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

pub async fn run(command: Command, context: &CommandContext) -> anyhow::Result<()> {
    let users = context.users();
    let ended =
        |what: &str, name: &str, sessions| say(format_args!("{what} {name}, and ended {}", count(sessions, "session")));
    let print_link = async |user: &User| say(link_address(&context.config.issuer, &users.create_link(user).await?.0));
    match command {
        Command::Add { who: Who { name }, password, profile, groups } => {
            let user = users.add(&name, Some(password.read()?), &profile.change(groups, Vec::new())).await?;
            warn_of_shared_address(&user, context).await?;
            say(format_args!("added {name}"))
        }
        Command::Invite { who: Who { name }, profile, groups } => {
            let user = users.add(&name, None, &profile.change(groups, Vec::new())).await?;
            warn_of_shared_address(&user, context).await?;
            print_link(&user).await
        }
        Command::Import(import) => import.run(&users).await,
        Command::Link(Who { name }) => print_link(&users.named(&name).await?).await,
        Command::Set { who: Who { name }, profile, add_groups, remove_groups } => {
            let change = profile.change(add_groups, remove_groups);
            users.change(&users.named(&name).await?, &change).await?;
            if change.claims.iter().any(|(claim, _)| claim == "email") {
                warn_of_shared_address(&users.named(&name).await?, context).await?;
            }
            say(format_args!("changed {name}"))
        }
        Command::Show { who: Who { name }, json } => user_show::show(&users.named(&name).await?, json, context).await,
        Command::List { group, search } => {
            let all =
                gather(&search.text, usize::MAX, async |paging| context.store.users(group.as_deref(), paging).await)
                    .await?;
            search.listing.print(
                &["name", "display_name", "email", "groups", "source", "disabled", "second_factor"],
                all.iter().map(describe).collect(),
            )
        }
        Command::Passwd { who: Who { name }, password } => ended(
            "set the password of",
            &name,
            users.set_password(&users.named(&name).await?, password.read()?, None).await?,
        ),
        Command::Rename { old, new } => {
            let sessions = users.rename(&users.named(&old).await?, &new).await?;
            ended("renamed", &format!("{old} to {new}"), sessions)
        }
        Command::FreeName { name } => {
            users.free_name(&name).await?;
            say(format_args!("freed {name}"))
        }
        Command::ResetFactors(Who { name }) => {
            ended("removed the second factors of", &name, users.reset_factors(&users.named(&name).await?).await?)
        }
        Command::Disable(Who { name }) => ended("disabled", &name, users.disable(&users.named(&name).await?).await?),
        Command::Enable(Who { name }) => {
            users.enable(&users.named(&name).await?).await?;
            if let User { disabled: true, source: Some(source), .. } = users.named(&name).await? {
                anyhow::bail!("{name} stays disabled until {source} lets them in; `guichet audit list` tells why");
            }
            say(format_args!("enabled {name}"))
        }
        Command::Remove(Who { name }) => ended("removed", &name, users.remove(&users.named(&name).await?).await?),
    }
}

impl Profile {
    fn change(self, add_groups: Vec<String>, remove_groups: Vec<String>) -> ProfileChange {
        for group in add_groups.iter().filter(|group| group.contains([',', ';']) || group.starts_with("group:")) {
            warn(format_args!(
                "{group:?} is read as the name of one group; give each name alone, and repeat the option"
            ));
        }
        let named = [("email", self.email), ("name", self.display_name)];
        let named = named.into_iter().filter_map(|(claim, value)| Some((claim.to_owned(), value?)));
        let claims: Vec<(String, String)> = named.chain(self.claims).collect();
        for (claim, value) in &claims {
            if placeholder_in(value) {
                warn(format_args!("the value of {claim:?} looks like a placeholder, and is taken literally"));
            } else if value.split([',', ';']).skip(1).any(|part| part.contains('=')) && !value.starts_with('{') {
                warn(format_args!("all that follows \"{claim}=\" is read as one value; repeat --claim for each claim"));
            }
        }
        ProfileChange { add_groups, remove_groups, claims }
    }
}

async fn warn_of_shared_address(user: &User, context: &CommandContext) -> anyhow::Result<()> {
    let Some(email) = &user.email else { return Ok(()) };
    let sharers = context.store.users_with_email(&fold_name(email)).await?;
    let others: Vec<&str> =
        sharers.iter().filter(|other| other.id != user.id).map(|other| other.name.as_str()).collect();
    if !others.is_empty() {
        warn(format_args!(
            "{} now shares {email} with {}. It signs none of them in, and an app that goes by the address takes them for one person",
            user.name,
            others.join(", ")
        ));
    }
    Ok(())
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned())).ok_or("write it as KEY=VALUE")
}

pub fn describe(user: &User) -> serde_json::Value {
    json!({
        "id": user.id,
        "name": user.name,
        "display_name": user.display_name,
        "email": user.email,
        "groups": user.groups,
        "claims": user.claims,
        "source": user.source,
        "disabled": user.disabled,
        "password": user.has_password,
        "second_factor": user.has_factors,
    })
}
