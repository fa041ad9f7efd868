//! Matching rules (RFC 4517). Each brings values into a form in which they compare as plain text.

use std::collections::BTreeSet;
use std::fmt::Write;

use unicode_normalization::UnicodeNormalization;

use crate::policy::{Dn, fold_text, single_spaced};

/// Most syntaxes have an OID that starts so.
const SYNTAXES: &str = "1.3.6.1.4.1.1466.115.121.1";
/// Active Directory's rule for nested groups. Groups have no nesting left here, so it is plain equality.
const IN_CHAIN: &str = "1.2.840.113556.1.4.1941";

/// Each rule with its name and its OID.
const RULES: &[(MatchingRule, Purpose, &str, &str)] = {
    use MatchingRule::*;
    use Purpose::*;
    &[
        (Oid, Equality, "objectIdentifierMatch", "2.5.13.0"),
        (Dn, Equality, "distinguishedNameMatch", "2.5.13.1"),
        (Text, Equality, "caseIgnoreMatch", "2.5.13.2"),
        (Text, Ordering, "caseIgnoreOrderingMatch", "2.5.13.3"),
        (Text, Substrings, "caseIgnoreSubstringsMatch", "2.5.13.4"),
        (Exact, Equality, "caseExactMatch", "2.5.13.5"),
        (Exact, Ordering, "caseExactOrderingMatch", "2.5.13.6"),
        (Boolean, Equality, "booleanMatch", "2.5.13.13"),
        (Integer, Equality, "integerMatch", "2.5.13.14"),
        (Integer, Ordering, "integerOrderingMatch", "2.5.13.15"),
        (Octets, Equality, "octetStringMatch", "2.5.13.17"),
        (Phone, Equality, "telephoneNumberMatch", "2.5.13.20"),
        (Phone, Substrings, "telephoneNumberSubstringsMatch", "2.5.13.21"),
        (UniqueMember, Equality, "uniqueMemberMatch", "2.5.13.23"),
        (Time, Equality, "generalizedTimeMatch", "2.5.13.27"),
        (Time, Ordering, "generalizedTimeOrderingMatch", "2.5.13.28"),
        (ExactAscii, Equality, "caseExactIA5Match", "1.3.6.1.4.1.1466.109.114.1"),
        (ExactAscii, Substrings, "caseExactIA5SubstringsMatch", "1.3.6.1.4.1.4203.1.2.1"),
        (Ascii, Equality, "caseIgnoreIA5Match", "1.3.6.1.4.1.1466.109.114.2"),
        (Ascii, Substrings, "caseIgnoreIA5SubstringsMatch", "1.3.6.1.4.1.1466.109.114.3"),
        (Uuid, Equality, "UUIDMatch", "1.3.6.1.1.16.2"),
        (Uuid, Ordering, "UUIDOrderingMatch", "1.3.6.1.1.16.3"),
    ]
};

/// How the values of an attribute are compared. It stands for a syntax too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MatchingRule {
    /// Without regard to case, as `Ascii` is too.
    Text,
    Ascii,
    Exact,
    ExactAscii,
    Phone,
    Dn,
    UniqueMember,
    Oid,
    Uuid,
    Time,
    Integer,
    Boolean,
    Octets,
}

/// What a rule is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Equality,
    Ordering,
    Substrings,
}

impl MatchingRule {
    /// The rule that an extensible filter names.
    pub fn named(wanted: &str) -> Option<(Self, Purpose)> {
        if wanted == IN_CHAIN {
            return Some((Self::Dn, Purpose::Equality));
        }
        let found = RULES.iter().find(|(_, _, name, oid)| name.eq_ignore_ascii_case(wanted) || *oid == wanted);
        found.map(|(rule, purpose, ..)| (*rule, *purpose))
    }

    /// Whether an attribute with this rule can be asked so. Text has no order unless the filter names a rule.
    pub fn serves(self, purpose: Purpose) -> bool {
        let is_unordered_text = purpose == Purpose::Ordering && matches!(self, Self::Text | Self::Exact);
        self.name_for(purpose).is_some() && !is_unordered_text
    }

    /// Whether a filter may apply it to an attribute whose own rule is `other`.
    pub fn applies_to(self, other: Self) -> bool {
        self.syntax() == other.syntax() || (other == Self::Phone && matches!(self, Self::Text | Self::Exact))
    }

    pub fn is_for_ascii(self) -> bool {
        matches!(self, Self::Ascii | Self::ExactAscii)
    }

    /// `None` if the value is not of this rule's syntax.
    pub fn prepare(self, value: &str) -> Option<String> {
        match self {
            Self::Text | Self::Exact | Self::Phone | Self::Oid if value.is_empty() => None,
            Self::Text | Self::Ascii => Some(fold_text(value)),
            Self::Exact | Self::ExactAscii => Some(single_spaced(value.nfkc().collect())),
            Self::Phone => value.bytes().all(is_printable).then(|| fold_text(value).replace([' ', '-'], "")),
            Self::Dn | Self::UniqueMember => value.parse().ok().map(|name| folded_dn(&name)),
            Self::Oid => Some(value.to_ascii_lowercase()),
            Self::Uuid => is_uuid(value).then(|| value.to_ascii_lowercase()),
            Self::Time => generalized_time(value).map(sortable),
            Self::Integer => value.parse::<i64>().ok().filter(|number| number.to_string() == value).map(sortable),
            Self::Boolean => matches!(value, "TRUE" | "FALSE").then(|| value.to_owned()),
            Self::Octets => Some(value.to_owned()),
        }
    }

