//! The audit log: who did what, when and from where.

use std::io::Write;
use std::net::IpAddr;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde_json::{Value, json};
use sqlx::AssertSqlSafe;

use super::db::conditions::ROWS_PER_STATEMENT;
use super::db::query::{Query, rows_of_marks};
use super::{Connection, Result, Row, Store, User, query};
use crate::clock::Timestamp;
use crate::token;

const MAX_TEXT_CHARACTERS: usize = 1000;

/// Who acts.
#[derive(Clone)]
pub struct Actor {
    /// A user's name, or something with a colon, which no name has. Empty for an unauthenticated visitor.
    pub name: String,
    /// Only a user has one.
    pub id: Option<String>,
    pub address: Option<IpAddr>,
}

/// One event in the audit log.
pub struct AuditEntry {
    pub id: String,
    pub at: Timestamp,
    pub event: String,
    pub actor: String,
    pub address: String,
    /// The user whom it concerns.
    pub subject: String,
    pub detail: String,
}

impl Actor {
    pub fn at(address: IpAddr, name: &str) -> Self {
        Self { address: Some(address), ..Self::named(name) }
    }

    pub fn user(address: IpAddr, user: &User) -> Self {
        Self { id: Some(user.id.clone()), ..Self::at(address, &user.name) }
    }

    /// One that is no user, and has no IP address.
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), id: None, address: None }
    }

    /// The server, acting by itself or on a signal.
    pub fn server() -> Self {
        Self::named("guichet:serve")
    }
}

impl AuditEntry {
    pub(super) fn new(event: &str, actor: &Actor, subject: &str, detail: &str, now: Timestamp) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let bounded = |text: &str| text.chars().take(MAX_TEXT_CHARACTERS).collect::<String>().replace('\0', "\u{fffd}");
        Self {
            // Ids sort by time, and need no sequence that processes would have to share.
            id: format!(
                "{:012x}{:08x}{}",
                now.millis(),
                COUNT.fetch_add(1, Relaxed),
                token::encode(token::random::<3>())
            ),
            at: now,
            event: event.to_owned(),
            actor: bounded(&actor.name),
            address: actor.address.map(|address| address.to_string()).unwrap_or_default(),
            subject: bounded(subject),
            detail: bounded(detail),
        }
    }

    pub fn to_json(&self) -> Value {
        let given = |text: &String| Some(text.clone()).filter(|text| !text.is_empty());
        json!({
            "time": self.at.to_string(),
            "event": self.event,
            "actor": given(&self.actor),
            "address": given(&self.address),
            "user": given(&self.subject),
            "detail": given(&self.detail),
        })
    }
}

impl Store {
    /// For an event that changes nothing else in the store. One that does has a [`super::Record`].
    ///
    /// Never fails, because the event has already happened. An entry that cannot be stored goes to the log instead.
    pub async fn audit(&self, event: &str, actor: &Actor, subject: &str, detail: &str, now: Timestamp) {
        let entry = AuditEntry::new(event, actor, subject, detail, now);
        let entries = std::slice::from_ref(&entry);
        if let Err(cause) = insertion(entries).execute(&self.writer).await {
            tracing::error!("cannot store the audit entry {}: {cause}", entry.to_json());
        }
        self.copy_to_audit_file(entries).await;
    }

    pub(super) async fn copy_to_audit_file(&self, entries: &[AuditEntry]) {
        let Some(file) = &self.audit.file else { return };
        let lines: String = entries.iter().map(|entry| format!("{}\n", entry.to_json())).collect();
        if !lines.is_empty()
            && let Err(cause) = append(file.clone(), lines.clone()).await
        {
            tracing::error!("cannot write the audit entry {} to {}: {cause}", lines.trim_end(), file.display());
        }
    }
}

pub(super) async fn insert(tx: &mut Connection, entries: &[AuditEntry]) -> Result<()> {
    for batch in entries.chunks(ROWS_PER_STATEMENT) {
        insertion(batch).execute(&mut *tx).await?;
    }
    Ok(())
}

fn insertion(entries: &[AuditEntry]) -> Query<Row> {
    let rows = rows_of_marks(entries.len(), 7);
    let sql = format!("INSERT INTO audit (id, at, event, actor, address, subject, detail) VALUES {rows}");
    let mut insert = query(AssertSqlSafe(sql));
    for AuditEntry { id, at, event, actor, address, subject, detail } in entries {
        insert = insert.bind(id).bind(at.millis()).bind(event).bind(actor).bind(address).bind(subject).bind(detail);
    }
    insert
}

/// Opened for each line, so that the file can be rotated with no signal.
async fn append(file: PathBuf, line: String) -> std::io::Result<()> {
    let write = move || {
        std::fs::OpenOptions::new().append(true).create(true).mode(0o600).open(file)?.write_all(line.as_bytes())
    };
    tokio::task::spawn_blocking(write).await?
}
