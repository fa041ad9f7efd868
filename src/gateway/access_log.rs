//! The account of one request, in the metrics and in the log. It knows nothing of how the request is proxied.

use std::borrow::Cow;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::response::Response;
use http::header::HOST;
use http::request::Parts;
use http::uri::PathAndQuery;
use http::{HeaderValue, Method, StatusCode};
use tracing::Level;

use super::access::guard::Permit;
use super::request::forwarded;
use super::request::target::Target;
use super::{Gateway, redact};
use crate::clock::Timestamp;
use crate::config::{Config, Place};
use crate::telemetry::{self, Line, LogLimit, METRICS, Meter, Outcome, Reason, RequestId, UpstreamFailure};
use crate::throttle::network_of;

/// What stands for a route where there is none. The routes follow, by their index.
const PLACES: [&str; 3] = ["none", "provider", "gateway"];
const MAX_METHOD_BYTES: usize = 32;

/// Each place's label and meter, looked up once per configuration.
pub struct Meters(Vec<(String, Arc<Meter>)>);

/// It is settled when it is dropped, so an exchange that is cut is accounted for like any other.
pub struct RequestRecord {
    pub id: RequestId,
    gateway: Arc<Gateway>,
    began: Instant,
    client: IpAddr,
    method: Method,
    host: Option<HeaderValue>,
    uri: Option<PathAndQuery>,
    /// A position in [`Meters`].
    place: usize,
    permit: Option<Arc<Permit>>,
    /// `Aborted` until the request has its answer.
    outcome: Outcome,
    status: Option<StatusCode>,
    reason: Option<Reason>,
}

impl Meters {
    pub fn new(config: &Config) -> Self {
        let routes = config.routes.iter().map(|route| route.from.to_string());
        let labels: Vec<String> = PLACES.into_iter().map(str::to_owned).chain(routes).collect();
        let meters = METRICS.keep_meters(labels.iter().cloned());
        Self(labels.into_iter().zip(meters).collect())
    }
}

impl RequestRecord {
    pub fn open(gateway: Arc<Gateway>, request: &Parts, peer: IpAddr) -> Self {
        let host = match request.uri.authority() {
            Some(authority) => HeaderValue::from_str(authority.as_str()).ok(),
            None => request.headers.get(HOST).cloned(),
        };
        Self {
            id: RequestId::current().unwrap_or_else(RequestId::generate),
            began: Instant::now(),
            client: forwarded::client(&gateway.config().server, peer, &request.headers).unwrap_or(peer),
            method: request.method.clone(),
            host,
            uri: request.uri.path_and_query().cloned(),
            place: 0,
            permit: None,
            outcome: Outcome::Aborted,
            status: None,
            reason: None,
            gateway,
        }
    }

    /// Another proxy asks about this request, which is then the one to log.
    pub fn concerns(&mut self, method: &Method, host: &[u8], uri: &PathAndQuery) {
        (self.method, self.host, self.uri) = (method.clone(), HeaderValue::from_bytes(host).ok(), Some(uri.clone()));
    }

    pub fn located(&mut self, target: &Target, place: &Place) {
        self.client = target.client;
        self.place = match place {
            Place::Provider => 1,
            Place::Gateway => 2,
            Place::Routes(routes) => routes.first().map_or(0, |route| PLACES.len() + route.index),
        };
    }

    pub fn permitted(&mut self, permit: Arc<Permit>) {
        self.permit = Some(permit);
    }

    /// The app's answer is on its way to the client.
    pub fn forwarded(&mut self, status: StatusCode) {
        if !status.is_informational() || status == StatusCode::SWITCHING_PROTOCOLS {
            self.conclude(Outcome::Allowed, status);
        }
    }

