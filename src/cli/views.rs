//! Commands that only show: `audit`, `group` and `route`.

use clap::{Args, Subcommand};
use serde_json::json;

use super::context::{CommandContext, gather};
use super::terminal::{Listing, Search};
use crate::store::AuditEntry;

/// The subcommands of `guichet audit`.
#[derive(Subcommand)]
pub enum Audit {
    /// List the entries, newest first
    List(AuditList),
}

/// The arguments of `guichet audit list`.
#[derive(Args)]
pub struct AuditList {
    #[command(flatten)]
    search: Search,
    /// How many at most
    #[arg(long, default_value_t = 100, value_name = "N")]
    limit: usize,
}

/// The subcommands of `guichet group`.
#[derive(Subcommand)]
pub enum Group {
    /// List the groups, with the number of their members
    List(Search),
}

/// The subcommands of `guichet route`.
#[derive(Subcommand)]
pub enum Configured {
    /// List them, as the configuration sets them
    List(Listing),
}

pub async fn audit(Audit::List(AuditList { search, limit }): Audit, context: &CommandContext) -> anyhow::Result<()> {
    let entries = gather(&search.text, limit, async |paging| context.store.audit_entries(paging).await).await?;
    search.listing.print(
        &["time", "event", "user", "actor", "address", "detail"],
        entries.iter().map(AuditEntry::to_json).collect(),
    )
}

pub async fn groups(Group::List(search): Group, context: &CommandContext) -> anyhow::Result<()> {
    let groups = gather(&search.text, usize::MAX, async |paging| context.store.groups(paging).await).await?;
    search.listing.print(
        &["name", "members"],
        groups.into_iter().map(|(name, members)| json!({ "name": name, "members": members })).collect(),
    )
}
