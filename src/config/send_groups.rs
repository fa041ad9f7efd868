//! `send_groups`: the groups that an app is told of, as names or as prefixes that end in `*`. Absent means all.

use unicode_normalization::UnicodeNormalization;

use crate::policy::matches_pattern;

/// In the form that groups are stored in.
pub fn normalized(patterns: Option<Vec<String>>) -> Option<Vec<String>> {
    patterns.map(|patterns| patterns.iter().map(|pattern| pattern.nfc().collect()).collect())
}

pub fn includes(patterns: Option<&[String]>, group: &str) -> bool {
    patterns.is_none_or(|patterns| patterns.iter().any(|pattern| matches_pattern(pattern, group)))
}
