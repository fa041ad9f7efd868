//! Refuses what pingora lets through, but an app could read in its own way.

use http::Version;
use http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use pingora_core::protocols::http::ServerSession as Downstream;

use crate::gateway::refusal::Refusal;

pub fn check(downstream: &mut Downstream) -> Result<(), Refusal> {
    let request = downstream.req_header();
    let target = request.raw_path();
    let starts = |prefix: &[u8]| target.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix));
    let mut codings = request.headers.get_all(TRANSFER_ENCODING).iter();
    let complaint = if !(starts(b"/") || starts(b"http://") || starts(b"https://")) || !request.raw_path_is_utf8() {
        "the target is not a path in UTF-8"
    } else if request.method.as_str().bytes().any(|byte| byte.is_ascii_lowercase()) {
        // Many frameworks would take it for the upper-case one, which another route may guard.
        "the method is not in upper case"
    } else if request.headers.get_all(CONTENT_LENGTH).iter().nth(1).is_some() {
        "Content-Length is repeated"
    } else if let Some(coding) = codings.next() {
        if !coding.as_bytes().eq_ignore_ascii_case(b"chunked")
            || codings.next().is_some()
            || request.version != Version::HTTP_11
        {
            "the only transfer coding is chunked"
        } else if has_raw_content_length(&downstream.to_h1_raw()) {
            "the request has both Content-Length and Transfer-Encoding"
        } else {
            return Ok(());
        }
    } else {
        return Ok(());
    };
    downstream.set_keepalive(None);
    Err(Refusal::Malformed(complaint))
}

/// pingora drops Content-Length from the parsed header when Transfer-Encoding is there too.
fn has_raw_content_length(head: &[u8]) -> bool {
    let name = b"content-length:";
    head.split(|byte| *byte == b'\n')
        .any(|line| line.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name)))
}
