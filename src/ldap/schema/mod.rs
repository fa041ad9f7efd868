//! What the server knows of attributes and object classes, and how their values are compared.

mod attributes;
mod classes;
mod matching;

pub use attributes::AttributeType;
pub use classes::class_named;
pub use matching::{MatchingRule, Purpose};

use super::entry::Entry;
use crate::config::LdapClient;

pub const SUBSCHEMA_DN: &str = "cn=Subschema";

/// The standard schema, with what one client adds to it.
#[derive(Clone, Copy, Default)]
pub struct Schema<'a> {
    pub client: Option<&'a LdapClient>,
}

impl<'a> Schema<'a> {
    /// By its name, its other name or its OID.
    pub fn attribute(self, name: &str) -> Option<AttributeType<'a>> {
        attributes::standard(name).or_else(|| self.added_attributes().find(|added| added.is_named(name)))
    }

    /// The usual spelling of an object class.
    pub fn class(self, name: &str) -> Option<&'a str> {
        class_named(name).or_else(|| self.added_classes().find(|added| added.eq_ignore_ascii_case(name)))
    }

    /// The entry that describes it (RFC 4512 §4.2).
    pub fn entry(self) -> Entry<'a> {
        let types = attributes::STANDARD.iter().copied().chain(self.added_attributes());
        let added_classes = self.added_classes().map(|name| format!("( {name}-oid NAME '{name}' SUP top AUXILIARY )"));
        let mut entry = Entry::new(SUBSCHEMA_DN.to_owned());
        entry.add("objectClass", ["top", "subentry", "subschema", "extensibleObject"]);
        entry.add("cn", ["Subschema"]);
        entry.add("ldapSyntaxes", matching::syntax_descriptions());
        entry.add("matchingRules", matching::rule_descriptions());
        entry.add("attributeTypes", types.map(AttributeType::description));
        entry.add("objectClasses", classes::descriptions().chain(added_classes));
        entry
    }

    fn added_attributes(self) -> impl Iterator<Item = AttributeType<'a>> {
        let names = self.client.into_iter().flat_map(|client| &client.attributes).map(|(name, _)| name);
        names.filter(|name| attributes::standard(name).is_none()).map(|name| AttributeType::added(name))
    }

    fn added_classes(self) -> impl Iterator<Item = &'a str> {
        let names = self.client.into_iter().flat_map(|client| &client.object_classes).map(String::as_str);
        names.filter(|name| class_named(name).is_none())
    }
}
