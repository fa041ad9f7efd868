//! Finds the app's absolute address in JavaScript and JSON.
//!
//! A URL counts where a string, an attribute or a `url()` starts with it. After a space it is part of a text that
//! somebody has written and may be about to edit. A path alone does not count, since a script may be about to put
//! the address before it. The exceptions are whole URLs: a member's value such as `"/?page=1"`, the app's base URL,
//! what a module imports, and all of an import map.

use super::links::{Links, MAX_URL_START_BYTES};
use super::stage::{Cursor, Scanner};
use crate::gateway::wire::fields::starts_with_name;

/// The ways to write a slash in a string, and in a string within a string.
const SLASHES: [&str; 8] = ["/", r"\/", r"\\/", r"\\\/", r"\u002F", r"\u002f", r"\x2F", r"\x2f"];
/// Each with what stands for it in the mapping, which knows only HTTP.
const SCHEMES: [(&str, &str); 5] =
    [("http:", "http:"), ("https:", "https:"), ("ws:", "http:"), ("wss:", "https:"), ("", "")];
/// What can come before a URL that has no quotes. The `;` ends `&quot;` in an attribute.
const UNQUOTED_OPENERS: &[u8] = b"(=;";

/// The ends of the names under which a page tells its scripts where the app is, in lower case and with only their letters.
const BASE_NAMES: [&str; 4] = ["baseurl", "basepath", "basehref", "rooturl"];
/// Bundlers load a script's other parts from there.
const PUBLIC_PATH: &str = "publicpath";
const IMPORTED_ENDINGS: [&str; 7] = [".js", ".mjs", ".jsx", ".ts", ".tsx", ".css", ".json"];
/// How much is remembered of the code before a string.
const LOOK_BEHIND_BYTES: usize = 32;

/// The scanner of scripts and JSON.
pub struct Script<'a> {
    links: Links<'a>,
    kind: ScriptKind,
    place: Position,
    /// The last bytes that the cursor has passed.
    behind: [u8; LOOK_BEHIND_BYTES],
}

/// Which paths in a script are URLs.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum ScriptKind {
    /// It may hold users' texts, and code that they quote.
    #[default]
    Data,
    /// It may import others.
    Module,
    ImportMap,
}

/// What the cursor has just passed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Code,
    Quote,
    /// One of [`UNQUOTED_OPENERS`].
    Opener,
    /// `:"`.
    MemberValue,
}

impl Scanner for Script<'_> {
    fn scan(&mut self, cursor: &mut Cursor) {
        while self.step(cursor).is_some() {}
    }
}

impl<'a> Script<'a> {
    pub fn new(links: Links<'a>) -> Self {
        Self::of_kind(links, ScriptKind::Data)
    }

    pub fn of_kind(links: Links<'a>, kind: ScriptKind) -> Self {
        Self { links, kind, place: Position::Code, behind: [0; LOOK_BEHIND_BYTES] }
    }

    /// Returns `None` when it needs more input.
    fn step(&mut self, cursor: &mut Cursor) -> Option<()> {
        if self.place == Position::Code {
            let before = cursor.rest();
            let opener = pass_opener(cursor);
            self.remember(before.get(..before.len() - cursor.rest().len()).unwrap_or_default());
            self.place = opener?;
        }
        if matches!(cursor.rest().first()?, b'h' | b'w' | b'/' | b'\\') {
            let text = cursor.peek_until(MAX_URL_START_BYTES, |text| self.end_of_start(text))?;
            if self.place == Position::MemberValue && is_root_with_query(text) {
                self.map_root(cursor, text);
            } else if self.is_whole_path(text) {
                self.map_path(cursor, text);
            } else {
                self.map(cursor, text);
            }
        }
        self.place = Position::Code;
        Some(())
    }

    fn remember(&mut self, passed: &[u8]) {
        let last = passed.get(passed.len().saturating_sub(LOOK_BEHIND_BYTES)..).unwrap_or_default();
        self.behind.copy_within(last.len().., 0);
        if let Some(end) = self.behind.get_mut(LOOK_BEHIND_BYTES - last.len()..) {
            end.copy_from_slice(last);
        }
    }

    /// Whether the string that starts with `text` is a path that nothing will be put before.
    fn is_whole_path(&self, text: &[u8]) -> bool {
        let is_path = text.strip_prefix(b"\\").unwrap_or(text).starts_with(b"/");
        let is_at_host = text.starts_with(b"//") || text.starts_with(br"\/\/");
        if !is_path || is_at_host || self.place == Position::Opener {
            return false;
        }
        let Some((_quote, code)) = self.behind.split_last() else { return false };
        match (self.kind, code.trim_ascii_end()) {
            (ScriptKind::ImportMap, _) => true,
            // A route that lists replacements may well have one for this very string.
            (_, [name @ .., sign @ (b':' | b'=')]) => !self.links.has_replacements() && self.is_base(name, *sign, text),
            (ScriptKind::Module, code) => is_import(code, text),
            (ScriptKind::Data, _) => false,
        }
    }

    /// Whether `name`, with `sign` and then the path that `text` starts with, tells scripts where the app is.
    ///
    /// Libraries use the same names for paths below an API's address, as WordPress does. So only the app's root counts,
    /// and not as a member in the code of a script file.
    fn is_base(&self, name: &[u8], sign: u8, text: &[u8]) -> bool {
        let written = name.trim_ascii_end();
        let unquoted = written.strip_suffix(b"\"").or(written.strip_suffix(b"'"));
        let letters = unquoted.unwrap_or(written).iter().filter(|byte| !b"_-".contains(byte));
        let name = Vec::from_iter(letters.map(u8::to_ascii_lowercase));
        if name.ends_with(PUBLIC_PATH.as_bytes()) {
            return true;
        }
        let is_code = self.kind == ScriptKind::Module && sign == b':' && unquoted.is_none();
        if is_code || !BASE_NAMES.iter().any(|base| name.ends_with(base.as_bytes())) {
            return false;
        }
        let path = with_plain_slashes(text, if text.starts_with(b"/") { "/" } else { r"\/" });
        self.links.edit(&path).is_some_and(|edit| matches!(path.get(edit.removed..), Some(b"" | b"/")))
    }

