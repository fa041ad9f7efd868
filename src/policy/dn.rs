//! Distinguished names (RFC 4514), read so that two spellings of one name are equal.

use std::fmt::Write;
use std::iter::Peekable;
use std::str::{Bytes, FromStr};

use super::fold_name;

const MAX_BYTES: usize = 4096;

/// Other names of the attributes that DNs are made of (RFC 4519).
const ALIASES: [(&str, [&str; 2]); 5] = [
    ("cn", ["commonname", "2.5.4.3"]),
    ("dc", ["domaincomponent", "0.9.2342.19200300.100.1.25"]),
    ("o", ["organizationname", "2.5.4.10"]),
    ("ou", ["organizationalunitname", "2.5.4.11"]),
    ("uid", ["userid", "0.9.2342.19200300.100.1.1"]),
];

/// A name, from its entry up to the root. The root's own has no parts.
#[derive(Clone, Debug, Default)]
pub struct Dn(Vec<Rdn>);

/// One part of a name. It can have several attributes, which are sorted.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rdn(Vec<NamingValue>);

/// `attribute=value`.
#[derive(Clone, Debug)]
pub struct NamingValue {
    /// In lower case.
    pub attribute: String,
    pub value: String,
    /// The value as [`fold_text`] gives it, by which it is compared.
    pub folded: String,
}

/// The form in which LDAP compares text: without case, and with single spaces between its words (RFC 4518).
pub fn fold_text(text: &str) -> String {
    single_spaced(if text.is_ascii() { text.to_ascii_lowercase() } else { fold_name(text) })
}

/// With no space at either end, and never two in a row.
pub fn single_spaced(text: String) -> String {
    if !text.starts_with(' ') && !text.ends_with(' ') && !text.contains("  ") {
        return text;
    }
    Vec::from_iter(text.split(' ').filter(|word| !word.is_empty())).join(" ")
}

impl Dn {
    pub fn parts(&self) -> &[Rdn] {
        &self.0
    }

    /// `attribute=value,parent`.
    pub fn text_below(parent: &str, attribute: &str, value: &str) -> String {
        [&Self::part_text(attribute, value), ",", parent].concat()
    }

    /// `attribute=value`. Marks are escaped in hex, which also suits the apps that split a name at each comma.
    pub fn part_text(attribute: &str, value: &str) -> String {
        let mut text = String::with_capacity(attribute.len() + value.len() + 1);
        text.push_str(attribute);
        text.push('=');
        for (at, letter) in value.char_indices() {
            let is_at_edge = at == 0 || at + 1 == value.len();
            let is_special = matches!(letter, '"' | '+' | ',' | ';' | '<' | '=' | '>' | '\\' | '\0');
            if is_special || (letter == ' ' && is_at_edge) || (letter == '#' && at == 0) {
                let _ = write!(text, "\\{:02X}", u32::from(letter));
            } else {
                text.push(letter);
            }
        }
        text
    }

    /// The parts that it has below `base`. `None` if it is neither `base` nor below it.
    pub fn below(&self, base: &Self) -> Option<&[Rdn]> {
        self.0.strip_suffix(base.parts())
    }
}

impl Rdn {
    pub fn values(&self) -> &[NamingValue] {
        &self.0
    }

    /// The folded value, if this is just `attribute=value`.
    pub fn value_of(&self, attribute: &str) -> Option<&str> {
        match self.values() {
            [only] if only.attribute == attribute => Some(&only.folded),
            _ => None,
        }
    }
}

impl PartialEq for Dn {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl NamingValue {
    fn key(&self) -> (&str, &str) {
        (&self.attribute, &self.folded)
    }
}

impl PartialEq for NamingValue {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for NamingValue {}

impl std::hash::Hash for NamingValue {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

/// It also takes what older clients write (RFC 1779): spaces around the marks, semicolons and quotes.
impl FromStr for Dn {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.len() > MAX_BYTES {
            return Err("it is longer than 4,096 bytes");
        }
        if text.is_empty() {
            return Ok(Self::default());
        }
        let mut reader = Reader(text.bytes().peekable());
        let mut parts = Vec::new();
        let mut values = Vec::new();
        loop {
            let attribute = reader.attribute()?;
            let value = reader.value()?;
            values.push(NamingValue { attribute, folded: fold_text(&value), value });
            let mark = reader.0.next();
            if mark != Some(b'+') {
                values.sort_by(|one, other| one.key().cmp(&other.key()));
                parts.push(Rdn(std::mem::take(&mut values)));
            }
            match mark {
                None => return Ok(Self(parts)),
                Some(b',' | b';' | b'+') => {}
                Some(_) => return Err("something follows a closing quote"),
            }
        }
    }
}

struct Reader<'a>(Peekable<Bytes<'a>>);

impl Reader<'_> {
    fn skip_spaces(&mut self) {
        while self.0.next_if_eq(&b' ').is_some() {}
    }

