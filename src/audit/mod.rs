//! What the audit log records: who did what, to whom, when and from where. The store keeps the entries.

mod event;
mod released;

use std::net::IpAddr;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use serde_json::{Value, json};

pub use event::{AuditedApp, Event, ProfileEdit};

use crate::base::clock::Timestamp;
use crate::base::token;

const MAX_TEXT_CHARACTERS: usize = 1000;
/// An event with more than this is stored by its name and its detail alone.
const MAX_FIELDS_BYTES: usize = 4096;

/// Who acts.
#[derive(Clone)]
pub struct Actor {
    /// A user's name, or something with a colon, which no name has. Empty for an unauthenticated visitor.
    pub name: String,
    /// Only a user has one.
    pub id: Option<String>,
    pub address: Option<IpAddr>,
}

/// The user whom an event concerns.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    /// A name that belongs to no account has none.
    pub id: Option<&'a str>,
    pub name: &'a str,
}

/// One event in the audit log. A text that does not apply is empty.
pub struct AuditEntry {
    pub id: String,
    pub at: Timestamp,
    /// The name of the [`Event`].
    pub event: String,
    pub actor: String,
    pub actor_id: Option<String>,
    pub address: String,
    pub subject: String,
    pub subject_id: Option<String>,
    /// The event's fields in a few words, for people and for searches.
    pub detail: String,
    /// The event as JSON. Entries that formats 1 and 2 wrote have none.
    pub fields: Option<String>,
}

impl Actor {
    pub fn at(address: IpAddr, name: &str) -> Self {
        Self { address: Some(address), ..Self::named(name) }
    }

    pub fn user<'a>(address: IpAddr, user: impl Into<Subject<'a>>) -> Self {
        let Subject { id, name } = user.into();
        Self { id: id.map(str::to_owned), ..Self::at(address, name) }
    }

    /// One that is no user, and has no IP address.
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), id: None, address: None }
    }

    /// The server, acting by itself or on a signal.
    pub fn server() -> Self {
        Self::named("guichet:serve")
    }

    /// For what a user does to their own account.
    pub fn as_subject(&self) -> Subject<'_> {
        Subject { id: self.id.as_deref(), name: &self.name }
    }
}

impl<'a> Subject<'a> {
    pub const NOBODY: Self = Self::named("");

    pub fn new(id: &'a str, name: &'a str) -> Self {
        Self { id: Some(id), name }
    }

    pub const fn named(name: &'a str) -> Self {
        Self { id: None, name }
    }
}

impl AuditEntry {
    pub fn new(event: &Event, actor: &Actor, subject: Subject<'_>, now: Timestamp) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let bounded = |text: &str| text.chars().take(MAX_TEXT_CHARACTERS).collect::<String>().replace('\0', "\u{fffd}");
        let (name, detail) = event.in_words();
        // Whoever follows a link acts under the name of its account, before any session names their id.
        let own_id = subject.id.filter(|_| actor.name == subject.name);
        Self {
            // Ids sort by time, and need no sequence that processes would have to share.
            id: format!(
                "{:012x}{:08x}{}",
                now.millis(),
                COUNT.fetch_add(1, Relaxed),
                token::encode(token::random::<3>())
            ),
            at: now,
            event: name.to_owned(),
            actor: bounded(&actor.name),
            actor_id: actor.id.as_deref().or(own_id).map(str::to_owned),
            address: actor.address.map(|address| address.to_string()).unwrap_or_default(),
            subject: bounded(subject.name),
            subject_id: subject.id.map(str::to_owned),
            detail: bounded(&detail),
            fields: serde_json::to_string(event).ok().filter(|fields| fields.len() <= MAX_FIELDS_BYTES),
        }
    }

    /// `None` for an entry without fields, unless its detail tells them.
    pub fn typed(&self) -> Option<Event> {
        match &self.fields {
            Some(fields) => serde_json::from_str(fields).ok(),
            None => released::read(&self.event, &self.detail),
        }
    }

    pub fn to_json(&self) -> Value {
        let given = |text: &String| Some(text.clone()).filter(|text| !text.is_empty());
        let mut entry = json!({
            "time": self.at.to_string(),
            "event": self.event,
            "actor": given(&self.actor),
            "address": given(&self.address),
            "user": given(&self.subject),
            "detail": given(&self.detail),
        });
        if let Value::Object(members) = &mut entry {
            let ids = [("actor_id", &self.actor_id), ("user_id", &self.subject_id)];
            members.extend(ids.into_iter().filter_map(|(key, id)| Some((key.to_owned(), id.clone()?.into()))));
        }
        entry
    }
}
