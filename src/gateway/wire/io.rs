//! Small helpers for reading from sockets.

use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::task::Poll;

use bytes::BytesMut;
use tokio::io::{AsyncRead, AsyncReadExt};

/// Appends what `socket` has to `buffer`, after making `room`. Returns 0 at the end of the stream.
///
/// An empty buffer is freed while it waits. So an idle connection holds none, and the bytes land in memory that was
/// used a moment ago and is still in the processor's cache.
pub async fn read_more(socket: &mut (impl AsyncRead + Unpin), buffer: &mut BytesMut, room: usize) -> io::Result<usize> {
    poll_fn(|context| {
        buffer.reserve(room);
        let read = pin!(socket.read_buf(buffer)).poll(context);
        if read.is_pending() && buffer.is_empty() {
            *buffer = BytesMut::new();
        }
        read
    })
    .await
}

/// The output of `future` if it needs no wait. Otherwise the caller can do something else first, and await it then.
pub async fn if_ready<F: Future>(mut future: Pin<&mut F>) -> Option<F::Output> {
    poll_fn(|context| match future.as_mut().poll(context) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending => Poll::Ready(None),
    })
    .await
}
