//! The parsers of requests and responses.

use std::net::IpAddr;

use bytes::{Bytes, BytesMut};
use http::header::COOKIE;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use percent_encoding::percent_decode_str;
use url::Url;

use super::CONFIG;
use crate::config::{Scheme, SitePart};
use crate::gateway::access::named::{self, Part};
use crate::gateway::access::route::match_route;
use crate::gateway::downstream::head::{self, HeadScanner};
use crate::gateway::request::forwarded;
use crate::gateway::request::target::{RawTarget, Target, parse_uri};
use crate::gateway::request::url::own_address;
use crate::gateway::rewrite::cookies::{AppCookies, Owner};
use crate::gateway::rewrite::urls::UrlMapping;
use crate::gateway::wire::chunks::{ChunkDecoder, Decoded};
use crate::gateway::wire::fields::{is_hop_by_hop, is_named};
use crate::gateway::wire::websocket::FrameTracker;
use crate::gateway::wire::{end_of_head, response};
use crate::web::Cookie;
use crate::web::cookies::{app_cookies, is_ours};

const MAX_HEAD_BYTES: usize = 150;

/// The input is a host, a space and a target.
pub fn target(input: &[u8]) {
    let Some((authority, uri)) = std::str::from_utf8(input).ok().and_then(|text| text.split_once(' ')) else { return };
    if let Some(address) = own_address(&CONFIG.sites, &CONFIG.issuer.address.origin, uri) {
        assert!(Url::parse(&address).is_ok_and(|url| is_served(&url)), "{uri:?} leads to {address}");
    }
    let Ok(parsed) = parse_uri(uri.as_bytes()) else { return };
    let raw = RawTarget { scheme: Scheme::Https, authority, uri: parsed, client: [192, 0, 2, 1].into() };
    let Ok((target, SitePart::Routes(routes))) = Target::locate(&CONFIG.sites, raw) else { return };
    assert_eq!(Some(target.uri.path()), uri.split('?').next());
    assert!(Url::parse(&target.url()).map_or(true, |url| is_served(&url)), "{authority:?} is taken for one of ours");

    let Ok(matched) = match_route(&routes, &target, &Method::GET) else { return };
    let route = matched.route();
    let sent = route.mount.public.strip(target.uri.path()).unwrap_or_default();
    if matched.decide(None).decision.allows() && target.origin.authority() == "a.test" {
        for interpretation in interpretations(sent) {
            assert!(
                interpretation.split('/').find(|segment| !segment.is_empty()) != Some("admin"),
                "{uri:?} can be read as {interpretation:?}"
            );
        }
    }
}

/// The input is the value of a Cookie header, and then of a Set-Cookie or a Location header.
pub fn cookies(input: &[u8]) {
    let origin = &CONFIG.issuer.address.origin;
    let Some(headers) = lines(COOKIE, input) else { return };
    let forwarded = app_cookies(&headers);
    let Some(again) = lines(COOKIE, &forwarded) else { unreachable!("the app's cookies are no valid header") };
    assert_eq!(app_cookies(&again), forwarded);
    for cookie in [Cookie::Session, Cookie::SingleSignOn, Cookie::Flow] {
        assert_eq!(cookie.read(&again, origin), None);
    }
    // What a browser would send back, were an app allowed to set this.
    let pair = input.split(|byte| *byte == b';').next().unwrap_or_default().trim_ascii();
    if !is_ours(input) && !input.contains(&b'\n') {
        let returned = lines(COOKIE, pair.strip_prefix(b"=").unwrap_or(pair));
        assert!(returned.is_none_or(|returned| Cookie::Session.read(&returned, origin).is_none()));
    }

    for route in &CONFIG.routes {
        let mapping = UrlMapping { route, public: origin };
        assert_eq!(is_ours(&mapping.cookie(input)), is_ours(input));
        let mapped = mapping.location(input).and_then(|location| String::from_utf8(location).ok());
        let resolved = mapped.as_ref().and_then(|mapped| Url::parse(origin.as_str()).ok()?.join(mapped).ok());
        assert!(resolved.is_none_or(|url| is_served(&url)), "mapped to {mapped:?}");
    }
}

/// The input is what a client put in X-Forwarded-For and X-Forwarded-Proto.
pub fn forwarded(input: &[u8]) {
    let [proxy, client]: [IpAddr; 2] = [[10, 0, 0, 1].into(), [192, 0, 2, 1].into()];
    let server = &CONFIG.server;
    let chain = |bytes: &[u8]| lines(HeaderName::from_static("x-forwarded-for"), bytes);
    let (Some(claimed), Some(relayed)) = (chain(input), chain(&[input, b", 192.0.2.1, 10.0.0.2"].concat())) else {
        return;
    };
    assert_eq!(forwarded::client(server, client, &claimed).ok(), Some(client));
    assert_eq!(forwarded::client(server, proxy, &relayed).ok(), Some(client));
    assert!(forwarded::client(server, proxy, &claimed).map_or(true, |found| found == found.to_canonical()));

    let Some(schemes) = lines(HeaderName::from_static("x-forwarded-proto"), &[input, b",http"].concat()) else {
        return;
    };
    assert_eq!(forwarded::scheme(server, proxy, &schemes).ok(), Some(Some(Scheme::Http)));
    assert_eq!(forwarded::scheme(server, client, &schemes).ok(), Some(None));
}

