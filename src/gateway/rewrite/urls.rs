//! Maps the URLs in a response, for an app that does not know its public one.

use url::{Position, Url};

use crate::config::{Endpoint, GATEWAY_PATH, Origin, Route};

/// Maps URLs between what one route's app sees and what the browser sees.
pub struct UrlMapping<'a> {
    pub route: &'a Route,
    pub public: &'a Origin,
}

impl UrlMapping<'_> {
    /// The public form of a `Location`, or `None` when it stays as it is.
    pub fn location(&self, location: &str) -> Option<String> {
        if location.starts_with('/') && !location.starts_with("//") && !location.starts_with("/\\") {
            return self.needs_prefix(location).then(|| format!("{}{location}", self.prefix()));
        }
        let url = Url::parse(self.public.as_str()).ok()?.join(location).ok()?;
        if !location.starts_with("//") && Url::parse(location).is_err() {
            return None;
        }
        let origin = Origin::of(&url)?;
        let rest = url.as_str().get(url[..Position::BeforePath].len()..)?;
        let prefix = if self.upstreams().any(|upstream| *upstream == origin) {
            self.prefix()
        } else if self.is_garbled_public(&origin) {
            if self.needs_prefix(rest) { self.prefix() } else { "" }
        } else {
            return None;
        };
        (origin != *self.public || !prefix.is_empty()).then(|| format!("{}{prefix}{rest}", self.public))
    }

    /// The public URL that `reference` leads to, when the app has written it in its response for `url`.
    pub fn resolve(&self, reference: &str, url: &Url) -> Option<Url> {
        let mut resolved = url.join(self.location(reference).as_deref().unwrap_or(reference)).ok()?;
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
    pub fn refresh(&self, refresh: &str) -> Option<String> {
        let (delay, location) = refresh.split_once('=')?;
        Some(format!("{delay}={}", self.location(location.trim().trim_matches(['\'', '"']))?))
    }

    /// The public form of a `Set-Cookie`. All but its Domain and Path stays byte for byte.
    pub fn cookie(&self, cookie: &[u8]) -> Vec<u8> {
        let mut parts = cookie.split(|byte| *byte == b';');
        let mut mapped = parts.next().unwrap_or_default().to_vec();
        // Browsers drop such a cookie unless its path is /.
        let is_host_wide = mapped.trim_ascii_start().starts_with(b"__Host-");
        for part in parts {
            let attribute = std::str::from_utf8(part).ok().and_then(|text| text.split_once('='));
            let changed =
                attribute.and_then(|(name, value)| match (name.trim().to_ascii_lowercase().as_str(), value.trim()) {
                    ("domain", domain) if self.is_upstream_host(domain) => Some(format!("{name}={}", self.public.host)),
                    ("path", path) if !is_host_wide && path.starts_with('/') && self.needs_prefix(path) => {
                        Some(format!("{name}={}{}", self.prefix(), if path == "/" { "" } else { path }))
                    }
                    _ => None,
                });
            mapped.push(b';');
            mapped.extend_from_slice(changed.as_ref().map_or(part, String::as_bytes));
        }
        mapped
    }

    fn prefix(&self) -> &str {
        self.route.stripped.as_str()
    }

    /// An app that honours X-Forwarded-Prefix has added it already.
    fn needs_prefix(&self, rest: &str) -> bool {
        let path = rest.split(['?', '#']).next().unwrap_or_default();
        self.route.stripped.strip(path).is_none() && !path.starts_with(GATEWAY_PATH)
    }

    fn upstreams(&self) -> impl Iterator<Item = &Origin> {
        self.route.upstream.iter().flat_map(|upstream| &upstream.endpoints).filter_map(Endpoint::origin)
    }

    fn is_upstream_host(&self, domain: &str) -> bool {
        self.upstreams().any(|upstream| upstream.host_name().eq_ignore_ascii_case(domain.trim_start_matches('.')))
    }

    /// The public host, perhaps with the scheme or the port that the app sees on its own side.
    fn is_garbled_public(&self, origin: &Origin) -> bool {
        let own_port = origin.port == self.public.port || self.upstreams().any(|upstream| upstream.port == origin.port);
        origin.authority() == self.public.authority() || origin.host == self.public.host && own_port
    }
}
