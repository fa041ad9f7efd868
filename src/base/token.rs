//! Random bearer values (cookies, codes, tokens) and the digests that stand for them at rest.

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use secrecy::{ExposeSecret, SecretString};
use subtle::ConstantTimeEq;

/// 256 random bits as 43 URL-safe characters.
pub struct Token(SecretString);

impl Token {
    const LENGTH: usize = 43;

    pub fn generate() -> Self {
        Self(encode(random::<32>()).into())
    }

    /// Whether `text` could be a token, so that noise never reaches the store.
    pub fn is_well_formed(text: &str) -> bool {
        text.len() == Self::LENGTH && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }

    pub fn digest(&self) -> Digest {
        Digest::of(self.expose())
    }
}

/// A SHA-256 digest. Tokens are random, so they need neither salt nor a slow hash.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digest([u8; 32]);

impl Digest {
    pub fn of(text: &str) -> Self {
        Self::of_bytes(text.as_bytes())
    }

    pub fn of_bytes(input: &[u8]) -> Self {
        let mut bytes = [0; 32];
        bytes.copy_from_slice(digest(&SHA256, input).as_ref());
        Self(bytes)
    }

    /// One that was read back from the store.
    pub fn from_stored(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Self)
    }

    pub fn as_array(&self) -> &[u8; 32] {
        &self.0
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn text(&self) -> String {
        encode(self.0)
    }
}

/// An identifier that is unguessable but no secret.
pub fn random_id() -> String {
    random::<16>().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Letters and digits of which no two look alike.
pub const LEGIBLE: &[u8] = b"abcdefghjkmnpqrstuvwxyz23456789";

/// `length` characters drawn evenly from an ASCII `alphabet`.
pub fn random_text(alphabet: &[u8], length: usize) -> String {
    let mask = alphabet.len().next_power_of_two() - 1;
    std::iter::repeat_with(random::<1>)
        .filter_map(|[byte]| alphabet.get(usize::from(byte) & mask).copied().map(char::from))
        .take(length)
        .collect()
}

#[expect(clippy::expect_used, reason = "nothing here is safe without randomness")]
pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    aws_lc_rs::rand::fill(&mut bytes).expect("the system's random source failed");
    bytes
}

/// Compares in time that depends on neither text's content.
pub fn same_secret(one: &str, other: &str) -> bool {
    Digest::of(one).0.ct_eq(&Digest::of(other).0).into()
}

pub fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

pub fn decode(text: &str) -> Option<Vec<u8>> {
    BASE64_URL_SAFE_NO_PAD.decode(text).ok()
}
