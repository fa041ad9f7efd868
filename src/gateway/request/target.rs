//! The one interpretation of a request's host and path, which is both authorized and forwarded.

use std::borrow::Cow;
use std::net::IpAddr;
use std::sync::Arc;

use http::HeaderMap;
use http::HeaderValue;
use http::header::REFERER;
use http::uri::PathAndQuery;
use percent_encoding::{AsciiSet, percent_encode};

use super::url::split_port;
use crate::config::{Candidates, Config, GATEWAY_PATH, Origin, Scheme, SitePart, Sites};
use crate::gateway::refusal::Refusal;
use crate::web::own_page_url;

/// What the `http` crate refuses in a query, besides bytes that are not UTF-8. Old browsers send these as they are.
const UNUSUAL_IN_QUERY: &AsciiSet = &AsciiSet::EMPTY.add(b'"').add(b'<').add(b'>');

/// Where a request is going, at an origin that the configuration names, and the IP address that it comes from.
#[derive(Clone, Debug)]
pub struct Target {
    pub origin: Arc<Origin>,
    pub uri: PathAndQuery,
    pub client: IpAddr,
    /// The `guichet_path` of its host.
    pub own_path: Option<Arc<str>>,
}

/// What a request says of its destination, before any of it is checked.
pub struct RawTarget<'a> {
    pub scheme: Scheme,
    pub authority: &'a str,
    pub uri: PathAndQuery,
    pub client: IpAddr,
}

impl Target {
    pub fn locate<'a>(sites: &'a Sites, raw: RawTarget<'_>) -> Result<(Self, SitePart<'a>), Refusal> {
        let RawTarget { scheme, authority, uri, client } = raw;
        if !uri.as_str().starts_with('/') {
            return Err(Refusal::Malformed("the target does not start with /"));
        }
        let (host, port) =
            split_authority(authority).ok_or(Refusal::Malformed("the Host header is not a host and a port"))?;
        let Some(site) = sites.get(scheme, &host, port.unwrap_or(scheme.default_port())) else {
            return Err(match https_origin(sites, &host) {
                Some(secure) if scheme == Scheme::Http => Refusal::UseHttps(format!("{secure}{uri}")),
                _ => Refusal::NotFound,
            });
        };
        let place = site.find(uri.path()).map_err(Refusal::Path)?.ok_or(Refusal::NotFound)?;
        let origin = if site.origin.is_wildcard() { Arc::new(site.origin.on(&host)) } else { site.origin.clone() };
        Ok((Self { origin, uri, client, own_path: site.guichet_path.clone() }, place))
    }

    /// Another path and query at the same origin, with its routes.
    pub fn beside<'a>(&self, sites: &'a Sites, uri: &str) -> Result<(Self, Candidates<'a>), Refusal> {
        let uri = parse_uri(uri.as_bytes())?;
        let site = sites.at(&self.origin).ok_or(Refusal::NotFound)?;
        match site.find(uri.path()).map_err(Refusal::Path)? {
            Some(SitePart::Routes(candidates)) => Ok((Self { uri, ..self.clone() }, candidates)),
            _ => Err(Refusal::NotFound),
        }
    }

    /// Where a user starts again: at the app that this request is for or came from, or else at any app on this host.
    pub fn start_page(&self, config: &Config, headers: &HeaderMap) -> String {
        let Some(site) = config.sites.at(&self.origin) else { return config.issuer.url("/account") };
        let referer = headers.get(REFERER).and_then(|url| url.to_str().ok()?.strip_prefix(self.origin.as_str()));
        let paths = [Some(self.uri.path()), referer.and_then(|uri| uri.split('?').next()), Some("/")];
        let near = paths.into_iter().flatten().filter_map(|path| site.routes_at(path)?.narrowest.routes.first());
        let mut apps = near.chain(&site.routes).map(|route| config.app_of(route));
        match apps.find(|app| !app.from.path.has_star() && !app.is_closed()) {
            Some(app) if app.from.path.is_exact() => format!("{}{}", self.origin, app.from.path),
            Some(app) => format!("{}{}/", self.origin, app.from.prefix.as_str()),
            None => config.issuer.url("/account"),
        }
    }

    /// Where links to the gateway's own pages lead on this host.
    pub fn guichet_path(&self) -> &str {
        self.own_path.as_deref().unwrap_or(GATEWAY_PATH)
    }

    /// The URL of the gateway's `page` on this host, which then leads to `return_to`.
    pub fn own_url(&self, page: &str, return_to: &str) -> String {
        own_page_url(self.origin.as_str(), self.guichet_path(), page, return_to)
    }

    /// The whole URL, so that a path which starts with `//` is never taken for a host.
    pub fn url(&self) -> String {
        format!("{}{}", self.origin, self.uri)
    }
}

