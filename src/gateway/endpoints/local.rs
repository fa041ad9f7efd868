//! Reading a request and writing an answer, when guichet itself is the server.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use axum::response::Response;
use bytes::{Bytes, BytesMut};
use http::header::{CONTENT_LENGTH, EXPECT};
use http::{HeaderMap, Method, StatusCode};
use pingora_core::ErrorType;
use pingora_core::protocols::http::ServerSession as Downstream;
use pingora_http::ResponseHeader;
use tokio::time::timeout;

use crate::gateway::Gateway;
use crate::gateway::refusal::Refusal;
use crate::web::browser;

/// How long a refused body is read and dropped. Closing at once would reset the connection and lose the answer.
const LINGER: Duration = Duration::from_secs(5);
/// A body this small is always read, so that large ones cannot crowd out sign-ins.
const UNCOUNTED_BYTES: usize = 16 * 1024;

pub fn declared_length(headers: &HeaderMap) -> Option<u64> {
    browser::text(headers, CONTENT_LENGTH).map(|length| length.parse().unwrap_or(u64::MAX))
}

/// A share of the memory that strangers' bodies may take together. It is given back when dropped.
pub struct Share<'a> {
    of: &'a AtomicU64,
    bytes: u64,
}

impl Gateway {
    /// Reads up to `most` bytes within `deadline`.
    pub(in crate::gateway) async fn read_body(
        &self,
        downstream: &mut Downstream,
        most: usize,
        deadline: Duration,
    ) -> Result<(Bytes, Share<'_>), Refusal> {
        let (headers, limits) = (&downstream.req_header().headers, &self.config().limits);
        if declared_length(headers).is_some_and(|length| length > most as u64) {
            return Err(Refusal::TooLarge);
        }
        let waits = browser::text(headers, EXPECT).is_some_and(|expect| expect.eq_ignore_ascii_case("100-continue"));
        let broken = |error: Box<pingora_core::Error>| match error.etype {
            ErrorType::ReadTimedout => Refusal::TooSlow,
            _ => Refusal::Malformed("the body is cut short or badly framed"),
        };
        let room = (limits.kept_forms_total / 4).max(limits.kept_form_size.max(most) as u64);
        let read = async {
            if waits {
                downstream.write_continue_response().await.map_err(broken)?;
            }
            let (mut body, mut share) = (BytesMut::new(), Share { of: &self.bodies_in_memory, bytes: 0 });
            while let Some(piece) = downstream.read_request_body().await.map_err(broken)? {
                let size = body.len() + piece.len();
                if size > most {
                    return Err(Refusal::TooLarge);
                }
                if size > UNCOUNTED_BYTES && share.grow_to(size as u64) > room {
                    return Err(Refusal::Busy);
                }
                body.extend_from_slice(&piece);
            }
            Ok((body.freeze(), share))
        };
        timeout(deadline, read).await.unwrap_or(Err(Refusal::TooSlow))
    }
}

impl Share<'_> {
    /// Gives what all shares now take.
    fn grow_to(&mut self, bytes: u64) -> u64 {
        let more = bytes - std::mem::replace(&mut self.bytes, bytes);
        self.of.fetch_add(more, Relaxed) + more
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        self.of.fetch_sub(self.bytes, Relaxed);
    }
}

pub async fn write(downstream: &mut Downstream, response: Response) -> pingora_core::Result<()> {
    let (parts, body) = response.into_parts();
    let body = axum::body::to_bytes(body, usize::MAX).await.unwrap_or_default();
    let mut header = ResponseHeader::build(parts.status, Some(parts.headers.len() + 3))?;
    for (name, value) in parts.headers.iter().filter(|(name, _)| *name != CONTENT_LENGTH) {
        header.append_header(name, value)?;
    }
    let is_head = downstream.req_header().method == Method::HEAD;
    if parts.status != StatusCode::NO_CONTENT {
        // The router answers HEAD with no body, and with the length that GET would have.
        let routed = parts.headers.get(CONTENT_LENGTH).filter(|_| is_head).cloned();
        header.insert_header(CONTENT_LENGTH, routed.unwrap_or_else(|| body.len().into()))?;
    }
    // What is left of a refused body must never be read as the next request.
    let unread = !downstream.is_body_done();
    if unread {
        downstream.set_keepalive(None);
    }
    let bodiless = is_head || body.is_empty();
    write_head(downstream, Box::new(header), bodiless).await?;
    if !bodiless {
        downstream.write_response_body(body, true).await?;
    }
    if unread && parts.status != StatusCode::REQUEST_TIMEOUT {
        downstream.finish_body().await?;
        let _ = timeout(LINGER, downstream.drain_request_body()).await;
    }
    Ok(())
}

pub async fn write_head(
    downstream: &mut Downstream,
    head: Box<ResponseHeader>,
    is_all: bool,
) -> pingora_core::Result<()> {
    match downstream {
        Downstream::H1(session) => session.write_response_header(head).await,
        Downstream::H2(session) => session.write_response_header(head, is_all),
        _ => Err(crate::gateway::proxy::exchange::internal("a session of another kind")),
    }
}
