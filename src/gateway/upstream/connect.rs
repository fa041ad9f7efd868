//! Opens the lean path's connections to an app.
//!
//! Over plain TCP it is a bare socket. pingora's own has two buffers and some timers per connection, which are cold in
//! the processor's cache by the time the app answers.

use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::pin::Pin;
use std::sync::{Arc, LazyLock};
use std::task::{Context, Poll};
use std::time::Duration;

use async_trait::async_trait;
use pingora_core::connectors::TransportConnector;
use pingora_core::protocols::raw_connect::ProxyDigest;
use pingora_core::protocols::{
    GetProxyDigest, GetSocketDigest, GetTimingDigest, Peek, Shutdown, SocketDigest, Ssl, Stream, TimingDigest,
    UniqueID, UniqueIDType,
};
use pingora_core::upstreams::peer::HttpPeer;
use pingora_core::{Error, ErrorType, Result};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::timeout;

static CONNECTOR: LazyLock<TransportConnector> = LazyLock::new(|| TransportConnector::new(None));

#[derive(Debug)]
struct Bare(TcpStream);

pub async fn connect(peer: &HttpPeer, patience: Duration) -> Result<Stream> {
    let Some(address) = peer._address.as_inet().filter(|_| !peer.is_tls()) else {
        return CONNECTOR.new_stream(peer).await;
    };
    let opened = timeout(patience, TcpStream::connect(address)).await.unwrap_or_else(|late| Err(late.into()));
    match opened.and_then(|socket| socket.set_nodelay(true).map(|()| socket)) {
        Ok(socket) => Ok(Box::new(Bare(socket))),
        Err(cause) => {
            let kind = match cause.kind() {
                ErrorKind::TimedOut => ErrorType::ConnectTimedout,
                ErrorKind::ConnectionRefused => ErrorType::ConnectRefused,
                _ => ErrorType::ConnectError,
            };
            Error::e_because(kind, "connecting to the app", cause)
        }
    }
}

/// Waits for the app to answer, where that can be done without reading. What reads the answer is then made in warm memory.
pub async fn answer_begun(stream: &Stream) -> io::Result<()> {
    match stream.as_ref().as_any().downcast_ref::<Bare>() {
        Some(Bare(socket)) => std::future::poll_fn(|context| socket.poll_read_ready(context)).await,
        None => Ok(()),
    }
}

impl AsyncRead for Bare {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, buffer)
    }
}

impl AsyncWrite for Bare {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}

#[async_trait]
impl Shutdown for Bare {
    async fn shutdown(&mut self) {
        let _ = self.0.shutdown().await;
    }
}

impl UniqueID for Bare {
    fn id(&self) -> UniqueIDType {
        self.0.as_raw_fd()
    }
}

impl GetTimingDigest for Bare {
    fn get_timing_digest(&self) -> Vec<Option<TimingDigest>> {
        Vec::new()
    }
}

impl GetProxyDigest for Bare {
    fn get_proxy_digest(&self) -> Option<Arc<ProxyDigest>> {
        None
    }
}

impl GetSocketDigest for Bare {
    fn get_socket_digest(&self) -> Option<Arc<SocketDigest>> {
        None
    }
}

impl Ssl for Bare {}

impl Peek for Bare {}
