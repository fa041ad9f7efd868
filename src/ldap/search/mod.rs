//! A search in one client's subtree. It goes a step at a time, so its memory does not grow with what it finds.

mod groups;
mod plan;
mod position;
mod users;

use ldap3_proto::proto::LdapSearchScope;
use tokio::sync::SemaphorePermit;

pub use position::{Position, Stage};

use super::LdapService;
use super::bind::Viewer;
use super::entry::{Entry, Selection};
use super::failure::Failure;
use super::filter::Filter;
use super::tree::{Container, Place};
use crate::base::clock::Timestamp;
use crate::policy::Dn;
use crate::store::UserLookup;
use groups::GroupScan;
use plan::{GroupKey, Keys};
use users::UserScan;

/// The bounds of a batch of users. A small page reads no more than it is likely to need.
const USERS_PER_BATCH: (usize, usize) = (16, 100);

/// One search, by one viewer.
pub struct Search<'a> {
    filter: &'a Filter<'a>,
    service: &'a LdapService,
    viewer: &'a Viewer<'a>,
    containers: &'static [Container],
    users: Option<UserScan<'a>>,
    groups: Option<GroupScan<'a>>,
}

/// What one step has found.
#[derive(Default)]
pub struct Step<'a> {
    /// Each with the key after which the search would go on.
    pub entries: Vec<(String, Entry<'a>)>,
    /// The key after which this stage goes on, unless it is over.
    pub continues_after: Option<String>,
    /// To be held until the entries are sent.
    _room: Option<SemaphorePermit<'static>>,
}

/// What lies within a base and a scope.
struct Extent {
    containers: &'static [Container],
    users: Keys<UserLookup>,
    groups: Keys<GroupKey>,
}

impl<'a> Search<'a> {
    /// It is an error if the viewer sees no entry at `base`.
    pub async fn new(
        service: &'a LdapService,
        viewer: &'a Viewer<'a>,
        (base, scope): (&Dn, &LdapSearchScope),
        (filter, selection): (&'a Filter<'a>, &'a Selection<'a>),
        now: Timestamp,
    ) -> Result<Self, Failure> {
        let tree = &viewer.served.tree;
        let outside = || Failure::no_such_entry("", format!("the base is not at or below {}", tree.client.base_dn));
        let place = tree.place_of(base).ok_or_else(outside)?;
        require_entry(place, service, viewer, now).await?;

        let extent = Extent::of(place, scope);
        let users = match extent.users.or_else(|| plan::for_users(filter, tree)) {
            Some(none) if none.is_empty() => None,
            keys => Some(UserScan::new(service, viewer, keys).await?),
        };
        let groups = match extent.groups.or_else(|| plan::for_groups(filter, tree)) {
            Some(none) if none.is_empty() => None,
            keys => Some(GroupScan::new(service, viewer, (filter, selection), keys, now).await?),
        };
        Ok(Self { filter, service, viewer, containers: extent.containers, users, groups })
    }

    /// Moves `position` past the stages in which this search has nothing to look at.
    pub fn skip_empty_stages(&self, position: &mut Position) {
        while match position.stage {
            Stage::Containers => self.containers.is_empty(),
            Stage::Users => self.users.is_none(),
            Stage::Groups => self.groups.is_none(),
            Stage::End => false,
        } {
            position.begin_next_stage();
        }
    }

