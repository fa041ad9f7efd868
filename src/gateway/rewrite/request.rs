//! Shapes a permitted request for its app.

use std::collections::BTreeSet;

use http::HeaderName;
use http::header::{
    ACCEPT_ENCODING, AUTHORIZATION, CONNECTION, CONTENT_LENGTH, COOKIE, EXPECT, HOST, IF_MATCH, IF_NONE_MATCH,
    IF_RANGE, ORIGIN, RANGE, REFERER,
};

use super::body::head::app_tags;
use super::origin::OriginMapping;
use super::scrub::{HeaderRole, Scrubber};
use crate::config::{Endpoint, Field, UpstreamHost, fold_header_name};
use crate::gateway::access::guard::Forwarding;
use crate::gateway::downstream::{ConnectionInfo, Request};
use crate::gateway::wire::fields::{is_hop_by_hop, is_named, list_items};
use crate::gateway::wire::writer::Head;
use crate::telemetry::RequestId;

/// Writes a request as its app gets it. Every part comes from a type that holds no line break.
pub struct RequestRewriter<'a> {
    pub request: &'a Request,
    pub forwarding: &'a Forwarding,
    pub connection: &'a ConnectionInfo,
    pub scrubber: &'a Scrubber,
    /// The Cookie header for the app.
    pub cookies: &'a [u8],
    /// The whole body is wanted, whatever part the client has asked for.
    pub withholds_range: bool,
    /// There is no memory to spare for rewriting a compressed body.
    pub withholds_gzip: bool,
    pub id: &'a str,
}

