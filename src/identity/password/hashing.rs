//! What makes a password acceptable, and Argon2id hashing, off the proxy's threads and with bounded concurrency.

use std::num::NonZeroUsize;
use std::sync::Arc;

use argon2::password_hash::PasswordHasher;
use argon2::{Argon2, Params};
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use unicode_normalization::UnicodeNormalization;

use super::verify::{Verdict, verify_password};

const MAX_BYTES: usize = 1024;
/// A password that an informed guesser reaches sooner is a common one, a pattern, or the user's own name.
const MIN_GUESSES: u64 = 100_000;
/// Sign-ins that may be waiting or running. One more is turned away at once.
const MAX_IN_LINE: usize = 128;
const MAX_RUNNING: usize = 8;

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

pub struct Passwords {
    in_line: Arc<Semaphore>,
    running: Arc<Semaphore>,
}

/// The right to hash. Others wait until it is dropped.
pub(in crate::identity) struct HashPermit {
    _place_and_turn: [OwnedSemaphorePermit; 2],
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

    pub(in crate::identity) async fn hash(
        &self,
        password: SecretString,
        min_length: usize,
        own_words: Vec<String>,
    ) -> Result<String, PasswordError> {
        let work = move || {
            let password = normalise(&password);
            check(password.expose_secret(), min_length, &own_words)?;
            Argon2::default().hash_password(password.expose_secret().as_bytes()).map_err(|_| PasswordError::Hashing)
        };
        Ok(self.turn().await?.run(work).await?.0?.to_string())
    }

    pub(in crate::identity) async fn turn(&self) -> Result<HashPermit, PasswordError> {
        let place = self.in_line.clone().try_acquire_owned().map_err(|_| PasswordError::Busy)?;
        let turn = self.running.clone().acquire_owned().await.map_err(|_| PasswordError::Hashing)?;
        Ok(HashPermit { _place_and_turn: [place, turn] })
    }
}

impl HashPermit {
    /// With no hash it does the same work, and says no.
    pub async fn verify(self, hash: Option<String>, password: SecretString) -> Result<(Verdict, Self), PasswordError> {
        let hash = hash.unwrap_or_else(decoy_hash);
        self.run(move || verify_password(&hash, &password)).await
    }

    /// The turn goes with the work, which runs on even when its request is dropped.
    async fn run<T: Send + 'static>(
        self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<(T, Self), PasswordError> {
        tokio::task::spawn_blocking(move || (work(), self)).await.map_err(|_| PasswordError::Hashing)
    }
}

/// NIST SP 800-63B §5.1.1.2: a length and a list of what not to use, but no rules of composition.
fn check(password: &str, min_length: usize, own_words: &[String]) -> Result<(), PasswordError> {
    let parts = own_words.iter().flat_map(|word| word.split(|letter: char| !letter.is_alphanumeric()));
    let context: Vec<&str> = own_words.iter().map(String::as_str).chain(parts).chain(["guichet"]).collect();
    match password {
        _ if password.chars().count() < min_length => Err(PasswordError::TooShort(min_length)),
        _ if password.len() > MAX_BYTES => Err(PasswordError::TooLong),
        _ if password.contains(char::is_control) => Err(PasswordError::ControlCharacter),
        _ if zxcvbn::zxcvbn(password, &context).guesses() < MIN_GUESSES => Err(PasswordError::Guessable),
        _ => Ok(()),
    }
}

/// Keyboards differ in how they compose the same letters.
pub(in crate::identity) fn normalise(password: &SecretString) -> SecretString {
    password.expose_secret().nfkc().collect::<String>().into()
}

/// A hash with today's costs that no password has.
pub(in crate::identity) fn decoy_hash() -> String {
    let (memory, passes, lanes) = (Params::DEFAULT_M_COST, Params::DEFAULT_T_COST, Params::DEFAULT_P_COST);
    format!("$argon2id$v=19$m={memory},t={passes},p={lanes}${}${}", "A".repeat(22), "A".repeat(43))
}

#[cfg(test)]
mod tests {
    use argon2::password_hash::PasswordVerifier;

    use super::*;

    #[tokio::test]
    async fn the_decoy_costs_what_a_real_hash_costs() {
        let real = Passwords::default().hash("correct horse".into(), 8, Vec::new()).await.unwrap();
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
        let first = passwords.turn().await.unwrap();
        let (second, third, ()) = tokio::join!(biased; passwords.turn(), passwords.turn(), async {
            assert_eq!(passwords.running.available_permits(), 0);
            drop(first);
        });
        assert!(second.is_ok() && matches!(third, Err(PasswordError::Busy)));
    }

    #[test]
    fn common_patterned_and_personal_passwords_are_refused_and_no_composition_is_asked_for() {
        let own = ["wendeline".to_owned(), "w.okonkwo@example.com".to_owned()];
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
            assert_eq!(check(weak, 8, &own), Err(PasswordError::Guessable), "{weak}");
        }
        for fine in
            ["lamp gravel otter", "全然違う合言葉です", "wendeline rides at dawn", &"lamp gravel otter ".repeat(20)]
        {
            assert_eq!(check(fine, 8, &own), Ok(()), "{fine}");
        }
        assert_eq!(check("lamp gravel", 15, &own), Err(PasswordError::TooShort(15)));
    }
}
