//! One request and its answer: all that the lean path and the general one have in common.

use std::sync::Arc;

use http::{Method, StatusCode};
use pingora_core::protocols::http::ServerSession as Downstream;
use pingora_core::protocols::l4::socket::SocketAddr;
use pingora_core::upstreams::peer::HttpPeer;
use pingora_core::{Error, ErrorSource, ErrorType, Result};
use pingora_http::{RequestHeader, ResponseHeader};

use crate::clock::Timestamp;
use crate::config::{Route, UpstreamHost};
use crate::gateway::Gateway;
use crate::gateway::access::guard::{Caller, Permit};
use crate::gateway::access::watchdog::ConnectionInfo;
use crate::gateway::access_log::RequestRecord;
use crate::gateway::dispatch::Outcome;
use crate::gateway::endpoints::kept_form::Delivery;
use crate::gateway::endpoints::local;
use crate::gateway::refusal::Refusal;
use crate::gateway::rewrite::request::Outbound;
use crate::gateway::rewrite::response;
use crate::gateway::upstream::discovery::Choice;
use crate::gateway::upstream::pool::Pool;
use crate::telemetry::{Reason, UpstreamFailure};
use crate::web::Cookie;

pub struct Exchange {
    pub(in crate::gateway) gateway: Arc<Gateway>,
    connection: Option<Arc<ConnectionInfo>>,
    began: Timestamp,
    /// Opened once the request's head is read.
    record: Option<RequestRecord>,
    permit: Option<Arc<Permit>>,
    pub(in crate::gateway) delivery: Option<Box<Delivery>>,
    /// Addresses that refused a connection.
    tried: Vec<SocketAddr>,
    upstream_host: Option<String>,
    pub(in crate::gateway) connected: bool,
    pub(in crate::gateway) body_bytes: u64,
}

impl Exchange {
    pub(in crate::gateway) fn new(gateway: Arc<Gateway>, connection: Option<Arc<ConnectionInfo>>) -> Self {
        Self {
            gateway,
            connection,
            began: Timestamp::now(),
            record: None,
            permit: None,
            delivery: None,
            tried: Vec::new(),
            upstream_host: None,
            connected: false,
            body_bytes: 0,
        }
    }

    /// Every step after the first needs the guard's word, and fails without it.
    pub(in crate::gateway) fn permitted(&self) -> Result<(&Permit, &ConnectionInfo)> {
        self.permit.as_deref().zip(self.connection.as_deref()).ok_or_else(|| internal("no permit"))
    }

    /// Has the guard judge the request. True when guichet has answered it itself.
    pub(in crate::gateway) async fn receive(&mut self, downstream: &mut Downstream) -> Result<bool> {
        let connection = self.connection.as_ref().ok_or_else(|| internal("no link"))?;
        let patience = Some(self.gateway.config().limits.body_timeout);
        downstream.set_read_timeout(patience);
        downstream.set_write_timeout(patience);
        let record =
            self.record.insert(RequestRecord::open(self.gateway.clone(), downstream.req_header(), connection.peer));
        let mut response = match self.gateway.receive(downstream, connection, record, self.began).await {
            Ok(Outcome::Forward(permit, delivery)) => {
                let permit = Arc::new(permit);
                record.permitted(permit.clone());
                (self.permit, self.delivery) = (Some(permit), delivery);
                connection.watched().clone_from(&self.permit);
                return Ok(false);
            }
            Ok(Outcome::Answer(response)) => response,
            Err(refusal) => refusal.respond(&downstream.req_header().headers),
        };
        record.answered(&mut response);
        Box::pin(local::write(downstream, response)).await.map(|()| true)
    }

    pub(in crate::gateway) fn pool(&self) -> Result<&Pool> {
        self.gateway.upstreams.of(&self.permitted()?.0.route).ok_or_else(no_address)
    }

    /// Which of the app's addresses to try next.
    pub(in crate::gateway) async fn choose(&mut self) -> Result<Choice> {
        let (pool, route) = (self.pool()?, &self.permitted()?.0.route);
        let choice = pool.next(&self.tried).await.ok_or_else(no_address)?;
        let endpoint = pool.endpoint(&choice).filter(|_| route.host_header == UpstreamHost::Upstream);
        self.upstream_host = endpoint.map(|endpoint| endpoint.authority().to_owned());
        Ok(choice)
    }

    pub(in crate::gateway) fn peer(&self, choice: &Choice) -> Result<Box<HttpPeer>> {
        let (mut peer, route): (_, &Route) =
            (self.pool()?.peer(choice).ok_or_else(no_address)?, &self.permitted()?.0.route);
        peer.options.total_connection_timeout = Some(route.connect_timeout);
        (peer.options.read_timeout, peer.options.write_timeout) = (Some(route.timeout), Some(route.timeout));
        Ok(peer)
    }

    /// Nothing was sent, so any request may go to the next address.
    pub(in crate::gateway) fn connect_failed(&mut self, address: &SocketAddr, mut error: Box<Error>) -> Box<Error> {
        self.record.iter().for_each(|record| record.attempt_failed(UpstreamFailure::Connect));
        self.tried.push(address.clone());
        error.set_retry(self.pool().is_ok_and(|pool| pool.has_more_than(self.tried.len())));
        error
    }

    pub(in crate::gateway) fn outbound<'a>(&'a self, request: &'a RequestHeader) -> Result<Outbound<'a>> {
        let (permit, connection) = self.permitted()?;
        let host = self.upstream_host.as_deref().unwrap_or(permit.target.origin.authority());
        let id = self.record.as_ref().ok_or_else(|| internal("no record"))?.id.as_str();
        Ok(Outbound { request, permit, connection, scrubber: &self.gateway.scrubber, host, id })
    }

