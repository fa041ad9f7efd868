//! A WebSocket's bytes, once the app has agreed to switch. Neither direction waits for the other.

use std::io::{self, ErrorKind};
use std::time::Duration;

use bytes::BytesMut;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::sync::Notify;
use tokio::time::timeout;

use crate::gateway::access::guard::Permit;
use crate::gateway::backend::RouteBackend;
use crate::gateway::downstream::RequestBody;
use crate::gateway::error::ProxyError;
use crate::gateway::upstream::http1::connection::AppConnection;
use crate::gateway::wire::io::read_more;
use crate::gateway::wire::websocket::FrameTracker;

const READ_BYTES: usize = 16 * 1024;

/// Ends when either side closes, or both are silent for too long.
pub async fn relay(
    backend: &RouteBackend,
    permit: &Permit,
    client: &mut RequestBody,
    mut app: AppConnection,
) -> Result<(), ProxyError> {
    let RequestBody::Http1(client) = client else { return Err(ProxyError::BadResponse("HTTP/2 cannot switch")) };
    let (client, mut from_client) = client.switch();
    let (mut client_reader, mut client_writer) = tokio::io::split(client);
    let route = permit.route();
    let traffic = Notify::new();

    let upward = async {
        let mut frames = FrameTracker::default();
        loop {
            // A browser answers pings by itself, long after its user has left.
            if frames.holds_data(&from_client) {
                backend.note_activity(permit).await;
            }
            pass_on(&mut from_client, &mut app.writer, route.timeout).await.map_err(app_error)?;
            if !receive(&mut client_reader, &mut from_client).await.or(Err(ProxyError::ClientGone))? {
                return Ok(());
            }
            traffic.notify_one();
        }
    };
    let downward = async {
        loop {
            let passed = pass_on(&mut app.unread, &mut client_writer, backend.shared.body_timeout).await;
            passed.or(Err(ProxyError::ClientGone))?;
            if !receive(&mut app.reader, &mut app.unread).await.map_err(app_error)? {
                return Ok(());
            }
            traffic.notify_one();
        }
    };
    let silence = async { while timeout(route.websocket_timeout, traffic.notified()).await.is_ok() {} };
    tokio::select! {
        ended = upward => ended,
        ended = downward => ended,
        () = silence => Err(ProxyError::AppTimeout),
    }
}

/// False when the other side has closed, with or without TLS's close_notify.
async fn receive(socket: &mut (impl AsyncRead + Unpin), buffer: &mut BytesMut) -> io::Result<bool> {
    match read_more(socket, buffer, READ_BYTES).await {
        Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => Ok(false),
        read => read.map(|count| count > 0),
    }
}

/// Empties `buffer` into `socket`.
async fn pass_on(buffer: &mut BytesMut, socket: &mut (impl AsyncWrite + Unpin), limit: Duration) -> io::Result<()> {
    let write = async {
        socket.write_all_buf(buffer).await?;
        socket.flush().await
    };
    timeout(limit, write).await?
}

fn app_error(cause: io::Error) -> ProxyError {
    if cause.kind() == ErrorKind::TimedOut { ProxyError::AppTimeout } else { ProxyError::CutShort(cause) }
}
