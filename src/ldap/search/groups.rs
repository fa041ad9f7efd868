//! The groups that a search may return, one at a time, in the order of their folded names.
//!
//! A client sees a group if it sees one of its members. Members are read only when the search wants their names.

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Semaphore, SemaphorePermit};

use super::plan::{self, GroupKey, Keys};
use crate::base::clock::Timestamp;
use crate::identity::User;
use crate::ldap::LdapService;
use crate::ldap::bind::Viewer;
use crate::ldap::entry::{Entry, Selection};
use crate::ldap::failure::Failure;
use crate::ldap::filter::Filter;
use crate::ldap::people::GroupNames;
use crate::ldap::tree::MEMBER_ATTRIBUTES;
use crate::policy::fold_text;

const MEMBERS_PER_BATCH: usize = 2000;
const LONGEST_WAIT_FOR_ROOM: Duration = Duration::from_secs(30);

/// A group is one message, however many members it has. Only this many with more than a batch are in memory at once.
static LARGE_GROUPS: Semaphore = Semaphore::const_new(2);

/// Reads the groups that some keys find, and that a viewer sees.
pub struct GroupScan<'a> {
    service: &'a LdapService,
    viewer: &'a Viewer<'a>,
    filter: &'a Filter<'a>,
    selection: &'a Selection<'a>,
    names: Arc<GroupNames>,
    /// Folded. `None` stands for all.
    candidates: Option<BTreeSet<String>>,
    /// The users whom the filter looks for among the members.
    asserted: Vec<Arc<User>>,
    /// The filter looks at members in some other way.
    needs_all_members: bool,
}

/// A group that matches.
pub struct FoundGroup<'a> {
    pub entry: Entry<'a>,
    /// To be held until the entry is sent.
    pub room: Option<SemaphorePermit<'static>>,
}

impl<'a> GroupScan<'a> {
    pub async fn new(
        service: &'a LdapService,
        viewer: &'a Viewer<'a>,
        (filter, selection): (&'a Filter<'a>, &'a Selection<'a>),
        planned: Keys<GroupKey>,
        now: Timestamp,
    ) -> Result<Self, Failure> {
        let tree = &viewer.served.tree;
        let mut asserted_names = BTreeSet::new();
        let mut needs_all_members = false;
        filter.for_each_assertion(&mut |assertion| {
            if MEMBER_ATTRIBUTES.iter().any(|name| assertion.concerns(name, tree.schema())) {
                match plan::asserted_member(assertion, tree) {
                    Some(name) => asserted_names.extend(name),
                    None => needs_all_members = true,
                }
            }
        });
        let mut asserted = Vec::new();
        for name in &asserted_names {
            asserted.extend(service.people.user_named(name, now).await?.filter(|user| viewer.sees(user)));
        }

        let groups_of = |user: &Arc<User>| Vec::from_iter(user.groups.iter().map(|group| fold_text(group)));
        let groups_with = |key: GroupKey| match key {
            GroupKey::Name(folded) => vec![folded],
            GroupKey::Member(name) => {
                asserted.iter().find(|user| user.folded_name == name).map(groups_of).unwrap_or_default()
            }
        };
        let candidates: Option<BTreeSet<String>> = match (planned, &viewer.user) {
            (Some(keys), _) => Some(keys.into_iter().flat_map(groups_with).collect()),
            (None, user) => user.as_ref().map(|user| groups_of(user).into_iter().collect()),
        };
        let has_candidates = |names: &GroupNames| {
            candidates.as_ref().is_some_and(|all| all.iter().all(|folded| names.has_folded(folded)))
        };
        let names = service.people.groups(&asserted, has_candidates).await?;
        Ok(Self { service, viewer, filter, selection, names, candidates, asserted, needs_all_members })
    }

    /// The folded name of the next group to look at.
    pub fn next_after(&self, after: &str) -> Option<&str> {
        match &self.candidates {
            Some(candidates) => candidates.range::<str, _>((Excluded(after), Unbounded)).next().map(String::as_str),
            None => self.names.next_after(after),
        }
    }

    /// `None` unless the viewer sees it, and it matches.
    pub async fn read(&self, folded_name: &str, now: Timestamp) -> Result<Option<FoundGroup<'a>>, Failure> {
        let tree = &self.viewer.served.tree;
        let Some(name) = self.names.find(folded_name, &tree.client) else { return Ok(None) };
        let is_member = |user: &&Arc<User>| user.groups.iter().any(|group| group == name);
        let known: Vec<String> = self.asserted.iter().filter(is_member).map(|user| user.name.clone()).collect();
        let matches = |entry: &Entry<'_>| self.filter.matches(entry, tree.schema()) == Some(true);

        // With the members that the filter names, it gives what it would give with all of them.
        let sketch = tree.group_entry(name, |_| &known);
        if !self.needs_all_members && !matches(&sketch) {
            return Ok(None);
        }
        let is_listed = |attribute: &str| self.needs_all_members || self.selection.wants_values_of(attribute);
        if !MEMBER_ATTRIBUTES.into_iter().any(is_listed) {
            let is_seen = !known.is_empty() || self.is_seen(name, now).await?;
            return Ok(is_seen.then_some(FoundGroup { entry: sketch, room: None }));
        }
        let (members, room) = self.members(name, now).await?;
        let entry = tree.group_entry(name, |attribute| if is_listed(attribute) { &members } else { &[] });
        let is_found = !members.is_empty() && (!self.needs_all_members || matches(&entry));
        Ok(is_found.then_some(FoundGroup { entry, room }))
    }

    async fn is_seen(&self, group: &str, now: Timestamp) -> Result<bool, Failure> {
        Ok(!self.some_members(group, ("", 1), now).await?.is_empty())
    }

    async fn members(
        &self,
        group: &str,
        now: Timestamp,
    ) -> Result<(Vec<String>, Option<SemaphorePermit<'static>>), Failure> {
        let mut names = Vec::new();
        let mut room = None;
        let mut after = String::new();
        loop {
            let batch = self.some_members(group, (&after, MEMBERS_PER_BATCH), now).await?;
            let is_last = batch.len() < MEMBERS_PER_BATCH;
            for (id, name) in batch {
                names.push(name);
                after = id;
            }
            if is_last {
                return Ok((names, room));
            }
            if room.is_none() {
                let waited = tokio::time::timeout(LONGEST_WAIT_FOR_ROOM, LARGE_GROUPS.acquire()).await;
                let busy = || Failure::busy("too many large groups are being read");
                room = Some(waited.ok().and_then(Result::ok).ok_or_else(busy)?);
            }
        }
    }

    /// The id and the name of each.
    async fn some_members(
        &self,
        group: &str,
        batch: (&str, usize),
        now: Timestamp,
    ) -> Result<Vec<(String, String)>, Failure> {
        if let Some(user) = &self.viewer.user {
            let is_member = user.groups.iter().any(|own| own == group);
            return Ok(Vec::from_iter(is_member.then(|| (user.id.clone(), user.name.clone()))));
        }
        let access = &self.viewer.served.tree.client.app.access;
        Ok(Box::pin(self.service.context.store.admitted_members(group, access, batch, now)).await?)
    }
}
