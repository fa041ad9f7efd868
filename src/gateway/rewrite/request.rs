//! Shapes a permitted request for its app.

use bytes::Bytes;
use http::header::{AUTHORIZATION, CONNECTION, CONTENT_LENGTH, COOKIE, HOST, UPGRADE};
use http::{HeaderMap, HeaderName, Method};
use pingora_core::Result;
use pingora_http::RequestHeader;

use super::scrub::{HeaderRole, Scrubber};
use crate::config::{Field, fold_header_name};
use crate::gateway::access::guard::Permit;
use crate::gateway::access::watchdog::ConnectionInfo;
use crate::gateway::endpoints::kept_form::{Delivery, KEPT_HEADERS};
use crate::telemetry::RequestId;
use crate::web::cookies::app_cookies;

/// The request as its app gets it. Both paths take every header from here.
pub struct Outbound<'a> {
    pub request: &'a RequestHeader,
    pub permit: &'a Permit,
    pub connection: &'a ConnectionInfo,
    pub scrubber: &'a Scrubber,
    pub host: &'a str,
    pub id: &'a str,
}

impl Outbound<'_> {
    /// For a request from which pingora has dropped what concerns only one connection, but for a WebSocket's upgrade.
    pub fn to_header(&self) -> Result<RequestHeader> {
        self.header_of(|name| name != UPGRADE && name != CONNECTION)
    }

    pub fn to_handshake(&self) -> Result<RequestHeader> {
        let is_named = |name: &HeaderName| {
            connection_words(&self.request.headers).any(|word| word.eq_ignore_ascii_case(name.as_ref()))
        };
        let mut header = self.header_of(|name| !is_for_one_hop(name) && !is_named(name))?;
        header.insert_header("Connection", "Upgrade")?;
        header.insert_header("Upgrade", "websocket").map(|()| header)
    }

    /// NTLM and Negotiate sign a connection in, not a request, so that connection must serve nobody else.
    pub fn binds_connection(&self) -> bool {
        self.request.headers.get_all(AUTHORIZATION).iter().any(|value| {
            let starts = |scheme: &[u8]| {
                value.as_bytes().get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme))
            };
            starts(b"NTLM") || starts(b"Negotiate")
        })
    }

    fn header_of(&self, passes: impl Fn(&HeaderName) -> bool) -> Result<RequestHeader> {
        let room = Some(self.request.headers.len() + 12);
        let mut header = RequestHeader::build(&self.request.method, self.target().concat().as_bytes(), room)?;
        let mut outcome = Ok(());
        self.each_field(passes, &mut |name, value| {
            if outcome.is_ok() {
                outcome = header.append_header(Bytes::copy_from_slice(name), value).map(drop);
            }
        });
        outcome.map(|()| header)
    }

    /// For a request whose `Connection` names no header. Each part comes from a type that holds no line break.
    pub fn write_head(&self, wire: &mut Vec<u8>) {
        let [slash, rest] = self.target();
        for part in [self.request.method.as_str(), " ", slash, rest, " HTTP/1.1\r\n"] {
            wire.extend_from_slice(part.as_bytes());
        }
        self.each_field(|name| !is_for_one_hop(name), &mut |name, value| {
            wire.reserve(name.len() + value.len() + 4);
            wire.extend_from_slice(name);
            wire.extend_from_slice(b": ");
            wire.extend_from_slice(value);
            wire.extend_from_slice(b"\r\n");
        });
        wire.extend_from_slice(b"\r\n");
    }

    /// In two parts, since what is left after a prefix may lack its slash.
    fn target(&self) -> [&str; 2] {
        let (whole, prefix) = (self.permit.target.uri.as_str(), self.permit.route.stripped.as_str());
        let rest = if prefix.is_empty() { whole } else { whole.strip_prefix(prefix).unwrap_or(whole) };
        [if rest.starts_with('/') { "" } else { "/" }, rest]
    }

    fn each_field(&self, passes: impl Fn(&HeaderName) -> bool, emit: &mut impl FnMut(&[u8], &[u8])) {
        let (route, target) = (&self.permit.route, &self.permit.target);
        let is_set_by_route = |name: &str| route.request_headers.iter().any(|field| field.name == name);
        emit(b"Host", self.host.as_bytes());
        let mut spellings = self.request.has_case().then(|| self.request.case_header_iter());
        for (name, value) in &self.request.headers {
            match spellings.as_mut().and_then(Iterator::next) {
                _ if !passes(name) || self.withholds(name) => {}
                Some((spelled, _)) => emit(spelled.as_slice(), value.as_bytes()),
                None => emit(&capitalised(name), value.as_bytes()),
            }
        }
        let (cookies, relayed) = (app_cookies(&self.request.headers), target.client != self.connection.peer);
        let relayed = relayed.then(|| target.client.to_string());
        let own = [
            ("Cookie", cookies.as_slice()),
            ("X-Forwarded-For", relayed.as_ref().unwrap_or(&self.connection.peer_text).as_bytes()),
            ("X-Forwarded-Proto", target.origin.scheme.as_str().as_bytes()),
            ("X-Forwarded-Host", target.origin.authority().as_bytes()),
            ("X-Forwarded-Prefix", route.stripped.as_str().as_bytes()),
            (RequestId::HEADER, self.id.as_bytes()),
            ("Connection", if self.binds_connection() { b"close" } else { b"" }),
        ];
        for (name, value) in own.into_iter().filter(|(name, value)| !value.is_empty() && !is_set_by_route(name)) {
            emit(name.as_bytes(), value);
        }
        for Field { spelled, value, .. } in &route.request_headers {
            value.iter().for_each(|value| emit(spelled, value.as_bytes()));
        }
        for (name, value) in self.permit.identity.iter().flat_map(|identity| identity.iter()) {
            emit(name, value.as_bytes());
        }
    }

    /// Whether a header of the client's is guichet's to set, or might be taken for one that is.
    fn withholds(&self, name: &HeaderName) -> bool {
        if name == HOST || name == COOKIE || name == AUTHORIZATION && self.permit.hides_authorization {
            return true;
        }
        let is_alike = |field: &Field| fold_header_name(&field.spelled).eq(fold_header_name(name.as_ref()));
        match self.scrubber.role_of(name) {
            Some(HeaderRole::Identity | HeaderRole::Routing) => true,
            Some(HeaderRole::Method) if self.permit.method_matters => true,
            _ => self.permit.route.request_headers.iter().any(is_alike),
        }
    }
}

