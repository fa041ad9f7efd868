//! Codes from an authenticator app (RFC 6238): six digits, every thirty seconds, with SHA-1, which is what all apps take.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};
use totp_rs::{Builder, Secret};

use crate::base::clock::Timestamp;
use crate::base::token;
use crate::store::Factor;

/// The secret that an authenticator app shares with guichet.
#[derive(Serialize, Deserialize)]
pub struct Seed {
    /// The id that its factor gets, so that one seed is never enrolled twice.
    pub id: String,
    pub(super) bytes: Vec<u8>,
}

impl Seed {
    pub fn generate() -> Self {
        Self { id: token::random_id(), bytes: token::random::<20>().into() }
    }

    pub(super) fn of(factor: &Factor) -> Self {
        Self { id: factor.id.clone(), bytes: factor.material.expose_secret().to_vec() }
    }

    /// For typing into an app.
    pub fn text(&self) -> String {
        self.secret().to_base32()
    }

    /// For its QR code.
    pub fn uri(&self, issuer: &str, user_name: &str) -> String {
        let issuer = issuer.replace(':', " ");
        let [issuer, name] = [&issuer, user_name].map(|text| utf8_percent_encode(text, NON_ALPHANUMERIC));
        format!("otpauth://totp/{issuer}:{name}?secret={}&issuer={issuer}", self.text())
    }

    /// The time step of `code`, if it is the current one or next to it.
    pub(super) fn step_of(&self, code: &str, now: Timestamp) -> Option<i64> {
        let totp = Builder::new()
            .with_secret(self.secret())
            .with_digits(6)
            .with_step_duration(30)
            .with_skew(1)
            .build()
            .ok()?;
        totp.check(code, now.seconds().try_into().ok()?)?.try_into().ok()
    }

    fn secret(&self) -> Secret {
        Secret::new(self.bytes.clone().into())
    }
}

/// Without the case, spaces and dashes that it was typed with.
pub(in crate::identity) fn tidy_code(typed: &str) -> String {
    typed.chars().filter(char::is_ascii_alphanumeric).take(64).map(|letter| letter.to_ascii_lowercase()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_counts_one_step_either_side_of_its_own() {
        // RFC 6238 appendix B: this seed gives 07081804 at 1111111109.
        let seed = Seed { id: String::new(), bytes: b"12345678901234567890".into() };
        let steps =
            [-60, -30, 0, 30, 60].map(|drift| seed.step_of("081804", Timestamp::from_seconds(1_111_111_109 + drift)));
        assert_eq!(steps, [None, Some(37_037_036), Some(37_037_036), Some(37_037_036), None]);
    }
}
