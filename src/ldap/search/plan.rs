//! Which users and groups can match a filter, so that a search reads only those. The filter still decides about each.

use crate::ldap::filter::{Assertion, Filter, Test};
use crate::ldap::schema::MatchingRule;
use crate::ldap::tree::{GROUP_CLASSES, MEMBER_ATTRIBUTES, Place, Tree, UserValue};
use crate::policy::{Dn, fold_name, fold_text};
use crate::store::UserLookup;

const OPERATIONAL: [&str; 6] =
    ["entryUUID", "entryDN", "modifyTimestamp", "structuralObjectClass", "subschemaSubentry", "hasSubordinates"];

/// Stands among the claims for the full name, or else the user's name.
const FULL_NAME: &str = "name or preferred_username";

/// Every match has one of these keys. `None` if any entry may match.
pub type Keys<K> = Option<Vec<K>>;

/// What finds groups. The names are folded.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum GroupKey {
    Name(String),
    Member(String),
}

/// A group's name is folded in the result.
pub fn for_users(filter: &Filter<'_>, tree: &Tree) -> Keys<UserLookup> {
    let can_have = |name: &str| {
        ["objectClass", "uid", "memberOf"].contains(&name)
            || OPERATIONAL.contains(&name)
            || tree.user_attributes.iter().any(|(own, _)| own == name)
    };
    let cost = |key: &UserLookup| if is_direct(key) { 1 } else { 10_000 };
    Planner { can_have: &can_have, keys_of: &|name, assertion| user_keys(name, assertion, tree), cost }.plan(filter)
}

pub fn for_groups(filter: &Filter<'_>, tree: &Tree) -> Keys<GroupKey> {
    let can_have = |name: &str| {
        ["objectClass", "cn"].contains(&name) || OPERATIONAL.contains(&name) || MEMBER_ATTRIBUTES.contains(&name)
    };
    Planner { can_have: &can_have, keys_of: &|name, assertion| group_keys(name, assertion, tree), cost: |_| 1 }
        .plan(filter)
}

/// Whether it finds one user or a few.
pub fn is_direct(key: &UserLookup) -> bool {
    matches!(key, UserLookup::Id(_) | UserLookup::Name(_) | UserLookup::Email(_) | UserLookup::AnyName(_))
}

/// The folded name of the user whom `assertion` looks for among a group's members.
///
/// The outer `None` means that it takes all the members to tell, and the inner one that it names no user.
pub fn asserted_member(assertion: &Assertion<'_>, tree: &Tree) -> Option<Option<String>> {
    let Test::Equal(value) = &assertion.test else { return None };
    match assertion.rule {
        MatchingRule::Dn | MatchingRule::UniqueMember => Some(user_in(value, tree)),
        _ => Some(Some(fold_name(value))),
    }
}

struct Planner<'p, K> {
    /// Whether entries of this kind ever have an attribute.
    can_have: &'p dyn Fn(&str) -> bool,
    keys_of: &'p dyn Fn(&str, &Assertion<'_>) -> Keys<K>,
    cost: fn(&K) -> usize,
}

impl<K> Planner<'_, K> {
    fn plan(&self, filter: &Filter<'_>) -> Keys<K> {
        match filter {
            Filter::And(parts) => parts
                .iter()
                .filter_map(|part| self.plan(part))
                .min_by_key(|keys| keys.iter().map(self.cost).sum::<usize>()),
            Filter::Or(parts) => parts.iter().try_fold(Vec::new(), |mut keys, part| {
                keys.extend(self.plan(part)?);
                Some(keys)
            }),
            Filter::Not(_) | Filter::Always(Some(true)) => None,
            Filter::Always(_) => Some(Vec::new()),
            Filter::Present(attribute) => {
                (!attribute.has_subtypes() && !(self.can_have)(attribute.name)).then(Vec::new)
            }
            Filter::Assertion(assertion) => {
                let attribute =
                    assertion.attribute.filter(|attribute| !attribute.has_subtypes() && !assertion.looks_at_dn)?;
                if !(self.can_have)(attribute.name) {
                    return Some(Vec::new());
                }
                (self.keys_of)(attribute.name, assertion)
            }
        }
    }
}

