//! The streams of an HTTP/2 connection, each served in a task of its own.

use std::future::poll_fn;
use std::sync::Arc;
use std::time::Duration;

use pingora_core::protocols::Stream;
use pingora_core::protocols::http::v2::server::{H2Options, default_h2_options, handshake};
use pingora_core::server::ShutdownWatch;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::connection_limits::ConnectionLimiter;
use crate::config::Limits;
use crate::gateway::downstream::head::HeadError;
use crate::gateway::downstream::http2::{self, CONNECTION_WINDOW, StreamAcceptor};
use crate::gateway::downstream::{ConnectionInfo, Downstream};
use crate::gateway::{self, CurrentGateway, log_connection_refusal};

const STREAM_WINDOW: u32 = 512 * 1024;
const MAX_STREAMS: u32 = 128;
/// This many may each keep a read buffer of the connection, which saves copying their heads.
const FEW_STREAMS: usize = 4;
/// A stream that the client has reset no longer counts for it, but its task may still wait.
const MAX_RUNNING: usize = 256;
/// A connection that has had this many streams refused for `MAX_RUNNING` is closed.
const MAX_REFUSED: usize = 32;
/// How long a client gets to acknowledge GOAWAY.
const GOAWAY_TIMEOUT: Duration = Duration::from_secs(1);

pub async fn serve(
    current: &CurrentGateway,
    limiter: &ConnectionLimiter,
    stream: Stream,
    info: ConnectionInfo,
    mut acceptor: StreamAcceptor,
    limits: &Limits,
    mut stop: ShutdownWatch,
) {
    let Ok(Ok(mut connection)) = timeout(limits.header_timeout, handshake(stream, Some(options(limits)))).await else {
        return;
    };
    let Some(_busy) = limiter.busy() else { return };
    let info = Arc::new(info);
    let mut tasks = JoinSet::new();
    let mut refused = 0;
    let mut is_stopping = false;
    while refused < MAX_REFUSED {
        let idle_timeout = if is_stopping { GOAWAY_TIMEOUT } else { limits.idle_timeout };
        tokio::select! {
            accepted = connection.accept() => match accepted {
                // Dropping it resets the stream.
                Some(Ok(_)) if count_running(&mut tasks) >= MAX_RUNNING => {
                    log_connection_refusal(info.peer, HeadError::StreamLimit);
                    refused += 1;
                }
                Some(Ok((mut request, respond))) => {
                    if tasks.len() >= FEW_STREAMS {
                        http2::detach(&mut request);
                    }
                    match acceptor.accept(request, respond) {
                        Ok(downstream) => drop(tasks.spawn(serve_stream(current.clone(), info.clone(), downstream))),
                        Err(limit) => log_connection_refusal(info.peer, HeadError::Memory(limit)),
                    }
                }
                Some(Err(error)) if error.is_library() => return log_connection_refusal(info.peer, HeadError::BadHttp2),
                Some(Err(_)) | None => return,
            },
            Some(_) = tasks.join_next() => {}
            () = async { sleep(idle_timeout).await }, if tasks.is_empty() => {
                connection.graceful_shutdown();
                let _ = timeout(GOAWAY_TIMEOUT, poll_fn(|context| connection.poll_closed(context))).await;
                return;
            }
            () = async { drop(stop.wait_for(|stopping| *stopping).await) }, if !is_stopping => {
                connection.graceful_shutdown();
                is_stopping = true;
            }
        }
    }
}

async fn serve_stream(current: CurrentGateway, info: Arc<ConnectionInfo>, mut downstream: Downstream) {
    // Boxed, so that spawning the task does not copy all of it several times.
    Box::pin(gateway::serve(&current, &info, &mut downstream)).await;
    http2::close(&mut downstream).await;
}

fn options(limits: &Limits) -> H2Options {
    let mut options = default_h2_options();
    options.max_header_list_size(limits.header_size.try_into().unwrap_or(u32::MAX));
    options.max_concurrent_streams(MAX_STREAMS);
    options.initial_window_size(STREAM_WINDOW);
    options.initial_connection_window_size(CONNECTION_WINDOW);
    options
}

fn count_running(tasks: &mut JoinSet<()>) -> usize {
    while tasks.try_join_next().is_some() {}
    tasks.len()
}
