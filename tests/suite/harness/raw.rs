//! Bytes on a connection, for requests that no client library would send.

use std::net::Ipv4Addr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::{Browser, Form, PATIENCE, Site};

pub struct Wire {
    stream: TcpStream,
    unread: Vec<u8>,
}

impl Wire {
    pub async fn connect(port: u16) -> Self {
        Self { stream: TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await.unwrap(), unread: Vec::new() }
    }

    /// Sends the head of a POST of `form`, and waits until the server asks for its body of `length` bytes.
    pub async fn announce_form(site: &Site, browser: &Browser, form: &Form, length: usize) -> Self {
        let url = url::Url::parse(&form.action).unwrap();
        let mut wire = Self::connect(site.port).await;
        wire.send(format!(
            "POST {} HTTP/1.1\r\nHost: {}\r\nOrigin: {}\r\nCookie: {}\r\nExpect: 100-continue\r\n\
             Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {length}\r\n\r\n",
            &url[url::Position::BeforePath..],
            url.authority(),
            form.origin,
            browser.cookie_header(&form.action),
        ))
        .await;
        assert_eq!(wire.status().await, 100);
        wire
    }

    pub fn into_stream(self) -> TcpStream {
        self.stream
    }

    /// False when the other side has closed.
    pub async fn send(&mut self, bytes: impl AsRef<[u8]>) -> bool {
        self.stream.write_all(bytes.as_ref()).await.is_ok()
    }

    /// All that comes, up to and with `end`.
    pub async fn read_until(&mut self, end: &str) -> String {
        loop {
            if let Some(at) = self.unread.windows(end.len()).position(|window| window == end.as_bytes()) {
                return String::from_utf8_lossy(self.unread.drain(..at + end.len()).as_slice()).into_owned();
            }
            assert!(self.fill().await, "closed before {end:?}, after {:?}", String::from_utf8_lossy(&self.unread));
        }
    }

    /// Reads the head of an answer.
    pub async fn status(&mut self) -> u16 {
        self.read_until("\r\n\r\n").await[9..12].parse().unwrap()
    }

    /// Waits until the other side closes, and gives what came before, of which there must be less than 64 MiB.
    pub async fn read_to_end(&mut self) -> String {
        while self.fill().await {
            assert!(self.unread.len() < 64 << 20, "the stream goes on");
        }
        String::from_utf8_lossy(&std::mem::take(&mut self.unread)).into_owned()
    }

    async fn fill(&mut self) -> bool {
        self.unread.reserve(64 * 1024);
        let read = timeout(PATIENCE, self.stream.read_buf(&mut self.unread))
            .await
            .expect("the connection stays open and silent");
        read.is_ok_and(|count| count > 0)
    }
}

impl Site {
    /// Sends `METHOD TARGET` to `{app}`, with the browser's cookies and with `more` header lines, each ending in CRLF.
    pub async fn wire(&self, browser: Option<&Browser>, method_and_target: &str, more: &str) -> Wire {
        let cookies = browser.map(|browser| format!("Cookie: {}\r\n", browser.cookie_header(&self.url("{app}"))));
        let head = format!(
            "{method_and_target} HTTP/1.1\r\nHost: app.localhost:{{port}}\r\n{}{more}\r\n",
            cookies.unwrap_or_default()
        );
        let mut wire = Wire::connect(self.port).await;
        wire.send(self.url(&head)).await;
        wire
    }

    /// An HTTP/2 connection to a site that serves HTTPS.
    pub async fn http2(&self, host: &'static str) -> h2::client::SendRequest<bytes::Bytes> {
        let connector = tokio_rustls::TlsConnector::from(std::sync::Arc::new(self.authority.client_config()));
        let socket = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).await.unwrap();
        let stream = connector.connect(host.try_into().unwrap(), socket).await.unwrap();
        let (client, connection) = h2::client::handshake(stream).await.unwrap();
        tokio::spawn(connection);
        client
    }

    pub async fn status_of(&self, browser: Option<&Browser>, method_and_target: &str, more: &str) -> u16 {
        self.wire(browser, method_and_target, more).await.status().await
    }
}
