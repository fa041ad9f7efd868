//! A message to a user, as it is queued with the change that it tells of.

use secrecy::SecretString;

use crate::base::clock::Timestamp;

/// What a message is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MailKind {
    Invitation,
    Reset,
    PasswordChanged,
    PasswordRemoved,
    FactorAdded,
    FactorRemoved,
    FactorsReset,
    RecoveryCodesReplaced,
}

impl MailKind {
    pub(super) const ALL: [Self; 8] = [
        Self::Invitation,
        Self::Reset,
        Self::PasswordChanged,
        Self::PasswordRemoved,
        Self::FactorAdded,
        Self::FactorRemoved,
        Self::FactorsReset,
        Self::RecoveryCodesReplaced,
    ];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Invitation => "invitation",
            Self::Reset => "reset",
            Self::PasswordChanged => "password_changed",
            Self::PasswordRemoved => "password_removed",
            Self::FactorAdded => "factor_added",
            Self::FactorRemoved => "factor_removed",
            Self::FactorsReset => "factors_reset",
            Self::RecoveryCodesReplaced => "recovery_codes_replaced",
        }
    }
}

/// One message to a user.
pub struct Mail {
    pub id: String,
    pub user_id: String,
    pub kind: MailKind,
    pub recipient: String,
    /// Language tags, the best first, separated by spaces.
    pub language: String,
    /// The token of an invitation or a reset link.
    pub link: Option<SecretString>,
    pub created_at: Timestamp,
    /// It is given up then, and its link ends then.
    pub expires_at: Timestamp,
}