pub fn connection_words(headers: &HeaderMap) -> impl Iterator<Item = &[u8]> {
    let words = headers.get_all(CONNECTION).into_iter().flat_map(|value| value.as_bytes().split(|byte| *byte == b','));
    words.map(<[u8]>::trim_ascii)
}

/// RFC 9110 §7.6.1, and the others that pingora drops.
fn is_for_one_hop(name: &HeaderName) -> bool {
    matches!(
        name.as_str(),
        "connection"
            | "http2-settings"
            | "keep-alive"
            | "proxy-authenticate"
            | "proxy-authorization"
            | "proxy-connection"
            | "te"
            | "trailer"
            | "transfer-encoding"
            | "upgrade"
    )
}

/// HTTP/2 has only lower case, which old apps may not expect.
fn capitalised(name: &HeaderName) -> Vec<u8> {
    let letters = name.as_str().bytes().scan(b'-', |before, letter| {
        Some(if std::mem::replace(before, letter) == b'-' { letter.to_ascii_uppercase() } else { letter })
    });
    letters.collect()
}

/// Turns the GET that came to deliver a kept form into the POST that was kept.
pub fn restore_form(request: &mut RequestHeader, delivery: &Delivery) -> Result<()> {
    request.set_method(Method::POST);
    let conditions = ["if-match", "if-modified-since", "if-none-match", "if-range", "if-unmodified-since", "range"];
    for name in KEPT_HEADERS.into_iter().chain(conditions) {
        request.remove_header(name);
    }
    for (name, value) in &delivery.headers {
        request.insert_header(name, value)?;
    }
    request.insert_header(CONTENT_LENGTH, delivery.body.len())
}