fn user_keys(attribute: &str, assertion: &Assertion<'_>, tree: &Tree) -> Keys<UserLookup> {
    let name_claim = UserValue::Claim("preferred_username".to_owned());
    let source = match attribute {
        "uid" => Some(&name_claim),
        "entryDN" => Some(&UserValue::Dn),
        _ => tree.user_attributes.iter().find(|(own, _)| own == attribute).map(|(_, source)| source),
    };
    // The indexes hold text as these rules compare it.
    let is_text = matches!(
        assertion.rule,
        MatchingRule::Text | MatchingRule::Ascii | MatchingRule::Exact | MatchingRule::ExactAscii
    );
    let claim = match source {
        Some(UserValue::Claim(claim)) if is_text => claim.as_str(),
        Some(UserValue::CommonName | UserValue::FullName) if is_text => FULL_NAME,
        _ => "",
    };
    let value = match &assertion.test {
        Test::Equal(value) => value,
        Test::Pieces { first, middle, last } if ["preferred_username", "email", "name", FULL_NAME].contains(&claim) => {
            let words = middle
                .iter()
                .chain([first, last])
                .flat_map(|piece| piece.split(|letter: char| !letter.is_ascii_alphanumeric()));
            let longest = words.max_by_key(|word| word.len()).filter(|word| !word.is_empty())?;
            return Some(vec![UserLookup::Containing(longest.to_ascii_lowercase())]);
        }
        _ => return None,
    };
    let folded = || fold_text(value);
    match (attribute, claim) {
        ("objectClass", _) => (!tree.user_classes.iter().any(|class| class.eq_ignore_ascii_case(value))).then(Vec::new),
        ("entryUUID", _) => Some(vec![UserLookup::Id(value.replace('-', ""))]),
        ("memberOf", _) => Some(Vec::from_iter(group_in(value, tree).map(UserLookup::Group))),
        _ if source == Some(&UserValue::Dn) && assertion.rule == MatchingRule::Dn => {
            Some(Vec::from_iter(user_in(value, tree).map(UserLookup::Name)))
        }
        (_, "preferred_username") => Some(vec![UserLookup::Name(folded())]),
        (_, "email") => Some(vec![UserLookup::Email(folded())]),
        (_, "name" | FULL_NAME) => Some(vec![UserLookup::AnyName(folded())]),
        (_, "sub") => Some(vec![UserLookup::Id(folded())]),
        (_, "groups") => Some(vec![UserLookup::Group(folded())]),
        _ => None,
    }
}

fn group_keys(attribute: &str, assertion: &Assertion<'_>, tree: &Tree) -> Keys<GroupKey> {
    let Test::Equal(value) = &assertion.test else { return None };
    match attribute {
        "objectClass" => (!GROUP_CLASSES.iter().any(|class| class.eq_ignore_ascii_case(value))).then(Vec::new),
        "cn" => Some(vec![GroupKey::Name(fold_text(value))]),
        "entryDN" => Some(Vec::from_iter(group_in(value, tree).map(GroupKey::Name))),
        _ if MEMBER_ATTRIBUTES.contains(&attribute) => {
            Some(Vec::from_iter(asserted_member(assertion, tree)?.map(GroupKey::Member)))
        }
        _ => None,
    }
}

fn user_in(dn: &str, tree: &Tree) -> Option<String> {
    let dn: Dn = dn.parse().ok()?;
    let Place::User(name) = tree.place_of(&dn)? else { return None };
    Some(name.to_owned())
}

fn group_in(dn: &str, tree: &Tree) -> Option<String> {
    let dn: Dn = dn.parse().ok()?;
    let Place::Group(name) = tree.place_of(&dn)? else { return None };
    Some(name.to_owned())
}
