//! A marker: a cookie of guichet's that lists the cookies which an app has set for one user.
//!
//! Its value is `TAG.FLAGS.DOMAIN|PATH:NAME:NAME|PATH:NAME`. It lies at the path `/`, whatever the paths that it lists,
//! so any one response can have the browser drop them all.

use std::borrow::Cow;
use std::collections::BTreeSet;

use http::HeaderValue;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, percent_encode};

use super::set_cookie::{SetCookie, split_pair};
use crate::base::token::{self, Digest};
use crate::config::Scheme;
use crate::gateway::wire::fields::{is_named, starts_with_name};
use crate::web::cookies::is_ours;

/// Format 2 set one marker for each cookie: this, and a digest of that cookie's name.
const PREFIX: &str = "guichet_app_";
/// A digest never holds a dot, so this tells a list from those.
const LIST_PREFIX: &str = "guichet_app_l.";
/// The longest that browsers keep any cookie. A marker must outlast all that it lists.
const LIFETIME_SECONDS: u32 = 400 * 86_400;
const DIGEST_BYTES: usize = 8;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.').remove(b'/');

/// A name or a path, decoded.
type Word<'a> = Cow<'a, [u8]>;

/// A marker as the browser has sent it.
#[derive(Clone, Copy)]
pub struct Marker<'a> {
    pub pair: &'a [u8],
    pub name: &'a [u8],
    /// It starts with its owner's tag.
    pub value: &'a [u8],
}

/// Where a cookie is sent, its path aside. Cookies share a marker only if that is sent wherever each of them is.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reach {
    /// Empty for a cookie of one host.
    pub domain: Vec<u8>,
    is_secure: bool,
    is_cross_site: bool,
    is_partitioned: bool,
}

/// One of an app's cookies, as a marker lists it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Listed {
    pub path: Vec<u8>,
    pub name: Vec<u8>,
    /// It has `SameSite=Strict`, so a request may lack it although the browser has it.
    pub is_strict: bool,
}

impl<'a> Marker<'a> {
    pub fn parse(pair: &'a [u8]) -> Option<Self> {
        pair.starts_with(PREFIX.as_bytes()).then(|| {
            let (name, value) = split_pair(pair);
            Self { pair, name, value }
        })
    }

    pub fn is_list(&self) -> bool {
        self.name.starts_with(LIST_PREFIX.as_bytes())
    }

    /// Of a list. A browser may have written it, so it holds nothing that could end an attribute.
    pub fn reach(&self) -> Reach {
        let head = self.value.split(|byte| *byte == b'|').next().unwrap_or_default();
        let mut parts = head.splitn(3, |byte| *byte == b'.').skip(1);
        let flags = parts.next().unwrap_or_default();
        let domain = Some(decode(parts.next().unwrap_or_default())).filter(|domain| !domain.contains(&b';'));
        Reach {
            domain: domain.unwrap_or_default().into_owned(),
            is_secure: flags.contains(&b's'),
            is_cross_site: flags.contains(&b'x'),
            is_partitioned: flags.contains(&b'p'),
        }
    }

    /// Each path of a list, with the names there and whether each is strict.
    pub fn paths(
        &self,
    ) -> impl Iterator<Item = (Word<'a>, impl Iterator<Item = (Word<'a>, bool)> + use<'a>)> + use<'a> {
        let groups = self.value.split(|byte| *byte == b'|').skip(1).map(|group| {
            let mut words = group.split(|byte| *byte == b':');
            let path = decode(words.next().unwrap_or_default());
            let names = words.map(|word| (decode(word.strip_prefix(b"!").unwrap_or(word)), word.starts_with(b"!")));
            // A sibling host can plant a marker, and must not have a cookie of guichet's set or dropped by that.
            (path, names.filter(|(name, _)| !name.contains(&b';') && !name.contains(&b'=') && !is_ours(name)))
        });
        groups.filter(|(path, _)| path.starts_with(b"/") && !path.contains(&b';'))
    }

    pub fn listed(&self) -> impl Iterator<Item = Listed> + use<'a> {
        self.paths().flat_map(|(path, names)| {
            names.map(move |(name, is_strict)| Listed { path: path.to_vec(), name: name.into_owned(), is_strict })
        })
    }

    /// Of one that format 2 set: the digest of its cookie's name.
    pub fn name_digest(&self) -> &'a [u8] {
        self.name.get(PREFIX.len()..).unwrap_or_default()
    }

    /// Of one that format 2 set: its cookie's path, and the other attributes that a removal must repeat.
    pub fn scope(&self) -> Vec<u8> {
        let encoded = self.value.split(|byte| *byte == b'.').nth(2).and_then(|part| std::str::from_utf8(part).ok());
        encoded.and_then(token::decode).unwrap_or_else(|| b"/".to_vec())
    }

    pub fn is_for_sibling_hosts(&self) -> bool {
        if self.is_list() {
            return !self.reach().domain.is_empty();
        }
        memchr::memmem::find(&self.scope(), b"; Domain=").is_some()
    }

    /// Has the browser drop the marker itself.
    pub fn removal(&self, scheme: Scheme) -> Option<HeaderValue> {
        removal(self.name, &if self.is_list() { self.reach().scope(b"/") } else { self.scope() }, scheme)
    }
}

