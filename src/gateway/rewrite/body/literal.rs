//! `replace_in_body`: replaces the texts that a route lists, wherever they stand.

use super::stage::{Cursor, Scanner};
use crate::config::Replacements;

/// The scanner for a route's own replacements.
pub struct Literals<'a>(pub &'a Replacements);

impl Scanner for Literals<'_> {
    fn scan(&mut self, cursor: &mut Cursor) {
        let Replacements { finder, substitutes } = self.0;
        let input = cursor.rest();
        // A text that starts later than this may go on in the next piece.
        let held = if cursor.is_last { 0 } else { finder.max_pattern_len() - 1 };
        let decided = input.len().saturating_sub(held);

        let mut passed = 0;
        for found in finder.find_iter(input).take_while(|found| found.start() < decided) {
            let substitute = substitutes.get(found.pattern().as_usize()).map_or("", String::as_str);
            cursor.skip(found.start() - passed);
            cursor.replace(found.len()).extend_from_slice(substitute.as_bytes());
            passed = found.end();
        }
        cursor.skip(decided.saturating_sub(passed));
    }
}
