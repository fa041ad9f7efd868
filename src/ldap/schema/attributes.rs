//! The attribute types of RFC 4512, 4519, 4524, 2798, 2307 and 4530 that apps ask for.
//!
//! No entry has most of them. They are here because a filter on an unknown attribute is undefined, even when negated.

use super::MatchingRule::{self, *};

/// The most used come first.
pub(super) const STANDARD: &[AttributeType<'static>] = &[
    known("objectClass", "2.5.4.0", Oid),
    known("uid", "0.9.2342.19200300.100.1.1", Text).also("userid"),
    known("cn", "2.5.4.3", Text).also("commonName").below("name"),
    known("mail", "0.9.2342.19200300.100.1.3", Ascii).also("rfc822Mailbox"),
    known("memberOf", "1.2.840.113556.1.2.102", Dn),
    known("member", "2.5.4.31", Dn).below("distinguishedName"),
    known("uniqueMember", "2.5.4.50", UniqueMember),
    known("memberUid", "1.3.6.1.1.1.1.12", ExactAscii),
    known("sn", "2.5.4.4", Text).also("surname").below("name"),
    known("givenName", "2.5.4.42", Text).also("gn").below("name"),
    known("displayName", "2.16.840.1.113730.3.1.241", Text),
    known("name", "2.5.4.41", Text),
    known("distinguishedName", "2.5.4.49", Dn),
    known("dc", "0.9.2342.19200300.100.1.25", Ascii).also("domainComponent"),
    known("ou", "2.5.4.11", Text).also("organizationalUnitName").below("name"),
    known("o", "2.5.4.10", Text).also("organizationName").below("name"),
    known("c", "2.5.4.6", Text).also("countryName").below("name"),
    known("l", "2.5.4.7", Text).also("localityName").below("name"),
    known("st", "2.5.4.8", Text).also("stateOrProvinceName").below("name"),
    known("street", "2.5.4.9", Text).also("streetAddress"),
    known("title", "2.5.4.12", Text).below("name"),
    known("initials", "2.5.4.43", Text).below("name"),
    known("description", "2.5.4.13", Text),
    known("businessCategory", "2.5.4.15", Text),
    known("postalAddress", "2.5.4.16", Text),
    known("postalCode", "2.5.4.17", Text),
    known("postOfficeBox", "2.5.4.18", Text),
    known("physicalDeliveryOfficeName", "2.5.4.19", Text),
    known("telephoneNumber", "2.5.4.20", Phone),
    known("facsimileTelephoneNumber", "2.5.4.23", Phone).also("fax"),
    known("homePhone", "0.9.2342.19200300.100.1.20", Phone).also("homeTelephoneNumber"),
    known("mobile", "0.9.2342.19200300.100.1.41", Phone).also("mobileTelephoneNumber"),
    known("pager", "0.9.2342.19200300.100.1.42", Phone).also("pagerTelephoneNumber"),
    known("owner", "2.5.4.32", Dn).below("distinguishedName"),
    known("roleOccupant", "2.5.4.33", Dn).below("distinguishedName"),
    known("seeAlso", "2.5.4.34", Dn).below("distinguishedName"),
    known("manager", "0.9.2342.19200300.100.1.10", Dn),
    known("secretary", "0.9.2342.19200300.100.1.21", Dn),
    known("userPassword", "2.5.4.35", Octets),
    known("jpegPhoto", "0.9.2342.19200300.100.1.60", Octets),
    known("roomNumber", "0.9.2342.19200300.100.1.6", Text),
    known("host", "0.9.2342.19200300.100.1.9", Text),
    known("carLicense", "2.16.840.1.113730.3.1.1", Text),
    known("departmentNumber", "2.16.840.1.113730.3.1.2", Text),
    known("employeeNumber", "2.16.840.1.113730.3.1.3", Text),
    known("employeeType", "2.16.840.1.113730.3.1.4", Text),
    known("preferredLanguage", "2.16.840.1.113730.3.1.39", Text),
    known("labeledURI", "1.3.6.1.4.1.250.1.57", Exact),
    known("uidNumber", "1.3.6.1.1.1.1.0", Integer),
    known("gidNumber", "1.3.6.1.1.1.1.1", Integer),
    known("gecos", "1.3.6.1.1.1.1.2", Ascii),
    known("homeDirectory", "1.3.6.1.1.1.1.3", ExactAscii),
    known("loginShell", "1.3.6.1.1.1.1.4", ExactAscii),
    known("shadowExpire", "1.3.6.1.1.1.1.10", Integer),
    known("entryUUID", "1.3.6.1.1.16.4", Uuid).operational(),
    known("entryDN", "1.3.6.1.1.20", Dn).operational(),
    known("createTimestamp", "2.5.18.1", Time).operational(),
    known("modifyTimestamp", "2.5.18.2", Time).operational(),
    known("hasSubordinates", "2.5.18.9", Boolean).operational(),
    known("subschemaSubentry", "2.5.18.10", Dn).operational(),
    known("structuralObjectClass", "2.5.21.9", Oid).operational(),
    known("matchingRules", "2.5.21.4", Text).operational(),
    known("attributeTypes", "2.5.21.5", Text).operational(),
    known("objectClasses", "2.5.21.6", Text).operational(),
    known("ldapSyntaxes", "1.3.6.1.4.1.1466.101.120.16", Text).operational(),
    known("namingContexts", "1.3.6.1.4.1.1466.101.120.5", Dn).operational(),
    known("supportedExtension", "1.3.6.1.4.1.1466.101.120.7", Text).operational(),
    known("supportedControl", "1.3.6.1.4.1.1466.101.120.13", Text).operational(),
    known("supportedSASLMechanisms", "1.3.6.1.4.1.1466.101.120.14", Text).operational(),
    known("supportedLDAPVersion", "1.3.6.1.4.1.1466.101.120.15", Integer).operational(),
    known("supportedFeatures", "1.3.6.1.4.1.4203.1.3.5", Text).operational(),
    known("vendorName", "1.3.6.1.1.4", Text).operational(),
];

