//! Makes and checks Argon2id hashes in PHC form. Both block for tens of milliseconds.

use argon2::Argon2;
use argon2::password_hash::{PasswordHash, PasswordHasher, PasswordVerifier, Result, SaltString};

use crate::base::token;

pub(super) fn hash(key: &[u8]) -> Result<String> {
    let salt = SaltString::encode_b64(&token::random::<16>())?;
    Ok(Argon2::default().hash_password(key, &salt)?.to_string())
}

/// With the costs that `hash` names.
pub(super) fn verify(key: &[u8], hash: &str) -> Result<()> {
    Argon2::default().verify_password(key, &PasswordHash::new(hash)?)
}
