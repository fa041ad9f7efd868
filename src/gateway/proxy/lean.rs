//! The lean path, for the common exchange: a request that is sent whole, then its answer. It drives pingora's sessions
//! itself, and so does without the channels, the copies and the task per pooled connection of the general path.

use std::pin::{Pin, pin};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use bytes::Bytes;
use http::header::{CONTENT_LENGTH, EXPECT, TRANSFER_ENCODING, UPGRADE};
use http::{Method, StatusCode, Version};
use pingora_core::protocols::Stream;
use pingora_core::protocols::http::ServerSession as Downstream;
use pingora_core::protocols::http::v1::client::HttpSession as Upstream;
use pingora_core::{Error, ErrorType, OrErr, Result, RetryType};
use tokio::io::AsyncWriteExt;
use tokio::time::timeout;

use super::exchange::{Exchange, internal, too_large};
use super::tunnel::Tunnel;
use crate::gateway::endpoints::local;
use crate::gateway::rewrite::request::connection_words;
use crate::gateway::upstream::connect;
use crate::gateway::{ConnectionInfo, CurrentGateway};
use crate::web::cookies::may_hold_form;

/// It fits a socket's buffers, so it can be sent before the answer is listened for.
const MAX_BODY_BYTES: u64 = 16 * 1024;
/// As on the general path.
const MAX_ATTEMPTS: usize = 16;
const USUAL_HEAD_BYTES: usize = 1024;
/// How long a client gets for the part that an app sent of a broken answer.
const LAST_BYTES_WAIT: Duration = Duration::from_secs(5);

/// The tests turn it off, to run the same cases on the general path. WebSockets stay: see `tunnel`.
static IS_ON: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("GUICHET_LEAN_PATH").is_none_or(|value| value != "off"));

/// What is left to do with the client's connection.
pub enum Served {
    Whole,
    Broken,
    Switched(Box<Tunnel>),
}

/// What is left to do with the app's.
enum Next {
    Reuse(Stream),
    Close,
    Switch(Box<Upstream>),
}

/// Whether the lean path takes this request. It is asked before the guard, and looks only at the request's form.
pub fn takes(downstream: &mut Downstream) -> bool {
    let has_body = !downstream.is_body_empty();
    let request = downstream.req_header();
    let headers = &request.headers;
    let is_plain = *IS_ON
        && matches!(request.version, Version::HTTP_11 | Version::HTTP_2)
        && !headers.contains_key(UPGRADE)
        && connection_words(headers).all(names_no_header)
        && !may_hold_form(headers);
    let is_handshake = || {
        request.version == Version::HTTP_11
            && !has_body
            && headers.get_all(UPGRADE).iter().map(|to| to.as_bytes().eq_ignore_ascii_case(b"websocket")).eq([true])
    };
    (is_plain || is_handshake())
        && !matches!(request.method, Method::HEAD | Method::CONNECT)
        && local::declared_length(headers)
            .map_or(!has_body, |length| length <= MAX_BODY_BYTES && has_body == (length > 0))
        && !headers.contains_key(TRANSFER_ENCODING)
        && !headers.contains_key(EXPECT)
}

/// Serves a request that [`takes`] said yes to.
pub async fn serve(current: &CurrentGateway, connection: &Arc<ConnectionInfo>, downstream: &mut Downstream) -> Served {
    let mut exchange = Exchange::new(current.load_full(), Some(connection.clone()));
    match exchange.receive(downstream).await {
        Ok(false) => {}
        Ok(true) => return Served::Whole,
        Err(_) => return Served::Broken,
    }
    match forward(&mut exchange, downstream).await {
        Ok(None) => Served::Whole,
        Ok(Some(upstream)) => Served::Switched(Box::new(Tunnel { exchange, upstream })),
        Err(error) => {
            if Box::pin(exchange.fail(downstream, &error)).await.is_none() {
                let _ = Box::pin(timeout(LAST_BYTES_WAIT, downstream.shutdown())).await;
            }
            Served::Broken
        }
    }
}

fn names_no_header(word: &[u8]) -> bool {
    word.eq_ignore_ascii_case(b"keep-alive") || word.eq_ignore_ascii_case(b"close")
}

/// Gives the app's session when it has switched protocols.
async fn forward(exchange: &mut Exchange, downstream: &mut Downstream) -> Result<Option<Box<Upstream>>> {
    if exchange.delivery.is_some() {
        return Err(internal("a kept form on the lean path"));
    }
    let body = match downstream.is_body_empty() {
        true => Bytes::new(),
        false => Box::pin(read_body(downstream, exchange.gateway.config().limits.body_timeout)).await?,
    };
    let mut attempts = 1;
    loop {
        match attempt(exchange, downstream, &body).await {
            Err(error) if attempts < MAX_ATTEMPTS && matches!(error.retry, RetryType::Decided(true)) => attempts += 1,
            outcome => return outcome,
        }
    }
}

async fn read_body(downstream: &mut Downstream, patience: Duration) -> Result<Bytes> {
    let mut body = Bytes::new();
    // pingora's own timeout does nothing under HTTP/2.
    let late = |_| Error::new_down(ErrorType::ReadTimedout);
    while let Some(piece) =
        timeout(patience, downstream.read_request_body()).await.map_err(late)?.map_err(Error::into_down)?
    {
        body = if body.is_empty() { piece } else { [body, piece].concat().into() };
        if body.len() as u64 > MAX_BODY_BYTES {
            return Err(too_large());
        }
    }
    // The app would take the start of the next request for the rest of this one.
    match local::declared_length(&downstream.req_header().headers) == Some(body.len() as u64) {
        true => Ok(body),
        false => Err(Error::new_down(ErrorType::InvalidHTTPHeader)),
    }
}

