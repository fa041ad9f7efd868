//! Maps URLs between what a route's app sees and what the browser sees. They stay bytes, in whatever encoding they are.

use percent_encoding::{NON_ALPHANUMERIC, percent_decode, percent_encode};
use url::Url;

use crate::config::{Endpoint, GATEWAY_PATH, Origin, Route, UpstreamHost};
use crate::gateway::access::guard::Forwarding;
use crate::gateway::request::url::AbsoluteUrl;

/// The mapping of one route, at one of its public origins.
#[derive(Clone, Copy)]
pub struct UrlMapping<'a> {
    pub route: &'a Route,
    pub public: &'a Origin,
}

/// How a URL of the app's becomes a public one. Only its start changes.
pub struct UrlEdit<'a> {
    /// How many bytes are taken off.
    pub removed: usize,
    /// What is put in their place. The origin is empty for a URL that has none.
    pub origin: &'a str,
    pub prefix: &'a str,
    /// The URL leads to the app's root, and lacks the slash that says so.
    pub lacks_slash: bool,
}

impl UrlEdit<'_> {
    pub fn write_start(&self, output: &mut Vec<u8>) {
        output.extend_from_slice(self.origin.as_bytes());
        output.extend_from_slice(self.prefix.as_bytes());
        if self.lacks_slash {
            output.push(b'/');
        }
    }

    pub fn apply(&self, url: &[u8]) -> Vec<u8> {
        let mut mapped = Vec::new();
        self.write_start(&mut mapped);
        mapped.extend_from_slice(url.get(self.removed..).unwrap_or_default());
        mapped
    }
}

