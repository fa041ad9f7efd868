//! The object classes that entries have here, and others that apps name in their filters.

/// Each has its name, its OID, and the rest of its description (RFC 4512 §4.1.1).
///
/// A group is all three kinds at once, so two of them are auxiliary here, as in the draft that revises RFC 2307.
const CLASSES: &[(&str, &str, &str)] = &[
    ("top", "2.5.6.0", "ABSTRACT MUST objectClass"),
    ("person", "2.5.6.6", "SUP top STRUCTURAL MUST ( sn $ cn ) MAY ( telephoneNumber $ seeAlso $ description )"),
    (
        "organizationalPerson",
        "2.5.6.7",
        "SUP person STRUCTURAL MAY ( title $ facsimileTelephoneNumber $ street $ postOfficeBox $ postalCode $ \
         postalAddress $ physicalDeliveryOfficeName $ ou $ st $ l )",
    ),
    (
        "inetOrgPerson",
        "2.16.840.1.113730.3.2.2",
        "SUP organizationalPerson STRUCTURAL MAY ( businessCategory $ carLicense $ departmentNumber $ displayName $ \
         employeeNumber $ employeeType $ givenName $ homePhone $ initials $ jpegPhoto $ labeledURI $ mail $ manager $ \
         memberOf $ mobile $ o $ pager $ preferredLanguage $ roomNumber $ secretary $ uid )",
    ),
    ("groupOfNames", "2.5.6.9", "SUP top STRUCTURAL MUST ( member $ cn ) MAY ( owner $ description )"),
    ("groupOfUniqueNames", "2.5.6.17", "SUP top AUXILIARY MUST ( uniqueMember $ cn )"),
    ("posixGroup", "1.3.6.1.1.1.2.2", "SUP top AUXILIARY MUST cn MAY ( gidNumber $ memberUid )"),
    (
        "posixAccount",
        "1.3.6.1.1.1.2.0",
        "SUP top AUXILIARY MUST ( cn $ uid ) MAY ( uidNumber $ gidNumber $ homeDirectory $ loginShell $ gecos )",
    ),
    ("shadowAccount", "1.3.6.1.1.1.2.1", "SUP top AUXILIARY MUST uid MAY shadowExpire"),
    ("organizationalUnit", "2.5.6.5", "SUP top STRUCTURAL MUST ou"),
    ("organization", "2.5.6.4", "SUP top STRUCTURAL MUST o"),
    ("organizationalRole", "2.5.6.8", "SUP top STRUCTURAL MUST cn MAY roleOccupant"),
    ("domain", "0.9.2342.19200300.100.4.13", "SUP top STRUCTURAL MUST dc"),
    ("dcObject", "1.3.6.1.4.1.1466.344", "SUP top AUXILIARY MUST dc"),
    ("account", "0.9.2342.19200300.100.4.5", "SUP top STRUCTURAL MUST uid MAY host"),
    ("applicationProcess", "2.5.6.11", "SUP top STRUCTURAL MUST cn"),
    ("device", "2.5.6.14", "SUP top STRUCTURAL MUST cn"),
    ("alias", "2.5.6.1", "SUP top STRUCTURAL"),
    ("referral", "2.16.840.1.113730.3.2.6", "SUP top STRUCTURAL"),
    ("extensibleObject", "1.3.6.1.4.1.1466.101.120.111", "SUP top AUXILIARY"),
    ("subentry", "2.5.17.0", "SUP top STRUCTURAL MUST cn"),
    ("subschema", "2.5.20.1", "AUXILIARY MAY ( attributeTypes $ objectClasses $ matchingRules )"),
];

/// The usual spelling of a standard class, from its name or its OID.
pub fn class_named(wanted: &str) -> Option<&'static str> {
    CLASSES.iter().find(|(name, oid, _)| name.eq_ignore_ascii_case(wanted) || *oid == wanted).map(|(name, ..)| *name)
}

pub(super) fn descriptions() -> impl Iterator<Item = String> {
    CLASSES.iter().map(|(name, oid, rest)| format!("( {oid} NAME '{name}' {rest} )"))
}
