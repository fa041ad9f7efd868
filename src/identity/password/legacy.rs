//! Password hashes that other servers wrote. One serves until its user's first sign-in.

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use crypt3_rs::crypt;
use secrecy::zeroize::Zeroizing;
use subtle::ConstantTimeEq;
use unicode_normalization::UnicodeNormalization;

// Every other sign-in waits while a hash is checked, so none may cost much more than a second.
const MAX_BCRYPT_COST: u32 = 14;
const MAX_ROUNDS: u32 = 1_000_000;
const MAX_ARGON2_KIB: u32 = 256 * 1024;
const MAX_ARGON2_KIB_PASSES: u32 = 1024 * 1024;
/// The most that htpasswd takes. SHA-crypt's work grows with the square of the length.
const MAX_PASSWORD_BYTES: usize = 256;
const SHA1_BYTES: usize = 20;

/// A hash of a known shape and a bearable cost. crypt3_rs panics on some others.
pub struct Legacy<'a> {
    pub kind: HashKind,
    text: &'a str,
}

/// The algorithm of an imported hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HashKind {
    Apr1,
    Argon2,
    Bcrypt,
    Des,
    Md5,
    Sha1,
    Sha256,
    Sha512,
}

/// Why a hash cannot be imported. No message quotes the text, which may be a password.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unusable {
    #[error("this is no hash that guichet knows, and it never reads a password as plain text")]
    Unknown,
    #[error("this account is locked, or has no password")]
    Locked,
    #[error("this {0} hash is cut short, damaged, or has an unusual salt")]
    Damaged(&'static str),
    #[error("this hash takes too long to check: the most is {0} {1}")]
    Costly(u32, &'static str),
}

/// The bytes of a password that a hash looks at.
pub type LegacyKey = Zeroizing<Vec<u8>>;

impl<'a> Legacy<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Unusable> {
        let (kind, sound) = match text.split('$').collect::<Vec<_>>().as_slice() {
            _ if text.is_empty() || text.starts_with(['!', '*']) => return Err(Unusable::Locked),
            ["", "apr1", rest @ ..] => (HashKind::Apr1, is_salted(rest, 8, 22)),
            ["", "1", rest @ ..] => (HashKind::Md5, is_salted(rest, 8, 22)),
            ["", "5", rest @ ..] => (HashKind::Sha256, is_salted(after_rounds(rest)?, 16, 43)),
            ["", "6", rest @ ..] => (HashKind::Sha512, is_salted(after_rounds(rest)?, 16, 86)),
            ["", "2a" | "2b" | "2y", rest @ ..] => (HashKind::Bcrypt, is_bcrypt(rest)?),
            ["", "argon2id", rest @ ..] => (HashKind::Argon2, is_argon2(rest)?),
            _ if text.starts_with("{SHA}") || text.starts_with("{SSHA}") => {
                (HashKind::Sha1, sha1_and_salt(text).is_some())
            }
            // The last character holds four bits, which tells most passwords of this length from a hash.
            _ if text.len() == 13 && is_crypt64(text) && text.ends_with(|last| ".26AEIMQUYcgkosw".contains(last)) => {
                (HashKind::Des, true)
            }
            _ => return Err(Unusable::Unknown),
        };
        if sound { Ok(Self { kind, text }) } else { Err(Unusable::Damaged(kind.name())) }
    }

    /// The library's own `verify` does not compare in constant time.
    #[allow(deprecated, reason = "no new password gets such a hash")]
    pub fn matches(&self, key: &[u8]) -> bool {
        let computed = match self.kind {
            HashKind::Apr1 => crypt::apr1::hash_with(self.text, key),
            HashKind::Bcrypt => crypt::bcrypt::hash_with(self.text, key),
            HashKind::Des => crypt::unix::hash_with(self.text, key),
            HashKind::Md5 => crypt::md5::hash_with(self.text, key),
            HashKind::Sha256 => crypt::sha256::hash_with(self.text, key),
            HashKind::Sha512 => crypt::sha512::hash_with(self.text, key),
            HashKind::Argon2 => return super::argon2id::verify(key, self.text).is_ok(),
            HashKind::Sha1 => {
                return sha1_and_salt(self.text).is_some_and(|(sum, salt)| {
                    let salted = Zeroizing::new([key, &salt].concat());
                    digest(&SHA1_FOR_LEGACY_USE_ONLY, &salted).as_ref().ct_eq(&sum).into()
                });
            }
        };
        computed.is_ok_and(|computed| computed.as_bytes().ct_eq(self.text.as_bytes()).into())
    }
}