    fn map_path(&self, cursor: &mut Cursor, text: &[u8]) -> Option<()> {
        let slash = if text.starts_with(b"/") { "/" } else { r"\/" };
        let plain = with_plain_slashes(text, slash);
        let edit = self.links.edit(&plain)?;
        let escape_bytes = plain.get(..edit.removed)?.iter().filter(|byte| **byte == b'/').count() * (slash.len() - 1);
        let start = if edit.lacks_slash { format!("{}/", edit.prefix) } else { edit.prefix.to_owned() };
        cursor.replace(edit.removed + escape_bytes).extend_from_slice(start.replace('/', slash).as_bytes());
        Some(())
    }

    /// Where no more is needed of the URL that `text` starts with. Without quotes that is after the next opener, so
    /// that no run of openers has the same bytes read again for each.
    fn end_of_start(&self, text: &[u8]) -> Option<usize> {
        let is_next_opener = |byte: &u8| self.place == Position::Opener && UNQUOTED_OPENERS.contains(byte);
        let end = text.iter().position(|byte| ends_url(byte) || is_next_opener(byte))?;
        Some(end + usize::from(text.get(end).is_some_and(is_next_opener)))
    }

    fn map_root(&self, cursor: &mut Cursor, text: &[u8]) {
        if let Some(edit) = self.links.edit(b"/") {
            let slash = if text.starts_with(b"/") { "/" } else { r"\/" };
            cursor.replace(0).extend_from_slice(edit.prefix.replace('/', slash).as_bytes());
        }
    }

    fn map(&self, cursor: &mut Cursor, text: &[u8]) -> Option<()> {
        let (scheme, as_http) = SCHEMES.into_iter().find(|(scheme, _)| starts_with_name(text, scheme))?;
        let after_scheme = text.get(scheme.len()..)?;
        let is_doubled = |slash: &&str| {
            after_scheme.strip_prefix(slash.as_bytes()).is_some_and(|rest| rest.starts_with(slash.as_bytes()))
        };
        let slash = SLASHES.into_iter().find(is_doubled)?;

        let plain = [as_http.as_bytes(), &with_plain_slashes(after_scheme, slash)].concat();
        let edit = self.links.edit(&plain)?;
        let removed = plain.get(as_http.len()..edit.removed)?;
        let escape_bytes = removed.iter().filter(|byte| **byte == b'/').count() * (slash.len() - 1);

        // A script adds a path to a bare origin, so that gains no slash.
        let mut start = format!("{}{}", edit.origin, edit.prefix);
        if scheme != as_http {
            start = start.replacen("http", "ws", 1);
        }
        let output = cursor.replace(scheme.len() + removed.len() + escape_bytes);
        output.extend_from_slice(start.replace('/', slash).as_bytes());
        Some(())
    }
}

/// Returns `None` when it needs more input.
fn pass_opener(cursor: &mut Cursor) -> Option<Position> {
    loop {
        let may_open = |byte: &u8| matches!(byte, b'"' | b'\'' | b'`' | b'(' | b'=' | b';' | b':' | b']');
        cursor.skip_to(cursor.rest().iter().position(may_open))?;
        if cursor.rest().starts_with(b"]") {
            // A link in Markdown is a text that somebody has written.
            cursor.skip(if cursor.peek(2)? == b"](" { 2 } else { 1 });
            continue;
        }
        if !cursor.rest().starts_with(b":") {
            let is_unquoted = UNQUOTED_OPENERS.contains(cursor.rest().first()?);
            cursor.skip(1);
            return Some(if is_unquoted { Position::Opener } else { Position::Quote });
        }
        if cursor.peek(2)? == b":\"" {
            cursor.skip(2);
            return Some(Position::MemberValue);
        }
        cursor.skip(1);
    }
}

/// `code` comes before the string that starts with `text`.
fn is_import(code: &[u8], text: &[u8]) -> bool {
    let code = code.strip_suffix(b"(").unwrap_or(code);
    let word = code.rsplit(|byte| !byte.is_ascii_alphanumeric() && !b"._".contains(byte)).next().unwrap_or_default();
    let path = text.split(|byte| *byte == b'?').next().unwrap_or_default();
    matches!(word, b"import" | b"from") && IMPORTED_ENDINGS.iter().any(|ending| path.ends_with(ending.as_bytes()))
}

fn is_root_with_query(text: &[u8]) -> bool {
    let text = text.strip_prefix(b"\\").unwrap_or(text);
    text.starts_with(b"/?") && text.contains(&b'=')
}

fn ends_url(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, b'"' | b'\'' | b'`' | b'<' | b'>' | b')' | b'&' | b'$')
}

/// It ends at the first slash of another spelling, and at any other escape, such as that of the closing quote.
fn with_plain_slashes(mut text: &[u8], slash: &str) -> Vec<u8> {
    let mut plain = Vec::with_capacity(text.len());
    loop {
        if let Some(rest) = text.strip_prefix(slash.as_bytes()) {
            plain.push(b'/');
            text = rest;
            continue;
        }
        let Some((byte, rest)) = text.split_first().filter(|(byte, _)| !matches!(byte, b'\\' | b'/')) else {
            return plain;
        };
        plain.push(*byte);
        text = rest;
    }
}
