//! Replaces an imported password's hash at its first sign-in.

use secrecy::SecretString;

use crate::audit::{Actor, Event, Subject};
use crate::identity::password::verify::PasswordCheck;
use crate::identity::{Attempt, Denial};
use crate::store::Record;

impl Attempt<'_> {
    /// Stores the better hash, if `verdict` has one, and gives the hash on which the sign-in now rests.
    pub(in crate::identity) async fn upgrade(
        &self,
        (id, name): (&str, &str),
        checked: String,
        verdict: PasswordCheck,
        password: SecretString,
    ) -> Result<String, Denial> {
        let PasswordCheck::Outdated(new) = verdict else { return Ok(checked) };
        let user = Subject::new(id, name);
        let record = Record::of(Event::PasswordUpgraded, &Actor::user(self.client, user), user, self.now);
        let current =
            self.store.replace_password_hash(id, &checked, &new, &record).await?.ok_or_else(Denial::user_gone)?;
        if current == new {
            return Ok(new);
        }
        // Another sign-in came first, or the password was changed.
        match self.passwords.permit().await?.verify(Some(current.clone()), password).await?.0 {
            PasswordCheck::Right => Ok(current),
            _ => Err(Denial::wrong_for(name, "the password was changed during the sign-in")),
        }
    }
}
