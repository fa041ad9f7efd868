//! Argon2id hashing, off the proxy's threads and with bounded concurrency.

use std::num::NonZeroUsize;
use std::sync::Arc;

use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use argon2::{Argon2, Params};
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Semaphore;
use unicode_normalization::UnicodeNormalization;

use crate::policy::fold_name;
use crate::store::{self, Store};

const MIN_CHARACTERS: usize = 8;
const MAX_BYTES: usize = 1024;
/// Sign-ins that may be waiting or running. One more is turned away at once.
const MAX_IN_LINE: usize = 128;
const MAX_RUNNING: usize = 8;

#[derive(Debug, thiserror::Error)]
pub enum PasswordError {
    #[error("a password needs at least {MIN_CHARACTERS} characters")]
    TooShort,
    #[error("a password takes at most {MAX_BYTES} bytes")]
    TooLong,
    #[error("a password cannot hold a line break or another control character")]
    ControlCharacter,
    #[error("too many passwords are waiting to be checked")]
    Busy,
    #[error("password hashing failed")]
    Hashing,
    #[error(transparent)]
    Store(#[from] store::Error),
}

/// Proof that someone gave a user's password.
pub struct Verified {
    user_id: String,
    password_hash: String,
}

pub struct Passwords {
    in_line: Arc<Semaphore>,
    running: Arc<Semaphore>,
}

impl Verified {
    pub fn user_id(&self) -> &str {
        &self.user_id
    }

    pub fn password_hash(&self) -> &str {
        &self.password_hash
    }
}

impl Default for Passwords {
    /// Hashing gets half the cores, so that a flood of sign-ins leaves the rest to the proxy.
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Self::with_bounds((cores / 2).clamp(1, MAX_RUNNING), MAX_IN_LINE)
    }
}

impl Passwords {
    fn with_bounds(running: usize, in_line: usize) -> Self {
        Self { in_line: Arc::new(Semaphore::new(in_line)), running: Arc::new(Semaphore::new(running)) }
    }

    pub async fn hash(&self, password: SecretString) -> Result<String, PasswordError> {
        match password.expose_secret() {
            text if text.chars().count() < MIN_CHARACTERS => return Err(PasswordError::TooShort),
            text if text.len() > MAX_BYTES => return Err(PasswordError::TooLong),
            text if text.contains(char::is_control) => return Err(PasswordError::ControlCharacter),
            _ => {}
        }
        let hash = move || Argon2::default().hash_password(normalise(&password).expose_secret().as_bytes());
        Ok(self.run(hash).await?.map_err(|_| PasswordError::Hashing)?.to_string())
    }

    /// An unknown or disabled name costs the same hashing as a wrong password, and gives the same answer.
    pub async fn verify(
        &self,
        store: &Store,
        name: &str,
        password: SecretString,
    ) -> Result<Option<Verified>, PasswordError> {
        let credentials = store.credentials(&fold_name(name)).await?;
        let hash = credentials.as_ref().map_or_else(decoy_hash, |(_, hash)| hash.clone());
        let check =
            move || Argon2::default().verify_password(normalise(&password).expose_secret().as_bytes(), hash.as_str());
        let right = self.run(check).await?.is_ok();
        Ok(credentials.filter(|_| right).map(|(user_id, password_hash)| Verified { user_id, password_hash }))
    }

    async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T, PasswordError> {
        let place = self.in_line.clone().try_acquire_owned().map_err(|_| PasswordError::Busy)?;
        let turn = self.running.clone().acquire_owned().await.map_err(|_| PasswordError::Hashing)?;
        // The permits go with the work, which runs on even when its request is dropped.
        let held = move || (work(), place, turn).0;
        tokio::task::spawn_blocking(held).await.map_err(|_| PasswordError::Hashing)
    }
}

/// NIST SP 800-63B §5.1.1.2: keyboards differ in how they compose the same letters.
fn normalise(password: &SecretString) -> SecretString {
    password.expose_secret().nfkc().collect::<String>().into()
}

/// A hash with today's costs that no password has.
fn decoy_hash() -> String {
    let (memory, passes, lanes) = (Params::DEFAULT_M_COST, Params::DEFAULT_T_COST, Params::DEFAULT_P_COST);
    format!("$argon2id$v=19$m={memory},t={passes},p={lanes}${}${}", "A".repeat(22), "A".repeat(43))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_decoy_costs_what_a_real_hash_costs() {
        let real = Passwords::default().hash("correct horse".into()).await.unwrap();
        let costs = |hash: &str| hash.rsplitn(3, '$').last().unwrap().to_owned();
        assert_eq!(costs(&real), "$argon2id$v=19$m=19456,t=2,p=1");
        assert_eq!(costs(&decoy_hash()), costs(&real));
        // Any other error would mean that it was refused before being hashed.
        let outcome = Argon2::default().verify_password(b"correct horse", decoy_hash().as_str());
        assert_eq!(outcome, Err(argon2::password_hash::Error::PasswordInvalid));
    }

    #[tokio::test]
    async fn work_takes_turns_and_a_full_line_turns_it_away() {
        let passwords = Passwords::with_bounds(1, 2);
        let (release, released) = std::sync::mpsc::channel();
        let (first, second, third, ()) = tokio::join!(
            biased;
            passwords.run(move || released.recv()),
            passwords.run(|| ()),
            passwords.run(|| ()),
            async {
                assert_eq!(passwords.running.available_permits(), 0);
                release.send(()).unwrap();
            },
        );
        assert!(first.is_ok() && second.is_ok());
        assert!(matches!(third, Err(PasswordError::Busy)));
    }
}
