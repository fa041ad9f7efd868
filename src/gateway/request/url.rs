//! Cuts an absolute URL into its parts, and changes none of them. A URL parser would, and takes nothing but UTF-8.

use url::Url;

use crate::config::{Origin, Scheme, Sites};
use crate::gateway::wire::fields::starts_with_name;

/// A URL that starts with `http://`, `https://` or `//`.
pub struct AbsoluteUrl<'a> {
    pub scheme: Option<Scheme>,
    pub authority: &'a [u8],
    /// The path, the query and the fragment.
    pub rest: &'a [u8],
}

impl<'a> AbsoluteUrl<'a> {
    pub fn parse(url: &'a [u8]) -> Option<Self> {
        let (scheme, start) = match url {
            [b'/', b'/', ..] => (None, "//"),
            _ if starts_with_name(url, "http://") => (Some(Scheme::Http), "http://"),
            _ if starts_with_name(url, "https://") => (Some(Scheme::Https), "https://"),
            _ => return None,
        };
        let after = url.get(start.len()..)?;
        let end = after.iter().position(|byte| matches!(byte, b'/' | b'?' | b'#')).unwrap_or(after.len());
        let (authority, rest) = after.split_at_checked(end)?;
        Some(Self { scheme, authority, rest })
    }

    /// Whether it has the host and the port of `origin`. A URL with a user name has no host that is ours.
    pub fn is_at(&self, origin: &Origin) -> bool {
        self.has_host_of(origin) && self.has_port_of(origin)
    }

    pub fn has_host_of(&self, origin: &Origin) -> bool {
        let (own_host, _) = split_port(origin.authority().as_bytes());
        split_port(self.authority).0.eq_ignore_ascii_case(own_host)
    }

    pub fn has_port_of(&self, origin: &Origin) -> bool {
        match split_port(self.authority).1 {
            Some(digits) => digits == itoa::Buffer::new().format(origin.port).as_bytes(),
            None => self.scheme.unwrap_or(origin.scheme).default_port() == origin.port,
        }
    }

    /// Drops `name:password@`.
    pub fn without_user(self) -> Self {
        let start = memchr::memrchr(b'@', self.authority).map_or(0, |at| at + 1);
        Self { authority: self.authority.get(start..).unwrap_or_default(), ..self }
    }
}

pub fn split_port(authority: &[u8]) -> (&[u8], Option<&[u8]>) {
    let digits = authority.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let (start, port) = authority.split_at(authority.len() - digits);
    match start.strip_suffix(b":") {
        Some(host) => (host, Some(port)),
        None => (authority, None),
    }
}

/// The one validator of URLs that a visitor names. It resolves `wanted` as a browser would, and returns that interpretation.
pub fn own_address(sites: &Sites, base: &Origin, wanted: &str) -> Option<String> {
    let url = Url::parse(base.as_str()).ok()?.join(wanted).ok()?;
    if !url.username().is_empty() || url.password().is_some() || url.host_str()?.contains('*') {
        return None;
    }
    sites.at(&Origin::of(&url)?)?;
    Some(url.into())
}
