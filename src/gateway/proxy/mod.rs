//! The one pipeline that forwards a permitted request to its app, and the response back.
//!
//! ```text
//! client ─► upload ─► request rewrite ─► upstream client ─► response rewrite ─► relay ─► client
//! ```

mod relay;
mod spool;
mod tunnel;
mod upload;

use http::header::{AUTHORIZATION, UPGRADE};
use http::{HeaderMap, Method, Version};

use super::Gateway;
use super::access::guard::Permit;
use super::access_log::RequestRecord;
use super::downstream::{ConnectionInfo, Downstream, Request};
use super::endpoints::kept_form::Delivery;
use super::error::ProxyError;
use super::rewrite::request::RequestRewriter;
use super::rewrite::response::ResponseRewriter;
use super::upstream::client::{ConnectionUse, UpstreamRequest};
use super::wire::BodyLength;
use super::wire::fields::is_named;
use relay::{Relay, Relayed};
use upload::Upload;

/// A permitted request and its response.
pub struct Exchange<'a> {
    pub gateway: &'a Gateway,
    pub connection: &'a ConnectionInfo,
    pub permit: &'a Permit,
    /// A kept form that goes to the app in the request's place.
    pub delivery: Option<&'a Delivery>,
}

impl Exchange<'_> {
    pub async fn forward(&self, downstream: &mut Downstream, record: &mut RequestRecord<'_>) -> Result<(), ProxyError> {
        let route = self.permit.route();
        let pool = self.gateway.upstreams.of(route).ok_or(ProxyError::NoAddress)?;
        // The guard has said yes, so the body is wanted. The app is not asked: many would never answer.
        downstream.send_continue().await?;

        let Downstream { request, body, responder } = downstream;
        let mut upload = Upload::new(self.gateway, self.permit, body, request.length);
        let (in_hand, length) = match self.delivery {
            Some(delivery) => {
                delivery.restore(&mut request.header);
                (delivery.body.clone(), BodyLength::Known(delivery.body.len() as u64))
            }
            None => upload.gather().await?,
        };

        let id = record.id;
        let rewriter = RequestRewriter {
            request,
            forwarding: self.permit.forwarding(),
            connection: self.connection,
            scrubber: &self.gateway.scrubber,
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
            meter: record.meter(),
        };
        let rewriter = ResponseRewriter { forwarding: self.permit.forwarding(), is_delivery: self.delivery.is_some() };
        let mut relay = Relay { responder, rewriter, record };
        match pool.send(&upstream_request, &mut upload, &mut relay).await? {
            (Relayed::Switched, Some(app)) => Box::pin(tunnel::relay(self.gateway, self.permit, body, app)).await,
            _ => Ok(()),
        }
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
    headers.get_all(AUTHORIZATION).iter().any(|value| {
        let uses = |scheme: &str| value.as_bytes().get(..scheme.len()).is_some_and(|start| is_named(start, scheme));
        uses("NTLM") || uses("Negotiate")
    })
}
