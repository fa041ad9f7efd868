//! The paths that a route takes, and which of two routes comes first.

use std::fmt;

use super::glob::Glob;
use super::prefix::Prefix;

/// The path of a route's `from`, with its `exact`.
#[derive(Clone, Debug)]
pub struct PathPattern {
    /// As written, with no slash at its end. The root is empty.
    text: String,
    pub(super) segments: Vec<Glob>,
    /// It takes nothing below its path.
    is_exact: bool,
    /// Only an exact pattern minds a slash at its end.
    ends_in_slash: bool,
}

impl PathPattern {
    /// It takes all that is below `path` too.
    pub fn parse(path: &str) -> Result<Self, String> {
        let text = path.strip_suffix('/').unwrap_or(path);
        let segments = text.split('/').skip(1).map(Glob::parse).collect::<Result<_, _>>()?;
        Ok(Self { text: text.to_owned(), segments, is_exact: false, ends_in_slash: path.ends_with('/') })
    }

    pub fn make_exact(&mut self) {
        self.is_exact = true;
    }

    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// Its segments before the first that has a `*`.
    pub fn fixed_start(&self) -> Result<Prefix, String> {
        let fixed: Vec<&str> = self.text.split('/').take_while(|segment| !segment.contains('*')).collect();
        Prefix::parse(&fixed.join("/"))
    }

    pub fn has_star(&self) -> bool {
        self.text.contains('*')
    }

    /// How many segments it has.
    pub fn depth(&self) -> usize {
        self.segments.len()
    }

    /// Whether its segment at `position` matches `name`, which is in lower case.
    pub fn has_at(&self, position: usize, name: &str) -> bool {
        self.segments.get(position).is_some_and(|glob| glob.matches_name(name))
    }

    /// Whether it has every segment of `outer`, or a narrower one in its place.
    pub fn lies_within(&self, outer: &Self) -> bool {
        let mut pairs = outer.segments.iter().zip(&self.segments);
        self.depth() >= outer.depth() && pairs.all(|(wide, narrow)| wide.covers(narrow))
    }

    /// The order of precedence: a route takes a path from those that it lies within.
    pub fn is_narrower_than(&self, other: &Self) -> bool {
        let has_same_segments = other.lies_within(self);
        self.lies_within(other) && (!has_same_segments || self.is_exact && !other.is_exact)
    }

    /// Whether some path matches both, and neither lies within the other.
    pub fn crosses(&self, other: &Self) -> bool {
        let shorter = if self.depth() < other.depth() { self } else { other };
        if shorter.is_exact && self.depth() != other.depth() {
            return false;
        }
        let overlaps = self.segments.iter().zip(&other.segments).all(|(own, others)| own.overlaps(others));
        overlaps && !self.lies_within(other) && !other.lies_within(self)
    }

    /// Whether a path that begins as this one is written would be a sure match for `outer`, if a match at all.
    pub fn is_spelled_like(&self, outer: &Self) -> bool {
        let mut pairs = outer.segments.iter().zip(&self.segments);
        pairs.all(|(outer, own)| !outer.is_alike(own) || outer == own)
    }

    /// Whether the two take the same paths, but for their spelling.
    pub(super) fn is_alike(&self, other: &Self) -> bool {
        let has_same_segments = self.lies_within(other) && other.lies_within(self);
        has_same_segments && self.is_exact == other.is_exact && self.needs_slash() == other.needs_slash()
    }

    fn needs_slash(&self) -> bool {
        self.is_exact && self.ends_in_slash
    }

    /// Whether it takes `path` in every interpretation.
    pub(super) fn surely_takes(&self, path: &str) -> bool {
        let mut given = path.split('/').skip(1);
        if !self.segments.iter().all(|glob| given.next().is_some_and(|raw| glob.surely_matches(raw))) {
            return false;
        }
        match (given.next(), given.next()) {
            _ if !self.is_exact => true,
            (None, _) => !self.ends_in_slash,
            (Some(""), None) => self.ends_in_slash,
            _ => false,
        }
    }
}

impl fmt::Display for PathPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.text, if self.needs_slash() { "/" } else { "" })
    }
}

impl From<&Prefix> for PathPattern {
    fn from(prefix: &Prefix) -> Self {
        let written = prefix.as_str().split('/').skip(1);
        let segments = written.zip(prefix.folded()).map(|(written, folded)| Glob::of_name(written, folded)).collect();
        Self { text: prefix.as_str().to_owned(), segments, is_exact: false, ends_in_slash: false }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// A `$` at the end stands for `exact`.
    pub fn pattern(text: &str) -> PathPattern {
        PathPattern { is_exact: text.ends_with('$'), ..PathPattern::parse(text.trim_end_matches('$')).unwrap() }
    }

    #[test]
    fn a_longer_path_a_name_and_an_exact_path_are_narrower() {
        let order = ["/", "/$", "/*", "/a*", "/a*$", "/admin", "/admin$", "/admin/*", "/admin/*.js"].map(pattern);
        for (position, wide) in order.iter().enumerate() {
            for narrow in &order[position + 1..] {
                assert!(narrow.is_narrower_than(wide) && !wide.is_narrower_than(narrow), "{narrow} {wide}");
                assert!(!narrow.crosses(wide));
            }
        }
    }

    #[test]
    fn patterns_cross_when_they_share_paths_and_neither_holds_the_other() {
        for (one, other) in [("/a*", "/*b"), ("/a/*", "/*/b"), ("/admin", "/*/api")] {
            assert!(pattern(one).crosses(&pattern(other)) && pattern(other).crosses(&pattern(one)));
        }
        for (one, other) in [("/*.js", "/*.css"), ("/admin$", "/*/api"), ("/a/*", "/b/*")] {
            assert!(!pattern(one).crosses(&pattern(other)) && !pattern(other).crosses(&pattern(one)));
        }
    }

    #[test]
    fn a_segment_must_have_one_interpretation() {
        for path in ["/a//b", "/a;b", "/a%2Fb", "/a.", "/..", "/%zz", "/*;x", "/*.", "/**", "/%2*0"] {
            assert!(PathPattern::parse(path).is_err(), "{path}");
        }
    }
}
