//! Longest-prefix matching that refuses a path when readings of it disagree.

use std::collections::HashMap;

use super::readings::{self, PathError};

/// A path prefix made of whole segments. The root is the empty prefix.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Prefix {
    literal: String,
    folded: Vec<String>,
}

impl Prefix {
    pub fn parse(path: &str) -> Result<Self, String> {
        let literal = path.strip_suffix('/').unwrap_or(path);
        let fold = |segment| {
            readings::route_segment(segment).ok_or_else(|| {
                format!(
                    "the path segment {segment:?} can be read in more than one way; use segments that are not \
                     empty, hold no ; \\ or encoded separator, and do not end in a dot or space"
                )
            })
        };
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

    /// The folded segments that `inner` adds to this prefix, if it lies within it.
    pub fn leading_to<'a>(&self, inner: &'a Self) -> Option<&'a [String]> {
        inner.folded.strip_prefix(self.folded.as_slice())
    }
}

/// Values by path prefix, with one node for each folded segment.
#[derive(Debug)]
pub struct PathTree<T> {
    entry: Option<(Prefix, T)>,
    children: HashMap<String, PathTree<T>>,
}

type Followed<'a, T> = (Option<&'a (Prefix, T)>, Vec<&'a PathTree<T>>);

impl<T> Default for PathTree<T> {
    fn default() -> Self {
        Self { entry: None, children: HashMap::new() }
    }
}

impl<T> PathTree<T> {
    /// The slot of `prefix`, which it shares with every other spelling of it.
    pub fn slot(&mut self, prefix: &Prefix) -> &mut Option<(Prefix, T)> {
        let node = prefix.folded.iter().fold(self, |node, segment| node.children.entry(segment.clone()).or_default());
        &mut node.entry
    }

    /// The entry with the longest prefix of `path`, provided that no reading of `path` leads to another.
    ///
    /// Dot segments are refused, so no reading leaves a prefix that the path spells out. All that a reading can do
    /// is reach a prefix that the path does not spell out, and that is refused too.
    pub fn find(&self, path: &str) -> Result<Option<&(Prefix, T)>, PathError> {
        Ok(self.follow(path)?.0)
    }

    /// The entries that lie inside the folder at `path`, in any reading of it.
    pub fn below(&self, path: &str) -> Result<Vec<&(Prefix, T)>, PathError> {
        let (_, mut nodes) = self.follow(path)?;
        let mut entries = Vec::new();
        while let Some(node) = nodes.pop() {
            for child in node.children.values() {
                entries.extend(&child.entry);
                nodes.push(child);
            }
        }
        Ok(entries)
    }

    /// The entry that [`Self::find`] gives, and the nodes that the readings of the whole path lead to.
    fn follow(&self, path: &str) -> Result<Followed<'_, T>, PathError> {
        let mut found = self.entry.as_ref();
        let mut reached = vec![self];
        for piece in readings::pieces(path)? {
            if let Some(name) = &piece.before_nul
                && reached.iter().filter_map(|node| node.children.get(name)).any(|node| node.entry.is_some())
            {
                return Err(PathError::Ambiguous);
            }
            let mut next: Vec<&Self> = reached.iter().filter_map(|node| node.children.get(&*piece.name)).collect();
            for entry in next.iter().filter_map(|node| node.entry.as_ref()) {
                entry.0.strip(path).ok_or(PathError::Ambiguous)?;
                if found.is_none_or(|(longest, _)| longest.literal.len() < entry.0.literal.len()) {
                    found = Some(entry);
                }
            }
            if piece.optional {
                reached.retain(|node| !next.iter().any(|other| std::ptr::eq(*node, *other)));
                next.append(&mut reached);
            }
            reached = next;
        }
        Ok((found, reached))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(path: &str) -> Result<&'static str, PathError> {
        let mut tree = PathTree::default();
        for literal in ["/", "/admin", "/public", "/public/secret", "/caf%C3%A9"] {
            let prefix = Prefix::parse(literal).unwrap();
            *tree.slot(&prefix) = Some((prefix.clone(), literal));
        }
        tree.find(path).map(|entry| entry.unwrap().1)
    }

    #[test]
    fn the_longest_whole_segment_prefix_wins() {
        for (path, prefix) in [
            ("/", "/"),
            ("/publicity", "/"),
            ("/public", "/public"),
            ("/public/", "/public"),
            ("/public/secret/x", "/public/secret"),
            ("/public/Other;jsessionid=1", "/public"),
            ("/queues/%2F/admin", "/"),
            ("/data//search", "/"),
            ("/wiki/.../100%25/%E9", "/"),
            ("/admin:page", "/"),
            ("/f/50%2500.txt", "/"),
            ("/caf%C3%A9/menu", "/caf%C3%A9"),
        ] {
            assert_eq!(find(path), Ok(prefix), "{path}");
        }
    }

    #[test]
    fn other_spellings_of_a_prefix_are_refused() {
        for path in [
            "//admin",
            "/%2Fadmin",
            "/%252fadmin",
            "/\\admin",
            "/admin;x=1",
            "/;x/admin",
            "/;x%2Fy/admin",
            "/ADMIN",
            "/%61dmin",
            "/admin.",
            "/admin%20",
            "/admin%2500.txt",
            "/ad%2500min",
            "/%2500/admin",
            "/ad%09min",
            "/admin%3Fx",
            "/admin::$DATA",
            "/adm%C4%B1n",
            "/%EF%BD%81dmin",
            "/%C1%A1dmin",
            "//host/admin",
            "/\\host/admin",
            "/public//secret",
            "/public/%C5%BFecret",
            "/cafe%CC%81",
        ] {
            assert_eq!(find(path), Err(PathError::Ambiguous), "{path}");
        }
    }

    #[test]
    fn dot_segments_and_broken_escapes_are_refused() {
        for dots in
            ["..", ".", "%2e%2E", "%252e.", "..;x", "..%20", "x%2F..", "x\\..", "%C0%AE%C0%AE", "%E2%80%A5", "..%2500x"]
        {
            assert_eq!(find(&format!("/public/{dots}/x")), Err(PathError::DotSegment), "{dots}");
        }
        assert_eq!(find("/public/%zz"), Err(PathError::BadEscape));
        assert_eq!(find("/public/%u002e"), Err(PathError::BadEscape));
        assert_eq!(find("/public/a%00"), Err(PathError::Nul));
        assert_eq!(find("/public/%252525252541"), Err(PathError::NestedEscapes));
    }

    #[test]
    fn a_prefix_must_have_one_reading() {
        for prefix in ["/a//b", "/a;b", "/a%2Fb", "/a.", "/..", "/%zz"] {
            assert!(Prefix::parse(prefix).is_err(), "{prefix}");
        }
    }
}
