//! One connection's bytes: requests in, responses out, and a limit on each wait.

use std::io::{self, ErrorKind};
use std::time::Duration;

use bytes::BytesMut;
use ldap3_proto::control::LdapControl;
use ldap3_proto::proto::{LdapExtendedResponse, LdapMsg, LdapOp, LdapResultCode};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, timeout, timeout_at};

use super::codec::{self, Request};
use super::failure::Failure;

const NOTICE_OF_DISCONNECTION: &str = "1.3.6.1.4.1.1466.20036";
const READ_BYTES: usize = 1024;
/// Responses are collected up to this size, so that they share a system call.
const COLLECTED_BYTES: usize = 16 * 1024;
/// How long a client that is turned away has to read why.
const NOTICE_WAIT: Duration = Duration::from_millis(500);

/// A connection, with or without TLS.
pub trait Transport: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Transport for T {}

/// A connection with its buffers.
pub struct Wire {
    transport: Box<dyn Transport>,
    unread: BytesMut,
    unsent: BytesMut,
    /// How long the client may take no byte at all.
    write_timeout: Duration,
}

/// What the next request of a connection may take.
pub struct RequestLimits {
    pub max_bytes: usize,
    /// Until its first byte.
    pub idle_timeout: Duration,
    /// From then until its last.
    pub timeout: Duration,
}

impl Wire {
    pub fn new(transport: Box<dyn Transport>, write_timeout: Duration) -> Self {
        Self { transport, unread: BytesMut::new(), unsent: BytesMut::new(), write_timeout }
    }

    pub fn into_transport(self) -> Box<dyn Transport> {
        self.transport
    }

    /// `None` when the client has left, or has been idle for too long.
    pub async fn read(&mut self, limits: &RequestLimits) -> Result<Option<Request>, Failure> {
        let mut deadline = None;
        loop {
            if let Some(request) = codec::decode(&mut self.unread, limits.max_bytes)? {
                return Ok(Some(request));
            }
            let is_idle = self.unread.is_empty();
            let until = match is_idle {
                true => Instant::now() + limits.idle_timeout,
                false => *deadline.get_or_insert_with(|| Instant::now() + limits.timeout),
            };
            if is_idle {
                give_up_large_room(&mut self.unread);
            }
            self.unread.reserve(READ_BYTES);
            match timeout_at(until, self.transport.read_buf(&mut self.unread)).await {
                Ok(Ok(1..)) => {}
                Err(_) if !is_idle => {
                    return Err(Failure::new(LdapResultCode::TimeLimitExceeded, "the request took too long to arrive"));
                }
                Ok(_) | Err(_) => return Ok(None),
            }
        }
    }

    /// Whether the client has sent more than the request that was read.
    pub fn has_unread(&self) -> bool {
        !self.unread.is_empty()
    }

    /// Nothing is sure to be sent before [`Self::flush`].
    pub async fn send(&mut self, id: i32, operation: LdapOp, control: Option<LdapControl>) -> io::Result<()> {
        let message = LdapMsg { msgid: id, op: operation, ctrl: Vec::from_iter(control) };
        ldap3_lber::write::encode_into(&mut self.unsent, message.into())?;
        if self.unsent.len() >= COLLECTED_BYTES { self.flush().await } else { Ok(()) }
    }

    pub async fn flush(&mut self) -> io::Result<()> {
        while !self.unsent.is_empty() {
            if timeout(self.write_timeout, self.transport.write_buf(&mut self.unsent)).await?? == 0 {
                return Err(ErrorKind::WriteZero.into());
            }
        }
        give_up_large_room(&mut self.unsent);
        timeout(self.write_timeout, self.transport.flush()).await?
    }

    /// Tells the client why the connection ends (RFC 4511 §4.4.1), and ends it.
    pub async fn disconnect(mut self, failure: Failure) {
        let notice =
            LdapExtendedResponse { res: *failure.result, name: Some(NOTICE_OF_DISCONNECTION.to_owned()), value: None };
        let farewell = async {
            self.send(0, LdapOp::ExtendedResponse(notice), None).await?;
            self.flush().await?;
            self.transport.shutdown().await?;
            // Closing with bytes unread would reset the connection, and lose the notice.
            tokio::io::copy(&mut self.transport, &mut tokio::io::sink()).await
        };
        let _ = timeout(NOTICE_WAIT, farewell).await;
    }

    /// TLS clients take a close without this for an error.
    pub async fn close(mut self) {
        let _ = timeout(NOTICE_WAIT, self.transport.shutdown()).await;
    }
}

/// `buffer` is empty.
fn give_up_large_room(buffer: &mut BytesMut) {
    if buffer.try_reclaim(4 * READ_BYTES) {
        *buffer = BytesMut::new();
    }
}
