//! A WebSocket's bytes, once the app has agreed to switch. Neither direction waits for the other.
//!
//! `ProxyHttp` is not used for this: it closes the socket when the app's 101 overtakes its own note that the request had
//! no body.

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use bytes::Bytes;
use pingora_core::protocols::Stream;
use pingora_core::protocols::http::ServerSession as Downstream;
use pingora_core::protocols::http::v1::client::HttpSession as Upstream;
use pingora_core::{Error, ErrorSource, ErrorType, OrErr, Result};
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadHalf, WriteHalf, split};
use tokio::sync::Notify;
use tokio::time::timeout;

use super::exchange::{Exchange, internal};

const PIECE_BYTES: usize = 16 * 1024;

pub struct Tunnel {
    pub(in crate::gateway) exchange: Exchange,
    pub(in crate::gateway) upstream: Box<Upstream>,
}

struct Direction {
    from: (ReadHalf<Stream>, ErrorSource),
    to: (WriteHalf<Stream>, ErrorSource),
    /// What came along with the handshake.
    early: Bytes,
    /// For one write.
    patience: Duration,
}

impl Tunnel {
    /// Ends when either side closes, or both are silent for too long.
    pub async fn relay(mut self: Box<Self>, downstream: Downstream) {
        if let Err(error) = relay(&self.exchange, downstream, *self.upstream).await {
            self.exchange.account_for(&error);
        }
    }
}

async fn relay(exchange: &Exchange, downstream: Downstream, mut upstream: Upstream) -> Result<()> {
    let Downstream::H1(mut client) = downstream else { return Err(internal("a switch under HTTP/2")) };
    let route = &exchange.permitted()?.0.route;
    let early_up = at_hand(client.read_body_bytes()).map_err(Error::into_down)?;
    let early_down = at_hand(upstream.read_body_bytes()).map_err(Error::into_up)?;
    let ((from_client, to_client), (from_app, to_app)) = (split(client.into_inner()), split(upstream.into_inner()));
    let up = Direction {
        from: (from_client, ErrorSource::Downstream),
        to: (to_app, ErrorSource::Upstream),
        early: early_up,
        patience: route.timeout,
    };
    let down = Direction {
        from: (from_app, ErrorSource::Upstream),
        to: (to_client, ErrorSource::Downstream),
        early: early_down,
        patience: exchange.gateway.config().limits.body_timeout,
    };
    let traffic = Notify::new();
    let silence = async { while timeout(route.websocket_timeout, traffic.notified()).await.is_ok() {} };
    tokio::select! {
        ended = up.pump(exchange, &traffic) => ended,
        ended = down.pump(exchange, &traffic) => ended,
        () = silence => Err(Error::new_up(ErrorType::ReadTimedout)),
    }
}

/// What `read` gives without waiting.
fn at_hand(read: impl Future<Output = Result<Option<Bytes>>>) -> Result<Bytes> {
    match pin!(read).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(read) => read.map(Option::unwrap_or_default),
        Poll::Pending => Ok(Bytes::new()),
    }
}

impl Direction {
    async fn pump(self, exchange: &Exchange, traffic: &Notify) -> Result<()> {
        let Self { from: (mut from, sender), to: (mut to, receiver), early, patience } = self;
        let mut piece = Vec::with_capacity(PIECE_BYTES);
        piece.extend_from_slice(&early);
        let blame = |side: &ErrorSource, error: Box<Error>| Box::new(Error { esource: side.clone(), ..*error });
        loop {
            let write = async { to.write_all(&piece).await.and(to.flush().await) };
            let written = timeout(patience, write).await.or_err(ErrorType::WriteTimedout, "relaying");
            written
                .and_then(|written| written.or_err(ErrorType::WriteError, "relaying"))
                .map_err(|error| blame(&receiver, error))?;
            piece.clear();
            let read = from.read_buf(&mut piece).await.or_err(ErrorType::ReadError, "relaying");
            if read.map_err(|error| blame(&sender, error))? == 0 {
                return Ok(());
            }
            traffic.notify_one();
            if sender == ErrorSource::Downstream {
                exchange.note_activity().await;
            }
        }
    }
}
