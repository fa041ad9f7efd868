//! One client for every version of HTTP, whose upload and download can go on at the same time.

use std::future::poll_fn;
use std::net::Ipv4Addr;

use bytes::Bytes;
use h2::client::{ResponseFuture, SendRequest};
use h2::{Reason, RecvStream, SendStream};
use rustls::ClientConfig;
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use super::message::{Piece, Reader, Writer, halves, latin1};
use super::{Body, Framing, Head, Ports, chunk, patiently};

/// A version of HTTP, and whether it is under TLS. HTTP/2 always is.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Protocol {
    Http10,
    Http11,
    Http11Tls,
    Http2,
}

/// A request's head, less what depends on the protocol.
#[derive(Clone, Debug)]
pub struct Request {
    pub method: &'static str,
    pub target: String,
    pub fields: Vec<(String, String)>,
    pub framing: Framing,
}

/// A final response, and the interim ones that came before it.
#[derive(Debug)]
pub struct Response {
    pub interim: Vec<Head>,
    pub head: Head,
    pub body: Body,
}

/// One connection, with at most one request under way.
pub struct Client {
    protocol: Protocol,
    ports: Ports,
    pub upload: Upload,
    pub download: Download,
}

/// The half of a client that sends a request's body.
pub enum Upload {
    Http1 { writer: Writer, framing: Framing },
    Http2 { connection: SendRequest<Bytes>, stream: Option<SendStream<Bytes>> },
}

/// The half of a client that reads a response.
pub enum Download {
    Http1 { reader: Reader, is_for_head: bool },
    Http2 { response: Option<ResponseFuture>, body: Option<RecvStream> },
}

impl Protocol {
    pub const ALL: [Self; 4] = [Self::Http10, Self::Http11, Self::Http11Tls, Self::Http2];
    pub const HTTP_1: [Self; 3] = [Self::Http10, Self::Http11, Self::Http11Tls];
    /// Those that have interim responses, and bodies of unknown length.
    pub const MODERN: [Self; 3] = [Self::Http11, Self::Http11Tls, Self::Http2];

    pub fn is_tls(self) -> bool {
        matches!(self, Self::Http11Tls | Self::Http2)
    }

    pub fn host(self, ports: &Ports) -> String {
        if self.is_tls() { format!("app.wiki.test:{}", ports.tls) } else { format!("app.localhost:{}", ports.plain) }
    }

    pub fn origin(self, ports: &Ports) -> String {
        let scheme = if self.is_tls() { "https" } else { "http" };
        format!("{scheme}://{}", self.host(ports))
    }

    /// The ways in which it can frame a request body of `size` bytes.
    pub fn framings(self, size: usize) -> Vec<Framing> {
        if self == Self::Http10 { vec![Framing::Length(size)] } else { vec![Framing::Length(size), Framing::Chunked] }
    }
}

impl Request {
    pub fn new(method: &'static str, target: &str) -> Self {
        Self { method, target: target.to_owned(), fields: Vec::new(), framing: Framing::NoBody }
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.fields.push((name.to_owned(), value.to_owned()));
        self
    }

    pub fn framed(self, framing: Framing) -> Self {
        Self { framing, ..self }
    }

    fn as_http1(&self, version: &str, host: &str) -> String {
        let mut head = format!("{} {} {version}\r\nHost: {host}\r\n", self.method, self.target);
        for (name, value) in &self.fields {
            head += &format!("{name}: {value}\r\n");
        }
        match self.framing {
            Framing::Length(length) => head += &format!("Content-Length: {length}\r\n"),
            Framing::Chunked => head += "Transfer-Encoding: chunked\r\n",
            Framing::NoBody | Framing::UntilClose => {}
        }
        head + "\r\n"
    }

    fn as_http2(&self, origin: &str) -> http::Request<()> {
        let mut head = http::Request::builder().method(self.method).uri(format!("{origin}{}", self.target));
        for (name, value) in &self.fields {
            head = head.header(name, value.as_bytes());
        }
        if let Framing::Length(length) = self.framing {
            head = head.header("content-length", length);
        }
        head.body(()).unwrap()
    }
}