impl RequestRewriter<'_> {
    pub fn write_head(&self, endpoint: &Endpoint, head: &mut Head) {
        let Forwarding { route, identity, .. } = self.forwarding;
        self.write_request_line(head);
        head.field("Host", self.host(endpoint));
        self.write_client_fields(endpoint, head);
        self.write_own_fields(head);
        for Field { spelled, value, .. } in &route.request_headers {
            if let Some(value) = value {
                head.field(spelled, value);
            }
        }
        for (name, value) in identity.as_deref().unwrap_or_default() {
            head.field(name, value);
        }
    }

    fn write_request_line(&self, head: &mut Head) {
        let Forwarding { route, target, .. } = self.forwarding;
        let path = route.mount.app_path(target.uri.path());
        let query = self.request.raw_query.as_deref().or(target.uri.query().map(str::as_bytes));
        let mark: &[u8] = if query.is_some() { b"?" } else { b"" };
        let method = self.request.header.method.as_str().as_bytes();
        head.start_line(&[method, b" ", path.as_bytes(), mark, query.unwrap_or_default(), b" HTTP/1.1"]);
    }

    /// The client's own fields, spelled as it spelled them.
    fn write_client_fields(&self, endpoint: &Endpoint, head: &mut Head) {
        let header = &self.request.header;
        let named = self.connection_options().filter(|option| !is_hop_by_hop(option));
        let named_hop_by_hop: BTreeSet<Vec<u8>> = named.map(<[u8]>::to_ascii_lowercase).collect();

        // It is empty for HTTP/2, and otherwise in step with the fields.
        let mut spellings = header.case_header_iter();
        for (name, value) in &header.headers {
            let spelling = spellings.next();
            if self.withholds(name) || named_hop_by_hop.contains(name.as_str().as_bytes()) {
                continue;
            }
            let changed = self.value_for_app(name, value.as_bytes(), endpoint);
            let value = changed.as_deref().unwrap_or(value.as_bytes());
            match spelling {
                Some((spelled, _)) => head.field(spelled.as_slice(), value),
                None => head.field(capitalised(name), value),
            }
        }
    }

    /// What the client's `Connection` lists. Fields of those names are for guichet alone (RFC 9110 §7.6.1).
    fn connection_options(&self) -> impl Iterator<Item = &[u8]> {
        let values = self.request.header.headers.get_all(CONNECTION);
        values.into_iter().flat_map(|value| list_items(value.as_bytes()))
    }

    fn host<'e>(&'e self, endpoint: &'e Endpoint) -> &'e str {
        match self.forwarding.route.host_header {
            UpstreamHost::Public => self.forwarding.target.origin.authority(),
            UpstreamHost::Upstream => endpoint.authority(),
        }
    }

    /// The origin that the app takes for its own, going by its socket and by `Host`.
    fn app_origin(&self, endpoint: &Endpoint) -> String {
        format!("{}://{}", endpoint.scheme().as_str(), self.host(endpoint))
    }

    /// `None` when the client's value goes as it is.
    fn value_for_app(&self, name: &HeaderName, value: &[u8], endpoint: &Endpoint) -> Option<Vec<u8>> {
        let Forwarding { route, target, naming_headers, .. } = self.forwarding;
        if let Some(mapped) = naming_headers.iter().find(|mapped| mapped.name == name) {
            let origin = if route.map_responses { self.app_origin(endpoint) } else { target.origin.to_string() };
            return Some(mapped.pieces.join(origin.as_bytes()));
        }
        if route.host_header == UpstreamHost::Upstream && route.map_responses && (name == ORIGIN || name == REFERER) {
            let mapping = OriginMapping { urls: self.forwarding.mapping(), app_origin: &self.app_origin(endpoint) };
            return if name == ORIGIN { mapping.origin(value) } else { mapping.referer(value) };
        }
        // guichet reads what the app sends on these routes, and can undo only gzip.
        if (route.rewrite_body || route.form_login.is_some()) && name == ACCEPT_ENCODING {
            let takes_gzip = !self.withholds_gzip && list_items(value).any(|coding| is_named(coding, "gzip"));
            return Some(if takes_gzip { "gzip" } else { "identity" }.into());
        }
        if route.rewrite_body && (name == IF_MATCH || name == IF_NONE_MATCH) {
            return app_tags(value);
        }
        None
    }

    /// They come after the client's are filtered, so naming one in `Connection` does not remove it.
    fn write_own_fields(&self, head: &mut Head) {
        let Forwarding { route, target, .. } = self.forwarding;
        let mut write = |name: &str, value: &[u8]| {
            let is_set_by_route = route.request_headers.iter().any(|field| field.name == name);
            if !value.is_empty() && !is_set_by_route {
                head.field(name, value);
            }
        };
        if !self.connection_options().any(|option| is_named(option, "cookie")) {
            write("Cookie", self.cookies);
        }
        if target.client == self.connection.peer {
            write("X-Forwarded-For", self.connection.peer_text.as_bytes());
        } else {
            write("X-Forwarded-For", target.client.to_string().as_bytes());
        }
        write("X-Forwarded-Proto", target.origin.scheme.as_str().as_bytes());
        write("X-Forwarded-Host", target.origin.authority().as_bytes());
        write("X-Forwarded-Prefix", route.mount.added_prefix().as_bytes());
        write("X-Script-Name", route.mount.added_prefix().as_bytes());
        write(RequestId::HEADER, self.id.as_bytes());
    }

    /// Whether a header of the client's is guichet's to set or to act on, or might be taken for one that is.
    fn withholds(&self, name: &HeaderName) -> bool {
        if [HOST, COOKIE, CONTENT_LENGTH, EXPECT].contains(name) || is_hop_by_hop(name.as_ref()) {
            return true;
        }
        if self.withholds_range && (name == RANGE || name == IF_RANGE) {
            return true;
        }
        if name == AUTHORIZATION && self.forwarding.hides_authorization {
            return true;
        }
        let is_alike = |field: &Field| fold_header_name(&field.spelled).eq(fold_header_name(name.as_ref()));
        match self.scrubber.role_of(name) {
            Some(HeaderRole::Identity | HeaderRole::Routing) => true,
            Some(HeaderRole::Method) if self.forwarding.method_matters => true,
            _ => self.forwarding.route.request_headers.iter().any(is_alike),
        }
    }
}

/// HTTP/2 has only lower case, which old apps may not expect.
fn capitalised(name: &HeaderName) -> Vec<u8> {
    let mut letters = name.as_str().as_bytes().to_vec();
    for word in letters.split_mut(|letter| *letter == b'-') {
        if let Some(first) = word.first_mut() {
            first.make_ascii_uppercase();
        }
    }
    letters
}
