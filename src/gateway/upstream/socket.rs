//! Opens a socket to an app.

use std::io::{self, ErrorKind};

use pingora_core::protocols::l4::socket::SocketAddr;
use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpStream, UnixStream};
use tokio_rustls::TlsConnector;

use crate::base::trust;

/// A TCP, TLS or Unix socket.
pub type Socket = Box<dyn Transport>;

/// What all kinds of socket can do.
pub trait Transport: AsyncRead + AsyncWrite + Send + Sync + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Sync + Unpin> Transport for T {}

pub async fn open_socket(address: &SocketAddr, tls: Option<(TlsConnector, ServerName<'static>)>) -> io::Result<Socket> {
    let address = match address {
        SocketAddr::Inet(address) => address,
        SocketAddr::Unix(address) => {
            let path = address.as_pathname().ok_or(ErrorKind::InvalidInput)?;
            return Ok(Box::new(UnixStream::connect(path).await?));
        }
    };
    let socket = TcpStream::connect(address).await?;
    socket.set_nodelay(true)?;
    match tls {
        Some((connector, name)) => Ok(Box::new(connector.connect(name, socket).await.map_err(handshake_error)?)),
        None => Ok(Box::new(socket)),
    }
}

fn handshake_error(error: io::Error) -> io::Error {
    if matches!(error.kind(), ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset) {
        return io::Error::other("it closed the connection during the TLS handshake; it may speak only TLS before 1.2");
    }
    trust::explained(error)
}