impl Response {
    /// The status and the text of a response that must be whole.
    #[track_caller]
    pub fn summary(&self) -> (u16, &str) {
        assert!(self.body.is_whole, "cut short: {self:?}");
        (self.head.status(), std::str::from_utf8(&self.body.bytes).unwrap())
    }

    pub fn interim_statuses(&self) -> Vec<u16> {
        self.interim.iter().map(Head::status).collect()
    }
}

async fn dial(port: u16) -> TcpStream {
    let socket = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await.unwrap();
    socket.set_nodelay(true).unwrap();
    socket
}

pub async fn dial_tls(port: u16, config: &ClientConfig, alpn: &str) -> TlsStream<TcpStream> {
    let mut config = config.clone();
    config.alpn_protocols = vec![alpn.into()];
    let connector = TlsConnector::from(std::sync::Arc::new(config));
    connector.connect("app.wiki.test".try_into().unwrap(), dial(port).await).await.unwrap()
}

impl Client {
    pub async fn connect(protocol: Protocol, ports: &Ports, tls: &ClientConfig) -> Self {
        let ports = ports.clone();
        let (reader, writer) = match protocol {
            Protocol::Http10 | Protocol::Http11 => halves(dial(ports.plain).await),
            Protocol::Http11Tls => halves(dial_tls(ports.tls, tls, "http/1.1").await),
            Protocol::Http2 => {
                let (connection, driver) = h2::client::handshake(dial_tls(ports.tls, tls, "h2").await).await.unwrap();
                tokio::spawn(driver);
                let upload = Upload::Http2 { connection, stream: None };
                return Self { protocol, ports, upload, download: Download::Http2 { response: None, body: None } };
            }
        };
        let upload = Upload::Http1 { writer, framing: Framing::NoBody };
        Self { protocol, ports, upload, download: Download::Http1 { reader, is_for_head: false } }
    }

    /// Sends the head of a request.
    pub async fn start(&mut self, request: &Request) {
        match &mut self.upload {
            Upload::Http1 { writer, framing } => {
                let version = if self.protocol == Protocol::Http10 { "HTTP/1.0" } else { "HTTP/1.1" };
                writer.send(request.as_http1(version, &self.protocol.host(&self.ports))).await;
                *framing = request.framing;
                if let Download::Http1 { is_for_head, .. } = &mut self.download {
                    *is_for_head = request.method == "HEAD";
                }
            }
            Upload::Http2 { connection, stream } => {
                let has_body = request.framing != Framing::NoBody;
                poll_fn(|context| connection.poll_ready(context)).await.unwrap();
                let head = request.as_http2(&self.protocol.origin(&self.ports));
                let (response, sender) = connection.send_request(head, !has_body).unwrap();
                *stream = has_body.then_some(sender);
                self.download = Download::Http2 { response: Some(response), body: None };
            }
        }
    }

    /// For bytes that an HTTP/1 client should send as they are.
    pub fn writer(&mut self) -> &mut Writer {
        let Upload::Http1 { writer, .. } = &mut self.upload else { panic!("HTTP/2 has frames") };
        writer
    }

    pub async fn assert_closed(mut self) {
        let Download::Http1 { reader, .. } = &mut self.download else { panic!("HTTP/2 has streams") };
        assert!(!patiently("the client's connection to be closed", reader.has_more()).await, "more came");
    }
}

impl Upload {
    /// Sends a part of the body. False when the other side takes no more.
    pub async fn send(&mut self, bytes: &[u8]) -> bool {
        match self {
            _ if bytes.is_empty() => true,
            Self::Http1 { writer, framing: Framing::Chunked } => writer.send(chunk(bytes)).await,
            Self::Http1 { writer, .. } => writer.send(bytes).await,
            Self::Http2 { stream, .. } => send_data(stream.as_mut().unwrap(), bytes).await.is_some(),
        }
    }