    /// The next entries of the stage of `position`. There may be none, and more to come. About `wanted` are needed.
    pub async fn step(&self, position: &Position, wanted: usize, now: Timestamp) -> Result<Step<'a>, Failure> {
        let tree = &self.viewer.served.tree;
        let matches = |(_, entry): &(String, Entry<'_>)| self.filter.matches(entry, tree.schema()) == Some(true);
        let after = position.after.as_str();
        match (position.stage, &self.users, &self.groups) {
            (Stage::Containers, _, _) => {
                let keyed = self.containers.iter().map(|container| ((*container as u8).to_string(), container));
                let later = keyed.filter(|(key, _)| key.as_str() > after);
                let entries = later.map(|(key, container)| (key, tree.container_entry(*container))).filter(matches);
                Ok(Step { entries: entries.collect(), ..Step::default() })
            }
            (Stage::Users, Some(scan), _) => {
                let batch = scan.next_batch(after, wanted.clamp(USERS_PER_BATCH.0, USERS_PER_BATCH.1), now).await?;
                let names = self.service.people.groups(&batch.users, |_| true).await?;
                let entries = batch
                    .users
                    .iter()
                    .map(|user| (user.id.clone(), tree.user_entry(user, &names.of_user(user, &tree.client))));
                Ok(Step {
                    entries: entries.filter(matches).collect(),
                    continues_after: batch.continues_after,
                    _room: None,
                })
            }
            (Stage::Groups, _, Some(scan)) => {
                let Some(name) = scan.next_after(after) else { return Ok(Step::default()) };
                let (entry, _room) = scan.read(name, now).await?.map(|found| (found.entry, found.room)).unzip();
                let entries = Vec::from_iter(entry.map(|entry| (name.to_owned(), entry)));
                Ok(Step { entries, continues_after: Some(name.to_owned()), _room: _room.flatten() })
            }
            _ => Ok(Step::default()),
        }
    }
}

impl Extent {
    fn of(place: Place<'_>, scope: &LdapSearchScope) -> Self {
        use Container::{Base, Groups, People};
        use LdapSearchScope::{Children, OneLevel, Subtree};

        let has_itself = matches!(scope, LdapSearchScope::Base | Subtree);
        let containers: &[Container] = match (place, scope) {
            (Place::Container(Base), Subtree) => &[Base, People, Groups],
            (Place::Container(Base), OneLevel | Children) => &[People, Groups],
            (Place::Container(Base), _) => &[Base],
            (Place::Container(People), _) if has_itself => &[People],
            (Place::Container(Groups), _) if has_itself => &[Groups],
            _ => &[],
        };
        let has_all_in = |container| match place {
            Place::Container(Base) => matches!(scope, Subtree | Children),
            other => other == Place::Container(container) && *scope != LdapSearchScope::Base,
        };
        let users = match place {
            Place::User(name) if has_itself => Some(vec![UserLookup::Name(name.to_owned())]),
            _ => (!has_all_in(People)).then(Vec::new),
        };
        let groups = match place {
            Place::Group(name) if has_itself => Some(vec![GroupKey::Name(name.to_owned())]),
            _ => (!has_all_in(Groups)).then(Vec::new),
        };
        Self { containers, users, groups }
    }
}

/// What the viewer does not see is not there.
async fn require_entry(
    place: Place<'_>,
    service: &LdapService,
    viewer: &Viewer<'_>,
    now: Timestamp,
) -> Result<(), Failure> {
    let tree = &viewer.served.tree;
    let (above, cause) = match place {
        Place::Container(_) => return Ok(()),
        Place::User(name) => match service.people.user_named(name, now).await? {
            Some(user) if viewer.sees(&user) => return Ok(()),
            _ => (Container::People, "the base names a user whom the client does not see"),
        },
        Place::Group(name) => {
            let (everything, nothing) = (Filter::Always(Some(true)), Selection::none(tree.schema()));
            let key = Some(vec![GroupKey::Name(name.to_owned())]);
            let scan = GroupScan::new(service, viewer, (&everything, &nothing), key, now).await?;
            if scan.read(name, now).await?.is_some() {
                return Ok(());
            }
            (Container::Groups, "the base names a group in which the client sees no user")
        }
        Place::SearchAccount => (Container::Base, "the search account has no entry"),
        Place::Nothing(above) => {
            (above, "there is no entry at the base; users are uid=NAME,ou=people and groups cn=NAME,ou=groups")
        }
    };
    Err(Failure::no_such_entry(tree.dn_of(above), cause))
}
