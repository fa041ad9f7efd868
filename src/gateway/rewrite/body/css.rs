//! Finds the URLs of a style sheet: in `url()`, `@import` and `image-set()`. Other strings are text for the reader.

use memchr::{memchr, memchr3};

use super::links::{Links, MAX_URL_START_BYTES};
use super::stage::{Cursor, Scanner};
use crate::gateway::wire::fields::starts_with_name;

/// How a quote is written in a `style` attribute.
const ESCAPED_QUOTES: [&str; 6] = ["&quot;", "&apos;", "&#34;", "&#39;", "&#039;", "&#x27;"];

/// The scanner of CSS.
pub struct Css<'a> {
    links: Links<'a>,
    state: State,
    /// Until the declaration ends, a string is a URL.
    strings_are_urls: bool,
}

#[derive(Clone, Copy)]
enum State {
    Code,
    Comment,
    String(u8),
    /// After `url(`.
    UrlStart,
    UnquotedUrl,
}

impl Scanner for Css<'_> {
    fn scan(&mut self, cursor: &mut Cursor) {
        while let Some(next) = self.step(cursor) {
            self.state = next;
        }
    }
}

// Each step returns the next state, or `None` when it needs more input.
impl<'a> Css<'a> {
    pub fn new(links: Links<'a>) -> Self {
        Self { links, state: State::Code, strings_are_urls: false }
    }

    fn step(&mut self, cursor: &mut Cursor) -> Option<State> {
        let rest = cursor.rest();
        match self.state {
            State::Code => self.read_code(cursor),
            State::Comment => {
                cursor.skip_to(memchr(b'*', rest))?;
                let is_end = cursor.peek(2)? == b"*/";
                cursor.skip(1 + usize::from(is_end));
                Some(if is_end { State::Code } else { State::Comment })
            }
            State::String(quote) => {
                cursor.skip_to(memchr3(quote, b'\\', b'\n', rest))?;
                let is_escape = cursor.rest().starts_with(b"\\");
                cursor.skip(if is_escape { cursor.peek(2)?.len() } else { 1 });
                Some(if is_escape { State::String(quote) } else { State::Code })
            }
            State::UrlStart => {
                cursor.skip_to(rest.iter().position(|byte| !byte.is_ascii_whitespace()))?;
                self.read_url(cursor)
            }
            State::UnquotedUrl => cursor.skip_to(memchr(b')', rest)).map(|()| State::Code),
        }
    }

    fn read_code(&mut self, cursor: &mut Cursor) -> Option<State> {
        let may_matter =
            |byte: &u8| matches!(byte, b'/' | b'"' | b'\'' | b'\\' | b';' | b'{' | b'}' | b'@' | b'-' | b'u' | b'U');
        cursor.skip_to(cursor.rest().iter().position(may_matter))?;
        match *cursor.rest().first()? {
            b'/' if take_word(cursor, "/*")? => return Some(State::Comment),
            b'u' | b'U' if take_word(cursor, "url(")? => return Some(State::UrlStart),
            b'@' if take_word(cursor, "@import")? => self.strings_are_urls = true,
            // This ends both `image-set(` and `-webkit-image-set(`.
            b'-' if take_word(cursor, "-set(")? => self.strings_are_urls = true,
            b'"' | b'\'' if self.strings_are_urls => return self.read_url(cursor),
            quote @ (b'"' | b'\'') => {
                cursor.skip(1);
                return Some(State::String(quote));
            }
            b'\\' => cursor.skip(cursor.peek(2)?.len()),
            b';' | b'{' | b'}' => {
                self.strings_are_urls = false;
                cursor.skip(1);
            }
            _ => cursor.skip(1),
        }
        Some(State::Code)
    }

    /// The cursor stands at the URL, or at the quote before it.
    fn read_url(&self, cursor: &mut Cursor) -> Option<State> {
        let is_end = |byte: &u8| matches!(byte, b'"' | b'\'' | b')') || byte.is_ascii_whitespace();
        let find_end = |text: &[u8]| Some(1 + text.get(1..)?.iter().position(is_end)?);
        let text = cursor.peek_until(MAX_URL_START_BYTES, find_end)?;
        let (quote_length, state) = match text {
            [quote @ (b'"' | b'\''), ..] => (1, State::String(*quote)),
            _ => {
                let quote = ESCAPED_QUOTES.into_iter().find(|quote| starts_with_name(text, quote));
                (quote.map_or(0, str::len), State::UnquotedUrl)
            }
        };
        cursor.skip(quote_length);
        self.links.map(cursor, text.get(quote_length..)?);
        Some(state)
    }
}

/// Passes `word` if it comes next. `None` while that is not known.
fn take_word(cursor: &mut Cursor, word: &str) -> Option<bool> {
    let is_next = starts_with_name(cursor.peek(word.len())?, word);
    if is_next {
        cursor.skip(word.len());
    }
    Some(is_next)
}
