//! HTTP/2 frames (RFC 9113), for what no client library would send.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;

use super::client::dial_tls;
use super::patiently;
use crate::harness::Site;

pub const DATA: u8 = 0;
pub const HEADERS: u8 = 1;
pub const PRIORITY: u8 = 2;
pub const RST_STREAM: u8 = 3;
pub const SETTINGS: u8 = 4;
pub const PING: u8 = 6;
pub const GOAWAY: u8 = 7;
pub const WINDOW_UPDATE: u8 = 8;

pub const END_STREAM: u8 = 1;
pub const ACK: u8 = 1;
pub const END_HEADERS: u8 = 4;
pub const PADDED: u8 = 8;

/// One frame, sent or received.
#[derive(Clone, Debug)]
pub struct Frame {
    pub kind: u8,
    pub flags: u8,
    pub stream: u32,
    pub payload: Vec<u8>,
}

/// A connection on which the prefaces have been exchanged.
pub struct Frames {
    socket: TlsStream<TcpStream>,
    /// Those that were read on the way to an acknowledgement.
    backlog: Vec<Frame>,
}

impl Frame {
    /// Each field is an HPACK literal that is neither indexed nor compressed.
    pub fn headers(stream: u32, flags: u8, fields: &[(&str, &str)]) -> Self {
        let mut payload = Vec::new();
        for (name, value) in fields {
            payload.push(0);
            for text in [name, value] {
                assert!(text.len() < 127, "a longer text needs a length of several bytes");
                payload.push(text.len() as u8);
                payload.extend(text.bytes());
            }
        }
        Self { kind: HEADERS, flags: flags | END_HEADERS, stream, payload }
    }

    pub fn data(stream: u32, flags: u8, bytes: impl AsRef<[u8]>) -> Self {
        Self { kind: DATA, flags, stream, payload: bytes.as_ref().to_vec() }
    }

    pub fn priority(stream: u32) -> Self {
        Self { kind: PRIORITY, flags: 0, stream, payload: vec![0, 0, 0, 0, 15] }
    }

    pub fn reset(stream: u32, reason: h2::Reason) -> Self {
        Self { kind: RST_STREAM, flags: 0, stream, payload: u32::from(reason).to_be_bytes().into() }
    }

    pub fn window_update(stream: u32, increment: u32) -> Self {
        Self { kind: WINDOW_UPDATE, flags: 0, stream, payload: increment.to_be_bytes().into() }
    }

    /// SETTINGS with SETTINGS_INITIAL_WINDOW_SIZE.
    pub fn initial_window(size: u32) -> Self {
        Self { kind: SETTINGS, flags: 0, stream: 0, payload: [&[0, 4], size.to_be_bytes().as_slice()].concat() }
    }

    pub fn ends_stream(&self) -> bool {
        [DATA, HEADERS].contains(&self.kind) && self.flags & END_STREAM != 0
    }

    /// Whether it is HEADERS that start with entry 8 of HPACK's static table, which is `:status: 200`.
    pub fn is_200(&self) -> bool {
        self.kind == HEADERS && self.payload.first() == Some(&0x88)
    }

    /// The error code of RST_STREAM or GOAWAY.
    pub fn error(&self) -> Option<h2::Reason> {
        let code = match self.kind {
            RST_STREAM => &self.payload[..4],
            GOAWAY => &self.payload[4..8],
            _ => return None,
        };
        Some(u32::from_be_bytes(code.try_into().unwrap()).into())
    }

    fn encode(&self) -> Vec<u8> {
        let length = (self.payload.len() as u32).to_be_bytes();
        [&length[1..], &[self.kind, self.flags], &self.stream.to_be_bytes(), &self.payload].concat()
    }
}

impl Frames {
    pub async fn connect(site: &Site) -> Self {
        let mut socket = dial_tls(site.port, &site.authority.client_config(), "h2").await;
        socket.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").await.unwrap();
        let mut frames = Self { socket, backlog: Vec::new() };
        let settings = |flags| Frame { kind: SETTINGS, flags, stream: 0, payload: Vec::new() };
        frames.send(&[settings(0)]).await;
        assert_eq!(frames.read().await.unwrap().kind, SETTINGS);
        frames.send(&[settings(ACK)]).await;
        frames
    }

    /// Sends them in one write.
    pub async fn send(&mut self, frames: &[Frame]) {
        let bytes: Vec<u8> = frames.iter().flat_map(Frame::encode).collect();
        // What the server said before it closed can still be read.
        let _ = self.socket.write_all(&bytes).await;
        let _ = self.socket.flush().await;
    }

    /// Waits until the server has read all that was sent. False if it closed the connection.
    pub async fn ping(&mut self) -> bool {
        self.send(&[Frame { kind: PING, flags: 0, stream: 0, payload: vec![0; 8] }]).await;
        while let Some(frame) = self.read().await {
            if frame.kind == PING && frame.flags == ACK {
                return true;
            }
            self.backlog.push(frame);
        }
        false
    }

    /// The next frame that is a part of a response, or an error.
    pub async fn next(&mut self) -> Frame {
        loop {
            let frame = match self.backlog.is_empty() {
                true => self.read().await.expect("closed with no GOAWAY"),
                false => self.backlog.remove(0),
            };
            if [DATA, HEADERS, RST_STREAM, GOAWAY].contains(&frame.kind) {
                return frame;
            }
        }
    }

    /// Skips responses until a stream or the connection is ended with an error code.
    pub async fn error(&mut self) -> h2::Reason {
        loop {
            if let Some(reason) = self.next().await.error() {
                return reason;
            }
        }
    }

    /// The body of a 200 that must come next.
    pub async fn body_of_200(&mut self) -> String {
        let head = self.next().await;
        assert!(head.is_200(), "{head:?}");
        if head.ends_stream() { String::new() } else { self.rest_of_body().await }
    }

    pub async fn rest_of_body(&mut self) -> String {
        let mut body = Vec::new();
        loop {
            let frame = self.next().await;
            assert_eq!(frame.kind, DATA, "{frame:?}");
            body.extend(&frame.payload);
            if frame.ends_stream() {
                return String::from_utf8(body).unwrap();
            }
        }
    }

    /// The body on one stream, while others send theirs too.
    pub async fn rest_of_stream(&mut self, stream: u32) -> String {
        let mut body = String::new();
        loop {
            let frame = self.next().await;
            if frame.stream == stream && frame.kind == DATA {
                body.push_str(&String::from_utf8_lossy(&frame.payload));
            }
            if frame.stream == stream && frame.ends_stream() {
                return body;
            }
        }
    }

    async fn read(&mut self) -> Option<Frame> {
        let mut header = [0; 9];
        patiently("a frame", self.socket.read_exact(&mut header)).await.ok()?;
        let mut payload = vec![0; u32::from_be_bytes([0, header[0], header[1], header[2]]) as usize];
        patiently("a frame", self.socket.read_exact(&mut payload)).await.ok()?;
        let stream = u32::from_be_bytes(header[5..].try_into().unwrap());
        Some(Frame { kind: header[3], flags: header[4], stream, payload })
    }
}
