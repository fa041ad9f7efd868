//! What a trusted proxy says of the client behind it. From any other peer, these headers mean nothing.

use std::net::{IpAddr, SocketAddr};

use http::HeaderMap;

use crate::config::{Scheme, ServerSettings};
use crate::gateway::refusal::Refusal;
use crate::telemetry::Reason;

/// Reads the chain from the right, up to the first address that is not a trusted proxy: the rest is that client's word.
pub fn client(server: &ServerSettings, peer: IpAddr, headers: &HeaderMap) -> Result<IpAddr, Refusal> {
    let mut client = peer;
    if server.trusts(peer) {
        for hop in from_the_right(headers, "x-forwarded-for") {
            client =
                address(hop).ok_or(Refusal::Malformed("X-Forwarded-For holds something that is not an address"))?;
            if !server.trusts(client) {
                break;
            }
        }
    }
    Ok(client)
}

pub fn scheme(server: &ServerSettings, peer: IpAddr, headers: &HeaderMap) -> Result<Option<Scheme>, Refusal> {
    if !server.trusts(peer) {
        return Ok(None);
    }
    match from_the_right(headers, "x-forwarded-proto").next().map(<[u8]>::to_ascii_lowercase).as_deref() {
        None => Ok(None),
        // Traefik names a WebSocket's own scheme.
        Some(b"https" | b"wss") => Ok(Some(Scheme::Https)),
        Some(b"http" | b"ws") => Ok(Some(Scheme::Http)),
        Some(_) => Err(Refusal::Malformed("X-Forwarded-Proto is neither http nor https")),
    }
}

/// Why a request that is redirected to HTTPS may have come over HTTPS already, and so will come back the same.
pub fn redirect_loop(server: &ServerSettings, peer: IpAddr, headers: &HeaderMap) -> Option<Reason> {
    let claimed = from_the_right(headers, "x-forwarded-proto").next();
    let says_https = claimed.is_some_and(|scheme| scheme.eq_ignore_ascii_case(b"https"));
    let is_proxied = ["x-forwarded-for", "forwarded", "x-real-ip"].iter().any(|name| headers.contains_key(*name));
    let is_unsaid = claimed.is_none() && (is_proxied || server.listen_tls.is_empty());
    let fix = match server.trusts(peer) {
        false if says_https => {
            format!("{peer} sent X-Forwarded-Proto, but is not in trusted_proxies; add it under [server]")
        }
        false if is_unsaid => {
            format!("if {peer} ends TLS, list it in trusted_proxies, and have it send X-Forwarded-Proto")
        }
        true if is_unsaid => format!("{peer} is in trusted_proxies, but sent no X-Forwarded-Proto; have it send that"),
        _ => return None,
    };
    Some(Reason::new(format!("redirected to HTTPS, which may be a redirect loop: {fix}")))
}

fn from_the_right<'a>(headers: &'a HeaderMap, name: &'static str) -> impl Iterator<Item = &'a [u8]> {
    let lines = headers.get_all(name).into_iter().rev();
    lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b',')).map(<[u8]>::trim_ascii)
}

/// Some load balancers add the port.
fn address(hop: &[u8]) -> Option<IpAddr> {
    let text = std::str::from_utf8(hop).ok()?;
    let address = text.parse().ok().or_else(|| text.parse::<SocketAddr>().ok().map(|socket| socket.ip()));
    address.map(|address| address.to_canonical())
}
