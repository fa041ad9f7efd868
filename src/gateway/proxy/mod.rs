//! The one pipeline that forwards a permitted request to its app, and the response back.
//!
//! ```text
//! client ─► upload ─► request rewrite ─► upstream client ─► response rewrite ─► relay ─► client
//! ```

mod relay;
mod spool;
mod tunnel;
mod upload;

use bytes::Bytes;
use http::header::{AUTHORIZATION, UPGRADE};
use http::{HeaderMap, Method, Version};

use super::Gateway;
use super::access::guard::Permit;
use super::access_log::RequestRecord;
use super::downstream::{ConnectionInfo, Downstream, Request, RequestBody};
use super::error::ProxyError;
use super::rewrite::cookies::AppCookies;
use super::rewrite::request::RequestRewriter;
use super::rewrite::response::ResponseRewriter;
use super::upstream::client::{ConnectionUse, ResponseSink, UpstreamRequest};
use super::upstream::connection::Connection;
use super::wire::BodyLength;
use super::wire::fields::{is_named, starts_with_name};
use crate::telemetry::{Meter, RequestId};
use crate::web::browser;
use relay::Relay;
use upload::Upload;

pub use relay::{Inspector, MAX_INSPECTED_BYTES, Relayed, Verdict};

/// A permitted request and its response.
pub struct Exchange<'a> {
    pub gateway: &'a Gateway,
    pub connection: &'a ConnectionInfo,
    pub permit: &'a Permit,
    pub cookies: &'a AppCookies<'a>,
    /// The body of a kept form, which goes to the app in place of the request's own.
    pub kept_body: Option<&'a Bytes>,
}

impl Exchange<'_> {
    /// Forwards the request, and passes the response on to the client unless `inspector` intercepts it.
    pub async fn relay(
        &self,
        downstream: &mut Downstream,
        record: &mut RequestRecord<'_>,
        inspector: Option<&dyn Inspector>,
    ) -> Result<Relayed, ProxyError> {
        // The guard has said yes, so the body is wanted. The app is not asked: many would never answer.
        downstream.send_continue().await?;
        let Downstream { request, body, responder } = downstream;
        let id = record.id;
        let meter = record.meter();
        let rewriter = self.response_rewriter(&request.header.headers);
        let mut relay = Relay { responder, rewriter, record, inspector };
        let (relayed, connection) = self.forward(request, body, &id, meter, &mut relay).await?;
        if let (Relayed::Switched, Some(app)) = (&relayed, connection) {
            Box::pin(tunnel::relay(self.gateway, self.permit, body, app)).await?;
        }
        Ok(relayed)
    }

    /// Forwards the request, and gives the response to `sink` in place of the client.
    pub async fn send<S: ResponseSink>(
        &self,
        downstream: &mut Downstream,
        record: &RequestRecord<'_>,
        sink: &mut S,
    ) -> Result<S::Output, ProxyError> {
        downstream.send_continue().await?;
        let (output, _) =
            self.forward(&downstream.request, &mut downstream.body, &record.id, record.meter(), sink).await?;
        Ok(output)
    }

    pub fn response_rewriter(&self, request_headers: &HeaderMap) -> ResponseRewriter<'_> {
        ResponseRewriter {
            forwarding: self.permit.forwarding(),
            cookies: self.cookies,
            is_navigation: browser::text(request_headers, "sec-fetch-mode") == Some("navigate"),
            is_delivery: self.kept_body.is_some(),
        }
    }

    async fn forward<S: ResponseSink>(
        &self,
        request: &Request,
        body: &mut RequestBody,
        id: &RequestId,
        meter: Option<&Meter>,
        sink: &mut S,
    ) -> Result<(S::Output, Option<Connection>), ProxyError> {
        let route = self.permit.route();
        let pool = self.gateway.upstreams.of(route).ok_or(ProxyError::NoAddress)?;
        let mut upload = Upload::new(self.gateway, self.permit, body, request.length);
        let (in_hand, length) = match self.kept_body {
            Some(kept) => (kept.clone(), BodyLength::Known(kept.len() as u64)),
            None => upload.gather().await?,
        };
        let rewriter = RequestRewriter {
            request,
            forwarding: self.permit.forwarding(),
            connection: self.connection,
            scrubber: &self.gateway.scrubber,
            cookies: &self.cookies.header,
            id: id.as_str(),
        };
        let upstream_request = UpstreamRequest {
            method: &request.header.method,
            write_head: &|endpoint, head| rewriter.write_head(endpoint, head),
            length,
            body: in_hand,
            connection_use: connection_use(request, length),
            connect_timeout: route.connect_timeout,
            timeout: route.timeout,
            meter,
        };
        pool.send(&upstream_request, &mut upload, sink).await
    }
}

fn connection_use(request: &Request, length: BodyLength) -> ConnectionUse {
    let header = &request.header;
    if header.version == Version::HTTP_11 && length.is_empty() && asks_for_websocket(&header.headers) {
        return ConnectionUse::WebSocket;
    }
    // An app that expects no body may leave it unread, and then take it for the next request.
    let has_unexpected_body = matches!(header.method, Method::GET | Method::HEAD) && !length.is_empty();
    if has_unexpected_body || signs_connection_in(&header.headers) {
        return ConnectionUse::Single;
    }
    ConnectionUse::Shared
}

/// No other upgrade is passed on, since another protocol could carry requests that the guard never sees.
fn asks_for_websocket(headers: &HeaderMap) -> bool {
    let mut protocols = headers.get_all(UPGRADE).iter();
    let is_websocket = protocols.next().is_some_and(|protocol| is_named(protocol.as_bytes(), "websocket"));
    is_websocket && protocols.next().is_none()
}

/// NTLM and Negotiate sign a connection in, not a request, so that connection must serve nobody else.
fn signs_connection_in(headers: &HeaderMap) -> bool {
    let mut values = headers.get_all(AUTHORIZATION).iter().map(|value| value.as_bytes());
    values.any(|value| starts_with_name(value, "NTLM") || starts_with_name(value, "Negotiate"))
}
