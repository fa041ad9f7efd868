//! The forms of a stored password hash, and the way from an imported one to Argon2id.
//!
//! | stored | is |
//! | --- | --- |
//! | `$argon2id$…` | of the whole password |
//! | `imported:HASH` | another server's |
//! | `$argon2id$…:DES`, `$argon2id$…:bcrypt` | of only the bytes that the imported hash looked at |

use argon2::Params;
use secrecy::{ExposeSecret, SecretString};
use unicode_normalization::UnicodeNormalization;

use super::argon2id;
use super::legacy::{HashKind, Legacy};

pub(in crate::identity) const IMPORTED: &str = "imported:";

/// Whether a password matches a stored hash.
pub(in crate::identity) enum PasswordCheck {
    Wrong,
    Right,
    /// Right, with the hash that should replace the imported one.
    Outdated(String),
}

/// Blocks. Whatever the stored form, it costs at least one Argon2id hash.
pub(in crate::identity) fn verify_password(stored: &str, password: &SecretString) -> PasswordCheck {
    let fits = |hash: &str, key: &[u8]| argon2id::verify(key, hash).is_ok();
    let refuse_slowly = || {
        std::hint::black_box(fits(&decoy_hash(), b""));
        PasswordCheck::Wrong
    };
    if let Some(hash) = stored.strip_prefix(IMPORTED) {
        return replacement(hash, password).map_or_else(refuse_slowly, PasswordCheck::Outdated);
    }
    let right = match stored.split_once(':') {
        None => fits(stored, normalise(password).expose_secret().as_bytes()),
        Some((hash, name)) => {
            let kind = [HashKind::Des, HashKind::Bcrypt].into_iter().find(|kind| kind.name() == name);
            match kind.map(|kind| kind.keys(password.expose_secret())).filter(|keys| !keys.is_empty()) {
                Some(keys) => keys.iter().any(|key| fits(hash, key)),
                None => return refuse_slowly(),
            }
        }
    };
    if right { PasswordCheck::Right } else { PasswordCheck::Wrong }
}

/// Keyboards differ in how they compose the same letters.
pub(super) fn normalise(password: &SecretString) -> SecretString {
    password.expose_secret().nfkc().collect::<String>().into()
}

/// A hash with today's costs that no password has.
pub(super) fn decoy_hash() -> String {
    let costs = format!("m={},t={},p={}", Params::DEFAULT_M_COST, Params::DEFAULT_T_COST, Params::DEFAULT_P_COST);
    format!("$argon2id$v=19${costs}${}${}", "A".repeat(22), "A".repeat(43))
}

/// `None` for a wrong password. Today's rules for choosing one do not apply: the user chose it elsewhere.
fn replacement(imported: &str, password: &SecretString) -> Option<String> {
    let old = Legacy::parse(imported).ok()?;
    let key = old.kind.keys(password.expose_secret()).into_iter().find(|key| old.matches(key))?;
    let hash = |bytes: &[u8]| argon2id::hash(bytes).ok();
    match old.kind.reach() {
        // The old hash checked only the start of the password. A typing mistake after that must not become part of the
        // new password, so the new hash covers the same bytes.
        Some(reach) if key.len() == reach => Some(format!("{}:{}", hash(&key)?, old.kind.name())),
        _ => hash(normalise(password).expose_secret().as_bytes()),
    }
}
