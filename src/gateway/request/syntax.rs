//! Refuses what the parsers let through, but an app could read in its own way.

use http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use http::{HeaderMap, Method, Version};
use pingora_core::protocols::http::authority::validate_request_authority;
use pingora_http::RequestHeader;

use crate::gateway::refusal::Refusal;
use crate::gateway::wire::fields::{is_named, starts_with_name};

pub fn check(request: &RequestHeader) -> Result<(), Refusal> {
    if request.method == Method::CONNECT {
        return Err(Refusal::Connect);
    }
    if !is_path_or_url(request.raw_path()) || !request.raw_path_is_utf8() {
        return Err(Refusal::Malformed("the target is not a path in UTF-8"));
    }
    // Many frameworks would take it for the upper-case one, which another route may guard.
    if request.method.as_str().bytes().any(|byte| byte.is_ascii_lowercase()) {
        return Err(Refusal::Malformed("the method is not in upper case"));
    }
    if request.headers.get_all(CONTENT_LENGTH).iter().count() > 1 {
        return Err(Refusal::Malformed("Content-Length is repeated"));
    }
    if request.headers.contains_key(TRANSFER_ENCODING) && !is_only_chunked(&request.headers) {
        return Err(Refusal::Malformed("the only transfer coding is chunked"));
    }
    // pingora's session has made this check of an HTTP/1 request.
    if request.version == Version::HTTP_2 && validate_request_authority(request).is_err() {
        return Err(Refusal::Malformed("Host is repeated, holds a user name, or contradicts :authority"));
    }
    Ok(())
}

fn is_path_or_url(target: &[u8]) -> bool {
    ["/", "http://", "https://"].iter().any(|start| starts_with_name(target, start))
}

fn is_only_chunked(headers: &HeaderMap) -> bool {
    let mut codings = headers.get_all(TRANSFER_ENCODING).iter();
    let is_chunked = codings.next().is_some_and(|coding| is_named(coding.as_bytes(), "chunked"));
    is_chunked && codings.next().is_none()
}
