//! Shapes the head of an app's response for the client.

use std::time::Duration;

use http::HeaderValue;

use super::urls::UrlMapping;
use crate::config::Field;
use crate::gateway::access::guard::Forwarding;
use crate::gateway::wire::fields::Fields;
use crate::gateway::wire::response::ResponseHead;
use crate::web::Cookie;
use crate::web::cookies::is_ours;

/// Rewrites the heads of one response.
pub struct ResponseRewriter<'a> {
    pub forwarding: &'a Forwarding,
    /// The request was a kept form.
    pub is_delivery: bool,
}

impl ResponseRewriter<'_> {
    pub fn rewrite(&self, head: &mut ResponseHead) {
        let Forwarding { route, target, .. } = self.forwarding;
        let fields = &mut head.fields;
        fields.edit("set-cookie", |cookie| !is_ours(cookie.as_bytes()));
        if route.map_responses {
            map_urls(fields, &UrlMapping { route, public: &target.origin });
        }
        for Field { spelled, value, .. } in &route.response_headers {
            match value {
                Some(value) => fields.set(spelled.clone(), value.clone()),
                None => fields.remove(spelled),
            }
        }
        // The browser thinks that it sent a GET, and must not keep the response to a POST under that URL.
        if self.is_delivery && !head.status.is_informational() {
            fields.set("Cache-Control", HeaderValue::from_static("no-store"));
            if let Ok(cleared) = Cookie::Form.header(&target.origin, "", Duration::ZERO).try_into() {
                fields.append("Set-Cookie", cleared);
            }
        }
    }
}

fn map_urls(fields: &mut Fields, mapping: &UrlMapping) {
    map_values(fields, "set-cookie", |cookie| Some(mapping.cookie(cookie)));
    map_values(fields, "location", |url| mapping.location(std::str::from_utf8(url).ok()?).map(Vec::from));
    map_values(fields, "content-location", |url| mapping.location(std::str::from_utf8(url).ok()?).map(Vec::from));
    map_values(fields, "refresh", |refresh| mapping.refresh(std::str::from_utf8(refresh).ok()?).map(Vec::from));
}

/// A value for which `map` returns `None` stays as it is.
fn map_values(fields: &mut Fields, name: &str, map: impl Fn(&[u8]) -> Option<Vec<u8>>) {
    fields.edit(name, |value| {
        if let Some(mapped) = map(value.as_bytes())
            && let Ok(mapped) = mapped.try_into()
        {
            *value = mapped;
        }
        true
    });
}
