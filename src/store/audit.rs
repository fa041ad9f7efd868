//! The audit log: who did what, when and from where.

use std::io::Write;
use std::net::IpAddr;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde_json::{Value, json};
use sqlx::Row as _;

use super::listing::{Page, Paging};
use super::{Result, Row, Store, query, time};
use crate::clock::Timestamp;
use crate::token;

const MAX_TEXT_CHARACTERS: usize = 1000;

/// Who acts.
#[derive(Clone)]
pub struct Actor {
    /// A user's name, or something with a colon, which no name has. Empty for an unauthenticated visitor.
    pub name: String,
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
        Self { name: name.to_owned(), address: Some(address) }
    }

    /// The server, acting by itself or on a signal.
    pub fn server() -> Self {
        Self { name: "guichet:serve".to_owned(), address: None }
    }
}

impl AuditEntry {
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
    /// Never fails, because the event has already happened. An entry that cannot be stored goes to the log instead.
    pub async fn audit(&self, event: &str, actor: &Actor, subject: &str, detail: &str, now: Timestamp) {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let bounded = |text: &str| text.chars().take(MAX_TEXT_CHARACTERS).collect::<String>().replace('\0', "\u{fffd}");
        let entry = AuditEntry {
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
        };
        let inserted = query(
            "INSERT INTO audit (id, at, event, actor, address, subject, detail) VALUES ($1, $2, $3, $4, $5, $6, $7)",
        )
        .bind(&entry.id)
        .bind(entry.at.millis())
        .bind(&entry.event)
        .bind(&entry.actor)
        .bind(&entry.address)
        .bind(&entry.subject)
        .bind(&entry.detail)
        .execute(&self.writer);
        if let Err(cause) = inserted.await {
            tracing::error!("cannot store the audit entry {}: {cause}", entry.to_json());
        }
        if let Some(file) = &self.audit.file
            && let Err(cause) = append(file.clone(), format!("{}\n", entry.to_json())).await
        {
            tracing::error!("cannot write the audit entry {} to {}: {cause}", entry.to_json(), file.display());
        }
    }

    /// The newest first.
    pub async fn audit_entries(&self, paging: &Paging<'_>) -> Result<Page<AuditEntry>> {
        let rows = query(
            "SELECT * FROM audit WHERE id < $1
             AND LOWER(event || ' ' || actor || ' ' || address || ' ' || subject || ' ' || detail) LIKE $2 ESCAPE '!'
             ORDER BY id DESC LIMIT $3",
        );
        let rows = rows.bind(paging.after.unwrap_or("z")).bind(paging.pattern(paging.search)).bind(paging.limit());
        paging.page(&rows.fetch_all(&self.reader).await?, entry, |entry| entry.id.clone())
    }
}

/// Opened for each line, so that the file can be rotated with no signal.
async fn append(file: PathBuf, line: String) -> std::io::Result<()> {
    let write = move || {
        std::fs::OpenOptions::new().append(true).create(true).mode(0o600).open(file)?.write_all(line.as_bytes())
    };
    tokio::task::spawn_blocking(write).await?
}

fn entry(row: &Row) -> Result<AuditEntry> {
    Ok(AuditEntry {
        id: row.try_get("id")?,
        at: time(row, "at")?,
        event: row.try_get("event")?,
        actor: row.try_get("actor")?,
        address: row.try_get("address")?,
        subject: row.try_get("subject")?,
        detail: row.try_get("detail")?,
    })
}
