//! Small helpers for waiting on sockets.

use std::cell::Cell;
use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::task::Poll;
use std::time::Duration;

use bytes::BytesMut;
use pingora_timeout::{Elapsed, timeout};
use tokio::io::{AsyncRead, AsyncReadExt};

const MAX_SPARE_BYTES: usize = 8 * 1024;

thread_local! {
    /// The empty buffer that the last wait gave up. The next read takes it, in place of a new one.
    static SPARE: Cell<BytesMut> = Cell::default();
}

/// Appends what `socket` has to `buffer`, after making `room`. Returns 0 at the end of the stream.
///
/// An empty buffer is given up while it waits. So an idle connection holds none, and the bytes land in memory that was
/// used a moment ago and is still in the processor's cache.
pub async fn read_more(socket: &mut (impl AsyncRead + Unpin), buffer: &mut BytesMut, room: usize) -> io::Result<usize> {
    poll_fn(|context| {
        if buffer.capacity() == 0 {
            *buffer = SPARE.take();
        }
        buffer.reserve(room);
        let read = pin!(socket.read_buf(buffer)).poll(context);
        if read.is_pending() && buffer.is_empty() {
            let unused = std::mem::take(buffer);
            if unused.capacity() <= MAX_SPARE_BYTES {
                SPARE.set(unused);
            }
        }
        read
    })
    .await
}

/// A timeout for what seldom waits. It reads the clock only when it must.
pub async fn within<F: Future>(limit: Duration, mut future: Pin<&mut F>) -> Result<F::Output, Elapsed> {
    match if_ready(future.as_mut()).await {
        Some(output) => Ok(output),
        None => timeout(limit, future).await,
    }
}

/// The output of `future` if it needs no wait. Otherwise the caller can do something else first, and await it then.
pub async fn if_ready<F: Future>(mut future: Pin<&mut F>) -> Option<F::Output> {
    poll_fn(|context| match future.as_mut().poll(context) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending => Poll::Ready(None),
    })
    .await
}
