//! One entry, and which of its attributes a search wants.

use ldap3_proto::proto::{LdapPartialAttribute, LdapSearchResultEntry};

use super::schema::{AttributeType, Schema};

/// An entry with its attributes, each under its usual spelling.
pub struct Entry<'a> {
    pub dn: String,
    /// One with no values is there, and its values have not been read.
    pub attributes: Vec<(&'a str, Vec<String>)>,
}

/// The attributes that a search asks for (RFC 4511 §4.5.1.8).
pub struct Selection<'a> {
    schema: Schema<'a>,
    named: Vec<AttributeType<'a>>,
    all_of_users: bool,
    all_operational: bool,
    has_values: bool,
}

impl<'a> Entry<'a> {
    pub fn new(dn: String) -> Self {
        Self { dn, attributes: Vec::with_capacity(16) }
    }

    /// Nothing is added if there are no values.
    pub fn add(&mut self, name: &'a str, values: impl IntoIterator<Item = impl Into<String>>) {
        let values: Vec<String> = values.into_iter().map(Into::into).collect();
        if !values.is_empty() {
            self.attributes.push((name, values));
        }
    }
}

impl<'a> Selection<'a> {
    /// Names that the schema lacks are left out, and `1.1` is one.
    pub fn new(names: &[String], types_only: bool, schema: Schema<'a>) -> Self {
        let mut named: Vec<AttributeType> = Vec::new();
        for attribute in names.iter().filter_map(|name| schema.attribute(name)) {
            if !named.iter().any(|other| other.name == attribute.name) {
                named.push(attribute);
            }
        }
        let has = |wanted: &str| names.iter().any(|name| name == wanted);
        Self {
            schema,
            named,
            all_of_users: names.is_empty() || has("*"),
            all_operational: has("+"),
            has_values: !types_only,
        }
    }

    /// For a question about an entry, which returns nothing of it.
    pub fn none(schema: Schema<'a>) -> Self {
        Self { schema, named: Vec::new(), all_of_users: false, all_operational: false, has_values: false }
    }

    pub fn wants_values_of(&self, name: &str) -> bool {
        self.has_values && self.includes(name)
    }

    pub fn apply(&self, entry: Entry<'_>) -> LdapSearchResultEntry {
        let wanted = entry.attributes.into_iter().filter(|(name, _)| self.includes(name));
        let attributes = wanted.map(|(name, values)| LdapPartialAttribute {
            atype: name.to_owned(),
            vals: values.into_iter().filter(|_| self.has_values).map(String::into_bytes).collect(),
        });
        LdapSearchResultEntry { attributes: attributes.collect(), dn: entry.dn }
    }

    fn includes(&self, name: &str) -> bool {
        if self.named.iter().any(|attribute| attribute.covers(name)) {
            return true;
        }
        if !self.all_of_users && !self.all_operational {
            return false;
        }
        // OpenLDAP has memberOf as operational, and Active Directory does not. Apps are written for either.
        let is_operational = self.schema.attribute(name).is_some_and(|attribute| attribute.is_operational);
        name == "memberOf" || if is_operational { self.all_operational } else { self.all_of_users }
    }
}
