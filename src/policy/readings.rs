//! The ways in which an app might read a path.
//!
//! Servers and frameworks decode escapes (some twice), take `\` for `/`, drop `;parameters` and empty segments,
//! ignore case, and trim trailing dots and spaces, each in its own order. Rather than list the combinations, a path
//! is cut into pieces folded as far as any of them goes, and the pieces that some reading drops are marked.

use std::borrow::Cow;

use percent_encoding::percent_decode;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const MAX_DECODINGS: usize = 4;

/// Why a path is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PathError {
    #[error("the path has a % that starts no escape")]
    BadEscape,
    #[error("the path is percent-encoded more than {MAX_DECODINGS} times")]
    NestedEscapes,
    #[error("the path holds a NUL")]
    Nul,
    #[error("the path has a . or .. segment")]
    DotSegment,
    #[error("an app could read the path as belonging to another route")]
    Ambiguous,
}

/// A path's segment, or a part of one that some reading takes for a segment, in its folded form.
pub struct Piece<'a> {
    pub name: Cow<'a, str>,
    /// What is left of the name for an app that decodes twice and ends the path at the NUL that it then finds.
    pub before_nul: Option<String>,
    /// Some reading drops this piece.
    pub optional: bool,
}

/// The non-empty pieces of `path`, which starts with `/`.
pub fn pieces(path: &str) -> Result<Vec<Piece<'_>>, PathError> {
    let mut pieces = Vec::with_capacity(8);
    let mut leading_separators = 0;
    for segment in path.split('/').skip(1) {
        leading_separators += 1;
        if segment.is_empty() {
            continue;
        }
        if is_plain(segment) {
            let optional = pieces.is_empty() && leading_separators > 1;
            pieces.push(Piece { name: segment.into(), before_nul: None, optional });
            continue;
        }
        // An app that trims the last dot before it decodes finds `..` in `%2e%2e.`.
        if segment.ends_with('.') {
            fold(segment.trim_end_matches('.'))?.split(['/', '\\']).try_for_each(|part| name_of(part).map(drop))?;
        }
        // A reading that does not split this segment drops all that follows a `;`, or all of an authority.
        let mut optional = false;
        for (index, part) in fold(segment)?.split(['/', '\\']).enumerate() {
            // URL parsers take what follows two leading separators for a host.
            optional |= pieces.is_empty() && leading_separators + index > 1;
            let before_nul = match part.split_once('\0') {
                Some((start, _)) => Some(name_of(start)?.to_owned()),
                None => None,
            };
            let name = name_of(&part.replace('\0', ""))?.to_owned();
            if !name.is_empty() {
                pieces.push(Piece { name: name.into(), before_nul, optional });
            }
            optional |= part.contains(';');
        }
    }
    Ok(pieces)
}

/// Whether no reading of `path` leaves the prefixes that it spells out, as `..` in any disguise would.
pub fn has_one_root(path: &str) -> bool {
    pieces(path).is_ok()
}

/// Whether some reading takes the start of `path` for a host, as in `//host/path`.
pub fn starts_like_host(path: &str) -> bool {
    pieces(path).map_or(true, |pieces| pieces.first().is_some_and(|piece| piece.optional))
}

/// Whether every reading leaves `segment` as it is.
fn is_plain(segment: &str) -> bool {
    segment.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' | b'.'))
        && !segment.is_empty()
        && !segment.ends_with('.')
}

/// Decodes and normalises until nothing changes.
fn fold(segment: &str) -> Result<String, PathError> {
    let starts_escape = |rest: &str| rest.as_bytes().get(..2).is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit));
    if !segment.split('%').skip(1).all(starts_escape) {
        return Err(PathError::BadEscape);
    }
    let mut bytes = segment.as_bytes().to_vec();
    // Every app would find this one. A NUL that needs a second decoding may be a file named `50%00.txt`.
    if shorten_overlong(&percent_decode(&bytes).collect::<Vec<u8>>()).contains(&0) {
        return Err(PathError::Nul);
    }
    for _ in 0..=MAX_DECODINGS {
        let decoded: Vec<u8> = percent_decode(&bytes).collect();
        if decoded == bytes {
            return Ok(fold_text(&String::from_utf8_lossy(&shorten_overlong(&bytes))));
        }
        bytes = decoded;
    }
    Err(PathError::NestedEscapes)
}

fn fold_text(text: &str) -> String {
    let is_ignored = |letter: &char| is_combining_mark(*letter) || (letter.is_control() && *letter != '\0');
    // Accents go because some collations and file systems ignore them or their form. Going through upper case
    // brings in letters such as the dotless i.
    let letters = text.nfkd().filter(|letter| !is_ignored(letter));
    letters.flat_map(char::to_uppercase).flat_map(char::to_lowercase).collect()
}

/// Old decoders take two- and three-byte UTF-8 spellings of ASCII.
fn shorten_overlong(mut bytes: &[u8]) -> Vec<u8> {
    let mut short = Vec::with_capacity(bytes.len());
    loop {
        match bytes {
            [high @ (0xC0 | 0xC1), low @ 0x80..=0xBF, rest @ ..]
            | [0xE0, high @ (0x80 | 0x81), low @ 0x80..=0xBF, rest @ ..] => {
                short.push((high & 1) << 6 | (low & 0x3F));
                bytes = rest;
            }
            [byte, rest @ ..] => {
                short.push(*byte);
                bytes = rest;
            }
            [] => return short,
        }
    }
}

/// What is left of a folded part once parameters, a decoded query, an NTFS stream and padding are gone.
fn name_of(part: &str) -> Result<&str, PathError> {
    let mut name = part.split([';', '?', '#']).next().unwrap_or_default();
    if name.contains(":$") {
        name = name.split(':').next().unwrap_or_default();
    }
    match name.trim() {
        "." | ".." => Err(PathError::DotSegment),
        name => Ok(name.trim_end_matches(|letter: char| letter == '.' || letter.is_whitespace())),
    }
}

/// The folded form of a segment that may be part of a route: one that no reading splits, cuts or drops.
pub fn route_segment(segment: &str) -> Option<String> {
    let folded = fold(segment).ok()?;
    (!folded.is_empty() && !folded.contains(['/', '\\', '\0']) && name_of(&folded) == Ok(&folded)).then_some(folded)
}
