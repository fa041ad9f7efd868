//! The groups of an entry. They are searched for by their members, which every server allows and none cuts into ranges.

use std::collections::{BTreeMap, HashMap};

use anyhow::ensure;

use super::connection::{CutShort, LdapConnection, LdapEntry, any_of, equals};
use crate::config::DirectoryPreset;
use crate::policy::Dn;

const MAX_GROUPS: usize = 5000;

/// Names by DN.
pub type Groups = BTreeMap<String, String>;

/// Remembers which groups hold which, for the users that are read together.
#[derive(Default)]
pub struct Nesting(HashMap<String, Groups>);

impl Nesting {
    pub async fn groups_of(&mut self, connection: &mut LdapConnection, user: &LdapEntry) -> anyhow::Result<Groups> {
        let settings = connection.settings.clone();
        let mut clauses = member_clauses(settings.preset, &user.dn);
        match settings.preset {
            DirectoryPreset::OpenLdap => {
                clauses.extend(user.text(&settings.attributes.name).map(|name| equals("memberUid", name)));
                clauses.extend(user.text("gidNumber").map(|number| equals("gidNumber", number)));
            }
            DirectoryPreset::ActiveDirectory => clauses.extend(primary_group(user).map(|sid| equals("objectSid", sid))),
        }
        let mut groups = search(connection, clauses).await?;
        if !settings.nested_groups {
            return Ok(groups);
        }
        let mut waiting: Vec<String> = groups.keys().cloned().collect();
        while let Some(inner) = waiting.pop() {
            if !self.0.contains_key(&inner) {
                self.0.insert(inner.clone(), search(connection, member_clauses(settings.preset, &inner)).await?);
            }
            for (dn, name) in self.0.get(&inner).into_iter().flatten() {
                // A group that was met before ends a cycle.
                if groups.insert(dn.clone(), name.clone()).is_none() {
                    waiting.push(dn.clone());
                }
            }
            ensure!(groups.len() <= MAX_GROUPS, CutShort(format!("{:?} is in over {MAX_GROUPS} groups", user.dn)));
        }
        Ok(groups)
    }
}

/// Compares DNs however they are spelled.
pub fn same_dn(one: &str, other: &str) -> bool {
    one.eq_ignore_ascii_case(other) || one.parse::<Dn>().is_ok_and(|one| other.parse() == Ok(one))
}

async fn search(connection: &mut LdapConnection, clauses: Vec<String>) -> anyhow::Result<Groups> {
    let settings = connection.settings.clone();
    let filter = any_of(&settings.group_filter, clauses);
    let name = &settings.attributes.group_name;
    let found = connection.search(&settings.group_base, &filter, vec![name.clone()]).await?;
    Ok(found.iter().map(|group| (group.dn.clone(), group.text(name).unwrap_or_default().to_owned())).collect())
}

fn member_clauses(preset: DirectoryPreset, dn: &str) -> Vec<String> {
    match preset {
        DirectoryPreset::OpenLdap => vec![equals("member", dn), equals("uniqueMember", dn)],
        DirectoryPreset::ActiveDirectory => vec![equals("member", dn)],
    }
}

/// The primary group, usually Domain Users, does not list its members. Its SID is the user's with another last part.
fn primary_group(user: &LdapEntry) -> Option<Vec<u8>> {
    let (domain, _) = user.values("objectSid").first()?.split_last_chunk::<4>()?;
    Some([domain, &u32::try_from(user.number("primaryGroupID")?).ok()?.to_le_bytes()].concat())
}
