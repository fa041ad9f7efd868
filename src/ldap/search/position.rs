//! How far a search has come. The client carries it from one page to the next, so the server keeps nothing.

use serde::{Deserialize, Serialize};

/// A client that changes it only moves within what it may see anyway.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Position {
    pub stage: Stage,
    /// The key of the last entry of that stage that was looked at.
    pub after: String,
    /// How many entries have been sent, on all pages.
    pub sent: u64,
}

/// The kinds of entry, in the order in which they are returned.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stage {
    #[default]
    Containers,
    Users,
    Groups,
    End,
}

impl Position {
    /// An empty cookie is the start.
    pub fn of_cookie(cookie: &[u8]) -> Option<Self> {
        if cookie.is_empty() { Some(Self::default()) } else { serde_json::from_slice(cookie).ok() }
    }

    pub fn cookie(&self) -> Vec<u8> {
        serde_json::to_vec(self).unwrap_or_default()
    }

    pub fn begin_next_stage(&mut self) {
        self.after.clear();
        self.stage = match self.stage {
            Stage::Containers => Stage::Users,
            Stage::Users => Stage::Groups,
            Stage::Groups | Stage::End => Stage::End,
        };
    }
}
