//! Shapes an app's answer for the client.

use std::time::Duration;

use http::header::{CONTENT_LOCATION, LOCATION, REFRESH, SET_COOKIE, TRANSFER_ENCODING};
use http::{HeaderValue, Version};
use pingora_core::Result;
use pingora_http::ResponseHeader;

use super::urls::Mapping;
use crate::config::Field;
use crate::gateway::access::guard::Permit;
use crate::web::Cookie;
use crate::web::cookies::is_ours;

pub fn shape_response(response: &mut ResponseHeader, permit: &Permit, client_version: Version) -> Result<()> {
    let route = &*permit.route;
    let mapping = route.map_responses.then_some(Mapping { route, public: &permit.target.origin });
    if response.headers.contains_key(SET_COOKIE) {
        let cookies: Vec<HeaderValue> = response.headers.get_all(SET_COOKIE).iter().cloned().collect();
        response.remove_header(&SET_COOKIE);
        for cookie in cookies.iter().map(HeaderValue::as_bytes).filter(|cookie| !is_ours(cookie)) {
            response.append_header(
                SET_COOKIE,
                mapping.as_ref().map_or_else(|| cookie.to_vec(), |mapping| mapping.cookie(cookie)),
            )?;
        }
    }
    if let Some(mapping) = &mapping {
        for name in [LOCATION, CONTENT_LOCATION, REFRESH] {
            let map = if name == REFRESH { Mapping::refresh } else { Mapping::location };
            let value = response.headers.get(&name).and_then(|value| std::str::from_utf8(value.as_bytes()).ok());
            if let Some(mapped) = value.and_then(|value| map(mapping, value)) {
                response.insert_header(name, mapped.into_bytes())?;
            }
        }
    }
    for Field { spelled, name, value } in &route.response_headers {
        match value {
            Some(value) => response.insert_header(spelled.clone(), value)?,
            None => drop(response.remove_header(name)),
        }
    }
    // HTTP/1.0 has no chunks: the body ends when the connection does.
    if client_version == Version::HTTP_10 {
        response.remove_header(&TRANSFER_ENCODING);
    } else {
        response.set_version(Version::HTTP_11);
    }
    Ok(())
}

/// The browser thinks that it sent a GET, and must not keep the answer to a POST under that address.
pub fn mark_delivered(response: &mut ResponseHeader, permit: &Permit) -> Result<()> {
    response.append_header(SET_COOKIE, Cookie::Form.header(&permit.target.origin, "", Duration::ZERO))?;
    response.insert_header(http::header::CACHE_CONTROL, "no-store")
}