    pub async fn finish(&mut self) -> bool {
        match self {
            Self::Http1 { writer, framing: Framing::Chunked } => writer.send(chunk(b"")).await,
            Self::Http2 { stream: Some(stream), .. } => stream.send_data(Bytes::new(), true).is_ok(),
            _ => true,
        }
    }

    pub async fn send_all(&mut self, bytes: &[u8]) -> bool {
        self.send(bytes).await && self.finish().await
    }
}

/// Sends no faster than flow control allows, as a socket would.
async fn send_data(stream: &mut SendStream<Bytes>, mut bytes: &[u8]) -> Option<()> {
    while !bytes.is_empty() {
        stream.reserve_capacity(bytes.len());
        while stream.capacity() == 0 {
            patiently("a window to send in", poll_fn(|context| stream.poll_capacity(context))).await?.ok()?;
        }
        let (now, later) = bytes.split_at(stream.capacity().min(bytes.len()));
        stream.send_data(Bytes::copy_from_slice(now), false).ok()?;
        bytes = later;
    }
    Some(())
}

impl Download {
    /// The next head, interim or final.
    pub async fn head(&mut self) -> Head {
        match self {
            Self::Http1 { reader, is_for_head } => {
                let head = reader.head().await.expect("closed with no response");
                let has_body = !*is_for_head && !matches!(head.status(), 100..200 | 204 | 304);
                let framing = head.framing().unwrap_or(Framing::UntilClose);
                reader.expect_body(if has_body { framing } else { Framing::NoBody });
                head
            }
            Self::Http2 { response, body } => {
                let response = response.as_mut().unwrap();
                let interim = patiently("a response", poll_fn(|context| response.poll_informational(context))).await;
                if let Some(Ok(interim)) = interim {
                    return head_of(&interim);
                }
                let response = patiently("a response", response).await.expect("reset with no response");
                let head = head_of(&response);
                *body = Some(response.into_body());
                head
            }
        }
    }

    pub async fn piece(&mut self) -> Piece {
        let body = match self {
            Self::Http1 { reader, .. } => return reader.piece().await,
            Self::Http2 { body, .. } => body.as_mut().unwrap(),
        };
        match patiently("more of a body", body.data()).await {
            Some(Ok(data)) => {
                let _ = body.flow_control().release_capacity(data.len());
                Piece::Data(data.to_vec())
            }
            // Clients take this reset as the end of a response that came before the end of their upload.
            Some(Err(error)) if error.is_reset() && error.reason() == Some(Reason::NO_ERROR) => Piece::End,
            Some(Err(_)) => Piece::Cut,
            None => {
                assert!(!matches!(body.trailers().await, Ok(Some(_))), "a trailer was passed on");
                Piece::End
            }
        }
    }

    /// Reads until at least `count` bytes of the body have come.
    pub async fn bytes(&mut self, count: usize) -> Vec<u8> {
        let mut body = Body::default();
        while body.bytes.len() < count {
            assert!(body.add(self.piece().await), "the body ended before {count} bytes: {body:?}");
        }
        body.bytes
    }

    /// What is left of the body.
    pub async fn body(&mut self) -> Body {
        let mut body = Body::default();
        while body.add(self.piece().await) {}
        body
    }

    /// The interim heads that have not been read yet, and the final one.
    pub async fn heads(&mut self) -> (Vec<Head>, Head) {
        let mut interim = Vec::new();
        loop {
            let head = self.head().await;
            if head.status() >= 200 {
                return (interim, head);
            }
            interim.push(head);
        }
    }

    pub async fn response(&mut self) -> Response {
        let (interim, head) = self.heads().await;
        Response { interim, head, body: self.body().await }
    }
}

fn head_of<T>(response: &http::Response<T>) -> Head {
    let fields = response.headers().iter().map(|(name, value)| (name.to_string(), latin1(value.as_bytes())));
    Head { line: format!("HTTP/2 {}", response.status().as_u16()).into(), fields: fields.collect() }
}
