//! Says without parsing what a page cannot hold. Every page of an app with `form_login` is looked at, and few need more.
//!
//! Each function may say yes wrongly, and the page is then parsed.

use std::sync::LazyLock;

use memchr::memmem::{self, Finder};
use memchr::{memchr, memrchr};

use crate::config::PagePath;

/// Without its first letter, which may be a capital.
static PASSWORD: LazyLock<[Finder; 2]> = LazyLock::new(|| [Finder::new("assword"), Finder::new("ASSWORD")]);
/// How far `type=` may stand before its value.
const MAX_GAP_BYTES: usize = 16;

/// Whether there is an attribute `type=password`.
pub fn has_password_field(html: &[u8]) -> bool {
    let follows_type = |at: usize| {
        let before = html.get(at.saturating_sub(MAX_GAP_BYTES)..at.saturating_sub(1)).unwrap_or_default();
        let mut marks = before.iter().rev().filter(|byte| !byte.is_ascii_whitespace() && !b"\"'".contains(byte));
        b"=epyt".iter().all(|wanted| marks.next().is_some_and(|mark| mark.eq_ignore_ascii_case(wanted)))
    };
    PASSWORD.iter().any(|finder| finder.find_iter(html).any(follows_type))
}

/// Whether `text` is there, however its spaces and other marks are written.
pub fn has_text(html: &[u8], text: &str) -> bool {
    memmem::find(html, longest_word(text).as_bytes()).is_some()
}

/// Whether anything in the page could lead to `wanted`.
pub fn has_end_of(html: &[u8], wanted: &PagePath) -> bool {
    memmem::find(html, last_word(wanted).as_bytes()).is_some()
}

/// A small page of the tags that may link to `wanted`. It is empty if there are none.
pub fn links_toward(html: &[u8], wanted: &PagePath) -> Vec<u8> {
    let word = last_word(wanted);
    if word.is_empty() {
        return html.to_vec();
    }
    let finder = Finder::new(word);
    let mut tags = Vec::new();
    let mut rest = html;
    while let Some((before, after)) = finder.find(rest).and_then(|at| rest.split_at_checked(at)) {
        let (up_to_next_tag, next) = after.split_at(memchr(b'<', after).unwrap_or(after.len()));
        let end = memchr(b'>', up_to_next_tag).map(|at| before.len() + at + 1);
        let tag = memrchr(b'<', before).zip(end).and_then(|(start, end)| rest.get(start..end));
        if let Some(tag @ [b'<', b'a' | b'A', space, ..]) = tag
            && space.is_ascii_whitespace()
        {
            tags.extend_from_slice(tag);
        }
        rest = next;
    }
    if !tags.is_empty()
        && let Some(base) = memmem::find(html, b"<base ").and_then(|at| html.get(at..))
    {
        tags.extend(base.iter().take_while(|byte| **byte != b'>').chain(b">"));
    }
    tags
}

/// A relative link may leave out all but the end of a URL.
fn last_word(page: &PagePath) -> &str {
    let (path, query) = page.split();
    let end = if query.is_empty() { path.trim_end_matches('/').rsplit('/').next() } else { query.rsplit('=').next() };
    longest_word(end.unwrap_or_default())
}

/// The longest run of letters and digits of ASCII, which no page escapes.
fn longest_word(text: &str) -> &str {
    let words = text.split('%').enumerate().map(|(position, part)| part.get(2 * position.min(1)..).unwrap_or_default());
    let words = words.flat_map(|part| part.split(|letter: char| !letter.is_ascii_alphanumeric()));
    words.max_by_key(|word| word.len()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_field_is_noticed_in_every_usual_spelling_and_the_word_alone_is_not() {
        for field in ["type=password", "TYPE = 'PASSWORD'", "type=\"Password\""] {
            assert!(has_password_field(format!("<input {field}>").as_bytes()), "{field}");
        }
        assert!(!has_password_field(b"<a href=/password class=password>Change your password</a>"));
    }

    #[test]
    fn only_links_that_name_the_login_page_are_picked_out() {
        let html =
            b"<base href=/w/><p>Last UserLogin<A href='?t=Special:UserLogin'>in</a><a href=/b><img src=UserLogin.png>";
        let picked = |wanted: &str| String::from_utf8(links_toward(html, &PagePath::new(wanted.to_owned()))).unwrap();
        assert_eq!(picked("/w/?t=Special%3AUserLogin"), "<A href='?t=Special:UserLogin'><base href=/w/>");
        assert_eq!(picked("/signin"), "");
    }
}
