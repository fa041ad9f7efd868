//! Users, their groups and claims, and their passwords.

mod password;
mod profile;

pub use password::{PasswordError, Passwords, Verified};
pub use profile::{ProfileChange, STANDARD_CLAIMS};

pub use crate::store::User;

use secrecy::SecretString;
use unicode_normalization::UnicodeNormalization;

use crate::clock::Timestamp;
use crate::policy::{Principal, fold_name};
use crate::store::{self, Edit, Store};
use crate::token;

const MAX_NAME_CHARACTERS: usize = 128;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error("there is already a user named {0:?} (letter case does not tell names apart)")]
    Taken(String),
    #[error("there is no user named {0:?}")]
    Unknown(String),
    #[error(transparent)]
    Password(#[from] PasswordError),
    #[error(transparent)]
    Store(#[from] store::Error),
}

/// Manages local users.
pub struct Users<'a> {
    pub store: &'a Store,
    pub passwords: &'a Passwords,
}

impl User {
    pub fn principal(&self) -> Principal<'_> {
        Principal { folded_name: &self.folded_name, groups: &self.groups }
    }
}

impl Users<'_> {
    pub async fn add(
        &self,
        name: &str,
        password: SecretString,
        profile: &ProfileChange,
        now: Timestamp,
    ) -> Result<(), Error> {
        let name: String = name.nfc().collect();
        check_name(&name)?;
        let mut user = User {
            id: token::random_id(),
            folded_name: fold_name(&name),
            name,
            disabled: false,
            email: None,
            display_name: None,
            claims: serde_json::Map::new(),
            groups: Vec::new(),
            updated_at: now,
        };
        profile.apply(&mut user).map_err(Error::Invalid)?;
        let hash = self.passwords.hash(password).await?;
        match self.store.insert_user(&user, &hash).await? {
            true => Ok(()),
            false => Err(Error::Taken(user.name)),
        }
    }

    pub async fn change(&self, name: &str, profile: &ProfileChange, now: Timestamp) -> Result<usize, Error> {
        self.edit(name, Edit::Profile(&|user| profile.apply(user)), now).await
    }

    /// Whoever knew the old password is signed out.
    pub async fn set_password(&self, name: &str, password: SecretString, now: Timestamp) -> Result<usize, Error> {
        self.edit(name, Edit::PasswordHash(&self.passwords.hash(password).await?), now).await
    }

    /// Gives the number of sessions that ended.
    pub async fn edit(&self, name: &str, edit: Edit<'_>, now: Timestamp) -> Result<usize, Error> {
        let outcome = self.store.edit_user(&fold_name(name), edit, now).await?;
        outcome.ok_or_else(|| Error::Unknown(name.to_owned()))?.map_err(Error::Invalid)
    }
}

/// The name becomes `Remote-User`, so it holds nothing that an app could take for syntax.
fn check_name(name: &str) -> Result<(), Error> {
    let fits = name.starts_with(|letter: char| letter.is_alphanumeric() || letter == '_')
        && name.chars().all(|letter| letter.is_alphanumeric() || "._-@+".contains(letter))
        && name.chars().count() <= MAX_NAME_CHARACTERS;
    fits.then_some(()).ok_or_else(|| {
        Error::Invalid(format!(
            "{name:?} is not a user name: use 1 to {MAX_NAME_CHARACTERS} letters, digits and . _ - @ +, starting with \
             a letter, a digit or _"
        ))
    })
}
