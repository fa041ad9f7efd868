//! Users, and the ways in which they prove who they are.

mod accounts;
mod passkey;
mod password;
mod profile;
mod sign_in;
mod sources;
mod totp;

pub use crate::store::{Refused, User};
pub use accounts::app_passwords::{NewAppPassword, app_password_hash, is_app_password};
pub use accounts::factors::Enrolment;
pub use accounts::import::{Newcomer, blame_taken};
pub use accounts::links::{IssuedLink, LinkDelivery};
pub use accounts::personal_tokens::NewPersonalToken;
pub use accounts::scim::NewScimToken;
pub use accounts::setup::SetupLink;
pub use accounts::users::{Revision, Users};
pub use accounts::{csv, htpasswd, user_file};
pub use passkey::{Ceremony, PasskeyError, Passkeys};
pub use password::hashing::{PasswordError, Passwords};
pub use password::legacy::HashKind;
pub use password::strength;
pub use profile::{GROUP_SEPARATORS, ProfileChange, STANDARD_CLAIMS, groups_text, is_mailbox, split_groups};
pub use sign_in::attempt::Attempt;
pub use sign_in::denial::{Denial, DenialKind};
pub use sign_in::proof::{PendingMfa, Proof, Verified, is_multi_factor};
pub use sources::directory::{Directory, Findings};
pub use sources::federation::{ExternalProvider, LOGOUT_TOKEN_AGE, LoginState, LogoutToken, ProviderPrompt};
pub use sources::provision::Accounts as ExternalAccounts;
pub use sources::sync::Sources;
pub use totp::Seed;

use crate::policy::Principal;
use crate::store;

/// Why a change to a user failed.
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

/// The result of a change to a user.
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
