//! One stream of a client's HTTP/2 connection.
//!
//! It uses the h2 crate's stream as pingora's handshake gives it. pingora's own session around it drops interim
//! responses, and cannot read and write at once.

use std::future::poll_fn;
use std::time::Duration;

use bytes::Bytes;
use h2::server::SendResponse;
use h2::{RecvStream, SendStream};
use http::header::CONTENT_LENGTH;
use http::{HeaderName, Method};
use pingora_core::protocols::http::v2::write_body;
use pingora_timeout::timeout;

use super::{Downstream, Request, RequestBody, Responder};
use crate::gateway::error::ProxyError;
use crate::gateway::wire::response::ResponseHead;
use crate::gateway::wire::{BodyLength, parse_length};

/// How long the rest of a request is read and dropped after its response. Some clients take a reset for a failure.
const LINGER: Duration = Duration::from_secs(5);
/// A reset discards what is still queued, and h2 does not tell when its queue is empty. It gets this long to send it.
const PAUSE_BEFORE_RESET: Duration = Duration::from_millis(250);

/// Wraps a stream that the client has opened. `timeout` bounds each pause in either direction.
pub fn accept(request: http::Request<RecvStream>, respond: SendResponse<Bytes>, timeout: Duration) -> Downstream {
    let (parts, stream) = request.into_parts();
    let declared = parts.headers.get(CONTENT_LENGTH).and_then(|length| parse_length(length.as_bytes()));
    let is_done = stream.is_end_stream() && declared.unwrap_or(0) == 0;
    let length = match declared {
        Some(bytes) => BodyLength::Known(bytes),
        None if is_done => BodyLength::Absent,
        None => BodyLength::Unknown,
    };
    let responder =
        Http2Responder { respond, stream: None, is_head: parts.method == Method::HEAD, left: None, timeout };
    Downstream {
        request: Request { header: parts.into(), raw_query: None, length },
        body: RequestBody::Http2(Http2Body { stream, is_done, timeout }),
        responder: Responder::Http2(responder),
    }
}

/// Ends a stream after its exchange. One whose response is not whole is reset.
pub async fn close(downstream: Downstream) {
    let Downstream { mut body, responder: Responder::Http2(mut responder), .. } = downstream else { return };
    if !responder.has_ended() {
        if responder.has_started() {
            let _ = tokio::time::timeout(PAUSE_BEFORE_RESET, responder.until_reset()).await;
        }
        responder.respond.send_reset(h2::Reason::INTERNAL_ERROR);
    } else if !body.is_done() {
        let drain = async { while let Ok(Some(_)) = body.read().await {} };
        let _ = Box::pin(timeout(LINGER, drain)).await;
    }
}

/// The DATA frames of a request.
pub struct Http2Body {
    stream: RecvStream,
    is_done: bool,
    timeout: Duration,
}

impl Http2Body {
    pub(super) async fn read(&mut self) -> Result<Option<Bytes>, ProxyError> {
        while !self.is_done {
            match timeout(self.timeout, self.stream.data()).await.or(Err(ProxyError::ClientTimeout))? {
                None => self.is_done = true,
                Some(Err(_)) => return Err(ProxyError::ClientGone),
                Some(Ok(piece)) if piece.is_empty() => {}
                Some(Ok(piece)) => {
                    self.stream.flow_control().release_capacity(piece.len()).or(Err(ProxyError::ClientGone))?;
                    return Ok(Some(piece));
                }
            }
        }
        Ok(None)
    }

    pub(super) fn is_done(&self) -> bool {
        self.is_done
    }
}

/// Writes the response to an HTTP/2 request.
pub struct Http2Responder {
    respond: SendResponse<Bytes>,
    /// It is there once the head is sent.
    stream: Option<SendStream<Bytes>>,
    is_head: bool,
    /// How much of the body is still to be sent, if that is known. The frame that brings it to 0 ends the stream.
    left: Option<u64>,
    timeout: Duration,
}

impl Http2Responder {
    pub(super) fn send_interim(&mut self, head: &ResponseHead) -> Result<(), ProxyError> {
        self.respond.send_informational(to_response(head)?).or(Err(ProxyError::ClientGone))
    }

    pub(super) fn start(&mut self, head: &ResponseHead) -> Result<(), ProxyError> {
        let response = to_response(head)?;
        let left = if self.is_head || !head.may_have_body() { Some(0) } else { head.length };
        self.stream = Some(self.respond.send_response(response, left == Some(0)).or(Err(ProxyError::ClientGone))?);
        self.left = left;
        Ok(())
    }

    pub(super) async fn write(&mut self, piece: Bytes) -> Result<(), ProxyError> {
        if piece.is_empty() || self.has_ended() {
            return Ok(());
        }
        let stream = self.stream.as_mut().ok_or(ProxyError::ClientGone)?;
        let left = self.left.map(|left| left.saturating_sub(piece.len() as u64));
        let write = write_body(stream, piece, left == Some(0), Some(self.timeout));
        Box::pin(write).await.or(Err(ProxyError::ClientGone))?;
        self.left = left;
        Ok(())
    }

    pub(super) fn finish(&mut self) -> Result<(), ProxyError> {
        if self.has_ended() {
            return Ok(());
        }
        let stream = self.stream.as_mut().ok_or(ProxyError::ClientGone)?;
        stream.send_data(Bytes::new(), true).or(Err(ProxyError::ClientGone))?;
        self.left = Some(0);
        Ok(())
    }

    pub(super) fn has_started(&self) -> bool {
        self.stream.is_some()
    }

    pub(super) async fn until_reset(&mut self) {
        let _ = poll_fn(|context| match &mut self.stream {
            Some(stream) => stream.poll_reset(context),
            None => self.respond.poll_reset(context),
        })
        .await;
    }

    fn has_ended(&self) -> bool {
        self.left == Some(0)
    }
}

fn to_response(head: &ResponseHead) -> Result<http::Response<()>, ProxyError> {
    let mut response = http::Response::new(());
    *response.status_mut() = head.status;
    let headers = response.headers_mut();
    headers.reserve(head.fields.iter().count() + 1);
    for (name, value) in head.fields.iter() {
        let name = HeaderName::from_bytes(name).or(Err(ProxyError::BadResponse("a header's name is too long")))?;
        headers.append(name, value.clone());
    }
    if let Some(length) = head.length {
        headers.insert(CONTENT_LENGTH, length.into());
    }
    Ok(response)
}