async fn attempt(exchange: &mut Exchange, downstream: &mut Downstream, body: &[u8]) -> Result<Option<Box<Upstream>>> {
    let choice = exchange.choose().await?;
    let (stream, reused) = match exchange.pool()?.idle.take(&choice) {
        Some(stream) => (stream, true),
        None => {
            let (peer, patience) = (exchange.peer(&choice)?, exchange.permitted()?.0.route.connect_timeout);
            match Box::pin(connect::connect(&peer, patience)).await {
                Ok(stream) => (stream, false),
                Err(error) => return Err(exchange.connect_failed(&choice.address, error.into_up())),
            }
        }
    };
    exchange.connected = true;
    match converse(exchange, downstream, stream, body).await {
        Ok(Next::Reuse(stream)) => exchange.pool()?.idle.keep(choice, stream),
        Ok(Next::Close) => {}
        Ok(Next::Switch(upstream)) => return Ok(Some(upstream)),
        Err(error) => return Err(exchange.decide_retry(downstream, error, reused)),
    }
    Ok(None)
}

async fn converse(
    exchange: &mut Exchange,
    downstream: &mut Downstream,
    mut stream: Stream,
    body: &[u8],
) -> Result<Next> {
    let (route, is_handshake) = (&exchange.permitted()?.0.route, downstream.is_upgrade_req());
    let outbound = exchange.outbound(downstream.req_header())?;
    let is_bound = outbound.binds_connection();
    let mut upstream = if is_handshake {
        let mut upstream = Upstream::new(stream);
        (upstream.read_timeout, upstream.write_timeout) = (Some(route.timeout), Some(route.timeout));
        Box::pin(upstream.write_request_header(Box::new(outbound.to_handshake()?))).await.map_err(Error::into_up)?;
        upstream
    } else {
        let mut request = Vec::with_capacity(USUAL_HEAD_BYTES + body.len());
        outbound.write_head(&mut request);
        request.extend_from_slice(body);
        unless_gone(downstream, pin!(send(&mut stream, request, route.timeout))).await?;
        let mut upstream = Upstream::new(stream);
        upstream.read_timeout = Some(route.timeout);
        upstream
    };
    while !pass_head(exchange, downstream, &mut upstream).await? {}
    if upstream.was_upgraded() {
        return Ok(Next::Switch(Box::new(upstream)));
    }
    while !upstream.is_body_done() {
        let piece = unless_gone(downstream, pin!(upstream.read_body_ref())).await?;
        let Some(piece) = piece.filter(|piece| !piece.is_empty()) else { continue };
        let written = match downstream {
            Downstream::H1(session) => session.write_body(piece).await.map(drop),
            _ => {
                let piece = Bytes::copy_from_slice(piece);
                Box::pin(downstream.write_response_body(piece, upstream.is_body_done())).await
            }
        };
        written.map_err(Error::into_down)?;
    }
    upstream.respect_keepalive();
    if is_bound || !upstream.will_keepalive() {
        return Ok(Next::Close);
    }
    Ok(upstream.reuse().await.map_or(Next::Close, Next::Reuse))
}

/// Sends a whole request, and waits for the answer to begin.
async fn send(stream: &mut Stream, request: Vec<u8>, patience: Duration) -> Result<()> {
    let ask = async {
        stream.write_all(&request).await?;
        drop(request);
        stream.flush().await?;
        connect::answer_begun(stream).await
    };
    let raw = timeout(patience, ask).await.map_err(|_| Error::new(ErrorType::ReadTimedout))?;
    raw.or_err(ErrorType::WriteError, "sending a request").map_err(|mut error| {
        error.retry = RetryType::ReusedOnly;
        error
    })
}

/// Passes one head of the answer on. False for an informational one, which another follows.
async fn pass_head(exchange: &mut Exchange, downstream: &mut Downstream, upstream: &mut Upstream) -> Result<bool> {
    let mut response = unless_gone(downstream, pin!(upstream.read_resp_header_parts())).await?;
    let (is_final, is_switch) =
        (!response.status.is_informational(), response.status == StatusCode::SWITCHING_PROTOCOLS);
    let ends_here = is_final && upstream.is_body_done();
    // An answer that ends with the app's connection need not end the client's.
    if is_final
        && !ends_here
        && ![CONTENT_LENGTH, TRANSFER_ENCODING].iter().any(|name| response.headers.contains_key(name))
    {
        response.insert_header(TRANSFER_ENCODING, "chunked")?;
    }
    exchange.pass_response(downstream, &mut response, upstream.was_upgraded())?;
    local::write_head(downstream, response, ends_here).await.map(|()| is_final || is_switch).map_err(Error::into_down)
}

/// Waits for the app, but not once the client has gone.
async fn unless_gone<T>(downstream: &mut Downstream, from_app: Pin<&mut impl Future<Output = Result<T>>>) -> Result<T> {
    tokio::select! {
        biased;
        read = from_app => read.map_err(Error::into_up),
        gone = downstream.read_body_or_idle(true) => Err(gone.err().unwrap_or_else(|| internal("a body after the end")).into_down()),
    }
}