/// One kind of attribute.
#[derive(Clone, Copy, Debug)]
pub struct AttributeType<'a> {
    pub name: &'a str,
    pub rule: MatchingRule,
    other_name: Option<&'static str>,
    oid: Option<&'static str>,
    supertype: Option<&'static str>,
    is_supertype: bool,
    /// It is returned only when it is asked for by name, or with `+`.
    pub is_operational: bool,
}

pub(super) fn standard(name: &str) -> Option<AttributeType<'static>> {
    STANDARD.iter().find(|known| known.is_named(name)).copied()
}

const fn known(name: &'static str, oid: &'static str, rule: MatchingRule) -> AttributeType<'static> {
    let is_supertype = matches!(name.as_bytes(), b"name" | b"distinguishedName");
    AttributeType { oid: Some(oid), rule, is_supertype, ..AttributeType::added(name) }
}

impl<'a> AttributeType<'a> {
    /// One that a client's `attributes` names.
    pub(super) const fn added(name: &'a str) -> Self {
        Self {
            name,
            rule: Text,
            other_name: None,
            oid: None,
            supertype: None,
            is_supertype: false,
            is_operational: false,
        }
    }

    pub(super) fn is_named(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
            || self.other_name.is_some_and(|other| other.eq_ignore_ascii_case(name))
            || self.oid == Some(name)
    }

    /// Whether it stands for the attribute that an entry has under `name`: itself, or one of its subtypes.
    pub fn covers(&self, name: &str) -> bool {
        self.name == name
            || (self.is_supertype && standard(name).is_some_and(|other| other.supertype == Some(self.name)))
    }

    pub fn has_subtypes(&self) -> bool {
        self.is_supertype
    }

    /// RFC 4512 §4.1.2. An attribute with no OID gets a word in its place, as other servers give it.
    pub(super) fn description(self) -> String {
        let name = self.name;
        let oid = self.oid.map_or_else(|| format!("{name}-oid"), str::to_owned);
        let names = self.other_name.map_or_else(|| format!("'{name}'"), |other| format!("( '{name}' '{other}' )"));
        let supertype = self.supertype.map(|supertype| format!(" SUP {supertype}")).unwrap_or_default();
        let usage = if self.is_operational { " NO-USER-MODIFICATION USAGE directoryOperation" } else { "" };
        format!("( {oid} NAME {names}{supertype} {}{usage} )", self.rule.in_description())
    }

    const fn also(self, other_name: &'static str) -> Self {
        Self { other_name: Some(other_name), ..self }
    }

    const fn below(self, supertype: &'static str) -> Self {
        Self { supertype: Some(supertype), ..self }
    }

    const fn operational(self) -> Self {
        Self { is_operational: true, ..self }
    }
}
