//! A connection to the mail server. lettre speaks SMTP, over TLS that checks certificates as every other client in guichet does.

use std::io::{self, Cursor};
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};

use anyhow::{Context, bail};
use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::client::{AsyncSmtpConnection, AsyncTokioStream};
use lettre::transport::smtp::commands::Starttls;
use lettre::transport::smtp::extension::{ClientId, Extension};
use secrecy::ExposeSecret;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use crate::base::{resolver, trust};
use crate::config::{Encryption, Origin, SmtpSettings};

/// lettre waits for a greeting on each new stream, and a server sends none after STARTTLS.
const GREETING_AFTER_STARTTLS: &[u8] = b"220 TLS\r\n";

/// A TLS stream that first gives what is left of `greeting`.
#[derive(Debug)]
struct Encrypted {
    greeting: Cursor<&'static [u8]>,
    stream: TlsStream<TcpStream>,
}

/// Connects, encrypts and signs in. The caller limits the time.
pub async fn open(settings: &SmtpSettings, issuer: &Origin) -> anyhow::Result<AsyncSmtpConnection> {
    let own_name = match issuer.host {
        url::Host::Ipv4(address) => ClientId::Ipv4(address),
        url::Host::Ipv6(address) => ClientId::Ipv6(address),
        url::Host::Domain(_) => ClientId::Domain(issuer.host_name()),
    };
    let addresses = resolver::resolve(&settings.host, settings.port).await.context("its name does not resolve")?;
    let socket = TcpStream::connect(addresses.as_slice()).await.context("cannot connect")?;
    socket.set_nodelay(true)?;
    let mut connection = match settings.encryption {
        Encryption::Tls => over_tls(settings, socket, b"", &own_name).await?,
        _ => upgrade(settings, socket, &own_name).await?,
    };
    if let Some((name, password)) = &settings.login {
        let credentials = Credentials::new(name.clone(), password.expose_secret().to_owned());
        let signed_in = connection.auth(&[Mechanism::Plain, Mechanism::Login], &credentials).await;
        signed_in.context("it does not take the username and password")?;
    }
    Ok(connection)
}

async fn upgrade(
    settings: &SmtpSettings,
    socket: TcpStream,
    own_name: &ClientId,
) -> anyhow::Result<AsyncSmtpConnection> {
    // lettre keeps the stream that it is given, so TLS goes on with a second handle. Whatever the server, or somebody
    // on the way, has sent ahead in the clear is dropped with the first.
    let socket = socket.into_std()?;
    let for_tls = socket.try_clone()?;
    let mut plain =
        AsyncSmtpConnection::connect_with_transport(Box::new(TcpStream::from_std(socket)?), own_name).await?;
    match (settings.encryption, plain.server_info().supports_feature(Extension::StartTls)) {
        (Encryption::None, _) | (Encryption::StartTlsIfOffered, false) => return Ok(plain),
        (_, false) => bail!("it offers no STARTTLS; use smtps://, or set insecure_plain_text = true"),
        (_, true) => plain.command(Starttls).await?,
    };
    drop(plain);
    over_tls(settings, TcpStream::from_std(for_tls)?, GREETING_AFTER_STARTTLS, own_name).await
}

async fn over_tls(
    settings: &SmtpSettings,
    socket: TcpStream,
    greeting: &'static [u8],
    own_name: &ClientId,
) -> anyhow::Result<AsyncSmtpConnection> {
    let connector = TlsConnector::from(Arc::new(settings.trust.client_config()?.with_no_client_auth()));
    let stream = connector.connect(settings.host.clone().try_into()?, socket).await.map_err(trust::explained)?;
    let stream = Encrypted { greeting: Cursor::new(greeting), stream };
    Ok(AsyncSmtpConnection::connect_with_transport(Box::new(stream), own_name).await?)
}

impl AsyncTokioStream for Encrypted {
    fn peer_addr(&self) -> io::Result<SocketAddr> {
        self.stream.get_ref().0.peer_addr()
    }
}

impl AsyncRead for Encrypted {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut task::Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if self.greeting.position() < self.greeting.get_ref().len() as u64 {
            return Pin::new(&mut self.greeting).poll_read(context, buffer);
        }
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Encrypted {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut task::Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut task::Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut task::Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
