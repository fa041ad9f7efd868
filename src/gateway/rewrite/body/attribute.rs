//! Reads one attribute of an HTML tag, and maps the URLs in its value.

use memchr::{memchr, memmem};

use super::css::Css;
use super::links::Links;
use super::script::Script;
use super::stage::{Cursor, Scanner};
use crate::gateway::request::url::AbsoluteUrl;
use crate::gateway::rewrite::urls::refresh_url_start;
use crate::gateway::wire::fields::starts_with_name;

/// Of a longer attribute, such as an image that is inline, only the start is looked at.
pub const MAX_VALUE_BYTES: usize = 64 * 1024;
const MAX_KNOWN_NAME_BYTES: usize = 48;

/// With one of these in its name, an attribute that an app has made up is taken to hold a URL.
const URL_WORDS: [&str; 4] = ["url", "href", "src", "redirect"];
/// These count only as whole words, or "security" and "transaction" would.
const WHOLE_URL_WORDS: [&str; 6] = ["uri", "link", "permalink", "action", "endpoint", "remote"];
/// Some templates escape every mark in an attribute. These are the marks of a URL's start.
const ESCAPED_MARKS: [(&str, u8); 6] =
    [("&#x2f;", b'/'), ("&#47;", b'/'), ("&#047;", b'/'), ("&sol;", b'/'), ("&#x3a;", b':'), ("&#58;", b':')];

/// An attribute as it is written.
pub struct HtmlAttribute<'i> {
    pub name: &'i [u8],
    /// Without its quotes, and with its character references.
    pub value: &'i [u8],
    pub value_start: usize,
    pub quote: Option<u8>,
    /// From the start of the name to the end of the value, or of its closing quote.
    pub length: usize,
    /// False when the value goes on beyond what was read.
    pub is_whole: bool,
}

/// What an attribute's value holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueKind {
    /// `src` or `href`: the URL that `integrity` is about.
    Source,
    Url,
    /// URLs between spaces.
    UrlList,
    SourceSet,
    Style,
    /// An event handler, or data for a script.
    Script,
    /// The `content` of a `<meta>`.
    Content,
    Integrity,
    /// Anything else, and above all `value`, `title` and `alt`, which users read and edit.
    Other,
}

impl<'i> HtmlAttribute<'i> {
    /// The attribute at the cursor. `None` while more of it is to come.
    pub fn at(cursor: &Cursor<'i, '_>) -> Option<Self> {
        let rest = cursor.rest();
        let parsed = Self::parse(rest.get(..MAX_VALUE_BYTES).unwrap_or(rest));
        if parsed.as_ref().is_some_and(|attribute| attribute.is_whole) {
            return parsed;
        }
        let window = cursor.peek(MAX_VALUE_BYTES)?;
        Some(parsed.unwrap_or(Self::without_value(window)))
    }

    /// `None` if `text` ends before it is known whether a value follows.
    pub fn parse(text: &'i [u8]) -> Option<Self> {
        // Even `=` can be the first character of a name.
        let name_length = 1 + text.get(1..)?.iter().position(|byte| *byte == b'=' || ends_name(byte))?;
        let (name, rest) = text.split_at_checked(name_length)?;
        let (sign, rest) = rest.trim_ascii_start().split_first()?;
        if *sign != b'=' {
            return Some(Self::without_value(name));
        }
        let (quote, rest) = match rest.trim_ascii_start() {
            [] => return None,
            [quote @ (b'"' | b'\''), rest @ ..] => (Some(*quote), rest),
            rest => (None, rest),
        };
        let end = find_value_end(rest, quote);
        let value = rest.get(..end.unwrap_or(rest.len()))?;
        let value_start = text.len() - rest.len();
        let length = value_start + value.len() + usize::from(quote.is_some() && end.is_some());
        Some(Self { name, value, value_start, quote, length, is_whole: end.is_some() })
    }

    fn without_value(name: &'i [u8]) -> Self {
        Self { name, value: b"", value_start: name.len(), quote: None, length: name.len(), is_whole: true }
    }
}

impl ValueKind {
    pub fn of(name: &[u8]) -> Self {
        let mut buffer = [0; MAX_KNOWN_NAME_BYTES];
        let Some(lower) = buffer.get_mut(..name.len()) else { return Self::Other };
        for (slot, byte) in lower.iter_mut().zip(name) {
            *slot = byte.to_ascii_lowercase();
        }
        match &*lower {
            b"href" | b"src" => Self::Source,
            b"action" | b"background" | b"cite" | b"classid" | b"codebase" | b"data" | b"dynsrc" | b"formaction"
            | b"icon" | b"longdesc" | b"lowsrc" | b"manifest" | b"poster" | b"profile" | b"usemap" | b"xlink:href"
            | b"hx-get" | b"hx-post" | b"hx-put" | b"hx-patch" | b"hx-delete" | b"ng-href" | b"ng-src" => Self::Url,
            b"archive" | b"ping" => Self::UrlList,
            _ if lower.ends_with(b"srcset") => Self::SourceSet,
            b"style" => Self::Style,
            b"content" => Self::Content,
            b"integrity" => Self::Integrity,
            [b'o', b'n', ..] => Self::Script,
            [b'd', b'a', b't', b'a', b'-', own @ ..] => Self::of_data(own),
            _ => Self::Other,
        }
    }

