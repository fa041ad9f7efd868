//! Small helpers for waiting on sockets.

use std::cell::RefCell;
use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::BytesMut;
use pingora_timeout::{Elapsed, timeout};
use tokio::io::{AsyncRead, AsyncReadExt, ReadBuf};

const SCRATCH_BYTES: usize = 8 * 1024;

thread_local! {
    /// Where small reads land. It is used so often that it stays in the processor's cache.
    static SCRATCH: RefCell<Vec<u8>> = RefCell::new(vec![0; SCRATCH_BYTES]);
}

/// Appends what `socket` has to `buffer`, up to about `room` bytes. Returns 0 at the end of the stream.
///
/// An empty buffer is given up while it waits, so an idle connection holds none.
pub async fn read_more(socket: &mut (impl AsyncRead + Unpin), buffer: &mut BytesMut, room: usize) -> io::Result<usize> {
    poll_fn(|context| {
        let read = if room <= SCRATCH_BYTES {
            poll_small_read(socket, buffer, room, context)
        } else {
            buffer.reserve(room);
            pin!(socket.read_buf(buffer)).poll(context)
        };
        if read.is_pending() && buffer.is_empty() {
            *buffer = BytesMut::new();
        }
        read
    })
    .await
}

/// Most heads are far smaller than the room that they may need. Copying one costs less than allocating that room.
fn poll_small_read(
    socket: &mut (impl AsyncRead + Unpin),
    buffer: &mut BytesMut,
    room: usize,
    context: &mut Context,
) -> Poll<io::Result<usize>> {
    SCRATCH.with_borrow_mut(|scratch| {
        let mut read = ReadBuf::new(scratch.get_mut(..room).unwrap_or_default());
        ready!(Pin::new(socket).poll_read(context, &mut read))?;
        buffer.extend_from_slice(read.filled());
        Poll::Ready(Ok(read.filled().len()))
    })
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
