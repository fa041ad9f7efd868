//! HTTP/1 messages. The reader is strict: it fails the test on anything that a proxy should not have written.

use std::fmt;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use super::patiently;
use crate::harness::pause;

/// How the end of a body is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framing {
    NoBody,
    Length(usize),
    /// In HTTP/2, DATA frames with no `content-length`.
    Chunked,
    UntilClose,
}

/// A start line and its header fields.
#[derive(Clone)]
pub struct Head {
    pub line: Vec<u8>,
    /// Names as they were spelled. Values are read as Latin-1.
    pub fields: Vec<(String, String)>,
}

/// The bytes of a body, and whether its framing said that they were all.
#[derive(Clone, Default, PartialEq)]
pub struct Body {
    pub bytes: Vec<u8>,
    pub is_whole: bool,
}

/// What comes next in a body.
pub enum Piece {
    Data(Vec<u8>),
    End,
    Cut,
}

/// The receiving half of a connection.
pub struct Reader {
    stream: Box<dyn AsyncRead + Send + Unpin>,
    unread: Vec<u8>,
    was_reset: bool,
    framing: Framing,
    /// Of the body, or of the current chunk.
    bytes_left: usize,
    owes_chunk_end: bool,
}

/// The sending half of a connection.
pub struct Writer {
    stream: Box<dyn AsyncWrite + Send + Unpin>,
    /// The sizes of the next writes, last first.
    splits: Vec<usize>,
}

pub fn halves(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> (Reader, Writer) {
    let (read, write) = tokio::io::split(stream);
    let reader = Reader {
        stream: Box::new(read),
        unread: Vec::new(),
        was_reset: false,
        framing: Framing::NoBody,
        bytes_left: 0,
        owes_chunk_end: false,
    };
    (reader, Writer { stream: Box::new(write), splits: Vec::new() })
}

/// One chunk. With no bytes, it is the last one.
pub fn chunk(bytes: &[u8]) -> Vec<u8> {
    [format!("{:x}\r\n", bytes.len()).as_bytes(), bytes, b"\r\n"].concat()
}

pub fn latin1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

impl Head {
    pub fn method(&self) -> String {
        latin1(self.word(0))
    }

    pub fn target(&self) -> &[u8] {
        self.word(1)
    }

    pub fn status(&self) -> u16 {
        latin1(self.word(1)).parse().unwrap_or_else(|_| panic!("no status in {self:?}"))
    }

    pub fn values(&self, name: &str) -> Vec<&str> {
        let named = self.fields.iter().filter(|(key, _)| key.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.as_str()).collect()
    }

    /// The one value of a field.
    #[track_caller]
    pub fn field(&self, name: &str) -> Option<&str> {
        let values = self.values(name);
        assert!(values.len() <= 1, "{name} came more than once: {self:?}");
        values.first().copied()
    }

    pub fn has_spelling(&self, name: &str) -> bool {
        self.fields.iter().any(|(key, _)| key == name)
    }

    /// What the fields say of the body, if anything.
    pub fn framing(&self) -> Option<Framing> {
        match (self.field("content-length"), self.field("transfer-encoding")) {
            (None, None) => None,
            (Some(length), None) if length.bytes().all(|byte| byte.is_ascii_digit()) => {
                Some(Framing::Length(length.parse().unwrap()))
            }
            (None, Some("chunked")) => Some(Framing::Chunked),
            _ => panic!("the framing is ambiguous: {self:?}"),
        }
    }

    fn word(&self, place: usize) -> &[u8] {
        self.line.split(|byte| *byte == b' ').nth(place).unwrap_or_default()
    }
}

impl fmt::Debug for Head {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:?} {:?}", latin1(&self.line), self.fields)
    }
}

impl Body {
    pub fn whole(bytes: impl AsRef<[u8]>) -> Self {
        Self { bytes: bytes.as_ref().to_vec(), is_whole: true }
    }

    pub fn cut(bytes: impl AsRef<[u8]>) -> Self {
        Self { bytes: bytes.as_ref().to_vec(), is_whole: false }
    }

    /// Adds a piece, and says whether more will follow.
    pub fn add(&mut self, piece: Piece) -> bool {
        match &piece {
            Piece::Data(bytes) => self.bytes.extend_from_slice(bytes),
            Piece::End => self.is_whole = true,
            Piece::Cut => {}
        }
        matches!(piece, Piece::Data(_))
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let state = if self.is_whole { "whole" } else { "cut" };
        let start = &self.bytes[..self.bytes.len().min(60)];
        write!(out, "{} bytes, {state}, from \"{}\"", self.bytes.len(), start.escape_ascii())
    }
}