    /// What the client sends is activity. What the app sends is not.
    pub(in crate::gateway) async fn note_activity(&self) {
        if let Some(permit) = &self.permit
            && let Some(Caller::Session(cookie, _)) = permit.caller()
        {
            let (sessions, now) = (&self.gateway.provider().sessions, Timestamp::now());
            if let Ok(Some(session)) = sessions.on_host(*cookie, permit.target.origin.as_str(), now).await {
                sessions.touch(&session, now);
            }
        }
    }

    pub(in crate::gateway) fn pass_response(
        &mut self,
        downstream: &Downstream,
        response: &mut ResponseHeader,
        is_websocket: bool,
    ) -> Result<()> {
        let (permit, _) = self.permitted()?;
        // Any other tunnel could carry requests that the guard never sees.
        if response.status == StatusCode::SWITCHING_PROTOCOLS && !is_websocket {
            return Err(Error::new_up(ErrorType::InvalidHTTPHeader));
        }
        response::shape_response(response, permit, downstream.req_header().version)?;
        if self.delivery.is_some() && !response.status.is_informational() {
            response::mark_delivered(response, permit)?;
        }
        self.record.iter_mut().for_each(|record| record.forwarded(response.status));
        Ok(())
    }

    /// A request is sent again only when it is safe to repeat and met a pooled connection that had died.
    pub(in crate::gateway) fn decide_retry(
        &self,
        downstream: &Downstream,
        mut error: Box<Error>,
        reused: bool,
    ) -> Box<Error> {
        let is_safe = matches!(downstream.req_header().method, Method::GET | Method::HEAD | Method::OPTIONS)
            && self.delivery.is_none();
        match is_safe && !downstream.retry_buffer_truncated() && downstream.response_written().is_none() {
            true => error.retry.decide_reuse(reused),
            false => error.set_retry(false),
        }
        error
    }

    /// Counts and logs a failure. Gives what to tell the client, unless it has gone.
    pub(in crate::gateway) fn account_for(&mut self, error: &Error) -> Option<Refusal> {
        let refusal = refusal_for(error);
        if let (Some(refusal @ (Refusal::AppDown | Refusal::AppSlow | Refusal::Failure)), Some(permit), Some(record)) =
            (&refusal, &self.permit, &mut self.record)
        {
            match refusal {
                // A connection that failed was counted then.
                _ if !self.connected && !self.tried.is_empty() => {}
                Refusal::AppDown if !self.connected => record.attempt_failed(UpstreamFailure::Connect),
                Refusal::AppDown => record.attempt_failed(UpstreamFailure::Broken),
                Refusal::AppSlow => record.attempt_failed(UpstreamFailure::Timeout),
                _ => {}
            }
            // pingora's own text can quote the app's answer, cookies included.
            let cause = error.root_cause().downcast_ref::<std::io::Error>().map(|cause| format!(": {cause}"));
            let (place, kind) = (&permit.route.place, error.etype.as_str());
            record.app_failed(Reason::new(format!("{place}: the app failed: {kind}{}", cause.unwrap_or_default())));
        }
        refusal
    }

    /// Tells the client of a failure, if it can still be told. The connection is then closed.
    pub(in crate::gateway) async fn fail(&mut self, downstream: &mut Downstream, error: &Error) -> Option<StatusCode> {
        let refusal = self.account_for(error);
        let unanswered = downstream
            .response_written()
            .is_none_or(|written| written.status.is_informational() && !downstream.was_upgraded());
        let mut response = refusal.filter(|_| unanswered)?.respond(&downstream.req_header().headers);
        match self.delivery.take().zip(self.permit.as_ref()) {
            Some((_, permit)) if self.connected => Cookie::Form.clear(&mut response, &permit.target.origin),
            Some((delivery, _)) => self.gateway.put_back(*delivery, Timestamp::now()).await,
            None => {}
        }
        self.record.iter_mut().for_each(|record| record.answered(&mut response));
        let status = response.status();
        downstream.set_keepalive(None);
        let _ = local::write(downstream, response).await;
        Some(status)
    }
}

pub fn internal(cause: &'static str) -> Box<Error> {
    Error::explain(ErrorType::InternalError, cause)
}

pub fn too_large() -> Box<Error> {
    Error::new_down(ErrorType::HTTPStatus(StatusCode::PAYLOAD_TOO_LARGE.as_u16()))
}

fn no_address() -> Box<Error> {
    Error::explain(ErrorType::ConnectNoRoute, "the app has no address").into_up()
}

/// `None` when the client has gone.
fn refusal_for(error: &Error) -> Option<Refusal> {
    use ErrorType::{
        ConnectTimedout, ConnectionClosed, H2Error, HTTPStatus, ReadError, ReadTimedout, TLSHandshakeTimedout,
        WriteError, WriteTimedout,
    };
    Some(match (&error.esource, &error.etype) {
        (ErrorSource::Upstream, ConnectTimedout | TLSHandshakeTimedout | ReadTimedout | WriteTimedout) => {
            Refusal::AppSlow
        }
        (ErrorSource::Upstream, _) => Refusal::AppDown,
        (ErrorSource::Downstream, HTTPStatus(413)) => Refusal::TooLarge,
        (ErrorSource::Downstream, ReadTimedout) => Refusal::TooSlow,
        (ErrorSource::Downstream, ConnectionClosed | H2Error | ReadError | WriteError | WriteTimedout) => return None,
        (ErrorSource::Downstream, _) => Refusal::Malformed("the request is badly framed"),
        (ErrorSource::Internal | ErrorSource::Unset, _) => Refusal::Failure,
    })
}
