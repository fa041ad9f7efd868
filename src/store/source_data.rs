//! What a directory or a provider has said of an account. It is stored as JSON.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// What came from the source, as against what an administrator added.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SourceData {
    pub groups: Vec<String>,
    pub claim_names: Vec<String>,
    /// When a directory's password last changed, in its own notation.
    pub password_stamp: String,
    /// What a provider last said of the user, so that new rules can be applied without asking it.
    pub statement: Map<String, Value>,
    /// Of the last passwords that a directory has accepted, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub password_marks: Vec<PasswordMark>,
}

/// Enough of a password to tell it from the one that replaces it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct PasswordMark {
    /// The entry's `password_stamp` when the password was accepted.
    pub stamp: String,
    pub bits: u16,
}

impl SourceData {
    /// The bits of the last password that worked, if `later` has another stamp or has seen another password work.
    pub(super) fn password_replaced_in(&self, later: &Self) -> Option<u16> {
        let last = self.password_marks.last().filter(|last| last.stamp == self.password_stamp)?;
        let has_other = later.password_marks.last().is_some_and(|newest| newest.bits != last.bits);
        (has_other || later.password_stamp != self.password_stamp).then_some(last.bits)
    }
}
