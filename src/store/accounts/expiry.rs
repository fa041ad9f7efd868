//! Accounts and memberships that end at a set time.
//!
//! Whatever lets a user in checks that time itself, through [`User::at_time`]. The work here then withdraws what they
//! hold, tells their clients, and writes the audit log.

use super::users::{EXPIRED, write_profile};
use super::withdrawal::{end_tokens_and_links, withdraw};
use crate::audit::{Actor, Event};
use crate::base::clock::Timestamp;
use crate::store::{AdminRules, Connection, Record, Result, Store, User, query, query_scalar};

const BATCH: i64 = 100;

impl User {
    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at.is_some_and(|end| end <= now)
    }

    /// The first end of the account or of a membership.
    pub fn next_expiry(&self) -> Option<Timestamp> {
        self.group_ends.values().copied().chain(self.expires_at).min()
    }

    /// The user with no membership that has ended by `now`, and disabled if the account has.
    pub fn at_time(mut self, now: Timestamp) -> Self {
        self.disabled |= self.has_expired(now);
        self.groups.retain(|group| self.group_ends.get(group).is_none_or(|end| now < *end));
        self.group_ends.retain(|_, end| now < *end);
        self
    }
}

impl Store {
    /// Acts on every end that has come.
    pub async fn expire_users(&self, now: Timestamp) -> Result<()> {
        loop {
            let sql = "SELECT id FROM users WHERE due_at <= $1 AND import_id IS NULL LIMIT $2";
            let due: Vec<String> = query_scalar(sql).bind(now.millis()).bind(BATCH).fetch_all(&self.reader).await?;
            if due.is_empty() {
                return Ok(());
            }
            for id in due {
                // Every edit begins with this, so an empty one does no more.
                self.edit_user(&id, Vec::new(), AdminRules::NONE, now).await?;
            }
        }
    }
}

/// Applies the ends that have come for `user`. Returns their audit entries, and the number of sessions that ended.
pub(super) async fn settle(tx: &mut Connection, user: &User, now: Timestamp) -> Result<(Record, usize)> {
    let mut record = Record::default();
    let mut ended = 0;
    let settled = user.clone().at_time(now);
    for group in user.groups.iter().filter(|group| !settled.groups.contains(group)) {
        record.append(Record::of(
            Event::MembershipExpired { group: group.clone() },
            &Actor::server(),
            user.into(),
            now,
        ));
    }
    if settled.groups != user.groups {
        write_profile(tx, &User { updated_at: now, ..settled.clone() }).await?;
    }
    if user.has_expired(now) {
        let sql = "UPDATE users SET disabled = disabled | $2 WHERE id = $1 AND disabled & $2 = 0";
        if query(sql).bind(&user.id).bind(EXPIRED).execute(&mut *tx).await?.rows_affected() > 0 {
            ended = withdraw(tx, &user.id, None, now).await?;
            end_tokens_and_links(tx, &user.id).await?;
            record.append(Record::of(Event::UserExpired, &Actor::server(), user.into(), now));
        }
    }
    let still_to_come = settled.group_ends.values().copied().chain(user.expires_at).filter(|end| now < *end).min();
    let sql = "UPDATE users SET due_at = $2 WHERE id = $1";
    query(sql).bind(&user.id).bind(still_to_come.map(Timestamp::millis)).execute(tx).await?;
    Ok((record, ended))
}
