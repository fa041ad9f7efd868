//! The streams of an HTTP/2 connection, each served in a task of its own.

use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use pingora_core::apps::HttpServerApp;
use pingora_core::protocols::http::ServerSession;
use pingora_core::protocols::http::v2::server::{self as h2, H2Accept};
use pingora_core::protocols::{Digest, Stream};
use pingora_core::server::ShutdownWatch;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::connection::ConnectionHandler;
use crate::config::Limits;
use crate::gateway::ConnectionInfo;
use crate::gateway::lean::{self, Served};

const STREAM_WINDOW: u32 = 512 * 1024;
const CONNECTION_WINDOW: u32 = 1024 * 1024;
const MAX_STREAMS: u32 = 128;
/// A stream that the client has reset no longer counts for it, but its task may still wait.
const MAX_RUNNING: usize = 256;
const MAX_MALFORMED: usize = 32;
/// How long a client gets to acknowledge GOAWAY.
const GOODBYE: Duration = Duration::from_secs(1);

impl ConnectionHandler {
    async fn exchange_http2(&self, mut session: ServerSession, connection: &Arc<ConnectionInfo>, stop: &ShutdownWatch) {
        if !lean::takes(&mut session) {
            connection.scope(self.proxy.process_new_http(session, stop)).await;
        } else if let Served::Whole = lean::serve(&self.current, connection, &mut session).await {
            let _ = session.finish_body().await;
        }
    }

    pub(super) async fn serve_http2(
        self: &Arc<Self>,
        stream: Stream,
        peer: IpAddr,
        limits: &Limits,
        mut stop: ShutdownWatch,
    ) -> Option<()> {
        let digest = Arc::new(Digest { socket_digest: stream.get_socket_digest(), ..Digest::default() });
        let mut options = h2::default_h2_options();
        options.max_header_list_size(limits.header_size.try_into().ok()?).max_concurrent_streams(MAX_STREAMS);
        options.initial_window_size(STREAM_WINDOW).initial_connection_window_size(CONNECTION_WINDOW);
        let mut connection = timeout(limits.header_timeout, h2::handshake(stream, Some(options))).await.ok()?.ok()?;

        let (mut streams, mut malformed, mut closing) = (JoinSet::new(), 0, false);
        let (for_streams, _busy) = (stop.clone(), self.limiter.busy()?);
        while malformed < MAX_MALFORMED {
            tokio::select! {
                accepted = h2::HttpSession::from_h2_conn(&mut connection, digest.clone()) => match accepted.ok()?? {
                    H2Accept::Rejected => malformed += 1,
                    // Dropping it resets the stream.
                    H2Accept::Session(_) if running(&mut streams) >= MAX_RUNNING => malformed += 1,
                    H2Accept::Session(session) => {
                        let (handler, stop) = (self.clone(), for_streams.clone());
                        streams.spawn(async move {
                            let connection = ConnectionInfo::new(handler.kind, peer);
                            let exchange = pin!(handler.exchange_http2(ServerSession::new_http2(session), &connection, &stop));
                            connection.run(&handler.current, pin!(sleep(Duration::ZERO)), exchange).await;
                        });
                    }
                },
                Some(_) = streams.join_next() => {}
                () = sleep(if closing { GOODBYE } else { limits.idle_timeout }), if streams.is_empty() => {
                    connection.graceful_shutdown();
                    let _ = timeout(GOODBYE, std::future::poll_fn(|context| connection.poll_closed(context))).await;
                    break;
                }
                () = async { drop(stop.wait_for(|stopping| *stopping).await) }, if !closing => {
                    connection.graceful_shutdown();
                    closing = true;
                }
            }
        }
        None
    }
}

fn running(streams: &mut JoinSet<()>) -> usize {
    while streams.try_join_next().is_some() {}
    streams.len()
}
