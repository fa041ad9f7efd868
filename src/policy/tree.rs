//! Finds the patterns that a path matches, in every way that an app could read it.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::HashMap;

use smallvec::{SmallVec, smallvec};

use super::glob::{Glob, Spellings};
use super::interpretations::{self, PathError, Segment};
use super::pattern::PathPattern;

/// Values by path pattern, with one node for each folded segment.
#[derive(Clone, Debug)]
pub struct PathTree<T> {
    /// They have the same segments, and differ in being exact.
    entries: Vec<TreeEntry<T>>,
    by_name: HashMap<String, PathTree<T>>,
    by_glob: Vec<(Glob, PathTree<T>)>,
}

/// A pattern and its value.
#[derive(Clone, Debug)]
pub struct TreeEntry<T> {
    pub pattern: PathPattern,
    pub value: T,
}

/// An entry that a path leads to.
pub struct Match<'a, T> {
    pub entry: &'a TreeEntry<T>,
    /// Every interpretation of the path matches it, and not just some.
    pub is_sure: bool,
}

/// Nearly always a single one.
pub type PathMatches<'a, T> = SmallVec<[Match<'a, T>; 2]>;

/// A set of things in the tree, told apart by their address.
type Set<'a, T> = SmallVec<[&'a T; 4]>;

/// Follows all interpretations of a path through the tree at once.
struct Walk<'a, T> {
    /// Where the interpretations have got to.
    nodes: Set<'a, PathTree<T>>,
    /// What some interpretation has matched.
    entries: Set<'a, TreeEntry<T>>,
}

impl<T> Default for PathTree<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), by_name: HashMap::new(), by_glob: Vec::new() }
    }
}

impl<T> PathTree<T> {
    /// The entry of `pattern`, which it shares with every other spelling of it.
    pub fn entry(&mut self, pattern: &PathPattern, default: impl FnOnce() -> T) -> &mut TreeEntry<T> {
        let node = pattern.segments.iter().fold(self, Self::child);
        let new = || TreeEntry { pattern: pattern.clone(), value: default() };
        find_or_push(&mut node.entries, |entry| entry.pattern.is_alike(pattern), new)
    }

    /// Every entry that could take `path`, the narrowest first.
    ///
    /// An entry is left out only if a narrower one is sure. Where none is sure, some interpretation leads to no entry.
    pub fn find(&self, path: &str) -> Result<PathMatches<'_, T>, PathError> {
        let entries = self.walk(path)?.entries;
        let all = entries.into_iter().map(|entry| Match { entry, is_sure: entry.pattern.surely_takes(path) });
        let all: SmallVec<[Match<T>; 4]> = all.collect();
        let is_narrower = |one: &Match<T>, other: &Match<T>| one.entry.pattern.is_narrower_than(&other.entry.pattern);

        let mut matches = PathMatches::new();
        for found in &all {
            if !all.iter().any(|other| other.is_sure && !std::ptr::eq(other, found) && is_narrower(other, found)) {
                matches.push(Match { entry: found.entry, is_sure: found.is_sure });
            }
        }
        if matches.len() > 1 {
            matches.sort_by_cached_key(|found| {
                let wider_ones = all.iter().filter(|other| is_narrower(found, other)).count();
                Reverse((found.entry.pattern.depth(), wider_ones, found.is_sure))
            });
        }
        Ok(matches)
    }

    /// The entries that lie inside the folder at `path`, in any interpretation of it.
    pub fn below(&self, path: &str) -> Result<Vec<&TreeEntry<T>>, PathError> {
        let mut nodes = self.walk(path)?.nodes;
        let mut entries = Vec::new();
        while let Some(node) = nodes.pop() {
            for child in node.by_name.values().chain(node.by_glob.iter().map(|(_, child)| child)) {
                entries.extend(&child.entries);
                nodes.push(child);
            }
        }
        Ok(entries)
    }

    /// The entries that may share a path with `pattern`: those above it, those below it and those that cross it.
    pub fn overlapping(&self, pattern: &PathPattern) -> Vec<&TreeEntry<T>> {
        let mut entries = Vec::new();
        let mut pending = vec![(self, 0)];
        while let Some((node, depth)) = pending.pop() {
            entries.extend(&node.entries);
            let mut visit = |child| pending.push((child, depth + 1));
            match pattern.segments.get(depth).and_then(Glob::literal) {
                Some(name) => node.by_name.get(name).into_iter().for_each(&mut visit),
                None => node.by_name.values().for_each(&mut visit),
            }
            node.by_glob.iter().for_each(|(_, child)| visit(child));
        }
        entries
    }

    fn child(&mut self, glob: &Glob) -> &mut Self {
        if let Some(name) = glob.literal() {
            return self.by_name.entry(name.to_owned()).or_default();
        }
        let new = || (glob.clone(), Self::default());
        &mut find_or_push(&mut self.by_glob, |(other, _)| other.is_alike(glob), new).1
    }

    fn walk(&self, path: &str) -> Result<Walk<'_, T>, PathError> {
        let mut walk = Walk { nodes: smallvec![self], entries: Set::new() };
        walk.note_entries(false);
        for segment in interpretations::segments(path) {
            walk.take(&segment?);
        }
        walk.note_entries(true);
        Ok(walk)
    }
}

