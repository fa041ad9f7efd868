//! What makes a password acceptable, and Argon2id hashing, off the proxy's threads and with bounded concurrency.

use std::num::NonZeroUsize;
use std::sync::Arc;

use secrecy::{ExposeSecret, SecretString};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::verify::{PasswordCheck, decoy_hash, normalise, verify_password};
use super::{argon2id, strength};

const MAX_BYTES: usize = 1024;
/// A password that an informed guesser reaches sooner is a common one, a pattern, or the user's own name.
const MIN_GUESSES: u64 = 100_000;
/// Sign-ins that may be waiting or running. One more is turned away at once.
const MAX_IN_LINE: usize = 128;
const MAX_RUNNING: usize = 8;

/// Why a password was not accepted, or could not be hashed.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum PasswordError {
    #[error("a password needs at least {0} characters")]
    TooShort(usize),
    #[error("a password takes at most {MAX_BYTES} bytes")]
    TooLong,
    #[error("a password cannot hold a line break or another control character")]
    ControlCharacter,
    #[error(
        "this password is too easy to guess: it is common, a pattern, or close to the user's name; try a few unrelated words"
    )]
    Guessable,
    #[error("too many passwords are waiting to be checked")]
    Busy,
    #[error("password hashing failed")]
    Hashing,
}

/// Limits how many passwords are hashed at once, and how many may wait.
pub struct Passwords {
    in_line: Arc<Semaphore>,
    running: Arc<Semaphore>,
    estimates_in_child: bool,
}

/// The right to hash. Others wait until it is dropped.
pub(in crate::identity) struct HashPermit {
    _in_line: OwnedSemaphorePermit,
    _running: OwnedSemaphorePermit,
}

impl Default for Passwords {
    /// Hashing gets half the cores, so that a flood of sign-ins leaves the rest to the proxy.
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Self::with_bounds((cores / 2).clamp(1, MAX_RUNNING), MAX_IN_LINE)
    }
}

impl Passwords {
    /// For a process that runs long enough to mind the memory of the strength estimator.
    pub fn for_server() -> Self {
        Self { estimates_in_child: true, ..Self::default() }
    }

    fn with_bounds(running: usize, in_line: usize) -> Self {
        Self {
            in_line: Arc::new(Semaphore::new(in_line)),
            running: Arc::new(Semaphore::new(running)),
            estimates_in_child: false,
        }
    }

    pub(in crate::identity) async fn hash(
        &self,
        password: SecretString,
        min_length: usize,
        own_words: Vec<String>,
    ) -> Result<String, PasswordError> {
        let password = normalise(&password);
        check_form(password.expose_secret(), min_length)?;
        let context = words_to_avoid(&own_words);
        let permit = self.permit().await?;
        let mut guesses = None;
        if self.estimates_in_child {
            match strength::estimate_in_child(password.expose_secret(), &context).await {
                Ok(estimate) => guesses = Some(estimate),
                Err(cause) => tracing::debug!("estimating a password's strength in this process: {cause}"),
            }
        }
        let work = move || {
            let password = password.expose_secret();
            if guesses.unwrap_or_else(|| strength::estimate(password, &context)) < MIN_GUESSES {
                return Err(PasswordError::Guessable);
            }
            argon2id::hash(password.as_bytes()).map_err(|_| PasswordError::Hashing)
        };
        let (hash, _permit) = permit.run(work).await?;
        hash
    }

    pub(in crate::identity) async fn permit(&self) -> Result<HashPermit, PasswordError> {
        let in_line = self.in_line.clone().try_acquire_owned().map_err(|_| PasswordError::Busy)?;
        let running = self.running.clone().acquire_owned().await.map_err(|_| PasswordError::Hashing)?;
        Ok(HashPermit { _in_line: in_line, _running: running })
    }

    /// Takes as long as a wrong password does, so that the time tells nothing of why one is refused.
    pub async fn spend_time(&self, password: SecretString) -> Result<(), PasswordError> {
        self.permit().await?.verify(None, password).await.map(drop)
    }
}

impl HashPermit {
    /// With no hash it does the same work, and says no.
    pub async fn verify(
        self,
        hash: Option<String>,
        password: SecretString,
    ) -> Result<(PasswordCheck, Self), PasswordError> {
        let hash = hash.unwrap_or_else(decoy_hash);
        self.run(move || verify_password(&hash, &password)).await
    }

    /// The permit moves into the work, because the work keeps running even if its request is dropped.
    async fn run<T: Send + 'static>(
        self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<(T, Self), PasswordError> {
        tokio::task::spawn_blocking(move || (work(), self)).await.map_err(|_| PasswordError::Hashing)
    }
}

/// NIST SP 800-63B §5.1.1.2: a length and a list of what not to use, but no rules of composition.
fn check_form(password: &str, min_length: usize) -> Result<(), PasswordError> {
    if password.chars().count() < min_length {
        return Err(PasswordError::TooShort(min_length));
    }
    if password.len() > MAX_BYTES {
        return Err(PasswordError::TooLong);
    }
    if password.contains(char::is_control) {
        return Err(PasswordError::ControlCharacter);
    }
    Ok(())
}

/// The user's own words, whole and in parts.
fn words_to_avoid(own_words: &[String]) -> Vec<String> {
    let parts = own_words.iter().flat_map(|word| word.split(|letter: char| !letter.is_alphanumeric()));
    own_words.iter().map(String::as_str).chain(parts).chain(["guichet"]).map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_decoy_costs_what_a_real_hash_costs() {
        let real = Passwords::default().hash("correct horse".into(), 8, Vec::new()).await.unwrap();
        let costs = |hash: &str| hash.rsplitn(3, '$').last().unwrap().to_owned();
        assert_eq!(costs(&real), "$argon2id$v=19$m=19456,t=2,p=1");
        assert_eq!(costs(&decoy_hash()), costs(&real));
        // Any other error would mean that it was refused before being hashed.
        let outcome = argon2id::verify(b"correct horse", &decoy_hash());
        assert_eq!(outcome, Err(argon2::password_hash::Error::Password));
    }

    #[tokio::test]
    async fn hashing_waits_for_a_permit_and_a_full_queue_refuses_it() {
        let passwords = Passwords::with_bounds(1, 2);
        let first = passwords.permit().await.unwrap();
        let (second, third, ()) = tokio::join!(biased; passwords.permit(), passwords.permit(), async {
            assert_eq!(passwords.running.available_permits(), 0);
            drop(first);
        });
        assert!(second.is_ok() && matches!(third, Err(PasswordError::Busy)));
    }

    #[tokio::test]
    async fn common_patterned_and_personal_passwords_are_refused_and_no_composition_is_asked_for() {
        let check = async |password: &str, min_length| {
            let own = vec!["wendeline".to_owned(), "w.okonkwo@example.com".to_owned()];
            Passwords::default().hash(password.into(), min_length, own).await.map(drop)
        };
        for weak in [
            "password",
            "Password123",
            "12345678",
            "aaaaaaaaaaaa",
            "qwertyuiop",
            "Wendeline1",
            "okonkwo2026",
            "guichet1",
        ] {
            assert_eq!(check(weak, 8).await, Err(PasswordError::Guessable), "{weak}");
        }
        for fine in
            ["lamp gravel otter", "全然違う合言葉です", "wendeline rides at dawn", &"lamp gravel otter ".repeat(20)]
        {
            assert_eq!(check(fine, 8).await, Ok(()), "{fine}");
        }
        assert_eq!(check("lamp gravel", 15).await, Err(PasswordError::TooShort(15)));
    }
}