impl Reach {
    pub fn of(cookie: &SetCookie, scheme: Scheme) -> Self {
        let domain = cookie.attribute("domain").unwrap_or_default();
        let domain = domain.strip_prefix(b".").unwrap_or(domain).to_ascii_lowercase();
        let is_cross_site = cookie.attribute("samesite").is_some_and(|value| is_named(value, "none"));
        let is_partitioned = cookie.attribute("partitioned").is_some();
        // A cookie for a whole domain also goes to those of its hosts that have no HTTPS, and so must its marker.
        let is_secure = match domain.is_empty() && !is_cross_site && !is_partitioned {
            true => scheme == Scheme::Https,
            false => cookie.attribute("secure").is_some(),
        };
        Self { domain, is_secure, is_cross_site, is_partitioned }
    }

    /// A cookie's path, and the other attributes that its removal must repeat.
    pub fn scope(&self, path: &[u8]) -> Vec<u8> {
        let domain: &[u8] = if self.domain.is_empty() { b"" } else { b"; Domain=" };
        let partition: &[u8] = if self.is_partitioned { b"; SameSite=None; Partitioned; Secure" } else { b"" };
        [path, domain, &self.domain, partition].concat()
    }

    /// A new marker. Its name comes from its value and from `seen`, which stands for the markers that it follows.
    pub fn marker(&self, tag: &str, cookies: &BTreeSet<Listed>, seen: &[u8]) -> Option<HeaderValue> {
        let flags = [(self.is_secure, "s"), (self.is_cross_site, "x"), (self.is_partitioned, "p")];
        let flags: String = flags.into_iter().filter_map(|(is_set, letter)| is_set.then_some(letter)).collect();
        let mut value = format!("{tag}.{flags}.{}", percent_encode(&self.domain, ESCAPED));
        let mut last_path = None;
        for Listed { path, name, is_strict } in cookies {
            if last_path.replace(path) != Some(path) {
                value.push('|');
                value.extend(percent_encode(path, ESCAPED));
            }
            value.push_str(if *is_strict { ":!" } else { ":" });
            value.extend(percent_encode(name, ESCAPED));
        }
        let name = short_digest(&[seen, value.as_bytes()].concat());
        self.line(format!("{LIST_PREFIX}{name}={value}").as_bytes())
    }

    /// The `Set-Cookie` value for a marker with this reach.
    pub fn line(&self, pair: &[u8]) -> Option<HeaderValue> {
        let secure = if self.is_secure { "; Secure" } else { "" };
        let same_site = if self.is_cross_site { "; SameSite=None" } else { "" };
        // With the priority, a Chromium that has too many cookies drops the app's before their marker.
        let rest = format!("; Max-Age={LIFETIME_SECONDS}{secure}{same_site}; HttpOnly; Priority=High");
        [pair, b"; Path=", &self.scope(b"/"), rest.as_bytes()].concat().try_into().ok()
    }
}

impl Listed {
    pub fn of(cookie: &SetCookie, request_path: &str) -> Self {
        let is_strict = cookie.attribute("samesite").is_some_and(|value| is_named(value, "strict"));
        Self { path: cookie.path(request_path).to_vec(), name: cookie.name.to_vec(), is_strict }
    }

    /// No less than it takes in a marker, its path aside.
    pub fn name_bytes(&self) -> usize {
        escaped_bytes(&self.name) + ":!".len()
    }

    pub fn path_bytes(&self) -> usize {
        escaped_bytes(&self.path) + "|".len()
    }
}

/// A browser ignores a line with neither a name nor a value, and one that lacks what a name's prefix demands.
pub fn removal(name: &[u8], scope: &[u8], scheme: Scheme) -> Option<HeaderValue> {
    let pair = if name.is_empty() { b"gone".to_vec() } else { [name, b"="].concat() };
    let has_prefix = ["__Secure-", "__Host-", "__Http-"].iter().any(|prefix| starts_with_name(name, prefix));
    let secure: &[u8] = if scheme == Scheme::Https || has_prefix { b"; Secure" } else { b"" };
    [&pair, &b"; Path="[..], scope, b"; Max-Age=0", secure, b"; HttpOnly"].concat().try_into().ok()
}

/// Enough to tell one browser's cookies apart.
pub fn short_digest(bytes: &[u8]) -> String {
    let mut text = Digest::of(&token::encode(bytes)).text();
    text.truncate(DIGEST_BYTES);
    text
}

fn decode(word: &[u8]) -> Cow<'_, [u8]> {
    percent_decode(word).into()
}

fn escaped_bytes(word: &[u8]) -> usize {
    percent_encode(word, ESCAPED).map(str::len).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marker_reads_back_whatever_bytes_its_cookies_have() {
        let lines: [&[u8]; 3] = [
            b"a|b:!%\xff=1; Path=/x:y|z; Domain=.Example.com; SameSite=Strict",
            b"nameless; Domain=example.com",
            b"c=; Path=/; Domain=example.com",
        ];
        let cookies = lines.map(SetCookie::parse);
        let reach = Reach::of(&cookies[0], Scheme::Https);
        let listed: BTreeSet<Listed> = cookies.iter().map(|cookie| Listed::of(cookie, "/deep/page")).collect();
        let line = reach.marker("tag", &listed, b"").unwrap();
        let marker = Marker::parse(line.as_bytes().split(|byte| *byte == b';').next().unwrap()).unwrap();
        assert!(marker.is_list() && marker.reach() == reach && marker.listed().eq(listed));
    }

    #[test]
    fn a_planted_marker_can_name_no_cookie_of_ours_and_add_no_attribute() {
        let planted = b"guichet_app_l.a=t..a%3Bb|/:__Host-guichet_session:a%3Db:a%3Bb:plain|/%3B%20Secure:other";
        let marker = Marker::parse(planted).unwrap();
        assert!(marker.reach().domain.is_empty());
        assert_eq!(Vec::from_iter(marker.listed().map(|cookie| cookie.name)), [b"plain"]);
    }
}