impl<'a, T> Walk<'a, T> {
    fn take(&mut self, segment: &Segment) {
        // A star may take in the pieces that follow in its segment, since not every interpretation splits there.
        let mut behind_globs = Set::new();
        let spellings = OnceCell::new();
        for piece in &segment.pieces {
            let mut next = Set::new();
            for node in &self.nodes {
                if let Some(child) = node.by_name.get(&*piece.name) {
                    insert(&mut next, child);
                }
                for (_, child) in node
                    .by_glob
                    .iter()
                    .filter(|(glob, _)| glob.may_match(spellings.get_or_init(|| Spellings::of(segment))))
                {
                    insert(&mut behind_globs, child);
                }
                if let Some(name) = &piece.before_nul {
                    let last = if name.is_empty() { Some(*node) } else { node.by_name.get(name) };
                    last.iter().flat_map(|last| &last.entries).for_each(|entry| insert(&mut self.entries, entry));
                }
                if piece.optional {
                    insert(&mut next, *node);
                }
            }
            behind_globs.iter().for_each(|node| insert(&mut next, *node));
            self.nodes = next;
            self.note_entries(piece.may_end_path);
        }
    }

    /// An exact entry counts only where the path ends.
    fn note_entries(&mut self, is_at_end: bool) {
        for entry in self.nodes.iter().flat_map(|node| &node.entries) {
            if is_at_end || !entry.pattern.is_exact() {
                insert(&mut self.entries, entry);
            }
        }
    }
}

fn insert<'a, T>(set: &mut Set<'a, T>, item: &'a T) {
    if !set.iter().any(|other| std::ptr::eq(*other, item)) {
        set.push(item);
    }
}

#[expect(clippy::indexing_slicing, reason = "the item was just found or pushed")]
fn find_or_push<T>(items: &mut Vec<T>, is_wanted: impl Fn(&T) -> bool, new: impl FnOnce() -> T) -> &mut T {
    let position = items.iter().position(is_wanted).unwrap_or(items.len());
    if position == items.len() {
        items.push(new());
    }
    &mut items[position]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::pattern::tests::pattern;

    const PREFIXES: [&str; 5] = ["/", "/admin", "/public", "/public/secret", "/caf%C3%A9"];

    /// The patterns that have a say about `path`. A `$` at the end of one stands for `exact`.
    fn all(patterns: &[&'static str], path: &str) -> Result<Vec<&'static str>, PathError> {
        let mut tree = PathTree::default();
        for text in patterns {
            tree.entry(&pattern(text), || *text);
        }
        Ok(tree.find(path)?.iter().map(|found| found.entry.value).collect())
    }

    fn find(path: &str) -> Result<&'static str, PathError> {
        match all(&PREFIXES, path)?.as_slice() {
            [only] => Ok(only),
            _ => Err(PathError::Ambiguous),
        }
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
    fn other_spellings_of_a_prefix_lead_to_it_too() {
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
    fn every_pattern_that_crosses_another_is_among_its_overlapping_entries() {
        let texts = ["/", "/a", "/A/b", "/a/*", "/*/b", "/a*", "/*b/c", "/b/*.js", "/b/c$", "/*/*/d", "/a/b/c/d"];
        let mut tree = PathTree::default();
        for text in texts {
            tree.entry(&pattern(text), || text);
        }
        for one in texts {
            let found: Vec<&str> = tree.overlapping(&pattern(one)).iter().map(|entry| entry.value).collect();
            for other in texts {
                let is_related = pattern(one).crosses(&pattern(other)) || pattern(other).lies_within(&pattern(one));
                assert!(!is_related || found.contains(&other), "{one} {other}");
            }
        }
        assert!(!tree.overlapping(&pattern("/b/*.js")).iter().any(|entry| entry.value == "/a/*"));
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
    fn a_path_leads_to_every_pattern_that_some_interpretation_of_it_matches() {
        let patterns = ["/", "/api$", "/js/*.js$", "/*/secret", "/admin*", "/*.php"];
        for (path, mut expected) in [
            ("/api", vec!["/api$"]),
            ("/api/x", vec!["/"]),
            ("/api/", vec!["/api$", "/"]),
            ("/api/;x/y", vec!["/api$", "/"]),
            ("/api%3F/x", vec!["/api$", "/"]),
            ("/js/App.js", vec!["/js/*.js$"]),
            ("/js/a.js/x", vec!["/"]),
            ("/js/a.php;.js", vec!["/js/*.js$", "/"]),
            ("/x%2Fy/secret", vec!["/*/secret", "/"]),
            ("/%2F/secret", vec!["/*/secret", "/"]),
            ("/administrator/x", vec!["/admin*"]),
            ("/admin/secret", vec!["/*/secret", "/admin*"]),
            ("/a;.php", vec!["/*.php", "/"]),
            ("/a.PHP.", vec!["/*.php", "/"]),
            ("/page;jsessionid=1", vec!["/"]),
        ] {
            let mut found = all(&patterns, path).unwrap();
            found.sort();
            expected.sort();
            assert_eq!(found, expected, "{path}");
        }
    }
}
