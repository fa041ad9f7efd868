//! App passwords: what a user gives a program that guichet does not stand in front of, for one LDAP client.
//!
//! They are stored among the personal tokens, so whatever withdraws those withdraws them too.

use std::time::Duration;

use crate::audit::{AuditedApp, Event};
use crate::base::token::{self, Digest, LEGIBLE};
use crate::config::LdapClient;
use crate::identity::profile::short_text;
use crate::identity::{Refused, Result, User, Users};
use crate::store::PersonalToken;

/// It tells an app password from one that a user has chosen. People type it on phones, so all of it is in lower case.
const PREFIX: &str = "gap7";
/// This gives 118 bits.
const RANDOM_CHARACTERS: usize = 24;

/// What is asked for when an app password is made.
pub struct NewAppPassword<'a> {
    pub client: &'a LdapClient,
    pub label: String,
    pub lifetime: Duration,
    /// It counts at a client that requires a second factor.
    pub multi_factor: bool,
    /// The session in which the user asks. An operator has none.
    pub session_id: Option<String>,
}

impl Users<'_> {
    /// Gives the password, this once.
    pub async fn create_app_password(&self, user: &User, new: NewAppPassword<'_>) -> Result<String> {
        let NewAppPassword { client, label, lifetime, multi_factor, session_id } = new;
        if !label.is_empty() {
            short_text("a label", &label).map_err(|message| Refused::new("label", message))?;
        }
        if !client.app_passwords {
            return Err(Refused::new("client", format!("the client {:?} has app_passwords = false", client.id)).into());
        }
        if !client.app.admits(user.principal(), None) {
            return Err(Refused::new("client", client.app.ruling(user.principal())).into());
        }
        let secret = format!("{PREFIX}{}", token::random_text(LEGIBLE, RANDOM_CHARACTERS));
        let stored = PersonalToken {
            id: token::random_id(),
            user_id: user.id.clone(),
            label,
            urls: Vec::new(),
            app_id: Some(client.app.id.clone()),
            read_only: false,
            multi_factor,
            session_id,
            created_at: self.now,
            expires_at: self.now + lifetime,
        };
        let event = Event::AppPasswordCreated { id: stored.id.clone(), app: AuditedApp::from(&client.app) };
        self.store_token(user, &app_password_hash(&secret, client), &stored, event).await?;
        Ok(secret)
    }
}

/// The client is a part of it, so the password is found at no other.
pub fn app_password_hash(password: &str, client: &LdapClient) -> Digest {
    Digest::of(&format!("app password {} {password}", client.id))
}

/// Whether `text` has the form of an app password. It may have been revoked.
pub fn is_app_password(text: &str) -> bool {
    let is_random = |rest: &str| rest.len() == RANDOM_CHARACTERS && rest.bytes().all(|byte| LEGIBLE.contains(&byte));
    text.strip_prefix(PREFIX).is_some_and(is_random)
}