impl HashKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Apr1 => "Apache MD5",
            Self::Argon2 => "Argon2id",
            Self::Bcrypt => "bcrypt",
            Self::Des => "DES",
            Self::Md5 => "MD5-crypt",
            Self::Sha1 => "SHA-1",
            Self::Sha256 => "SHA-256-crypt",
            Self::Sha512 => "SHA-512-crypt",
        }
    }

    /// The length past which this kind ignores a password.
    pub fn reach(self) -> Option<usize> {
        match self {
            Self::Des => Some(8),
            Self::Bcrypt => Some(72),
            _ => None,
        }
    }

    /// The old server hashed whatever bytes a terminal gave it: either Unicode form, or a Western code page.
    pub fn keys(self, password: &str) -> Vec<LegacyKey> {
        // bcrypt and DES take a NUL for the end.
        if password.contains('\0') {
            return Vec::new();
        }
        let composed = Zeroizing::new(password.nfc().collect::<String>());
        let (western, _, lossy) = encoding_rs::WINDOWS_1252.encode(&composed);
        // Bytes that are also UTF-8 stand for another password.
        let western = (!lossy && str::from_utf8(&western).is_err()).then(|| western.into_owned());
        let unicode = [password.to_owned(), composed.to_string(), password.nfd().collect()].map(String::into_bytes);

        let mut keys = Vec::new();
        for mut key in unicode.into_iter().chain(western).map(LegacyKey::new) {
            key.truncate(self.reach().unwrap_or(usize::MAX));
            if self == Self::Des {
                for byte in key.iter_mut() {
                    *byte &= 0x7f;
                }
            }
            // htpasswd will hash an empty password, but it opens nothing here.
            if key.iter().any(|byte| *byte != 0) && key.len() <= MAX_PASSWORD_BYTES && !keys.contains(&key) {
                keys.push(key);
            }
        }
        keys
    }
}

fn is_crypt64(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"./".contains(&byte))
}

fn is_salted(parts: &[&str], max_salt_length: usize, sum_length: usize) -> bool {
    let [salt, sum] = parts else { return false };
    salt.len() <= max_salt_length && sum.len() == sum_length && is_crypt64(salt) && is_crypt64(sum)
}

/// Only the usual spelling: a hash with a sign or a leading zero would never match.
fn number(text: &str, label: &str) -> Option<u32> {
    text.strip_prefix(label).filter(|digits| !digits.starts_with(['0', '+']))?.parse().ok()
}

fn after_rounds<'a, 'b>(parts: &'a [&'b str]) -> Result<&'a [&'b str], Unusable> {
    match parts.split_first().and_then(|(first, rest)| Some((number(first, "rounds=")?, rest))) {
        Some((1000..=MAX_ROUNDS, rest)) => Ok(rest),
        Some((1000.., _)) => Err(Unusable::Costly(MAX_ROUNDS, "rounds")),
        _ => Ok(parts),
    }
}

fn is_bcrypt(parts: &[&str]) -> Result<bool, Unusable> {
    let [cost, rest] = parts else { return Ok(false) };
    if cost.len() != 2 || !is_crypt64(cost) {
        return Ok(false);
    }
    match cost.parse().ok() {
        Some(4..=MAX_BCRYPT_COST) => Ok(rest.len() == 53 && is_crypt64(rest)),
        Some(4..) => Err(Unusable::Costly(MAX_BCRYPT_COST, "as bcrypt's cost")),
        _ => Ok(false),
    }
}

fn is_argon2(parts: &[&str]) -> Result<bool, Unusable> {
    let ["v=19", costs, salt, sum] = parts else { return Ok(false) };
    let costs = costs.split(',').zip(["m=", "t=", "p=", ""]).map(|(cost, label)| number(cost, label));
    let [Some(memory), Some(passes), Some(lanes @ ..=64)] = costs.collect::<Vec<_>>()[..] else { return Ok(false) };
    if memory > MAX_ARGON2_KIB {
        return Err(Unusable::Costly(MAX_ARGON2_KIB, "KiB"));
    }
    if memory.saturating_mul(passes) > MAX_ARGON2_KIB_PASSES {
        return Err(Unusable::Costly(MAX_ARGON2_KIB_PASSES, "as KiB times passes"));
    }
    let length = |text| BASE64_STANDARD_NO_PAD.decode(text).map_or(0, |bytes| bytes.len());
    Ok(memory >= 8 * lanes && (8..=48).contains(&length(salt)) && (16..=64).contains(&length(sum)))
}

fn sha1_and_salt(text: &str) -> Option<(Vec<u8>, Vec<u8>)> {
    let (scheme, data) = text.split_once('}')?;
    let bytes = BASE64_STANDARD.decode(data).ok()?;
    let (sum, salt) = bytes.split_at_checked(SHA1_BYTES)?;
    let max_salt_length = if scheme == "{SSHA" { 64 } else { 0 };
    (salt.len() <= max_salt_length).then(|| (sum.to_vec(), salt.to_vec()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_long_password_is_not_hashed() {
        assert_eq!(HashKind::Sha512.keys(&"x".repeat(256)).len(), 1);
        assert!(HashKind::Sha512.keys(&"x".repeat(257)).is_empty());
    }

    proptest! {
        #[test]
        fn whatever_parses_is_checked_without_a_panic(
            text in r"(\$(apr1|1)\$[a-c\t é$]{0,10}\$a{22}|\$5\$rounds=(1000)?\$[a\té]{0,18}\$a{43}|\$2y\$[0+][34]\$[a\té]a{52}|[a\té]{2}a{10}\.)",
            password in ".{0,80}",
        ) {
            if let Ok(hash) = Legacy::parse(&text) {
                prop_assert!(!hash.kind.keys(&password).iter().any(|key| hash.matches(key)));
            }
        }
    }
}
