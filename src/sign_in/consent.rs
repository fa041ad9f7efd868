//! What a user agrees to share with an application, and when they are asked.

use crate::store::{Result, Store};

/// What one request wants to be given.
#[derive(Default)]
pub struct Consent {
    /// Each as `kind:name`.
    pub items: Vec<String>,
    pub asking: Asking,
}

/// When the user is asked.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Asking {
    #[default]
    Never,
    /// Until they have agreed to every item.
    Once,
    Always,
}

impl Consent {
    pub(super) async fn is_missing(&self, store: &Store, user_id: &str, app_id: &str) -> Result<bool> {
        match self.asking {
            Asking::Never => Ok(false),
            Asking::Always => Ok(true),
            Asking::Once => {
                let given = store.consent(user_id, app_id).await?;
                Ok(self.items.iter().any(|item| !given.contains(item)))
            }
        }
    }
}
