//! Puts a tag at the start of a page's head. Before the doctype it would change how the page is laid out.

use memchr::{memchr, memmem};

use super::attribute::ends_name;
use super::stage::{Cursor, Scanner};
use crate::gateway::wire::fields::starts_with_name;

/// The tag goes before a comment or a start tag that is longer.
const MAX_SKIPPED_BYTES: usize = 4096;
const UTF_8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The scanner that adds one tag.
pub struct Insertion {
    /// Empty once it is in the output.
    tag: String,
}

impl Scanner for Insertion {
    fn scan(&mut self, cursor: &mut Cursor) {
        while !self.tag.is_empty() {
            let Some(start) = cursor.peek("<html>".len()) else { return };
            // No text of ASCII can be added to UTF-16.
            if matches!(start, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) {
                self.tag.clear();
                break;
            }
            match length_of_opening(cursor, start) {
                None => return,
                Some(0) => cursor.replace(0).extend_from_slice(std::mem::take(&mut self.tag).as_bytes()),
                Some(length) => cursor.skip(length),
            }
        }
        cursor.skip_all();
    }
}

impl Insertion {
    pub fn new(tag: String) -> Self {
        Self { tag }
    }
}

/// Of what stands at the cursor, if that comes before the head's content. `None` when it needs more input.
fn length_of_opening(cursor: &Cursor, start: &[u8]) -> Option<usize> {
    let is_tag = |opening: &str| starts_with_name(start, opening) && start.get(opening.len()).is_some_and(ends_name);
    let markup = match start {
        [first, ..] if first.is_ascii_whitespace() => return Some(1),
        _ if start.starts_with(UTF_8_MARK) => return Some(UTF_8_MARK.len()),
        [b'<', b'!', b'-', b'-', ..] => {
            let comment = cursor.peek_until(MAX_SKIPPED_BYTES, |text| memmem::find(text, b"-->").map(|at| at + 3))?;
            if comment.ends_with(b"-->") { comment } else { b"" }
        }
        _ if matches!(start, [b'<', b'!' | b'?', ..]) || is_tag("<html") || is_tag("<head") => {
            cursor.peek_until(MAX_SKIPPED_BYTES, |text| memchr(b'>', text).map(|at| at + 1))?
        }
        _ => b"",
    };
    Some(if markup.ends_with(b">") { markup.len() } else { 0 })
}

#[cfg(test)]
mod tests {
    use super::super::stage::{Arrival, Stage};
    use super::*;

    #[test]
    fn the_tag_follows_the_doctype_and_precedes_all_content_wherever_the_pieces_fall() {
        for page in [
            "\u{feff}<!-- a > b -->\n<!DOCTYPE html><HTML lang=en>\n<head>|<meta charset=utf-8>",
            "<?xml version='1.0'?><html><head>|</head>",
            "<!doctype html>|<header>",
            "|<p>",
            "|",
        ] {
            let input = page.replace('|', "");
            for size in [1, usize::MAX] {
                let mut stage = Stage::new(Insertion::new("|".to_owned()));
                let mut output =
                    Vec::from_iter(input.as_bytes().chunks(size).flat_map(|it| stage.pass(it, Arrival::More)));
                output.extend(stage.pass(b"", Arrival::End));
                assert_eq!(String::from_utf8(output).unwrap(), page);
            }
        }
    }
}