    /// Reads up to the `=`, and that too.
    fn attribute(&mut self) -> Result<String, &'static str> {
        self.skip_spaces();
        let mut name = String::new();
        while let Some(byte) = self.0.next_if(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.')) {
            name.push(byte.to_ascii_lowercase().into());
        }
        self.skip_spaces();
        if name.is_empty() || self.0.next() != Some(b'=') {
            return Err("each of its parts must be written attribute=value");
        }
        let usual = ALIASES.iter().find(|(_, others)| others.contains(&name.as_str()));
        Ok(usual.map_or(name, |(usual, _)| (*usual).to_owned()))
    }

    fn value(&mut self) -> Result<String, &'static str> {
        self.skip_spaces();
        if self.0.peek() == Some(&b'#') {
            return Err("a value starts with #");
        }
        let is_quoted = self.0.next_if_eq(&b'"').is_some();
        let ends: &[u8] = if is_quoted { b"\"" } else { b",;+" };
        let mut bytes = Vec::new();
        // Spaces at the end belong to the value only if they are escaped.
        let mut length = 0;
        while let Some(byte) = self.0.next_if(|byte| !ends.contains(byte)) {
            bytes.push(if byte == b'\\' { self.escaped()? } else { byte });
            if byte != b' ' {
                length = bytes.len();
            }
        }
        if is_quoted && self.0.next().is_none() {
            return Err("a quote is not closed");
        }
        self.skip_spaces();
        bytes.truncate(length);
        if bytes.is_empty() {
            return Err("a value is empty");
        }
        String::from_utf8(bytes).or(Err("a value is not UTF-8"))
    }

    /// What follows a backslash.
    fn escaped(&mut self) -> Result<u8, &'static str> {
        let digit = |byte: Option<u8>| char::from(byte?).to_digit(16).map(|digit| digit as u8);
        match self.0.next() {
            Some(mark) if b" \"#+,;<=>\\".contains(&mark) => Ok(mark),
            first => match (digit(first), digit(self.0.next())) {
                (Some(high), Some(low)) => Ok(high << 4 | low),
                _ => Err("a backslash is followed by neither a mark nor two hex digits"),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn spellings_of_one_name_are_equal_and_others_are_not() {
        let name: Dn = r"cn=R\2CD  Zoë+uid=a,dc=x".parse().unwrap();
        for same in [r"UID=A + commonName = r\,d zo\C3\AB ; 0.9.2342.19200300.100.1.25=X ", "cn=\"R,D ZOË\"+uid=a,dc=x"]
        {
            assert_eq!(same.parse(), Ok(name.clone()), "{same}");
        }
        for other in [r"cn=R\2CD Zoë,uid=a,dc=x", r"cn=R\2CD Zoe+uid=a,dc=x", r"cn=R\2CD Zoë\+uid=a,dc=x"] {
            assert_ne!(other.parse::<Dn>().unwrap(), name, "{other}");
        }
    }

    #[test]
    fn what_is_no_name_is_refused() {
        for text in ["alice", "cn=a,", ",dc=x", "cn=", "cn=a\\", "cn=a\\zz", "cn=\\ff", "cn=\"a", "cn=\"a\"b", "cn=#04"]
        {
            assert!(text.parse::<Dn>().is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(27), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn any_value_stays_one_value(value in "(\\PC|[ #,+=\"\\\\;<>\\x00]){1,12}") {
            let name: Dn = Dn::text_below("dc=x", "cn", &value).parse().unwrap();
            prop_assert_eq!(name.parts().len(), 2);
            prop_assert_eq!(&name.parts()[0].values()[0].value, &value);
        }
    }
}
