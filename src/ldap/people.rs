//! The users and the names of groups that this process has in memory.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use tokio::sync::Mutex;

use crate::base::clock::Timestamp;
use crate::config::LdapClient;
use crate::identity::User;
use crate::policy::fold_text;
use crate::session::{Generation, Sessions, Stamp, cached_bytes};
use crate::store::{Result, Store, UserLookup};

const MAX_BYTES: u64 = 256 << 20;
const KEPT_UNUSED: Duration = Duration::from_secs(3600);
const FOUND_KEPT_UNUSED: Duration = Duration::from_secs(300);
/// Any change to any user may have made or emptied a group. Where an older list cannot mislead, it serves for this long.
const GROUPS_BELIEVED_FOR: Duration = Duration::from_secs(1);

type FoundUsers = Arc<[Arc<User>]>;

/// What is in memory for all clients.
pub struct PeopleCache {
    sessions: Sessions,
    /// By their folded names. The change feed withdraws them like sessions.
    users: moka::sync::Cache<String, (Arc<User>, Stamp)>,
    /// The users whom other lookups have found. A change to anyone could add to those, so any change ends them.
    found: moka::sync::Cache<UserLookup, (FoundUsers, Generation)>,
    groups: ArcSwapOption<ReadGroups>,
    reading_groups: Mutex<()>,
}

/// The names of all groups. Two can differ here and be one name in LDAP, which ignores case.
pub struct GroupNames {
    by_folded_name: BTreeMap<String, Vec<String>>,
    /// The names that share their folded form with no other.
    unique: HashSet<String>,
}

/// The names, with the moment at which their reading began.
struct ReadGroups {
    names: Arc<GroupNames>,
    at: Instant,
    generation: Generation,
}

impl PeopleCache {
    pub fn new(sessions: Sessions) -> Self {
        let users = moka::sync::Cache::builder()
            .max_capacity(MAX_BYTES)
            .time_to_idle(KEPT_UNUSED)
            .weigher(|_, (user, _): &(Arc<User>, Stamp)| cached_bytes(user))
            .build();
        let weigh = |_: &_, (users, _): &(FoundUsers, _)| {
            users.iter().map(|user| cached_bytes(user)).fold(0, u32::saturating_add)
        };
        let found =
            moka::sync::Cache::builder().max_capacity(MAX_BYTES).time_to_idle(FOUND_KEPT_UNUSED).weigher(weigh).build();
        Self { sessions, users, found, groups: ArcSwapOption::empty(), reading_groups: Mutex::new(()) }
    }

    /// As of `now`. They may be disabled.
    pub async fn user_named(&self, folded_name: &str, now: Timestamp) -> Result<Option<Arc<User>>> {
        let Sessions { store, cache: changes, .. } = &self.sessions;
        if let Some((user, stamp)) = self.users.get(folded_name)
            && changes.is_current(stamp, now)
            && user.next_expiry().is_none_or(|expiry| now < expiry)
        {
            return Ok(Some(user));
        }
        let generation = changes.generation();
        let Some(user) = Box::pin(store.user_named(folded_name)).await? else { return Ok(None) };
        let user = Arc::new(user.at_time(now));
        self.users.insert(folded_name.to_owned(), (user.clone(), changes.stamp(&user.id, generation)));
        Ok(Some(user))
    }

    pub fn found_by(&self, lookup: &UserLookup, now: Timestamp) -> Option<Vec<Arc<User>>> {
        let (users, generation) = self.found.get(lookup)?;
        let has_expiry_come = users.iter().any(|user| user.next_expiry().is_some_and(|expiry| expiry <= now));
        (self.sessions.cache.is_unchanged_since(generation, now) && !has_expiry_come).then(|| users.to_vec())
    }

    /// `generation` was taken before they were read. Finding nobody is not kept, so a new user is found at once.
    pub fn keep_found(&self, lookup: &UserLookup, users: &[Arc<User>], generation: Generation) {
        if !users.is_empty() {
            self.found.insert(lookup.clone(), (users.into(), generation));
        }
    }

