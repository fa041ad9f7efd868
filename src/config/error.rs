//! Config mistakes, with their place and the likely mend.

use std::ops::Range;
use std::path::Path;

use toml::Spanned;

/// A mistake, ready to print as `file:line: message`. It never quotes the line, which may hold a secret.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(super) String);

/// A mistake at a byte offset of the file.
#[derive(Debug)]
pub struct Mistake {
    at: usize,
    message: String,
}

pub type Checked<T> = Result<T, Mistake>;

/// The file being read, to turn offsets into lines and relative paths into whole ones.
pub struct Source<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

impl Mistake {
    pub fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { at: span.start, message: message.into() }
    }
}

pub trait Blame {
    /// An error located at this value.
    fn blame<T>(&self, message: impl Into<String>) -> Checked<T>;
}

impl<V> Blame for Spanned<V> {
    fn blame<T>(&self, message: impl Into<String>) -> Checked<T> {
        Err(Mistake::new(self.span(), message))
    }
}

impl Source<'_> {
    pub fn line(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }

    /// `file:line`.
    pub fn place(&self, offset: usize) -> String {
        format!("{}:{}", self.path.display(), self.line(offset))
    }

    pub fn resolve(&self, relative: &str) -> std::path::PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(relative)
    }

    pub fn locate(&self, mistake: Mistake) -> Error {
        Error(format!("{}: {}", self.place(mistake.at), mistake.message))
    }

    /// Rewords what the TOML reader reports.
    pub fn explain(&self, error: &toml::de::Error) -> Error {
        let at = error.span().map_or(0, |span| span.start);
        let line = self.text.lines().nth(self.line(at) - 1).unwrap_or_default();
        let message = error.message();
        let message = if let Some(rest) = message.strip_prefix("unknown field ") {
            unknown("key", rest)
        } else if let Some(rest) = message.strip_prefix("unknown variant ") {
            unknown("value", rest)
        } else if let Some(key) = message.strip_prefix("missing field ") {
            missing(key.trim_matches('`'))
        } else if let Some((_, expected)) =
            message.strip_prefix("invalid type").and_then(|m| m.rsplit_once("expected "))
        {
            wrong_type(expected, line)
        } else if let Some(hint) = line.chars().find_map(look_alike) {
            format!("{message}; {hint}")
        } else {
            message.to_owned()
        };
        self.locate(Mistake { at, message })
    }
}

/// `listing` is serde's: the name that was found, then those it knows, each in backticks.
fn unknown(what: &str, listing: &str) -> String {
    let mut names = listing.split('`').skip(1).step_by(2);
    let found = names.next().unwrap_or_default();
    let known: Vec<&str> = names.collect();
    let distance = |name: &str| strsim::damerau_levenshtein(&found.to_lowercase(), &name.to_lowercase());
    match known.iter().min_by_key(|name| distance(name)).filter(|name| distance(name) <= 1 + found.len() / 4) {
        Some(near) => format!("unknown {what} {found:?}; did you mean {near:?}?"),
        None => format!("unknown {what} {found:?}; here you can write {}", known.join(", ")),
    }
}

fn missing(key: &str) -> String {
    let mend = match key {
        "allow" => "nothing is public by omission, so say who may enter, as in allow = [\"authenticated\"]",
        "issuer" => "put it before the first [table], as in issuer = \"https://auth.example.com\"",
        "from" => "give the app's public address, as in from = \"https://wiki.example.com\"",
        _ => "add it to this table",
    };
    format!("missing key {key:?}; {mend}")
}

fn wrong_type(expected: &str, line: &str) -> String {
    match expected {
        "a sequence" if line.trim_start().starts_with('[') => {
            "this table can be repeated, so it takes double brackets: [[name]]".to_owned()
        }
        "a sequence" => "expected a list; write it in brackets, as in [\"value\"]".to_owned(),
        "a string" => "expected a string; write it in double quotes".to_owned(),
        "a boolean" => "expected true or false, without quotes".to_owned(),
        _ if expected.starts_with("struct") => "expected one table, written [name]".to_owned(),
        _ if expected.contains("usize") || expected.contains("u32") => {
            "expected a whole number, without quotes".to_owned()
        }
        _ => format!("expected {expected}"),
    }
}

fn look_alike(letter: char) -> Option<&'static str> {
    match letter {
        '“' | '”' | '„' | '‘' | '’' | '«' | '»' => {
            Some("this line has typographic quotes: use straight ones (\")")
        }
        '\u{a0}' | '\u{202f}' | '\u{200b}' | '\u{feff}' | '\u{3000}' => {
            Some("this line has a no-break or invisible space: use a plain one")
        }
        _ => None,
    }
}
