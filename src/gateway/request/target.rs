//! The one reading of a request's host and path, which is both judged and forwarded.

use std::borrow::Cow;
use std::net::IpAddr;
use std::sync::Arc;

use http::uri::PathAndQuery;

use crate::config::{Origin, Place, Scheme, Sites};
use crate::gateway::refusal::Refusal;

#[derive(Clone, Debug)]
pub struct Target {
    pub origin: Arc<Origin>,
    pub uri: PathAndQuery,
    pub client: IpAddr,
}

/// What a request says of its destination.
pub struct RawTarget<'a> {
    pub scheme: Scheme,
    pub authority: &'a str,
    pub uri: PathAndQuery,
    pub client: IpAddr,
}

impl Target {
    pub fn locate<'a>(sites: &'a Sites, raw: RawTarget<'_>) -> Result<(Self, &'a Place), Refusal> {
        let RawTarget { scheme, authority, uri, client } = raw;
        if !uri.as_str().starts_with('/') {
            return Err(Refusal::Malformed("the target does not start with /"));
        }
        let (host, port) =
            split_authority(authority).ok_or(Refusal::Malformed("the Host header is not a host and a port"))?;
        let Some(site) = sites.get(scheme, &host, port.unwrap_or(scheme.default_port())) else {
            let secure = sites
                .on_host(&host)
                .iter()
                .filter(|site| scheme == Scheme::Http && site.origin.scheme == Scheme::Https);
            let site =
                secure.min_by_key(|site| (site.origin.port != 443, site.origin.port)).ok_or(Refusal::NotFound)?;
            return Err(Refusal::UseHttps(format!("{}{uri}", site.origin.on(&host))));
        };
        let (_, place) = site.places.find(uri.path()).map_err(Refusal::Path)?.ok_or(Refusal::NotFound)?;
        let origin = if site.origin.is_wildcard() { Arc::new(site.origin.on(&host)) } else { site.origin.clone() };
        Ok((Self { origin, uri, client }, place))
    }

    /// Whole, so that a path which starts with `//` is never taken for a host.
    pub fn url(&self) -> String {
        format!("{}{}", self.origin, self.uri)
    }
}

/// A target that arrives as text, as from a proxy that asks about a request.
pub fn parse_uri(text: &[u8]) -> Result<PathAndQuery, Refusal> {
    // The parser would cut at a #, and the app might not.
    let whole = text.starts_with(b"/") && !text.contains(&b'#');
    PathAndQuery::try_from(text)
        .ok()
        .filter(|_| whole)
        .ok_or(Refusal::Malformed("the target is not a path and a query"))
}

pub fn split_authority(authority: &str) -> Option<(Cow<'_, str>, Option<u16>)> {
    let (host, port) = match authority.rsplit_once(':').filter(|_| !authority.ends_with(']')) {
        Some((host, digits)) if digits.bytes().all(|byte| byte.is_ascii_digit()) => (host, Some(digits.parse().ok()?)),
        Some(_) => return None,
        None => (authority, None),
    };
    let plain = !host.is_empty() && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._[:]".contains(&byte));
    let lower =
        if host.bytes().any(|byte| byte.is_ascii_uppercase()) { host.to_ascii_lowercase().into() } else { host.into() };
    plain.then_some((lower, port))
}
