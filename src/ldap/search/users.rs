//! The users that a search may return, a batch at a time, in the order of their ids.

use std::sync::Arc;

use super::plan::{self, Keys};
use crate::base::clock::Timestamp;
use crate::identity::User;
use crate::ldap::LdapService;
use crate::ldap::bind::Viewer;
use crate::policy::Rule;
use crate::store::{Result, UserLookup};

/// With more keys that each find many users, one pass over them all costs less.
const MAX_WIDE_KEYS: usize = 16;

/// Reads the users that some keys find, and that a viewer sees.
pub struct UserScan<'a> {
    service: &'a LdapService,
    viewer: &'a Viewer<'a>,
    keys: Vec<UserLookup>,
}

/// Some users, and the id after which more may follow.
pub struct UserBatch {
    pub users: Vec<Arc<User>>,
    pub continues_after: Option<String>,
}

impl<'a> UserScan<'a> {
    /// The names of groups in `planned` are folded.
    pub async fn new(service: &'a LdapService, viewer: &'a Viewer<'a>, planned: Keys<UserLookup>) -> Result<Self> {
        let mut keys = match (&viewer.user, planned) {
            (_, Some(none)) if none.is_empty() => none,
            (Some(user), _) => vec![UserLookup::Name(user.folded_name.clone())],
            (None, Some(keys)) => with_real_group_names(keys, service, viewer).await?,
            (None, None) => viewer.served.tree.client.app.access.allow.iter().map(key_of_rule).collect(),
        };
        keys.sort();
        keys.dedup();
        if keys.contains(&UserLookup::All) || (keys.len() > MAX_WIDE_KEYS && !keys.iter().all(plan::is_direct)) {
            keys = vec![UserLookup::All];
        }
        Ok(Self { service, viewer, keys })
    }

    /// Each key gives up to `count` users.
    pub async fn next_batch(&self, after: &str, count: usize, now: Timestamp) -> Result<UserBatch> {
        let mut batch = match self.keys.as_slice() {
            [UserLookup::Name(name)] => UserBatch {
                users: Vec::from_iter(self.service.people.user_named(name, now).await?),
                continues_after: None,
            },
            [only] if after.is_empty() => Box::pin(self.read_or_recall(only, count, now)).await?,
            _ => Box::pin(self.read(after, count, now)).await?,
        };
        batch.users.retain(|user| user.id.as_str() > after && self.viewer.sees(user));
        Ok(batch)
    }

    /// Only a result of one batch is kept, so a listing of everyone leaves nothing in memory.
    async fn read_or_recall(&self, key: &UserLookup, count: usize, now: Timestamp) -> Result<UserBatch> {
        let people = &self.service.people;
        if let Some(users) = people.found_by(key, now) {
            return Ok(UserBatch { users, continues_after: None });
        }
        let generation = self.service.context.sessions.cache.generation();
        let batch = self.read("", count, now).await?;
        if batch.continues_after.is_none() {
            people.keep_found(key, &batch.users, generation);
        }
        Ok(batch)
    }

    /// Those whom the viewer does not see are among them.
    async fn read(&self, after: &str, count: usize, now: Timestamp) -> Result<UserBatch> {
        let mut users = Vec::new();
        let mut horizon: Option<String> = None;
        for key in &self.keys {
            if let UserLookup::Name(name) = key {
                users.extend(self.service.people.user_named(name, now).await?);
                continue;
            }
            let found = self.service.context.store.users_found_by(key, after, count).await?;
            // This key may have more users, and any of them would come before those of other keys beyond here.
            if let Some(last) = found.iter().map(|user| &user.id).max().filter(|_| found.len() == count) {
                horizon = horizon.into_iter().chain([last.clone()]).min();
            }
            users.extend(found.into_iter().map(|user| Arc::new(user.at_time(now))));
        }
        users.retain(|user| horizon.as_ref().is_none_or(|horizon| user.id <= *horizon));
        users.sort_by(|one, other| one.id.cmp(&other.id));
        users.dedup_by(|one, other| one.id == other.id);
        Ok(UserBatch { users, continues_after: horizon })
    }
}

impl Viewer<'_> {
    pub fn sees(&self, user: &User) -> bool {
        self.user.as_ref().is_none_or(|own| own.id == user.id) && self.served.admits(user)
    }
}

async fn with_real_group_names(
    keys: Vec<UserLookup>,
    service: &LdapService,
    viewer: &Viewer<'_>,
) -> Result<Vec<UserLookup>> {
    let wanted = || keys.iter().filter_map(|key| if let UserLookup::Group(folded) = key { Some(folded) } else { None });
    if wanted().next().is_none() {
        return Ok(keys);
    }
    let names = service.people.groups(&[], |names| wanted().all(|folded| names.has_folded(folded))).await?;
    let real = keys.into_iter().filter_map(|key| match key {
        UserLookup::Group(folded) => {
            names.find(&folded, &viewer.served.tree.client).map(|name| UserLookup::Group(name.to_owned()))
        }
        other => Some(other),
    });
    Ok(real.collect())
}

/// A client with a few users among many lists them without reading the others.
fn key_of_rule(rule: &Rule) -> UserLookup {
    match rule {
        Rule::Group(name) => UserLookup::Group(name.clone()),
        Rule::User(name) => UserLookup::Name(name.clone()),
        Rule::Anyone | Rule::Authenticated | Rule::Network(_) => UserLookup::All,
    }
}
