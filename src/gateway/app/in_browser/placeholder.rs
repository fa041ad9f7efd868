//! What the browser types in the place of a stored password. It holds its own end and a MAC, so any node knows it.

use std::time::Duration;

use memchr::memmem;

use crate::base::clock::Timestamp;
use crate::base::token::{self, Digest};
use crate::config::Route;
use crate::session::Session;
use crate::store::{self, Store};

/// It has a capital and a digit, for pages that check a password's form.
const START: &str = "Guichet0";
const LIFETIME: Duration = Duration::from_secs(60);
/// Each in hexadecimal digits.
const TIME_DIGITS: usize = 9;
const RANDOM_DIGITS: usize = 8;
const MAC_DIGITS: usize = 16;
const BYTES: usize = START.len() + TIME_DIGITS + RANDOM_DIGITS + MAC_DIGITS;

/// Makes and checks those of one session at one app. They are letters and digits, which nothing escapes.
pub struct Placeholders<'a> {
    pub store: &'a Store,
    pub session: &'a Session,
    pub route: &'a Route,
}

/// The first text in `bytes` that has the form of a placeholder.
pub fn find(bytes: &[u8]) -> Option<&str> {
    let candidates = memmem::find_iter(bytes, START).filter_map(|at| bytes.get(at..at + BYTES));
    let mut whole = candidates.filter(|text| text.iter().skip(START.len()).all(u8::is_ascii_hexdigit));
    std::str::from_utf8(whole.next()?).ok()
}

impl Placeholders<'_> {
    pub fn issue(&self, now: Timestamp) -> String {
        let random = u32::from_be_bytes(token::random());
        self.signed(&format!("{START}{:0TIME_DIGITS$x}{random:0RANDOM_DIGITS$x}", (now + LIFETIME).seconds()))
    }

    /// Uses it up. The inner error says why it does not serve.
    pub async fn spend(&self, placeholder: &str, now: Timestamp) -> store::Result<Result<(), &'static str>> {
        let unsigned = placeholder.get(..BYTES - MAC_DIGITS).unwrap_or_default();
        if !token::same_secret(&self.signed(unsigned), placeholder) {
            return Ok(Err("the placeholder for the password is of another session or app"));
        }
        let digits = placeholder.get(START.len()..START.len() + TIME_DIGITS).unwrap_or_default();
        let expires_at = Timestamp::from_seconds(i64::from_str_radix(digits, 16).unwrap_or_default());
        if expires_at <= now {
            return Ok(Err("the placeholder for the password is more than a minute old"));
        }
        // The row outlasts the placeholder, even on a node whose clock is behind.
        let is_first = self.store.spend_assertion(&Digest::of(placeholder), expires_at + LIFETIME).await?;
        Ok(if is_first { Ok(()) } else { Err("the placeholder for the password has been used") })
    }

    fn signed(&self, unsigned: &str) -> String {
        let text = format!("placeholder {} {unsigned} {}", self.session.id, self.route.app_name());
        let mac = self.store.master_key().session_secret(&text);
        format!("{unsigned}{:0MAC_DIGITS$x}", mac.first_chunk().copied().map_or(0, u64::from_be_bytes))
    }
}
