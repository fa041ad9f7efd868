//! `Origin` and `Referer` for an app that is given its own Host, and compares them with that to stop request forgery.

use super::urls::UrlMapping;
use crate::gateway::request::url::AbsoluteUrl;

/// Maps a request's headers, so that the app's check passes for the public origin and for no other.
pub struct OriginMapping<'a> {
    pub urls: UrlMapping<'a>,
    /// The origin that the app takes for its own.
    pub app_origin: &'a str,
}

impl OriginMapping<'_> {
    /// `None` when the value stays as it is.
    pub fn origin(&self, origin: &[u8]) -> Option<Vec<u8>> {
        if origin == self.urls.public.as_str().as_bytes() {
            return Some(self.app_origin.into());
        }
        self.passes_for_app(origin).then(|| b"null".into())
    }

    /// `None` when the value stays as it is.
    pub fn referer(&self, referer: &[u8]) -> Option<Vec<u8>> {
        let own_path = referer.strip_prefix(self.urls.public.as_str().as_bytes());
        let Some(path) = own_path.filter(|path| path.is_empty() || path.starts_with(b"/")) else {
            // An app may let a request with no Referer pass, so it gets one that is plainly foreign.
            return self.passes_for_app(referer).then(|| b"http://foreign.invalid/".into());
        };
        let mount = &self.urls.route.mount;
        // A page of another app on this host is of our origin, but has no path in this app.
        let rest = mount.public.strip_from_url(path).unwrap_or_default();
        Some([self.app_origin.as_bytes(), mount.app_start(rest).as_bytes(), rest].concat())
    }

    /// A page on the user's own machine may well be at `http://127.0.0.1:3000`, as the app is on the server.
    fn passes_for_app(&self, url: &[u8]) -> bool {
        AbsoluteUrl::parse(url).is_some_and(|url| self.urls.is_internal(&url))
    }
}
