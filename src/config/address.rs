//! Origins, and the URLs of the file that name them.

use std::fmt;

use url::Url;

use super::file::error::{Blame, Checked};
use super::file::spanned::Spanned;
use super::file::values::FromText;
use crate::base::origin::{Origin, Scheme};
use crate::policy::{PathPattern, Prefix};

/// An origin and a path prefix.
#[derive(Clone, Debug)]
pub struct Address {
    pub origin: Origin,
    pub prefix: Prefix,
}

/// A route's `from`. Its host may start with `*.`, and its path may hold `*`.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub origin: Origin,
    pub path: PathPattern,
    /// The segments of the path before the first that holds a `*`.
    pub prefix: Prefix,
}

/// Whether `http://` is accepted beyond this machine: the key `insecure_http`.
#[derive(Clone, Copy)]
pub struct PlainHttp {
    pub anywhere: bool,
}

impl PlainHttp {
    pub fn check<T>(self, origin: &Origin, value: &Spanned<T>) -> Checked<()> {
        if origin.scheme == Scheme::Https || origin.is_loopback() || self.anywhere {
            return Ok(());
        }
        value.blame(format!(
            "{origin} would carry passwords and sessions unencrypted; use https://, or put \
             insecure_http = true on this route or client, or else at the top of the file"
        ))
    }
}

impl FromText for Url {
    const EXPECTED: &'static str = "a URL in quotes, such as \"https://app.example.com\"";

    fn from_text(text: &str) -> Result<Self, String> {
        // The text is not repeated before it is known to hold no password.
        if !has_web_scheme(text) {
            return Err("this URL must start with https:// or http://".to_owned());
        }
        let url = Self::parse(text).map_err(|cause| format!("this is not a valid URL: {cause}"))?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("this URL holds a user name or password; remove it".to_owned());
        }
        if text.contains(char::is_whitespace) || text.contains(['#', '\\']) {
            return Err(format!("{text:?} holds a space, # or \\; remove or percent-encode it"));
        }
        Ok(url)
    }
}

impl FromText for Address {
    const EXPECTED: &'static str = Url::EXPECTED;

    fn from_text(text: &str) -> Result<Self, String> {
        let url = Url::from_text(text)?;
        if url.query().is_some() {
            return Err(has_query(text));
        }
        if text.contains('*') {
            return Err(format!("{text:?} has a *, which only a route's \"from\" takes"));
        }
        Self::of(&url)
    }
}

impl FromText for Pattern {
    const EXPECTED: &'static str = Url::EXPECTED;

    fn from_text(text: &str) -> Result<Self, String> {
        let named = Url::from_text(&text.replacen("://*.", "://", 1))?;
        if named.query().is_some() {
            return Err(has_query(text));
        }
        if named.authority().contains('*') {
            return Err(format!("{text:?} has a * in its host, which takes one only as its first label, \"*.\""));
        }
        if text.contains("://*.") && named.domain().is_none() {
            return Err(format!("{text:?} puts a * before an IP address; use a name"));
        }
        let url = Url::from_text(text)?;
        let path = PathPattern::parse(url.path())?;
        Ok(Self { origin: Origin::of(&url).ok_or("this URL has no host")?, prefix: path.fixed_start()?, path })
    }
}

impl Pattern {
    /// The origin and the fixed start of the path.
    pub fn start(&self) -> Address {
        Address { origin: self.origin.clone(), prefix: self.prefix.clone() }
    }

    /// A URL that it takes, unless it holds a `*`.
    pub fn link(&self) -> Option<String> {
        if self.origin.is_wildcard() || self.path.has_star() {
            return None;
        }
        Some(if self.path.is_exact() { self.to_string() } else { format!("{self}/") })
    }
}

/// In any letter case.
pub fn has_web_scheme(url: &str) -> bool {
    url.split_once("://").is_some_and(|(scheme, _)| ["http", "https"].iter().any(|it| scheme.eq_ignore_ascii_case(it)))
}

fn has_query(url: &str) -> String {
    format!("{url:?} has a query, but only the host and path are matched; remove it")
}

impl FromText for Origin {
    const EXPECTED: &'static str = Url::EXPECTED;

    fn from_text(text: &str) -> Result<Self, String> {
        match Address::from_text(text)? {
            Address { origin, prefix } if prefix.as_str().is_empty() => Ok(origin),
            Address { origin, .. } => Err(format!("this address takes no path; write \"{origin}\"")),
        }
    }
}

impl Address {
    fn of(url: &Url) -> Result<Self, String> {
        let origin = Origin::of(url).ok_or("this URL has no host")?;
        Ok(Self { origin, prefix: Prefix::parse(url.path())? })
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        Self::from_text(text)
    }
}

/// The wildcard host that would stand for `host`. A `*` stands for exactly one label.
pub fn wildcard_of(host: &str) -> Option<String> {
    let (label, parent) = host.split_once('.')?;
    let plain = label.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_'));
    (plain && (1..=63).contains(&label.len())).then(|| format!("*.{parent}"))
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.origin, self.prefix.as_str())
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.origin, self.path)
    }
}
