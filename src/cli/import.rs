//! `guichet user import`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use anyhow::{Error, bail};
use clap::Args;
use encoding_rs::Encoding;

use super::terminal::{count, remark, say};
use crate::identity::htpasswd::{Account, ParsedFiles};
use crate::identity::{HashKind, Users};

const MAX_NAMES_SHOWN: usize = 10;

/// The arguments of `guichet user import`.
#[derive(Args)]
pub struct Import {
    /// Apache's AuthUserFile, or nginx's auth_basic_user_file
    #[arg(long, value_name = "FILE")]
    htpasswd: PathBuf,
    /// Apache's AuthGroupFile
    #[arg(long, value_name = "FILE")]
    htgroup: Option<PathBuf>,
    /// Check the files and say what would be imported
    #[arg(long)]
    dry_run: bool,
    /// Pass over names that are taken, and leave those users and their groups as they are
    #[arg(long)]
    skip_existing: bool,
    /// The code page of lines that are not UTF-8 [default: windows-1252]
    #[arg(long, value_name = "NAME", value_parser = code_page)]
    encoding: Option<&'static Encoding>,
}

impl Import {
    pub async fn run(self, users: &Users<'_>) -> anyhow::Result<()> {
        let mut parsed = ParsedFiles { code_page: self.encoding, ..ParsedFiles::default() };
        parsed.read_users(&self.htpasswd).map_err(Error::msg)?;
        if let Some(file) = &self.htgroup {
            parsed.read_groups(file).map_err(Error::msg)?;
        }
        let ParsedFiles { accounts, mut mistakes, guesses, left_out, .. } = parsed;
        let (accounts, taken) = users.free_and_taken(accounts).await?;
        if !self.skip_existing {
            for Account { line, name, .. } in &taken {
                let mistake =
                    format!("there is already a user named {name:?}; --skip-existing leaves them as they are");
                mistakes.add(&self.htpasswd, *line, mistake);
            }
        }
        if !mistakes.is_empty() {
            for line in mistakes.lines() {
                remark(line);
            }
            bail!("nothing was imported");
        }
        for line in guesses.lines().chain(left_out.lines()) {
            remark(line);
        }

        // A group that opened one folder under Apache gives power over every account here.
        let group = &users.settings.admin_group;
        let admins = names(accounts.iter().filter(|account| account.groups.contains(group)));
        if let Some(names) = &admins {
            remark(format_args!("the group {group:?} opens the admin console, and so every account, to {names}"));
        }
        let admins = admins.map(|names| format!(" (administrators: {names})"));
        if let Some(names) = names(accounts.iter().filter(|account| account.kind == HashKind::Des)) {
            remark(format_args!(
                "DES hashes: until they choose a new password, only its first 8 bytes count for {names}"
            ));
        }
        let summary = format!("{}{}", summary(&accounts), admins.unwrap_or_default());
        if !self.dry_run && !accounts.is_empty() {
            users.import(&accounts, &format!("{summary} from {}", self.htpasswd.display())).await?;
        }
        say(format_args!("{} {summary}", if self.dry_run { "would import" } else { "imported" }))?;
        names(taken.iter()).map_or(Ok(()), |names| say(format_args!("left as they are: {names}")))
    }
}

fn summary(accounts: &[Account]) -> String {
    let mut kinds = BTreeMap::<_, usize>::new();
    for account in accounts {
        *kinds.entry(account.kind.name()).or_default() += 1;
    }
    let kinds: Vec<String> = kinds.iter().map(|(kind, number)| format!("{number} {kind}")).collect();
    let kinds = if kinds.is_empty() { String::new() } else { format!(" ({})", kinds.join(", ")) };
    let groups: BTreeSet<&String> = accounts.iter().flat_map(|account| &account.groups).collect();
    format!("{}{kinds} and {}", count(accounts.len(), "user"), count(groups.len(), "group"))
}

/// `None` for nobody.
fn names<'a>(mut accounts: impl Iterator<Item = &'a Account>) -> Option<String> {
    let first: Vec<&str> = accounts.by_ref().take(MAX_NAMES_SHOWN).map(|account| account.name.as_str()).collect();
    match accounts.count() {
        _ if first.is_empty() => None,
        0 => Some(first.join(", ")),
        more => Some(format!("{} and {more} more", first.join(", "))),
    }
}

fn code_page(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label(name.as_bytes())
        .filter(|encoding| encoding.is_ascii_compatible())
        .ok_or("name a code page such as windows-1250, iso-8859-15, koi8-r or shift_jis; UTF-16 is found by itself")
}
