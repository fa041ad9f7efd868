//! The fixed start of a path.

use super::interpretations;

/// A path prefix made of whole segments. The root is the empty prefix.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Prefix {
    literal: String,
    folded: Vec<String>,
}

impl Prefix {
    pub fn parse(path: &str) -> Result<Self, String> {
        let literal = path.strip_suffix('/').unwrap_or(path);
        let fold = |segment| interpretations::route_segment(segment).ok_or_else(|| unclear_segment(segment));
        let folded = literal.split('/').skip(1).map(fold).collect::<Result<_, _>>()?;
        Ok(Self { literal: literal.to_owned(), folded })
    }

    pub fn as_str(&self) -> &str {
        &self.literal
    }

    pub fn is_root(&self) -> bool {
        self.literal.is_empty()
    }

    /// Like [`Self::strip`], for the part of a URL from its path on, in any encoding.
    pub fn strip_from_url<'a>(&self, url: &'a [u8]) -> Option<&'a [u8]> {
        let rest = if self.is_root() { url } else { url.strip_prefix(self.literal.as_bytes())? };
        matches!(rest, [] | [b'/' | b'?' | b'#' | b';', ..]).then_some(rest)
    }

    /// What follows the prefix in `path`, if `path` starts with exactly these segments.
    pub fn strip<'a>(&self, path: &'a str) -> Option<&'a str> {
        // glibc's memcmp is slow on the dangling pointer of an empty string.
        let rest = if self.literal.is_empty() { path } else { path.strip_prefix(&self.literal)? };
        (rest.is_empty() || rest.starts_with('/')).then_some(rest)
    }

    pub(super) fn folded(&self) -> &[String] {
        &self.folded
    }
}

pub(super) fn unclear_segment(segment: &str) -> String {
    format!(
        "the path segment {segment:?} can be read in more than one way; use segments that are not empty, hold no ; \\ or \
         encoded separator, and do not end in a dot or space"
    )
}
