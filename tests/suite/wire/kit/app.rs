//! An app that does nothing by itself. It hands each request to the test, which reads and writes in its place.

use std::net::Ipv4Addr;
use std::sync::Arc;

use tokio::net::TcpListener;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;

use super::message::{Reader, Writer, halves};
use super::{Body, Framing, Head, patiently};
use crate::harness::free_port;

/// The listener, and the connections on which bytes wait.
pub struct RawApp {
    pub port: u16,
    ready: UnboundedReceiver<Connection>,
    _listener: JoinSet<()>,
}

/// A request whose head has been read. To drop it closes its connection at once, with no close_notify.
pub struct Visit {
    pub head: Head,
    /// Whether its connection has carried a request before.
    pub is_pooled: bool,
    pub reader: Reader,
    pub writer: Writer,
    queue: UnboundedSender<Connection>,
}

/// A connection between two requests.
pub struct Connection {
    reader: Reader,
    writer: Writer,
    is_pooled: bool,
    queue: UnboundedSender<Connection>,
}

impl RawApp {
    pub async fn start(tls: Option<rustls::ServerConfig>) -> Self {
        let port = free_port();
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await.unwrap();
        let acceptor = tls.map(|config| TlsAcceptor::from(Arc::new(config)));
        let (queue, ready) = unbounded_channel();
        let mut tasks = JoinSet::new();
        tasks.spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                socket.set_nodelay(true).unwrap();
                let (reader, writer) = match &acceptor {
                    Some(acceptor) => halves(acceptor.accept(socket).await.unwrap()),
                    None => halves(socket),
                };
                Connection { reader, writer, is_pooled: false, queue: queue.clone() }.watch();
            }
        });
        Self { port, ready, _listener: tasks }
    }

    /// The next request, on any connection.
    pub async fn next(&mut self) -> Visit {
        self.next_connection().await.visit().await
    }

    /// Unlike `next`, this loses nothing when it is cancelled.
    pub async fn next_connection(&mut self) -> Connection {
        patiently("a request to reach the app", self.ready.recv()).await.unwrap()
    }

    /// Reads the next request, sends `response` and keeps the connection.
    pub async fn answer(&mut self, response: impl AsRef<[u8]>) -> (Head, Body) {
        let mut visit = self.next().await;
        let seen = (visit.head.clone(), visit.reader.body().await);
        visit.respond(response).await;
        seen
    }
}

impl Connection {
    pub async fn visit(self) -> Visit {
        let Self { mut reader, writer, is_pooled, queue } = self;
        let head = reader.head().await.expect("the app got a part of a head");
        reader.expect_body(head.framing().unwrap_or(Framing::NoBody));
        Visit { head, is_pooled, reader, writer, queue }
    }

    fn watch(mut self) {
        tokio::spawn(async move {
            if self.reader.has_more().await {
                let _ = self.queue.clone().send(self);
            }
        });
    }
}

impl Visit {
    pub async fn respond(mut self, response: impl AsRef<[u8]>) {
        self.writer.send(response).await;
        self.keep();
    }

    /// Leaves the connection open for another request.
    pub fn keep(self) {
        Connection { reader: self.reader, writer: self.writer, is_pooled: true, queue: self.queue }.watch();
    }

    /// The proxy closes the connection, and sends nothing more on it.
    pub async fn assert_closed(mut self) {
        let has_more = patiently("the connection to the app to be closed", self.reader.has_more()).await;
        assert!(!has_more, "more came after {:?}", self.head);
    }
}
