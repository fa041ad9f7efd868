//! Decides about one URL in a body.

use std::sync::Arc;

use super::stage::Cursor;
use crate::config::{Route, Site, SitePart};
use crate::gateway::request::url::AbsoluteUrl;
use crate::gateway::rewrite::urls::{UrlEdit, UrlMapping};

/// Only the start of a URL changes, so no more than this is waited for.
pub const MAX_URL_START_BYTES: usize = 2048;

/// The mapping for the URLs in one body.
#[derive(Clone, Copy)]
pub struct Links<'a> {
    mapping: UrlMapping<'a>,
    site: Option<&'a Site>,
    /// The page's `<base>` is on another server, and so is every URL that names no host.
    has_foreign_base: bool,
}

impl<'a> Links<'a> {
    pub fn new(mapping: UrlMapping<'a>, site: Option<&'a Site>) -> Self {
        Self { mapping, site, has_foreign_base: false }
    }

    pub fn note_base(&mut self, url: &[u8]) {
        self.has_foreign_base = AbsoluteUrl::parse(url)
            .is_some_and(|base| !base.is_at(self.mapping.public) && !self.mapping.is_internal(&base));
    }

    pub fn edit(&self, url: &[u8]) -> Option<UrlEdit<'a>> {
        if self.has_foreign_base && AbsoluteUrl::parse(url).is_none() {
            return None;
        }
        let edit = self.mapping.edit(url)?;
        let is_for_neighbour = !edit.origin.is_empty() && self.leads_to_neighbour(url);
        (!is_for_neighbour).then_some(edit)
    }

    /// Maps `url`, at whose start the cursor stands. The cursor moves no further than what has changed.
    pub fn map(&self, cursor: &mut Cursor, url: &[u8]) {
        if let Some(edit) = self.edit(url) {
            edit.write_start(cursor.replace(edit.removed));
        }
    }

    pub fn has_replacements(&self) -> bool {
        self.mapping.route.replacements.is_some()
    }

    /// Maps the Content-Security-Policy that is all the rest of the input.
    pub fn map_policy(&self, cursor: &mut Cursor) {
        let policy = cursor.rest();
        cursor.replace(policy.len()).extend(self.mapping.policy(policy));
    }

    /// Whether what `url` leads to comes from some other server, and so is not rewritten.
    pub fn is_foreign(&self, url: &[u8]) -> bool {
        AbsoluteUrl::parse(url).is_some() && self.mapping.edit(url).is_none()
    }

    /// Whether `url` is the public one of another app on this host, or of the issuer. Pages link to those.
    fn leads_to_neighbour(&self, url: &[u8]) -> bool {
        let Some(url) = AbsoluteUrl::parse(url) else { return false };
        let Some(site) = self.site else { return false };
        if !url.is_at(self.mapping.public) {
            return false;
        }
        let path = url.rest.split(|byte| matches!(byte, b'?' | b'#')).next().unwrap_or_default();
        match site.find(&String::from_utf8_lossy(path)) {
            Ok(Some(SitePart::Routes(candidates))) => {
                let is_neighbour =
                    |route: &Arc<Route>| !route.from.prefix.is_root() && !route.has_same_app_as(self.mapping.route);
                candidates.others.is_empty() && candidates.narrowest.routes.iter().all(is_neighbour)
            }
            Ok(Some(SitePart::Provider)) => !matches!(site.find("/"), Ok(Some(SitePart::Provider))),
            _ => false,
        }
    }
}
