//! Audits the refusals of signed-in users. One page can be refused a hundred times, so each is recorded once a minute.

use std::time::Duration;

use super::Sessions;
use crate::audit::{Actor, Event};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;

const MAX_REMEMBERED: u64 = 10_000;
const REMEMBERED_FOR: Duration = Duration::from_secs(60);

/// Who was refused what within the last minute.
pub(super) struct RecentRefusals(moka::sync::Cache<Digest, ()>);

impl Default for RecentRefusals {
    fn default() -> Self {
        Self(moka::sync::Cache::builder().max_capacity(MAX_REMEMBERED).time_to_live(REMEMBERED_FOR).build())
    }
}

impl Sessions {
    pub async fn note_refusal(&self, user: &Actor, target: &str, now: Timestamp) {
        let key = Digest::of(&format!("{} {target}", user.name));
        if self.cache.recent_refusals.0.entry(key).or_default().is_fresh() {
            self.store.audit(Event::Refused { target: target.to_owned() }, user, user.as_subject(), now).await;
        }
    }
}
