//! Reads a `Set-Cookie` value as a browser does (RFC 6265 §5.2). It stays bytes: an app's cookie may be in any encoding.

use crate::base::clock::Timestamp;
use crate::gateway::wire::fields::is_named;

/// Browsers ignore a longer `Path`.
const MAX_PATH_BYTES: usize = 1024;

/// One `Set-Cookie` value.
#[derive(Clone, Copy)]
pub struct SetCookie<'a> {
    pub name: &'a [u8],
    pub value: &'a [u8],
    /// All that follows the value, from its first `;`.
    pub attributes: &'a [u8],
}

impl<'a> SetCookie<'a> {
    pub fn parse(line: &'a [u8]) -> Self {
        let (pair, attributes) = line.split_at(memchr::memchr(b';', line).unwrap_or(line.len()));
        let (name, value) = split_pair(pair);
        Self { name, value, attributes }
    }

    /// The last value of an attribute, which is empty for a flag.
    pub fn attribute(&self, wanted: &str) -> Option<&'a [u8]> {
        self.attributes.rsplit(|byte| *byte == b';').find_map(|attribute| {
            let mut parts = attribute.splitn(2, |byte| *byte == b'=').map(<[u8]>::trim_ascii);
            is_named(parts.next()?, wanted).then(|| parts.next().unwrap_or_default())
        })
    }

    /// The path that the cookie gets when it is set in a response for `request_path` (RFC 6265 §5.1.4).
    pub fn path(&self, request_path: &'a str) -> &'a [u8] {
        if let Some(path) = self.attribute("path")
            && path.starts_with(b"/")
            && path.len() <= MAX_PATH_BYTES
        {
            return path;
        }
        match request_path.rsplit_once('/') {
            Some((folder, _)) if !folder.is_empty() => folder.as_bytes(),
            _ => b"/",
        }
    }

    /// Whether it has the browser drop the cookie.
    pub fn is_removal(&self, now: Timestamp) -> bool {
        let attributes = String::from_utf8_lossy(self.attributes);
        let Ok(cookie) = cookie::Cookie::parse(format!("a=b{attributes}")) else { return false };
        match (cookie.max_age(), cookie.expires_datetime()) {
            (Some(age), _) => !age.is_positive(),
            (None, Some(end)) => end.unix_timestamp() <= now.seconds(),
            (None, None) => false,
        }
    }
}

/// The name and the value of `name=value`. With no `=`, browsers take all of it for a value with no name.
pub fn split_pair(pair: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memchr(b'=', pair) {
        Some(at) => {
            (pair.get(..at).unwrap_or_default().trim_ascii(), pair.get(at + 1..).unwrap_or_default().trim_ascii())
        }
        None => (b"", pair.trim_ascii()),
    }
}

/// Whether a cookie with `cookie_path` is sent with a request for `request_path` (RFC 6265 §5.1.4).
pub fn path_matches(cookie_path: &[u8], request_path: &str) -> bool {
    let Some(rest) = request_path.as_bytes().strip_prefix(cookie_path) else { return false };
    rest.is_empty() || rest.starts_with(b"/") || cookie_path.ends_with(b"/")
}
