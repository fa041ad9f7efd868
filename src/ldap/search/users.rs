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
        let store = &self.service.context.store;
        let mut users = Vec::new();
        let mut ids = Vec::new();
        let mut horizon: Option<String> = None;
        for key in &self.keys {
            // Only these go through the cache, so a listing of everyone leaves nothing in memory.
            if let UserLookup::Name(name) = key {
                users.extend(self.service.people.user_named(name, now).await?);
                continue;
            }
            let found = Box::pin(store.user_ids(key, after, count)).await?;
            // This key may have more users, and any of them would come before those of other keys beyond here.
            if let Some(last) = found.last().filter(|_| found.len() == count) {
                horizon = horizon.into_iter().chain([last.clone()]).min();
            }
            ids.extend(found);
        }
        let is_in_batch = |id: &str| id > after && horizon.as_deref().is_none_or(|horizon| id <= horizon);
        ids.retain(|id| is_in_batch(id));
        if !ids.is_empty() {
            users.extend(
                Box::pin(store.users_with_ids(&ids)).await?.into_iter().map(|user| Arc::new(user.at_time(now))),
            );
        }
        users.retain(|user| is_in_batch(&user.id) && self.viewer.sees(user));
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
