//! Config mistakes, with their place in the file.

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

/// A checked value, or the mistake in it.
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

/// A value that knows its place in the file.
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
}
