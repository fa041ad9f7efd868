//! Which attributes an LDAP client's users have, and from which claims.

use std::collections::BTreeMap;

use crate::config::file::error::{Blame, Checked};
use crate::config::file::spanned::Spanned;

const MAX_ATTRIBUTES: usize = 64;
const MAX_NAME_BYTES: usize = 64;

/// guichet gives these their values, or must never give them any.
const RESERVED: [&str; 16] = [
    "distinguishedName",
    "dn",
    "entryDN",
    "entryUUID",
    "hasSubordinates",
    "member",
    "memberOf",
    "memberUid",
    "modifyTimestamp",
    "objectClass",
    "structuralObjectClass",
    "subschemaSubentry",
    "uid",
    "uniqueMember",
    "userid",
    "userPassword",
];

/// Each attribute with its claim. An empty claim takes a usual attribute away.
pub(super) fn check(table: BTreeMap<String, Spanned<String>>) -> Checked<Vec<(String, String)>> {
    let mut attributes: Vec<(String, String)> = Vec::new();
    for (name, claim) in table {
        check_name(&name, &claim)?;
        // An app may ask for distinguishedName as Active Directory has it, which the claim "dn" gives.
        let is_dn_alias = name.eq_ignore_ascii_case("distinguishedName") && claim.get_ref() == "dn";
        if !is_dn_alias && RESERVED.iter().any(|reserved| reserved.eq_ignore_ascii_case(&name)) {
            return claim.blame(format!("{name} has a meaning of its own and cannot carry a claim"));
        }
        if attributes.iter().any(|(other, _)| other.eq_ignore_ascii_case(&name)) {
            return claim.blame(format!("{name} is given twice; LDAP ignores the case of an attribute's name"));
        }
        if attributes.len() == MAX_ATTRIBUTES {
            return claim.blame(format!("a client can add {MAX_ATTRIBUTES} attributes at most"));
        }
        attributes.push((name, claim.into_inner()));
    }
    Ok(attributes)
}

/// The name of an attribute or of an object class (RFC 4512 §1.4).
pub(super) fn check_name(name: &str, place: &Spanned<String>) -> Checked<()> {
    let is_name = name.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    if !is_name || name.len() > MAX_NAME_BYTES {
        return place.blame(format!(
            "{name:?} is not a name in LDAP: use a letter, and then up to {} letters, digits and hyphens",
            MAX_NAME_BYTES - 1
        ));
    }
    Ok(())
}
