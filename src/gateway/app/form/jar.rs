//! The cookies that an app sets while guichet signs in to it.

use http::HeaderValue;
use url::Url;

use crate::base::clock::Timestamp;
use crate::gateway::rewrite::cookies::append_pair;
use crate::gateway::rewrite::set_cookie::{SetCookie, path_matches, split_pair};
use crate::gateway::rewrite::urls::UrlMapping;
use crate::gateway::wire::fields::{Fields, is_named};
use crate::web::cookies::is_ours;

/// As many as Chromium keeps for one site. Beyond that the oldest goes.
const MAX_COOKIES: usize = 180;
/// Browsers take no larger one.
const MAX_COOKIE_BYTES: usize = 5 * 1024;

/// Cookies under their public paths, as a browser would hold them. All of them are for one app.
#[derive(Clone, Default)]
pub struct CookieJar(Vec<StoredCookie>);

/// One cookie of a jar.
#[derive(Clone)]
pub struct StoredCookie {
    pub name: Vec<u8>,
    pub value: Vec<u8>,
    pub path: Vec<u8>,
    /// Its `Set-Cookie` value, with the path spelled out, since the browser gets it in the response for another URL.
    line: Vec<u8>,
}

impl CookieJar {
    /// Takes in the cookies of the app's response for `url`.
    pub fn follow(&mut self, fields: &Fields, url: &Url, mapping: &UrlMapping) {
        for line in fields.get_all("set-cookie").map(HeaderValue::as_bytes) {
            let line = if mapping.route.map_responses { mapping.cookie(line) } else { line.to_vec() };
            let line = without_foreign_domain(&line, url.host_str().unwrap_or_default());
            self.store(&line, url.path(), Timestamp::now());
        }
    }

    /// Takes in one `Set-Cookie` value of the response for `request_path`.
    pub fn store(&mut self, line: &[u8], request_path: &str, now: Timestamp) {
        let cookie = SetCookie::parse(line);
        let path = cookie.path(request_path);
        self.0.retain(|stored| stored.name != cookie.name || stored.path != path);
        if cookie.is_removal(now) || is_ours(line) || line.len() > MAX_COOKIE_BYTES {
            return;
        }
        if self.0.len() == MAX_COOKIES {
            self.0.remove(0);
        }
        let line =
            if cookie.attribute("path") == Some(path) { line.to_vec() } else { [line, b"; Path=", path].concat() };
        self.0.push(StoredCookie {
            name: cookie.name.to_vec(),
            value: cookie.value.to_vec(),
            path: path.to_vec(),
            line,
        });
    }

    pub fn iter(&self) -> impl Iterator<Item = &StoredCookie> {
        self.0.iter()
    }

    /// Roughly the memory that it takes.
    pub fn bytes(&self) -> usize {
        self.iter().map(|stored| size_of::<StoredCookie>() + 2 * stored.line.len()).sum()
    }

    /// Those that `earlier` did not hold with the same value.
    pub fn changed_since<'a>(&'a self, earlier: &'a Self) -> impl Iterator<Item = &'a StoredCookie> {
        self.iter().filter(|new| !earlier.iter().any(|old| old.name == new.name && old.value == new.value))
    }

    /// The Cookie header for a request: the jar's cookies for its path, then those in `header` that have other names.
    pub fn merged_with(&self, header: &[u8], request_path: &str) -> Vec<u8> {
        let mut sent: Vec<&StoredCookie> =
            self.iter().filter(|stored| path_matches(&stored.path, request_path)).collect();
        sent.sort_by_key(|stored| std::cmp::Reverse(stored.path.len()));
        let mut merged = Vec::new();
        for stored in &sent {
            append_pair(&mut merged, &[stored.name.as_slice(), &stored.value].join(&b'='));
        }
        for pair in header.split(|byte| *byte == b';').map(<[u8]>::trim_ascii) {
            let (name, _) = split_pair(pair);
            if !pair.is_empty() && !sent.iter().any(|stored| stored.name == name) {
                append_pair(&mut merged, pair);
            }
        }
        merged
    }

    /// The `Set-Cookie` values that give a browser the same cookies.
    pub fn lines(&self) -> impl Iterator<Item = HeaderValue> {
        self.iter().filter_map(|stored| HeaderValue::from_bytes(&stored.line).ok())
    }
}

/// A browser would refuse a cookie for another domain than `host`'s, and every request would then need a new sign-in.
fn without_foreign_domain(line: &[u8], host: &str) -> Vec<u8> {
    let is_foreign = |attribute: &[u8]| {
        let (name, value) = split_pair(attribute);
        let domain = String::from_utf8_lossy(value).trim_start_matches('.').to_ascii_lowercase();
        is_named(name, "domain") && host != domain && !host.ends_with(&format!(".{domain}"))
    };
    let mut parts = line.split(|byte| *byte == b';');
    let pair = parts.next();
    Vec::from_iter(pair.into_iter().chain(parts.filter(|attribute| !is_foreign(attribute)))).join(&b';')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_domain_that_the_browser_would_refuse_is_dropped() {
        let kept = |line: &str| String::from_utf8(without_foreign_domain(line.as_bytes(), "app.example.com")).unwrap();
        assert_eq!(kept("domain=1; Domain=.corp.internal; Path=/"), "domain=1; Path=/");
        assert_eq!(kept("a=1; domain=ample.com"), "a=1");
        assert_eq!(kept("a=1; Domain=.Example.com"), "a=1; Domain=.Example.com");
    }

    #[test]
    fn a_jar_keeps_sends_and_drops_cookies_as_a_browser_does() {
        let mut jar = CookieJar::default();
        for line in [
            "gone=1; Path=/",
            "gone=deleted; expires=Thu, 01-Jan-1970 00:00:01 GMT; path=/",
            "id=old; Path=/; Max-Age=0",
            "id=new; Path=/",
            "id=deep; Path=/admin",
            "here=1",
            "guichet_session=x; Path=/",
        ] {
            jar.store(line.as_bytes(), "/admin/login", Timestamp::from_seconds(1000));
        }
        assert_eq!(jar.merged_with(b"id=mine; lang=fr", "/admin/x"), b"id=deep; here=1; id=new; lang=fr");
        assert_eq!(jar.merged_with(b"", "/administrator"), b"id=new");
        assert_eq!(jar.lines().last().unwrap(), "here=1; Path=/admin");
    }
}
