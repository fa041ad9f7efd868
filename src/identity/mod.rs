//! Users, and the ways in which they prove who they are.

mod attempt;
mod directory;
mod factors;
mod failures;
mod federation;
pub mod htpasswd;
mod import;
mod legacy;
mod outside;
mod passkey;
mod password;
mod profile;
mod proof;
mod sources;
mod tokens;
mod totp;
mod upgrade;
mod users;
mod vouched;

pub use attempt::{Attempt, Denial};
pub use directory::{Directory, Findings};
pub use factors::Enrolment;
pub use federation::{Departure, LOGOUT_TOKEN_AGE, OutsideProvider, Trip};
pub use legacy::Kind as HashKind;
pub use outside::Barred;
pub use passkey::{Ceremony, Passkeys};
pub use password::{PasswordError, Passwords};
pub use profile::{ProfileChange, STANDARD_CLAIMS};
pub use proof::{Halfway, Proof, Verified, is_multi_factor};
pub use sources::Sources;
pub use tokens::NewToken;
pub use totp::Seed;
pub use users::Users;

pub use crate::store::{Actor, Refused, User};

use crate::policy::Principal;
use crate::store;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Refused(#[from] Refused),
    #[error("there is no user named {0:?}")]
    Unknown(String),
    #[error(transparent)]
    Password(#[from] PasswordError),
    #[error(transparent)]
    Store(#[from] store::Error),
}

pub type Result<T> = std::result::Result<T, Error>;

impl User {
    /// Whether something other than a passkey can begin a sign-in.
    pub fn has_first_factor(&self) -> bool {
        self.has_password || self.source.is_some()
    }

    pub fn principal(&self) -> Principal<'_> {
        Principal { folded_name: &self.folded_name, groups: &self.groups }
    }
}