    /// A list that has the groups of `users`. Unless `suffices` takes an older one, no change has come since it was read.
    pub async fn groups(
        &self,
        users: &[Arc<User>],
        suffices: impl FnOnce(&GroupNames) -> bool,
    ) -> Result<Arc<GroupNames>> {
        let Sessions { store, cache: changes, .. } = &self.sessions;
        let asked_at = Instant::now();
        if let Some(read) = &*self.groups.load()
            && users.iter().all(|user| read.names.has_groups_of(user))
            && (changes.is_unchanged_since(read.generation, Timestamp::now())
                || (asked_at.duration_since(read.at) < GROUPS_BELIEVED_FOR && suffices(&read.names)))
        {
            return Ok(read.names.clone());
        }
        let _turn = self.reading_groups.lock().await;
        if let Some(read) = self.groups.load_full().filter(|read| read.at >= asked_at) {
            return Ok(read.names.clone());
        }
        let (at, generation) = (Instant::now(), changes.generation());
        let names = Arc::new(Box::pin(GroupNames::read(store)).await?);
        self.groups.store(Some(Arc::new(ReadGroups { names: names.clone(), at, generation })));
        Ok(names)
    }

    /// Evicts what is due. moka does that only when it is used.
    pub fn tidy(&self) {
        self.users.run_pending_tasks();
        self.found.run_pending_tasks();
    }
}

impl GroupNames {
    pub async fn read(store: &Store) -> Result<Self> {
        let mut by_folded_name: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for name in store.group_names().await? {
            by_folded_name.entry(fold_text(&name)).or_default().push(name);
        }
        let unique = by_folded_name.values().filter(|alike| alike.len() == 1).flatten().cloned().collect();
        Ok(Self { by_folded_name, unique })
    }

    /// The group that `client` knows by this name.
    ///
    /// An app would give the members of `Admins` the rights of `admins`. So of groups that are alike, a client sees the
    /// one that its table names, and otherwise none.
    pub fn find(&self, folded_name: &str, client: &LdapClient) -> Option<&str> {
        let alike = self.by_folded_name.get(folded_name)?;
        let sent = alike.iter().filter(|name| client.sends_group(name));
        let named = sent.clone().filter(|name| client.names_group(name));
        only_one(sent).or_else(|| only_one(named)).map(String::as_str)
    }

    /// Those of `user`'s groups that `client` sees.
    pub fn of_user<'a>(&self, user: &'a User, client: &LdapClient) -> Vec<&'a str> {
        let is_seen = |name: &&str| match self.unique.contains(*name) {
            true => client.sends_group(name),
            false => self.find(&fold_text(name), client) == Some(name),
        };
        user.groups.iter().map(String::as_str).filter(is_seen).collect()
    }

    pub fn has_folded(&self, folded_name: &str) -> bool {
        self.by_folded_name.contains_key(folded_name)
    }

    fn has_groups_of(&self, user: &User) -> bool {
        let has = |name: &String| {
            self.unique.contains(name)
                || self.by_folded_name.get(&fold_text(name)).is_some_and(|alike| alike.contains(name))
        };
        user.groups.iter().all(has)
    }

    /// The first folded name that follows `after`.
    pub fn next_after(&self, after: &str) -> Option<&str> {
        let later = (std::ops::Bound::Excluded(after), std::ops::Bound::Unbounded);
        self.by_folded_name.range::<str, _>(later).next().map(|(folded, _)| folded.as_str())
    }

    /// The groups that are alike, and of which `client` therefore sees none.
    pub fn hidden_from(&self, client: &LdapClient) -> Vec<&[String]> {
        let is_hidden = |(folded, alike): &(&String, &Vec<String>)| {
            alike.iter().any(|name| client.sends_group(name)) && self.find(folded, client).is_none()
        };
        self.by_folded_name.iter().filter(is_hidden).map(|(_, alike)| alike.as_slice()).collect()
    }
}

fn only_one<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
