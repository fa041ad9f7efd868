//! Finds the users whom one door treats differently, without asking its rules about each of them.

use std::collections::{BTreeMap, BTreeSet};

use super::doors::{Door, Entry};
use crate::policy::Principal;
use crate::store::Population;

/// How a user's access changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shift {
    Gains,
    Loses,
    NoLongerNeedsSecondFactor,
    NowNeedsSecondFactor,
}

/// All that changes at one door.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct DoorChange<'a> {
    /// `Some(true)` if it becomes public, and `Some(false)` if it stops being so.
    pub is_public_now: Option<bool>,
    /// By their positions in the population.
    pub users: BTreeMap<Shift, Vec<usize>>,
    /// The groups that the rules name, and that have no members yet.
    pub empty_groups: BTreeMap<Shift, Vec<&'a str>>,
}

/// Users who are alike in all that the rules name.
#[derive(Clone, Default)]
struct Class<'a> {
    groups: Vec<String>,
    /// Empty unless the rules name this one user.
    folded_name: &'a str,
}

impl<'a> DoorChange<'a> {
    pub fn of(door: &Door<'a>, population: &Population) -> Self {
        let mut groups = BTreeSet::new();
        let mut names = BTreeSet::new();
        door.old.add_names(&mut groups, &mut names);
        door.new.add_names(&mut groups, &mut names);
        let shift_of = |class: &Class| {
            let user = Principal { folded_name: class.folded_name, groups: &class.groups };
            Shift::between(door.old.entry_of(user), door.new.entry_of(user))
        };

        let (classes, class_of) = classify(population, &groups, &names);
        let shifts: Vec<Option<Shift>> = classes.iter().map(shift_of).collect();
        let mut change = Self::default();
        for shift in shifts.iter().flatten().collect::<BTreeSet<_>>() {
            let has_it = |(_, class): &(usize, &usize)| shifts.get(**class) == Some(&Some(*shift));
            let users: Vec<usize> = class_of.iter().enumerate().filter(has_it).map(|(user, _)| user).collect();
            change.users.extend((!users.is_empty()).then_some((*shift, users)));
        }
        for group in groups.into_iter().filter(|group| !population.groups.contains_key(*group)) {
            if let Some(shift) = shift_of(&Class { groups: vec![group.to_owned()], folded_name: "" }) {
                change.empty_groups.entry(shift).or_default().push(group);
            }
        }
        change.is_public_now = (door.old.is_public() != door.new.is_public()).then(|| door.new.is_public());
        change
    }

    pub fn is_empty(&self) -> bool {
        self.is_public_now.is_none() && self.users.is_empty() && self.empty_groups.is_empty()
    }
}

impl Shift {
    fn between(old: Entry, new: Entry) -> Option<Self> {
        match (old, new) {
            _ if old == new => None,
            (Entry::Refused, _) => Some(Self::Gains),
            (_, Entry::Refused) => Some(Self::Loses),
            (Entry::WithSecondFactor, _) => Some(Self::NoLongerNeedsSecondFactor),
            (Entry::Allowed, _) => Some(Self::NowNeedsSecondFactor),
        }
    }
}

/// Gives the classes, and for each user the position of theirs. Each group splits the classes that its members are in.
fn classify<'a>(
    population: &Population,
    groups: &BTreeSet<&str>,
    names: &BTreeSet<&'a str>,
) -> (Vec<Class<'a>>, Vec<usize>) {
    let mut classes = vec![Class::default()];
    let mut class_of = vec![0; population.users.len()];
    for (group, members) in groups.iter().filter_map(|group| population.groups.get_key_value(*group)) {
        let mut split_off: Vec<Option<usize>> = vec![None; classes.len()];
        for member in members {
            let Some(class) = class_of.get_mut(*member) else { continue };
            let Some(with_group) = split_off.get_mut(*class) else { continue };
            *class = *with_group.get_or_insert_with(|| {
                let mut new = classes.get(*class).cloned().unwrap_or_default();
                new.groups.push(group.clone());
                classes.push(new);
                classes.len() - 1
            });
        }
    }
    for folded_name in names {
        let position = population.users.binary_search_by(|(_, own)| own.as_str().cmp(folded_name));
        if let Some(class) = position.ok().and_then(|position| class_of.get_mut(position)) {
            classes.push(Class { folded_name, ..classes.get(*class).cloned().unwrap_or_default() });
            *class = classes.len() - 1;
        }
    }
    (classes, class_of)
}
