//! Active Directory takes a user's last password for an hour after it was replaced, and a bind does not say which one it
//! took. So guichet remembers just enough of the passwords that it has seen work to know the old one again.
//! With any directory, the same marks tell which of the user's stored logins a new password outdates.

use std::time::Duration;

use secrecy::SecretString;

use crate::base::clock::{MILLIS_FROM_1601_TO_1970, Timestamp};
use crate::store::{PasswordMark, Store};

/// The default of `OldPasswordAllowedPeriod`, and five minutes for the clocks.
const GRACE: Duration = Duration::from_secs(65 * 60);
const MAX_MARKS: usize = 4;

/// `stamp` is the entry's `pwdLastSet`.
pub fn mark_of(store: &Store, user_id: &str, password: &SecretString, stamp: &str) -> PasswordMark {
    PasswordMark { stamp: stamp.to_owned(), bits: store.password_bits(user_id, password) }
}

/// Whether `mark` is that of the password which the current one has replaced within the hour.
pub fn is_replaced(mark: &PasswordMark, known: &[PasswordMark], now: Timestamp) -> bool {
    let Ok(steps) = mark.stamp.parse::<i64>() else { return false };
    if now >= Timestamp::from_millis(steps / 10_000 - MILLIS_FROM_1601_TO_1970) + GRACE {
        return false;
    }
    let Some(previous) = known.iter().rev().find(|other| other.stamp != mark.stamp) else { return false };
    known.iter().any(|other| other.stamp == previous.stamp && other.bits == mark.bits)
}

pub fn remember(mark: &PasswordMark, known: &mut Vec<PasswordMark>) {
    if !known.contains(mark) {
        known.push(mark.clone());
        known.drain(..known.len().saturating_sub(MAX_MARKS));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mark(second: i64, bits: u16) -> PasswordMark {
        PasswordMark { stamp: ((second * 1000 + MILLIS_FROM_1601_TO_1970) * 10_000).to_string(), bits }
    }

    #[test]
    fn the_last_password_is_refused_for_an_hour_even_once_the_new_one_has_been_used() {
        let at = Timestamp::from_seconds;
        let known = [mark(10, 1), mark(20, 2), mark(1000, 3)];
        assert!(is_replaced(&mark(1000, 2), &known, at(1001)));
        assert!(!is_replaced(&mark(1000, 3), &known, at(1001)));
        assert!(!is_replaced(&mark(1000, 1), &known, at(1001)));
        assert!(!is_replaced(&mark(1000, 2), &known, at(1000) + GRACE));
    }
}