impl Reader {
    /// None if the connection is closed first.
    pub async fn head(&mut self) -> Option<Head> {
        let mut head = Head { line: self.line().await?, fields: Vec::new() };
        let is_request = head.word(2) == b"HTTP/1.1" && head.word(3).is_empty();
        let is_response = head.word(0).starts_with(b"HTTP/1.") && head.word(1).len() == 3;
        assert!(is_request || is_response, "this starts no message: {head:?}");
        loop {
            let line = latin1(&self.line().await?);
            if line.is_empty() {
                return Some(head);
            }
            let (name, value) = line.split_once(':').unwrap_or_else(|| panic!("no colon in {line:?}"));
            assert!(http::HeaderName::try_from(name).is_ok(), "a bad name in {line:?}");
            head.fields.push((name.to_owned(), value.trim_matches([' ', '\t']).to_owned()));
        }
    }

    pub fn expect_body(&mut self, framing: Framing) {
        self.framing = framing;
        self.owes_chunk_end = false;
        self.bytes_left = match framing {
            Framing::Length(length) => length,
            Framing::UntilClose => usize::MAX,
            Framing::NoBody | Framing::Chunked => 0,
        };
    }

    pub async fn piece(&mut self) -> Piece {
        if self.framing == Framing::Chunked && self.bytes_left == 0 && self.start_chunk().await.is_none() {
            return Piece::Cut;
        }
        if self.bytes_left == 0 {
            return Piece::End;
        }
        if !patiently("more of a body", self.has_more()).await {
            let is_end = self.framing == Framing::UntilClose && !self.was_reset;
            return if is_end { Piece::End } else { Piece::Cut };
        }
        let rest = self.unread.split_off(self.bytes_left.min(self.unread.len()));
        let data = std::mem::replace(&mut self.unread, rest);
        self.bytes_left -= data.len();
        Piece::Data(data)
    }

    pub async fn body(&mut self) -> Body {
        let mut body = Body::default();
        while body.add(self.piece().await) {}
        body
    }

    /// Waits for a byte, or for the close.
    pub async fn has_more(&mut self) -> bool {
        !self.unread.is_empty() || self.fill().await
    }

    async fn start_chunk(&mut self) -> Option<()> {
        if self.owes_chunk_end {
            assert_eq!(latin1(&self.line().await?), "", "a chunk is longer than it said");
        }
        let size = latin1(&self.line().await?);
        self.bytes_left = usize::from_str_radix(&size, 16).unwrap_or_else(|_| panic!("{size:?} is no chunk size"));
        self.owes_chunk_end = true;
        if self.bytes_left == 0 {
            assert_eq!(latin1(&self.line().await?), "", "a trailer was passed on");
            self.framing = Framing::NoBody;
        }
        Some(())
    }

    async fn line(&mut self) -> Option<Vec<u8>> {
        loop {
            if let Some(end) = memchr::memchr(b'\n', &self.unread) {
                let line: Vec<u8> = self.unread.drain(..=end).collect();
                let text = line.strip_suffix(b"\r\n").unwrap_or_else(|| panic!("a bare LF in {:?}", latin1(&line)));
                assert!(!text.contains(&b'\r') && !text.contains(&0), "a CR or NUL in {:?}", latin1(&line));
                return Some(text.to_vec());
            }
            if !patiently("a line", self.fill()).await {
                return None;
            }
        }
    }

    async fn fill(&mut self) -> bool {
        self.unread.reserve(64 * 1024);
        let read = self.stream.read_buf(&mut self.unread).await;
        self.was_reset |= read.is_err();
        read.is_ok_and(|count| count > 0)
    }
}

impl Writer {
    /// The next bytes leave in packets of at most these sizes, with a pause after each.
    pub fn split_into(&mut self, sizes: &[usize]) {
        self.splits = sizes.iter().rev().copied().collect();
    }

    /// False when the other side has closed.
    pub async fn send(&mut self, bytes: impl AsRef<[u8]>) -> bool {
        let mut rest = bytes.as_ref();
        while !rest.is_empty() {
            let split = self.splits.pop();
            let (now, later) = rest.split_at(split.unwrap_or(usize::MAX).min(rest.len()));
            let write = async {
                self.stream.write_all(now).await?;
                self.stream.flush().await
            };
            if patiently("the other side to read", write).await.is_err() {
                return false;
            }
            if split.is_some() {
                pause(1).await;
            }
            rest = later;
        }
        true
    }

    /// Says that nothing more will be sent: with close_notify under TLS, then with FIN.
    pub async fn shut_down(&mut self) {
        let _ = self.stream.shutdown().await;
    }
}
