//! What commits together with a change: its audit entries, and the mail that tells of it.

use super::{Mail, Result, Store, Transaction, audit};
use crate::audit::{Actor, AuditEntry, Event, Subject};
use crate::base::clock::Timestamp;

/// The audit entries and the mail of one change. They are stored if the change is, and only then.
#[derive(Default)]
pub struct Record {
    pub(super) entries: Vec<AuditEntry>,
    pub(super) mail: Vec<Mail>,
}

impl Record {
    pub fn of(event: Event, actor: &Actor, subject: Subject<'_>, now: Timestamp) -> Self {
        Self { entries: vec![AuditEntry::new(&event, actor, subject, now)], mail: Vec::new() }
    }

    pub fn with_mail(mut self, mail: Option<Mail>) -> Self {
        self.mail.extend(mail);
        self
    }

    pub fn append(&mut self, other: Self) {
        self.entries.extend(other.entries);
        self.mail.extend(other.mail);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }
}

impl Store {
    pub(super) async fn commit(&self, mut tx: Transaction, record: &Record) -> Result<()> {
        audit::insert(&mut *tx, &record.entries).await?;
        for mail in &record.mail {
            self.queue_mail(&mut *tx, mail).await?;
        }
        tx.commit().await?;
        self.copy_to_audit_file(&record.entries).await;
        Ok(())
    }
}