    /// `name` is what follows `data-`.
    fn of_data(name: &[u8]) -> Self {
        let has_part = |part: &&str| name.windows(part.len()).any(|window| window == part.as_bytes());
        let has_word = |word: &&str| name.split(|byte| b"-_".contains(byte)).any(|own| own == word.as_bytes());
        if URL_WORDS.iter().any(has_part) || WHOLE_URL_WORDS.iter().any(has_word) {
            Self::Url
        } else if has_word(&"title") {
            Self::Other
        } else {
            Self::Script
        }
    }
}

pub fn find_value_end(text: &[u8], quote: Option<u8>) -> Option<usize> {
    match quote {
        Some(quote) => memchr(quote, text),
        None => text.iter().position(|byte| byte.is_ascii_whitespace() || *byte == b'>'),
    }
}

/// The cursor holds one whole value.
pub fn map_value(cursor: &mut Cursor, kind: ValueKind, links: Links) {
    let value = cursor.rest();
    match kind {
        ValueKind::Source | ValueKind::Url if holds_code(value.trim_ascii_start()) => Script::new(links).scan(cursor),
        ValueKind::Source | ValueKind::Url => {
            cursor.skip(value.len() - value.trim_ascii_start().len());
            map_url(cursor, value.trim_ascii().len(), links);
        }
        ValueKind::UrlList => while map_next_url(cursor, links).is_some() {},
        ValueKind::SourceSet => map_source_set(cursor, links),
        ValueKind::Style => Css::new(links).scan(cursor),
        ValueKind::Script | ValueKind::Content if AbsoluteUrl::parse(value).is_some() => {
            map_url(cursor, value.len(), links)
        }
        ValueKind::Script => Script::new(links).scan(cursor),
        ValueKind::Content if memmem::find(value, b"-src ").is_some() => links.map_policy(cursor),
        ValueKind::Content => {
            if let Some(start) = refresh_url_start(value) {
                cursor.skip(start);
                let url = cursor.rest();
                map_url(cursor, memchr::memchr2(b'\'', b'"', url).unwrap_or(url.len()), links);
            }
        }
        ValueKind::Integrity | ValueKind::Other => {}
    }
}

fn holds_code(value: &[u8]) -> bool {
    matches!(value.first(), Some(b'{' | b'[')) || starts_with_name(value, "javascript:")
}

/// Maps the URL in the next `length` bytes, and passes them.
fn map_url(cursor: &mut Cursor, length: usize, links: Links) {
    cursor.within(length, true, |cursor| {
        let url = cursor.rest();
        let Some(plain) = with_plain_marks(url) else { return links.map(cursor, url) };
        if let Some(edit) = links.edit(&plain) {
            cursor.replace(url.len()).extend_from_slice(&edit.apply(&plain));
        }
    });
}

/// Returns the URL that it has passed, if there was one.
fn map_next_url<'i>(cursor: &mut Cursor<'i, '_>, links: Links) -> Option<&'i [u8]> {
    cursor.skip_to(cursor.rest().iter().position(|byte| !byte.is_ascii_whitespace() && *byte != b','))?;
    let url = cursor.rest().split(u8::is_ascii_whitespace).next()?;
    map_url(cursor, url.len(), links);
    Some(url)
}

/// A URL may hold commas. Only one at its end, or after its descriptor, starts the next (HTML §4.8.4.3.10).
fn map_source_set(cursor: &mut Cursor, links: Links) {
    while let Some(url) = map_next_url(cursor, links) {
        if !url.ends_with(b",") {
            cursor.skip_to(memchr(b',', cursor.rest()));
        }
    }
}

/// `None` unless the URL's start has one of [`ESCAPED_MARKS`].
fn with_plain_marks(url: &[u8]) -> Option<Vec<u8>> {
    let start = url.get(.."https:&#".len()).unwrap_or(url);
    if !start.contains(&b'&') || (memmem::find(url, b"&#").is_none() && !url.starts_with(b"&sol;")) {
        return None;
    }
    let mut plain = Vec::with_capacity(url.len());
    let mut rest = url;
    while let Some(first) = rest.first() {
        let escaped = ESCAPED_MARKS.into_iter().find(|(reference, _)| starts_with_name(rest, reference));
        plain.push(escaped.map_or(*first, |(_, mark)| mark));
        rest = rest.get(escaped.map_or(1, |(reference, _)| reference.len())..)?;
    }
    Some(plain)
}

pub fn ends_name(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, b'/' | b'>')
}
