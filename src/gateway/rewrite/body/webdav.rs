//! Maps the `href` elements in WebDAV's XML, in responses and in the requests that send them back.

use bytes::Bytes;
use http::Method;
use memchr::memchr;

use super::links::MAX_URL_START_BYTES;
use super::stage::{Arrival, Cursor, Scanner, Stage};
use crate::gateway::request::url::AbsoluteUrl;
use crate::gateway::rewrite::urls::UrlMapping;

const MAX_TAG_BYTES: usize = 512;
/// Without their namespace's prefix. The last two are Subversion's.
const URL_ELEMENTS: [&[u8]; 3] = [b"href", b"src-path", b"dst-path"];

/// The scanner of WebDAV's XML.
pub struct Hrefs<'a> {
    mapping: UrlMapping<'a>,
    is_for_app: bool,
    /// The cursor is right after the start tag of one of [`URL_ELEMENTS`].
    is_at_url: bool,
}

/// Whether a request's body names resources. That of a PUT or a PROPPATCH is the user's own data.
pub fn names_resources(method: &Method) -> bool {
    matches!(method.as_str(), "REPORT" | "MERGE" | "CHECKOUT" | "SEARCH" | "ACL")
}

/// Whether XML in the response is WebDAV's. With other methods it is a document of the app's or of a user's.
pub fn may_list_resources(method: &Method) -> bool {
    !matches!(*method, Method::GET | Method::HEAD | Method::POST | Method::PUT | Method::PATCH)
}

/// The whole body of such a request, as the app is to get it.
pub fn map_request(body: &[u8], mapping: UrlMapping) -> Bytes {
    Stage::new(Hrefs { mapping, is_for_app: true, is_at_url: false }).pass(body, Arrival::End).into()
}

impl Scanner for Hrefs<'_> {
    fn scan(&mut self, cursor: &mut Cursor) {
        while self.step(cursor).is_some() {}
    }
}

impl<'a> Hrefs<'a> {
    pub fn to_public(mapping: UrlMapping<'a>) -> Self {
        Self { mapping, is_for_app: false, is_at_url: false }
    }

    /// Returns `None` when it needs more input.
    fn step(&mut self, cursor: &mut Cursor) -> Option<()> {
        if self.is_at_url {
            cursor.skip_to(cursor.rest().iter().position(|byte| !byte.is_ascii_whitespace()))?;
            let url = cursor.peek_until(MAX_URL_START_BYTES, |text| memchr(b'<', text))?.trim_ascii_end();
            if self.is_for_app {
                self.map_for_app(cursor, url);
            } else if let Some(edit) = self.mapping.edit_exactly(url) {
                edit.write_start(cursor.replace(edit.removed));
            }
            self.is_at_url = false;
        }
        cursor.skip_to(memchr(b'<', cursor.rest()))?;
        let tag = cursor.peek_until(MAX_TAG_BYTES, |text| memchr(b'>', text).map(|at| at + 1))?;
        let name = tag.get(1..)?.split(|byte| byte.is_ascii_whitespace() || *byte == b'>').next()?;
        let local_name = name.rsplit(|byte| *byte == b':').next()?;
        let is_start_tag = !name.starts_with(b"/") && tag.ends_with(b">") && !tag.ends_with(b"/>");
        self.is_at_url = is_start_tag && URL_ELEMENTS.contains(&local_name);
        cursor.skip(tag.len());
        Some(())
    }

    /// Servers go by the path of such a URL, so its origin stays.
    fn map_for_app(&self, cursor: &mut Cursor, url: &[u8]) {
        let mount = &self.mapping.route.mount;
        let path = match AbsoluteUrl::parse(url) {
            Some(absolute) if absolute.is_at(self.mapping.public) => absolute.rest,
            Some(_) => return,
            None => url,
        };
        if !path.starts_with(b"/") {
            return;
        }
        let Some(rest) = mount.public.strip_from_url(path) else { return };
        cursor.skip(url.len() - path.len());
        let output = cursor.replace(path.len() - rest.len());
        output.extend_from_slice(mount.app_start(rest).as_bytes());
    }
}