    /// One piece of a substring filter. A space at its edge counts, unless that is the edge of the whole value.
    pub fn prepare_piece(self, piece: &str, is_first: bool, is_last: bool) -> Option<String> {
        let words = self.prepare(piece)?;
        if self == Self::Phone {
            return Some(words);
        }
        if words.is_empty() {
            return Some(" ".to_owned());
        }
        let before = if piece.starts_with(' ') && !is_first { " " } else { "" };
        let after = if piece.ends_with(' ') && !is_last { " " } else { "" };
        Some([before, &words, after].concat())
    }

    /// What the description of an attribute type says of it.
    pub(super) fn in_description(self) -> String {
        let mut text = String::new();
        for (keyword, purpose) in
            [("EQUALITY", Purpose::Equality), ("ORDERING", Purpose::Ordering), ("SUBSTR", Purpose::Substrings)]
        {
            if let Some(name) = self.name_for(purpose).filter(|_| self.serves(purpose)) {
                let _ = write!(text, "{keyword} {name} ");
            }
        }
        format!("{text}SYNTAX {}", self.syntax_oid())
    }

    fn name_for(self, wanted: Purpose) -> Option<&'static str> {
        RULES.iter().find(|(rule, purpose, ..)| *rule == self && *purpose == wanted).map(|(_, _, name, _)| *name)
    }

    /// The end of the syntax's OID, and its name.
    fn syntax(self) -> (Option<u8>, &'static str) {
        match self {
            Self::Boolean => (Some(7), "Boolean"),
            Self::Dn => (Some(12), "DN"),
            Self::Text | Self::Exact => (Some(15), "Directory String"),
            Self::Time => (Some(24), "Generalized Time"),
            Self::Ascii | Self::ExactAscii => (Some(26), "IA5 String"),
            Self::Integer => (Some(27), "INTEGER"),
            Self::UniqueMember => (Some(34), "Name And Optional UID"),
            Self::Oid => (Some(38), "OID"),
            Self::Octets => (Some(40), "Octet String"),
            Self::Phone => (Some(50), "Telephone Number"),
            Self::Uuid => (None, "UUID"),
        }
    }

    fn syntax_oid(self) -> String {
        self.syntax().0.map_or_else(|| "1.3.6.1.1.16.1".to_owned(), |end| format!("{SYNTAXES}.{end}"))
    }
}

pub(super) fn rule_descriptions() -> impl Iterator<Item = String> {
    RULES.iter().map(|(rule, purpose, name, oid)| {
        let syntax = if *purpose == Purpose::Substrings { format!("{SYNTAXES}.58") } else { rule.syntax_oid() };
        format!("( {oid} NAME '{name}' SYNTAX {syntax} )")
    })
}

pub(super) fn syntax_descriptions() -> BTreeSet<String> {
    let of_values = RULES.iter().map(|(rule, ..)| format!("( {} DESC '{}' )", rule.syntax_oid(), rule.syntax().1));
    of_values.chain([format!("( {SYNTAXES}.58 DESC 'Substring Assertion' )")]).collect()
}

/// It can be read as a DN again.
fn folded_dn(name: &Dn) -> String {
    let parts = name.parts().iter().map(|part| {
        let values = part.values().iter().map(|one| Dn::part_text(&one.attribute, &one.folded));
        Vec::from_iter(values).join("+")
    });
    Vec::from_iter(parts).join(",")
}

/// RFC 4517 §3.2.
fn is_printable(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b" '()+,-./:=?".contains(&byte)
}

fn is_uuid(text: &str) -> bool {
    let fits =
        |(at, byte): (usize, u8)| if [8, 13, 18, 23].contains(&at) { byte == b'-' } else { byte.is_ascii_hexdigit() };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}

/// Text that sorts as the numbers do.
fn sortable(number: i64) -> String {
    format!("{:020}", number.abs_diff(i64::MIN))
}

/// In milliseconds. `2027013114Z` and `20270131143000.5+0100` are both such times, and ISO 8601's but for the `T`.
fn generalized_time(text: &str) -> Option<i64> {
    let (date, time) = text.split_at_checked(8)?;
    let at: jiff::Timestamp = format!("{date}T{time}").parse().ok()?;
    Some(at.as_millisecond())
}

#[cfg(test)]
mod tests {
    use super::MatchingRule::*;

    #[test]
    fn times_and_numbers_sort_by_their_values() {
        let times = ["20270131120000Z", "2027013114+0100", "202701311330Z", "20270131133000.5Z", "20270131090000-0500"];
        assert!(times.map(|time| Time.prepare(time).unwrap()).is_sorted_by(|one, next| one < next));
        assert!(["-10", "-9", "0", "9", "10"].map(|number| Integer.prepare(number).unwrap()).is_sorted());
        assert_eq!(
            [Time.prepare("20270131"), Time.prepare("20271331120000Z"), Integer.prepare("09")],
            [None, None, None]
        );
    }
}
