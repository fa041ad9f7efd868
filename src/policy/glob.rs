//! One segment of a route's path, in which each `*` stands for any text.

use super::interpretations::{self, Segment};
use super::prefix::unclear_segment;

/// The texts around the stars of a segment. A segment with no star has one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Glob {
    written: Vec<String>,
    folded: Vec<String>,
}

/// What a segment is compared with, worked out once for all the globs at its place.
pub struct Spellings<'a> {
    folded: &'a str,
    /// As it was sent, and the same in lower case. It is absent if folding did nothing else.
    undecoded: Option<(&'a str, String)>,
    /// Some interpretation takes only a part of it.
    is_cut: bool,
    /// It has spellings between those, which could match anything.
    is_open_ended: bool,
}

impl Glob {
    pub fn parse(segment: &str) -> Result<Self, String> {
        if segment.contains("**") {
            return Err(
                "a path has no **: one * stands for any part of one segment, and a path covers all below it".into()
            );
        }
        interpretations::route_segment(&segment.replace('*', "x")).ok_or_else(|| unclear_segment(segment))?;
        let written: Vec<String> = segment.split('*').map(str::to_owned).collect();
        let folded = written.iter().map(|text| interpretations::fold(text)).collect::<Result<_, _>>();
        Ok(Self { folded: folded.map_err(|_| unclear_segment(segment))?, written })
    }

    pub fn of_name(written: &str, folded: &str) -> Self {
        Self { written: vec![written.to_owned()], folded: vec![folded.to_owned()] }
    }

    /// The folded name, if it has no star.
    pub fn literal(&self) -> Option<&str> {
        match self.folded.as_slice() {
            [name] => Some(name),
            _ => None,
        }
    }

    /// Whether the two differ at most in spelling.
    pub fn is_alike(&self, other: &Self) -> bool {
        self.folded == other.folded
    }

    /// Whether it matches every name that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        if let Some(name) = other.literal() {
            return self.matches_name(name);
        }
        // No segment holds a slash, so only a star of ours can match the one that stands for a star of theirs.
        matches(&self.folded, &other.folded.join("/"))
    }

    /// Whether some name matches both.
    pub fn overlaps(&self, other: &Self) -> bool {
        match (self.folded.as_slice(), other.folded.as_slice()) {
            ([start, .., end], [other_start, .., other_end]) => {
                let starts_agree = start.starts_with(other_start) || other_start.starts_with(start);
                let ends_agree = end.ends_with(other_end) || other_end.ends_with(end);
                starts_agree && ends_agree
            }
            _ => self.covers(other) || other.covers(self),
        }
    }

    pub fn matches_name(&self, folded: &str) -> bool {
        matches(&self.folded, folded)
    }

    /// Whether every interpretation of `raw` is one segment that matches.
    pub fn surely_matches(&self, raw: &str) -> bool {
        if !matches(&self.written, raw) {
            return false;
        }
        if self.literal().is_some() {
            return true;
        }
        let Some(segment) = Segment::alone(raw) else { return false };
        if !segment.is_whole || !self.matches_name(&segment.folded) {
            return false;
        }
        // On Windows, `a.php:.js` is a stream of the file `a.php`.
        match segment.folded.split_once(':') {
            Some((file, _)) => self.matches_name(file) || self.folded.iter().any(|text| text.contains(':')),
            None => true,
        }
    }

    /// Whether some interpretation of a segment, or of a part of it, could match. It errs toward yes.
    pub fn may_match(&self, spellings: &Spellings) -> bool {
        let test = if spellings.is_cut { occur_in_order } else { matches };
        let as_sent = |(raw, lower): &(&str, String)| test(&self.folded, lower) || test(&self.written, raw);
        spellings.is_open_ended
            || test(&self.folded, spellings.folded)
            || spellings.undecoded.as_ref().is_some_and(as_sent)
    }
}

impl<'a> Spellings<'a> {
    pub fn of(segment: &'a Segment) -> Self {
        let is_encoded = segment.raw.contains('%') || !segment.raw.is_ascii();
        Self {
            folded: &segment.folded,
            undecoded: is_encoded.then(|| (segment.raw, segment.raw.to_ascii_lowercase())),
            is_cut: !segment.is_whole || segment.folded.contains(':'),
            is_open_ended: is_encoded && segment.is_encoded_twice(),
        }
    }
}

/// Whether `name` is `texts` with anything between them.
fn matches(texts: &[String], name: &str) -> bool {
    match texts {
        [] => false,
        [whole] => whole == name,
        [start, middle @ .., end] => {
            // glibc's memcmp is slow on the dangling pointer of an empty string.
            let rest = if start.is_empty() { Some(name) } else { name.strip_prefix(start) };
            let between = if end.is_empty() { rest } else { rest.and_then(|rest| rest.strip_suffix(end)) };
            between.is_some_and(|between| occur_in_order(middle, between))
        }
    }
}

fn occur_in_order(texts: &[String], mut name: &str) -> bool {
    for text in texts {
        let Some((_, rest)) = name.split_once(text) else { return false };
        name = rest;
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    fn glob(text: &str) -> Glob {
        Glob::parse(text).unwrap()
    }

    #[test]
    fn a_glob_covers_those_that_match_no_more() {
        for (wide, narrow) in [("*", "a*"), ("a*", "a"), ("*.js", "*.min.js"), ("a*c", "ab*bc"), ("*a*", "*b*A*")] {
            assert!(glob(wide).covers(&glob(narrow)) && !glob(narrow).covers(&glob(wide)), "{wide} {narrow}");
        }
        assert!(!glob("a%2A").covers(&glob("ab")) && !glob("a*a").covers(&glob("a")));
    }

    #[test]
    fn globs_overlap_when_a_name_matches_both() {
        for (one, other) in [("a*", "*b"), ("*x*", "*y*"), ("ab*c", "a*bc"), ("a*", "ab")] {
            assert!(glob(one).overlaps(&glob(other)) && glob(other).overlaps(&glob(one)), "{one} {other}");
        }
        for (one, other) in [("*.js", "*.css"), ("a*", "b*"), ("a*", "b"), ("a", "b")] {
            assert!(!glob(one).overlaps(&glob(other)) && !glob(other).overlaps(&glob(one)), "{one} {other}");
        }
    }

    #[test]
    fn a_segment_that_some_app_cuts_is_no_sure_match() {
        for raw in ["a.js", ".js", "My%20App.js", "caf%C3%A9.js", "50%25.js"] {
            assert!(glob("*.js").surely_matches(raw), "{raw}");
        }
        for middle in [";", "%3B", "%3F", "%23", "%2F", "\\", "%252F", "%2500", "%0A", "%250D", ":", "%3A", "%EF%BC%9B"]
        {
            assert!(!glob("*.js").surely_matches(&format!("a.php{middle}.js")), "{middle}");
        }
        assert!(glob("*").surely_matches("Help:Contents") && glob("Help:*").surely_matches("Help:Contents"));
    }
}
