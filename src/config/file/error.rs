//! Config mistakes, with their place in the file.

use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::Spanned;

/// A mistake, ready to print as `file:line: message`. It never quotes the line, which may hold a secret.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(in crate::config) String);

/// A mistake at a byte offset of the file.
#[derive(Debug)]
pub struct Mistake {
    at: usize,
    message: String,
}

/// A checked value, or the mistake in it.
pub type Checked<T> = Result<T, Mistake>;

/// The files being read, to turn offsets into lines and relative paths into whole ones.
///
/// Offsets run on from the main file through the included ones, so one number is a place in any of them.
pub struct Source<'a> {
    main: SourceFile<'a>,
    included: Vec<SourceFile<'a>>,
}

/// One file of a [`Source`].
pub struct SourceFile<'a> {
    path: &'a Path,
    pub text: &'a str,
    /// The offset of its first byte.
    pub start: usize,
    /// Within `text`.
    line_ends: Vec<usize>,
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

impl<'a> SourceFile<'a> {
    fn new(path: &'a Path, text: &'a str, start: usize) -> Self {
        Self { path, text, start, line_ends: memchr::memchr_iter(b'\n', text.as_bytes()).collect() }
    }

    fn resolve(&self, relative: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(relative)
    }
}

impl<'a> Source<'a> {
    pub fn new(path: &'a Path, text: &'a str) -> Self {
        Self { main: SourceFile::new(path, text, 0), included: Vec::new() }
    }

    pub fn include(&mut self, path: &'a Path, text: &'a str) {
        let last = self.included.last().unwrap_or(&self.main);
        // The offset just past a file's end is still that file's.
        let start = last.start + last.text.len() + 1;
        self.included.push(SourceFile::new(path, text, start));
    }

    pub fn main_path(&self) -> &'a Path {
        self.main.path
    }

    pub fn main_text(&self) -> &'a str {
        self.main.text
    }

    pub fn included(&self) -> &[SourceFile<'a>] {
        &self.included
    }

    pub fn file_at(&self, offset: usize) -> &SourceFile<'a> {
        let begun = self.included.partition_point(|file| file.start <= offset);
        begun.checked_sub(1).and_then(|last| self.included.get(last)).unwrap_or(&self.main)
    }

    pub fn line(&self, offset: usize) -> usize {
        let file = self.file_at(offset);
        1 + file.line_ends.partition_point(|end| file.start + end < offset)
    }

    /// `file:line`.
    pub fn place(&self, offset: usize) -> String {
        format!("{}:{}", self.file_at(offset).path.display(), self.line(offset))
    }

    /// For a path of the main file.
    pub fn resolve(&self, relative: &str) -> PathBuf {
        self.main.resolve(relative)
    }

    /// A path is relative to the file that it is written in, at `offset`.
    pub fn resolve_at(&self, offset: usize, relative: &str) -> PathBuf {
        self.file_at(offset).resolve(relative)
    }

    pub fn file_named(&self, name: &Spanned<String>) -> PathBuf {
        self.resolve_at(name.span().start, name.get_ref())
    }

    pub fn locate(&self, mistake: Mistake) -> Error {
        Error(format!("{}: {}", self.place(mistake.at), mistake.message))
    }
}