/// The input is what a client sends on a new HTTP/1 connection. Its first byte says how much arrives at a time.
pub fn request_head(input: &[u8]) {
    let Some((step, sent)) = input.split_first() else { return };
    let mut buffer = BytesMut::from(sent);
    head::skip_empty_lines(&mut buffer);
    let at_once = HeadScanner::new(MAX_HEAD_BYTES).scan(&buffer);

    let mut scanner = HeadScanner::new(MAX_HEAD_BYTES);
    let mut arrived = Vec::new();
    let mut in_steps = Ok(None);
    for piece in buffer.chunks(usize::from(*step) + 1) {
        arrived.extend(piece);
        in_steps = scanner.scan(&arrived);
        if in_steps != Ok(None) {
            break;
        }
    }
    assert_eq!(in_steps, at_once);

    let Ok(Some(end)) = at_once else { return };
    let bytes_after_head = buffer.len() - end;
    if head::prepare_request_line(&mut buffer).is_err() {
        return;
    }
    // pingora's session uses this parser. It must find the same end, and the same length, as guichet does.
    let mut room = [httparse::EMPTY_HEADER; MAX_HEAD_BYTES];
    let mut request = httparse::Request::new(&mut room);
    let Ok(parsed) = request.parse(&buffer) else { return };
    let end = buffer.len() - bytes_after_head;
    assert_eq!(parsed, httparse::Status::Complete(end));
    let has_length = request.headers.iter().any(|field| is_named(field.name.as_bytes(), "content-length"));
    assert_eq!(head::has_content_length(buffer.get(..end).unwrap_or_default()), has_length);
}

/// The input is a Cookie header with markers, on a public route.
pub fn markers(input: &[u8]) {
    let (Some(headers), Some(target), Some(route)) =
        (lines(COOKIE, input), super::target_at("/"), CONFIG.routes.first())
    else {
        return;
    };
    let cookies = AppCookies::read(&headers, Owner::Nobody, &target, route);
    assert!(cookies.header().len() <= app_cookies(&headers).len());
    for removal in AppCookies::removals(&headers, Owner::Nobody, &target) {
        assert!(removal.as_bytes().ends_with(b"; HttpOnly"));
    }
}

/// The input is WebDAV's If header, and then its Destination.
pub fn named_resources(input: &[u8]) {
    let Some(target) = super::target_at("/") else { return };
    for name in [named::IF, named::DESTINATION] {
        let Some(headers) = lines(name, input) else { return };
        let found = named::read(&CONFIG.sites, &target, &Method::GET, &headers).unwrap_or_default();
        for part in found.iter().flat_map(|header| &header.parts) {
            if let Part::Resource(resource) = part {
                assert_eq!(resource.target.origin, target.origin);
            }
        }
    }
}

/// The input is what a client sends on a WebSocket.
pub fn websocket(input: &[u8]) {
    let mut tracker = FrameTracker::default();
    let bytes_of_messages = input.chunks(1).filter(|byte| tracker.holds_data(byte)).count();
    assert_eq!(FrameTracker::default().holds_data(input), bytes_of_messages > 0);
}

/// The input is what an app sends: a head, then a chunked body.
pub fn response(input: &[u8]) {
    let Some(end) = end_of_head(input, 0) else { return };
    let (raw, body) = input.split_at(end);
    if let Ok(parsed) = response::parse(&Bytes::copy_from_slice(raw)) {
        let is_one_line = |text: &[u8]| memchr::memchr3(b'\0', b'\r', b'\n', text).is_none();
        assert!(is_one_line(&parsed.head.reason));
        for (name, value) in parsed.head.fields.iter() {
            assert!(HeaderName::from_bytes(name).is_ok() && is_one_line(value.as_bytes()));
            assert!(!is_hop_by_hop(name) && !is_named(name, "content-length"));
        }
    }
    assert_eq!(dechunked(body, 1), dechunked(body, usize::MAX));
}

/// The data of a chunked body that arrives `step` bytes at a time, and whether it came to a clean end.
fn dechunked(wire: &[u8], step: usize) -> (Vec<u8>, bool) {
    let mut decoder = ChunkDecoder::default();
    let mut arrivals = wire.chunks(step);
    let mut unread = BytesMut::new();
    let mut body = Vec::new();
    loop {
        match decoder.decode(&mut unread) {
            Ok(Decoded::Data(data)) => body.extend(data),
            Ok(Decoded::Trailers(lines)) => drop(response::parse_trailers(&lines)),
            Ok(Decoded::End) => return (body, true),
            Ok(Decoded::NeedsMore) => match arrivals.next() {
                Some(piece) => unread.extend(piece),
                None => return (body, false),
            },
            Err(_) => return (body, false),
        }
    }
}

fn lines(name: HeaderName, input: &[u8]) -> Option<HeaderMap> {
    input.split(|byte| *byte == b'\n').map(|line| Some((name.clone(), HeaderValue::from_bytes(line).ok()?))).collect()
}

fn is_served(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    let known = host == "a.test" || host.strip_suffix(".w.test").is_some_and(|label| !label.contains(['.', '*']));
    known && url.scheme() == "https" && url.port().is_none() && url.username().is_empty()
}

/// How a URL parser, a servlet container and a Windows server might read a path, after up to two decodings.
fn interpretations(path: &str) -> Vec<String> {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let each = |text: &str, change: fn(&str) -> &str| text.split(['/', '\\']).map(change).collect::<Vec<_>>().join("/");
    let mut interpretations = vec![path.to_owned(), decode(path), decode(&decode(path))];
    interpretations.extend(
        interpretations.clone().iter().map(|text| each(text, |segment| segment.split(';').next().unwrap_or_default())),
    );
    interpretations.extend(
        interpretations
            .clone()
            .iter()
            .filter_map(|text| Some(Url::parse("http://app").ok()?.join(text).ok()?.path().to_owned())),
    );
    interpretations
        .extend(interpretations.clone().iter().map(|text| each(text, |segment| segment.trim_end_matches(['.', ' ']))));
    interpretations.iter().map(|text| text.to_uppercase().to_lowercase()).collect()
}
