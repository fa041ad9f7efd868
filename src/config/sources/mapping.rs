//! What `[[directory]]` and `[[identity_provider]]` share: how an external account becomes one of ours.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use crate::config::file::error::{Blame, Checked, Source};
use crate::config::file::spanned::Spanned;
use crate::config::file::values::{FromText, OneOrMore, Text, unwrap_all};
use crate::policy::{RESERVED_CLAIMS, fits_in_user_name, fold_name, matches_pattern};

/// How a source's names, groups and claims become ours.
#[derive(Debug)]
pub struct Mapping {
    /// `directory:NAME` or `provider:NAME`. With an id that the source gives, it keys an account.
    pub source: String,
    pub name: String,
    /// `file:line`.
    pub place: String,
    pub name_suffix: String,
    /// Our claim, and the attribute or claim that it is read from.
    pub claims: Vec<(String, String)>,
    group_map: Vec<(String, Vec<String>)>,
    keep_groups: Vec<String>,
    add_groups: Vec<String>,
    admin_group: String,
}

/// The keys of either table that make a [`Mapping`].
pub(in crate::config) struct MappingKeys {
    pub name: Spanned<String>,
    pub name_suffix: Option<Spanned<String>>,
    pub claims: BTreeMap<String, Spanned<String>>,
    pub group_map: BTreeMap<String, OneOrMore<GroupName>>,
    pub keep_groups: Vec<Text<GroupName>>,
    pub add_groups: Vec<Text<GroupName>>,
}

/// A valid name of a group, in Unicode's composed form.
pub struct GroupName(pub String);

impl Mapping {
    /// Our groups for one of the source's, which `is_called` recognises under any of its names.
    ///
    /// Whoever can create a group at the source can choose its name. So a name is never kept as it is if it is the
    /// administrators' group, or a group that `group_map` gives: those come through the map alone.
    pub fn groups_for(&self, name: &str, is_called: impl Fn(&str) -> bool) -> Vec<String> {
        let mapped = self.group_map.iter().filter(|(theirs, _)| is_called(theirs));
        let mapped: Vec<String> = mapped.flat_map(|(_, ours)| ours.clone()).collect();
        let Ok(GroupName(name)) = GroupName::from_text(name) else { return mapped };
        let mut reserved = self.group_map.iter().flat_map(|(_, ours)| ours).chain([&self.admin_group]);
        let is_kept = mapped.is_empty()
            && self.keep_groups.iter().any(|pattern| matches_pattern(pattern, &name))
            && !reserved.any(|group| fold_name(group) == fold_name(&name));
        if is_kept { vec![name] } else { mapped }
    }

    /// Our groups that the file names.
    pub(in crate::config) fn named_groups(&self) -> impl Iterator<Item = &String> {
        self.group_map.iter().flat_map(|(_, ours)| ours).chain(&self.add_groups)
    }

    pub fn groups_of_everyone(&self) -> Vec<String> {
        self.add_groups.clone()
    }

    pub fn reads_groups(&self) -> bool {
        !self.group_map.is_empty() || !self.keep_groups.is_empty()
    }
}

impl MappingKeys {
    pub fn check(self, kind: &str, source: &Source, admin_group: &str) -> Checked<Mapping> {
        let name = self.name.get_ref();
        let is_plain = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-';
        if !(1..=32).contains(&name.len()) || !name.bytes().all(is_plain) {
            return self.name.blame("the name takes 1 to 32 of a-z, 0-9 and -");
        }
        if let Some(suffix) = &self.name_suffix
            && !suffix.get_ref().chars().all(fits_in_user_name)
        {
            return suffix.blame("name_suffix takes letters, digits and . _ - @ +, as in \"@partner\"");
        }
        let is_ours = |claim: &str| RESERVED_CLAIMS.contains(&claim) || matches!(claim, "email" | "email_verified");
        if let Some((claim, theirs)) = self.claims.iter().find(|(claim, _)| is_ours(claim)) {
            return theirs.blame(format!("the claim {claim:?} is set by guichet itself; choose another name"));
        }
        let names = |groups: Vec<GroupName>| groups.into_iter().map(|group| group.0).collect();
        Ok(Mapping {
            source: format!("{kind}:{name}"),
            place: source.place(self.name.span().start),
            name: self.name.into_inner(),
            name_suffix: self.name_suffix.map(Spanned::into_inner).unwrap_or_default(),
            claims: self.claims.into_iter().map(|(ours, theirs)| (ours, theirs.into_inner())).collect(),
            group_map: self.group_map.into_iter().map(|(theirs, ours)| (theirs, names(ours.0))).collect(),
            keep_groups: names(unwrap_all(self.keep_groups)),
            add_groups: names(unwrap_all(self.add_groups)),
            admin_group: admin_group.to_owned(),
        })
    }
}

impl FromText for GroupName {
    const EXPECTED: &'static str = "a group's name in quotes";

    fn from_text(text: &str) -> Result<Self, String> {
        let fits = (1..=255).contains(&text.len()) && text.trim() == text && !text.contains(char::is_control);
        if !fits {
            return Err(format!("{text:?} is not a group's name: use 1 to 255 bytes, with no space at either end"));
        }
        Ok(Self(text.nfc().collect()))
    }
}