impl RawTarget<'_> {
    /// The Strict-Transport-Security of guichet's own responses at this origin.
    pub fn hsts<'a>(&self, config: &'a Config) -> Option<&'a HeaderValue> {
        let (host, port) = split_authority(self.authority)?;
        let site = config.sites.get(self.scheme, &host, port.unwrap_or(self.scheme.default_port()))?;
        if self.scheme == Scheme::Https {
            site.hsts.as_ref().or(config.server.hsts.as_ref())
        } else {
            site.hsts.as_ref()
        }
    }
}

/// Where `host` is served over HTTPS: on port 443, or else on its lowest.
fn https_origin(sites: &Sites, host: &str) -> Option<Origin> {
    let secure = sites.on_host(host).iter().filter(|site| site.origin.scheme == Scheme::Https);
    let site = secure.min_by_key(|site| (site.origin.port != 443, site.origin.port))?;
    Some(site.origin.on(host))
}

/// A target that arrives as text, as from a proxy that asks about a request.
pub fn parse_uri(text: &[u8]) -> Result<PathAndQuery, Refusal> {
    let malformed = Refusal::Malformed("the target is not a path and a query");
    // The parser would cut at a #, and the app might not.
    if !text.starts_with(b"/") || text.contains(&b'#') {
        return Err(malformed);
    }
    match escape_query(text) {
        Some((escaped, _)) => PathAndQuery::try_from(escaped).or(Err(malformed)),
        None => PathAndQuery::try_from(text).or(Err(malformed)),
    }
}

/// If the query holds bytes that a [`PathAndQuery`] cannot: the target with those percent-encoded, and the query as it
/// was. No route depends on a query, so this changes no decision.
pub fn escape_query(target: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let without_fragment = target.get(..memchr::memchr(b'#', target).unwrap_or(target.len()))?;
    let (path, query) = without_fragment.split_at_checked(memchr::memchr(b'?', without_fragment)? + 1)?;
    if memchr::memchr3(b'"', b'<', b'>', query).is_none() && std::str::from_utf8(query).is_ok() {
        return None;
    }
    let mut escaped = path.to_vec();
    escaped.extend(percent_encode(query, UNUSUAL_IN_QUERY).flat_map(str::bytes));
    Some((escaped, query))
}

/// The host in lower case, and the port if one is given.
pub fn split_authority(authority: &str) -> Option<(Cow<'_, str>, Option<u16>)> {
    let (host, digits) = split_port(authority.as_bytes());
    let port = match digits {
        Some(digits) => Some(std::str::from_utf8(digits).ok()?.parse().ok()?),
        // Any other colon is part of an IPv6 address.
        None if authority.contains(':') && !authority.ends_with(']') => return None,
        None => None,
    };
    let host = authority.get(..host.len())?;
    if host.is_empty() || !host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._[:]".contains(&byte)) {
        return None;
    }
    if host.bytes().any(|byte| byte.is_ascii_uppercase()) {
        return Some((host.to_ascii_lowercase().into(), port));
    }
    Some((host.into(), port))
}