    /// guichet is about to send an answer of its own, which gets the id.
    pub fn answered(&mut self, response: &mut Response) {
        response.headers_mut().insert("x-request-id", self.id.header_value());
        let (status, on_route) = (response.status(), self.place >= PLACES.len());
        let outcome = match status.as_u16() {
            403 => Outcome::Denied,
            502 | 504 if self.permit.is_some() => Outcome::UpstreamFailed,
            500.. => Outcome::Failed,
            302 | 303 | 401 if on_route => Outcome::Login,
            400.. => Outcome::Rejected,
            _ if self.permit.is_some() => Outcome::Allowed,
            _ => Outcome::Served,
        };
        self.conclude(outcome, status);
        self.reason = self.reason.take().or(response.extensions_mut().remove());
        let limit = match outcome {
            Outcome::UpstreamFailed | Outcome::Failed => LogLimit::Failures,
            // Its line in the access log has the reason.
            _ if self.gateway.config().log.access => return,
            Outcome::Denied if self.user().is_some() => LogLimit::DeniedUsers,
            Outcome::Denied => LogLimit::DeniedStrangers,
            Outcome::Rejected if self.reason.is_some() && status != 401 && status != 404 => LogLimit::BadRequests,
            _ => return,
        };
        self.report(limit);
    }

    /// One attempt to reach the app failed. Another may follow.
    pub fn attempt_failed(&self, cause: UpstreamFailure) {
        if let Some((_, meter)) = self.meter() {
            meter.upstream_failures.count(cause);
        }
    }

    /// The app failed for good, perhaps in the middle of its answer.
    pub fn app_failed(&mut self, reason: Reason) {
        self.reason = Some(reason);
        if self.status.is_some() {
            self.report(LogLimit::Failures);
        }
    }

    fn conclude(&mut self, outcome: Outcome, status: StatusCode) {
        let is_first = self.status.replace(status).is_none();
        self.outcome = outcome;
        if let Some((_, meter)) = self.meter().filter(|_| is_first) {
            meter.requests.count(outcome);
            meter.answered(status.as_u16(), self.began.elapsed());
        }
    }

    fn report(&self, limit: LogLimit) {
        let visitor = self.user().map_or_else(|| format!("from {}", network_of(self.client)), str::to_owned);
        if telemetry::admit(limit, visitor, Timestamp::now()) {
            let (level, message) =
                if limit == LogLimit::Failures { (Level::WARN, "failed") } else { (Level::INFO, "refused") };
            self.line(level, message).send();
        }
    }

    /// The query is left out, and so is every header but Host: they may hold a code, a token or a cookie.
    fn line(&self, level: Level, message: &str) -> Line {
        let mut line = Line::new(Timestamp::now(), level, message);
        line.word("request_id", self.id.as_str());
        line.word("client", self.client);
        if let Some(user) = self.user() {
            line.text("user", user);
        }
        let method = self.method.as_str();
        line.text("method", method.get(..MAX_METHOD_BYTES).unwrap_or(method));
        let host = self.host.as_ref().map_or(Cow::Borrowed(""), |host| String::from_utf8_lossy(host.as_bytes()));
        line.text("host", redact::host(&host));
        line.text("path", &redact::path(self.uri.as_ref().map_or("", PathAndQuery::path)));
        if let Some(status) = self.status {
            line.number("status", status.as_str());
        }
        line.number("ms", Millis(self.began.elapsed()));
        line.text("route", self.meter().map_or("", |(label, _)| label));
        line.word("outcome", self.outcome.as_str());
        if let Some(reason) = &self.reason {
            line.text("reason", &reason.text);
        }
        line
    }

    fn user(&self) -> Option<&str> {
        let caller = self.permit.as_ref().and_then(|permit| permit.caller());
        caller.map(|caller| caller.user().name.as_str()).or(self.reason.as_ref().and_then(|why| why.user.as_deref()))
    }

    fn meter(&self) -> Option<&(String, Arc<Meter>)> {
        self.gateway.meters.0.get(self.place)
    }
}

impl Drop for RequestRecord {
    fn drop(&mut self) {
        if let Some((_, meter)) = self.meter().filter(|_| self.status.is_none()) {
            meter.requests.count(Outcome::Aborted);
        }
        if self.gateway.config().log.access {
            self.line(Level::INFO, "request").send_as_access();
        }
    }
}

/// With three decimals, and none of the cost of printing a float.
struct Millis(Duration);

impl std::fmt::Display for Millis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let micros = self.0.as_micros() as u64;
        write!(f, "{}.{:03}", micros / 1000, micros % 1000)
    }
}
