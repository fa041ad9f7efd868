//! The keys of a route that say where its app's paths appear in public, and what is rewritten to make that so.

use std::borrow::Cow;
use std::collections::BTreeMap;

use aho_corasick::{AhoCorasick, MatchKind};

use super::RouteTable;
use super::page_path::PagePath;
use crate::config::address::Pattern;
use crate::config::file::error::{Blame, Checked};
use crate::config::file::spanned::Spanned;
use crate::policy::Prefix;

const MAX_REPLACEMENTS: usize = 64;
const MAX_REPLACEMENT_BYTES: usize = 1024;

/// In the path of a request, `public` is taken off and `app` is put in its place. Either may be empty.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Mount {
    pub public: Prefix,
    /// The path of `to`.
    pub app: Prefix,
}

/// `replace_in_body`.
#[derive(Debug)]
pub struct Replacements {
    /// Finds the longest of the texts that start first.
    pub finder: AhoCorasick,
    /// What replaces each text, in the finder's order.
    pub substitutes: Vec<String>,
}

impl Mount {
    pub fn changes_paths(&self) -> bool {
        // Most routes have neither, and glibc's memcmp is slow on the dangling pointer of an empty string.
        !(self.public.is_root() && self.app.is_root()) && self.public.as_str() != self.app.as_str()
    }

    /// The prefix that an app must put before its own paths to get the public ones. It is empty if there is none, or
    /// if that would not be enough.
    pub fn added_prefix(&self) -> &str {
        if self.app.is_root() { self.public.as_str() } else { "" }
    }

    /// The path that the app is sent for a public one.
    pub fn app_path<'a>(&self, public_path: &'a str) -> Cow<'a, str> {
        match self.public.strip(public_path) {
            None => public_path.into(),
            Some(rest) if !self.app.is_root() => format!("{}{rest}", self.app.as_str()).into(),
            Some("") => "/".into(),
            Some(rest) => rest.into(),
        }
    }

    /// What the app's path starts with, when `rest` followed the public prefix in a URL.
    pub fn app_start(&self, rest: &[u8]) -> &str {
        if self.app.is_root() && !rest.starts_with(b"/") { "/" } else { self.app.as_str() }
    }

    /// The public form of a page of the app, with its query.
    pub fn public_path(&self, page: &PagePath) -> String {
        let rest = self.app.strip_from_url(page.as_str().as_bytes()).unwrap_or_default();
        let path = format!("{}{}", self.public.as_str(), String::from_utf8_lossy(rest));
        if path.starts_with('/') { path } else { format!("/{path}") }
    }

    /// A page may be named with the path of `to`, or from there on.
    pub fn in_app(&self, page: PagePath) -> PagePath {
        match self.app.strip_from_url(page.as_str().as_bytes()) {
            Some(_) => page,
            None if page.has_any_path() => page,
            None => PagePath::new(format!("{}{page}", self.app.as_str())),
        }
    }
}

impl RouteTable {
    /// `app` is the path of `to`.
    pub(in crate::config) fn mount(&self, from: &Pattern, app: Prefix) -> Checked<Mount> {
        let whole = &from.prefix;
        let replaces_whole_path = match &self.strip_prefix {
            Some(value) => value.get_ref().as_bool() == Some(true),
            None => !app.is_root(),
        };
        if replaces_whole_path && from.path.has_star() {
            return self.from.blame(format!(
                "a path with a * cannot be replaced whole; name the part to replace, as in strip_prefix = {:?}",
                if whole.is_root() { "/" } else { whole.as_str() }
            ));
        }
        let public = match &self.strip_prefix {
            None if app.is_root() => Prefix::default(),
            None => whole.clone(),
            Some(value) => stripped(value, whole, &app)?,
        };
        // The prefix is written into attributes, styles and scripts as it is.
        if self.rewrite_body && public.as_str().contains(['\'', '(', ')', '&', ',', '$']) {
            return self.from.blame("with rewrite_body, the prefix cannot hold any of ' ( ) & , $");
        }
        Ok(Mount { public, app })
    }

    pub(in crate::config) fn replacements(&self) -> Checked<Option<Replacements>> {
        let table: &BTreeMap<String, Spanned<String>> = &self.replace_in_body;
        let Some(first) = table.values().next() else { return Ok(None) };
        if !self.rewrite_body {
            return first.blame("replace_in_body is a part of rewriting; add rewrite_body = true");
        }
        if table.len() > MAX_REPLACEMENTS {
            return first.blame(format!("replace_in_body takes up to {MAX_REPLACEMENTS} texts"));
        }
        for (text, substitute) in table {
            if text.is_empty() || text.len().max(substitute.get_ref().len()) > MAX_REPLACEMENT_BYTES {
                return substitute.blame(format!(
                    "a text to replace has 1 to {MAX_REPLACEMENT_BYTES} bytes, and its replacement no more"
                ));
            }
            if !text.is_ascii() || !substitute.get_ref().is_ascii() {
                return substitute.blame("pages differ in their character sets, so both texts must be ASCII");
            }
        }
        let finder = AhoCorasick::builder().match_kind(MatchKind::LeftmostLongest).build(table.keys());
        let finder = finder.or_else(|cause| first.blame(format!("cannot search for these texts: {cause}")))?;
        let substitutes = table.values().map(|substitute| substitute.get_ref().clone()).collect();
        Ok(Some(Replacements { finder, substitutes }))
    }
}

fn stripped(value: &Spanned<toml::Value>, whole: &Prefix, app: &Prefix) -> Checked<Prefix> {
    match value.get_ref() {
        toml::Value::Boolean(true) => return Ok(whole.clone()),
        toml::Value::Boolean(false) if app.is_root() => return Ok(Prefix::default()),
        toml::Value::Boolean(false) => {
            return value.blame("the path of \"to\" replaces that of \"from\"; remove strip_prefix, or that path");
        }
        toml::Value::String(path) => {
            if let Ok(part) = Prefix::parse(path)
                && part.strip(whole.as_str()).is_some()
            {
                return Ok(part);
            }
        }
        _ => {}
    }
    value.blame("\"strip_prefix\" is true, false, or the start of the path in \"from\"")
}