impl<'a> UrlMapping<'a> {
    /// `None` when the URL stays as it is: it is relative, public already, or not the app's.
    pub fn edit(&self, url: &[u8]) -> Option<UrlEdit<'a>> {
        self.edit_unless(url, |path| self.is_public_path(path))
    }

    /// The same for a list of files, where one may well have the name of the prefix.
    pub fn edit_exactly(&self, url: &[u8]) -> Option<UrlEdit<'a>> {
        self.edit_unless(url, |_| !self.route.mount.changes_paths())
    }

    fn edit_unless(&self, url: &[u8], is_public_path: impl Fn(&[u8]) -> bool) -> Option<UrlEdit<'a>> {
        let Some(absolute) = AbsoluteUrl::parse(url) else {
            let is_root_relative = url.starts_with(b"/") && !starts_with_host(url);
            return if is_root_relative && !is_public_path(url) { self.edit_path(url, "", 0) } else { None };
        };
        let origin = self.public.as_str();
        let origin_bytes = url.len() - absolute.rest.len();
        if self.is_internal(&absolute) {
            return self.edit_path(absolute.rest, origin, origin_bytes);
        }
        if !self.is_garbled_public(&absolute) {
            return None;
        }
        if !is_public_path(absolute.rest)
            && let Some(edit) = self.edit_path(absolute.rest, origin, origin_bytes)
        {
            return Some(edit);
        }
        Some(UrlEdit { removed: origin_bytes, origin, prefix: "", lacks_slash: false })
    }

    /// The public form of a `Location`, or `None` when it stays as it is.
    pub fn location(&self, location: &[u8]) -> Option<Vec<u8>> {
        Some(self.edit(location)?.apply(location))
    }

    /// The same for text.
    pub fn public_form(&self, url: &str) -> String {
        self.location(url.as_bytes()).map_or_else(|| url.to_owned(), |url| String::from_utf8_lossy(&url).into_owned())
    }

    /// The public URL that `reference` leads to, when the app has written it in its response for `url`.
    pub fn resolve(&self, reference: &str, url: &Url) -> Option<Url> {
        let mut resolved = url.join(&self.public_form(reference.trim())).ok()?;
        resolved.set_fragment(None);
        Some(resolved)
    }

    /// The same in a page, which may have a `<base>`.
    pub fn resolve_in_page(&self, reference: &str, url: &Url, base: Option<&str>) -> Option<Url> {
        match base {
            Some(base) => self.resolve(reference, &self.resolve(base, url)?),
            None => self.resolve(reference, url),
        }
    }

    /// The public form of `Refresh: 5; url=...`.
    pub fn refresh(&self, refresh: &[u8]) -> Option<Vec<u8>> {
        let (delay, url) = refresh.split_at_checked(refresh_url_start(refresh)?)?;
        Some([delay, &self.location(url)?].concat())
    }

    /// The public form of `Link: <url>; rel=...`, which may list several.
    pub fn links(&self, links: &[u8]) -> Vec<u8> {
        let mut pieces = links.split_inclusive(|byte| *byte == b'<');
        let mut mapped = pieces.next().unwrap_or_default().to_vec();
        for piece in pieces {
            let (url, rest) = piece.split_at(memchr::memchr(b'>', piece).unwrap_or_default());
            mapped.extend_from_slice(self.location(url).as_deref().unwrap_or(url));
            mapped.extend_from_slice(rest);
        }
        mapped
    }

    /// The public form of a header that tells a script where to go. Some apps percent-encode the whole URL there.
    pub fn script_destination(&self, value: &[u8]) -> Option<Vec<u8>> {
        if value.contains(&b'/') {
            return self.location(value);
        }
        let mapped = self.location(&Vec::from_iter(percent_decode(value)))?;
        Some(percent_encode(&mapped, NON_ALPHANUMERIC).to_string().into())
    }

    /// The public form of a Content-Security-Policy, whose sources may name the app's address and its paths.
    pub fn policy(&self, policy: &[u8]) -> Vec<u8> {
        let is_separator = |byte: &u8| byte.is_ascii_whitespace() || matches!(byte, b';' | b',');
        let mut mapped = Vec::new();
        for piece in policy.split_inclusive(is_separator) {
            let (source, separator) = piece.split_at(piece.iter().position(is_separator).unwrap_or(piece.len()));
            mapped.extend_from_slice(self.policy_source(source).as_deref().unwrap_or(source));
            mapped.extend_from_slice(separator);
        }
        mapped
    }

    /// A source may leave out its scheme.
    fn policy_source(&self, source: &[u8]) -> Option<Vec<u8>> {
        // The whole public origin includes the prefix already.
        if [self.public.as_str(), self.public.authority()].iter().any(|whole| whole.as_bytes() == source) {
            return None;
        }
        if source.starts_with(b"/") || AbsoluteUrl::parse(source).is_some() {
            return self.location(source);
        }
        self.location(&[b"http://", source].concat())
    }

    /// The public form of a `Set-Cookie`. All but its Domain and Path stays byte for byte.
    pub fn cookie(&self, cookie: &[u8]) -> Vec<u8> {
        let mut parts = cookie.split(|byte| *byte == b';');
        let mut mapped = parts.next().unwrap_or_default().to_vec();
        // Browsers drop such a cookie unless its path is /.
        let is_host_wide = mapped.trim_ascii_start().starts_with(b"__Host-");
        for part in parts {
            let (name, value) = part.split_at(memchr::memchr(b'=', part).map_or(part.len(), |at| at + 1));
            let changed = match name.trim_ascii_start().to_ascii_lowercase().as_slice() {
                b"domain=" if self.is_upstream_host(value.trim_ascii()) => Some(self.public.host.to_string().into()),
                b"path=" if !is_host_wide => self.cookie_path(value.trim_ascii()),
                _ => None,
            };
            mapped.push(b';');
            mapped.extend_from_slice(name);
            mapped.extend_from_slice(changed.as_deref().unwrap_or(value));
        }
        mapped
    }

    /// Whether `url` names an address in `to`.
    pub fn is_internal(&self, url: &AbsoluteUrl) -> bool {
        let gets_own_host = self.route.host_header != UpstreamHost::Public;
        self.endpoints().any(|endpoint| {
            // An app that reads X-Forwarded-Proto writes that scheme before the Host that it gets.
            let is_host_header = gets_own_host && url.authority.eq_ignore_ascii_case(endpoint.authority().as_bytes());
            is_host_header || endpoint.origin().is_some_and(|origin| url.is_at(origin))
        })
    }

    /// `path` follows `origin_bytes` of the URL. `None` if it lies outside the part of the app that the route serves.
    fn edit_path(&self, path: &[u8], origin: &'a str, origin_bytes: usize) -> Option<UrlEdit<'a>> {
        let mount = &self.route.mount;
        let rest = mount.app.strip_from_url(path)?;
        let prefix = mount.public.as_str();
        let is_bare = origin.is_empty() && prefix.is_empty();
        // What is left would be read as another host.
        if is_bare && starts_with_host(rest) {
            return None;
        }
        let lacks_slash = !rest.starts_with(b"/") && (mount.app.is_root() || prefix.is_empty());
        Some(UrlEdit { removed: origin_bytes + path.len() - rest.len(), origin, prefix, lacks_slash })
    }

    /// Whether a path needs no change. An app that honours X-Forwarded-Prefix has added the prefix already.
    fn is_public_path(&self, path: &[u8]) -> bool {
        let mount = &self.route.mount;
        let has_prefix = mount.app.is_root() && mount.public.strip_from_url(path).is_some();
        let is_moved_page = self.route.guichet_path.as_ref().is_some_and(|own| own.strip_from_url(path).is_some());
        has_prefix || !mount.changes_paths() || path.starts_with(GATEWAY_PATH.as_bytes()) || is_moved_page
    }

    fn cookie_path(&self, path: &[u8]) -> Option<Vec<u8>> {
        let mount = &self.route.mount;
        if !path.starts_with(b"/") || self.is_public_path(path) {
            return None;
        }
        let folder = path.strip_suffix(b"/").unwrap_or(path);
        let covers_app = mount.app.as_str().as_bytes().strip_prefix(folder);
        if covers_app.is_some_and(|rest| rest.is_empty() || rest.starts_with(b"/")) {
            return Some(if mount.public.is_root() { "/" } else { mount.public.as_str() }.into());
        }
        Some(self.edit_path(path, "", 0)?.apply(path))
    }

    fn endpoints(&self) -> impl Iterator<Item = &Endpoint> {
        self.route.upstream.iter().flat_map(|upstream| &upstream.endpoints)
    }

    fn is_upstream_host(&self, domain: &[u8]) -> bool {
        let domain = domain.strip_prefix(b".").unwrap_or(domain);
        let mut origins = self.endpoints().filter_map(Endpoint::origin);
        origins.any(|origin| origin.host_name().as_bytes().eq_ignore_ascii_case(domain))
    }

    /// The public host, perhaps with the scheme or the port that the app sees on its own side.
    fn is_garbled_public(&self, url: &AbsoluteUrl) -> bool {
        if url.is_at(self.public) || url.authority.eq_ignore_ascii_case(self.public.authority().as_bytes()) {
            return true;
        }
        let mut origins = self.endpoints().filter_map(Endpoint::origin);
        url.has_host_of(self.public) && origins.any(|origin| url.has_port_of(origin))
    }
}

/// Where the URL starts in the value of a refresh, if that is what `value` is (HTML §4.2.5.3).
pub fn refresh_url_start(value: &[u8]) -> Option<usize> {
    let delay = value.trim_ascii_start();
    let digits = delay.iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
    let [b';' | b',', rest @ ..] = delay.get(digits..)?.trim_ascii_start() else { return None };
    let mut url = rest.trim_ascii_start();
    if let Some((word, after)) = url.split_at_checked(3)
        && word.eq_ignore_ascii_case(b"url")
    {
        url = after.trim_ascii_start().strip_prefix(b"=")?.trim_ascii_start();
    }
    if let [b'"' | b'\'', quoted @ ..] = url {
        url = quoted;
    }
    (digits > 0).then_some(value.len() - url.len())
}

/// Browsers take `\` for `/`.
fn starts_with_host(path: &[u8]) -> bool {
    matches!(path, [b'/', b'/' | b'\\' | b'\t' | b'\r' | b'\n', ..])
}

impl Forwarding {
    pub fn mapping(&self) -> UrlMapping<'_> {
        UrlMapping { route: &self.route, public: &self.target.origin }
    }
}
