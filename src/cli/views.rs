//! Commands that only show: `audit`, `group`, `route` and `client`.

use clap::{Args, Subcommand};
use serde_json::json;

use super::terminal::{Listing, Search};
use super::workplace::{Workplace, gather};
use crate::store::AuditEntry;

#[derive(Subcommand)]
pub enum Audit {
    /// List the entries, newest first
    List(AuditList),
}

#[derive(Args)]
pub struct AuditList {
    #[command(flatten)]
    search: Search,
    /// How many at most
    #[arg(long, default_value_t = 100, value_name = "N")]
    limit: usize,
}

#[derive(Subcommand)]
pub enum Group {
    /// List the groups, with the number of their members
    List(Search),
}

#[derive(Subcommand)]
pub enum Configured {
    /// List them, as the configuration sets them
    List(Listing),
}

pub async fn audit(Audit::List(AuditList { search, limit }): Audit, place: &Workplace) -> anyhow::Result<()> {
    let entries = gather(&search.text, limit, async |paging| place.store.audit_entries(paging).await).await?;
    search.listing.print(
        &["time", "event", "user", "actor", "address", "detail"],
        entries.iter().map(AuditEntry::to_json).collect(),
    )
}

pub async fn groups(Group::List(search): Group, place: &Workplace) -> anyhow::Result<()> {
    let groups = gather(&search.text, usize::MAX, async |paging| place.store.groups(paging).await).await?;
    search.listing.print(
        &["name", "members"],
        groups.into_iter().map(|(name, members)| json!({ "name": name, "members": members })).collect(),
    )
}
