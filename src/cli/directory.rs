//! `guichet directory`.

use std::path::Path;

use anyhow::{Context, bail, ensure};
use clap::Subcommand;

use super::context::CommandContext;
use super::terminal::{PasswordInput, say};
use crate::config::Config;
use crate::identity::{Directory, ExternalAccounts, Findings};

/// The subcommands of `guichet directory`.
#[derive(Subcommand)]
pub enum Command {
    /// Connect to each server, and print what is found for a user
    Test {
        /// A user's name or address, as they would type it; or a directory's name, to try its servers only
        name: String,
        /// Ask only this directory
        #[arg(long, value_name = "NAME")]
        directory: Option<String>,
        /// Read the user's password from standard input, and try it too
        #[arg(long)]
        password_stdin: bool,
    },
}

impl Command {
    pub async fn run(self, file: &Path) -> anyhow::Result<()> {
        let Self::Test { name, directory, password_stdin } = self;
        let config = Config::load(file)?;
        let mut all: Vec<Directory> = config.directories.iter().cloned().map(Directory::new).collect();
        ensure!(!all.is_empty(), "{} has no [[directory]]", file.display());
        let is_named = |one: &Directory, name: &str| one.settings().mapping.name == name;
        let (directory, user) = match directory {
            None if all.iter().any(|one| is_named(one, &name)) => (Some(name), None),
            directory => (directory, Some(name)),
        };
        if let Some(name) = directory {
            all.retain(|one| is_named(one, &name));
            ensure!(!all.is_empty(), "there is no directory named {name:?}");
        }
        CommandContext::run_with(file, config.into(), async |context| {
            test(&all, user.as_deref(), password_stdin, context).await
        })
        .await
    }
}

async fn test(
    all: &[Directory],
    user: Option<&str>,
    with_password: bool,
    context: &CommandContext,
) -> anyhow::Result<()> {
    let mut all_answer = true;
    let mut was_found = false;
    for directory in all {
        say(format_args!("directory {}", directory.settings().mapping.name))?;
        for (url, outcome) in directory.probe().await {
            all_answer &= outcome.is_ok();
            row("server", &outcome.map_or_else(|cause| format!("{url}: {cause:#}"), |()| format!("{url} answers")))?;
        }
        let Some(user) = user else { continue };
        if was_found {
            continue;
        }
        let found = directory.examine(user, context.now).await.with_context(|| format!("cannot look for {user:?}"))?;
        for one in &found {
            row("entry", &one.dn)?;
        }
        match found.as_slice() {
            [] => {
                let settings = directory.settings();
                let base = &settings.user_base;
                let filter = &settings.user_filter;
                let by = settings.sign_in_attributes.join(" or ");
                row("entry", &format!("none under {base} fits {filter} and has {user:?} as its {by}"))?;
            }
            [findings] => {
                was_found = true;
                describe(directory, findings, context).await?;
                if with_password {
                    let password = PasswordInput { password_stdin: true }.read()?;
                    let who = directory.find(user).await?.context("the entry has gone")?;
                    if let Err(refusal) = directory.authenticate(&who, &password, context.now).await? {
                        bail!("the password is refused: {refusal}");
                    }
                    row("password", "accepted")?;
                }
            }
            _ => row("entry", &format!("several have {user:?}, so it signs nobody in here"))?,
        }
    }
    ensure!(all_answer, "a server cannot be used");
    ensure!(was_found || user.is_none(), "no directory has one entry for {:?}", user.unwrap_or_default());
    Ok(())
}

async fn describe(directory: &Directory, findings: &Findings, context: &CommandContext) -> anyhow::Result<()> {
    let source = &directory.settings().mapping.source;
    let profile = &findings.profile;
    for dn in findings.groups.keys() {
        row("member of", dn)?;
    }
    let account = match context.store.external_account(source, &profile.source_id).await? {
        Some(mut account) => {
            profile.apply(&mut account).map_err(anyhow::Error::msg).context("the user cannot sign in")?;
            if account.user.disabled_by_hand {
                bail!("the user cannot sign in until `guichet user enable {}`", account.user.name);
            }
            account
        }
        None => {
            let accounts = ExternalAccounts { store: &context.store, source, now: context.now };
            accounts.new_account(profile).await?.context("the user cannot sign in")?
        }
    };
    let user = account.user;
    row("user", &user.name)?;
    row("email", user.email.as_deref().unwrap_or("none"))?;
    row("name", user.display_name.as_deref().unwrap_or("none"))?;
    row("groups", &if user.groups.is_empty() { "none".to_owned() } else { user.groups.join(", ") })?;
    user.claims.iter().try_for_each(|(name, value)| row("claim", &format!("{name} = {value}")))
}

fn row(label: &str, text: &str) -> anyhow::Result<()> {
    say(format_args!("  {label:<10} {}", super::terminal::inert(text)))
}
