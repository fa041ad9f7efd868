//! Puts the checked routes together into sites.

pub mod apps;
pub mod precedence;
pub mod sites;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use http::HeaderValue;
use http::header::STRICT_TRANSPORT_SECURITY;

use super::address::Address;
use super::file::error::{Checked, Mistake};
use super::route::Route;
use super::route::identity::HeaderField;
use crate::base::origin::Scheme;
use precedence::first_conflict;
use sites::Sites;

const TWO_SPELLINGS: &str = "a shorter route spells the start of this path another way; keep one spelling";

/// A value, with the place of its URL in the file.
type Located<T> = (Range<usize>, T);

/// `hsts` is that of `[server]`.
pub fn assemble(
    (issuer_span, issuer): Located<&Address>,
    routes: Vec<Located<Route>>,
    hsts: Option<&HeaderValue>,
) -> Checked<(Sites, Vec<Arc<Route>>)> {
    let mut sites = Sites::with_provider(issuer);
    for (span, route) in &routes {
        sites.prepare(route, issuer).map_err(|cause| Mistake::new(span.clone(), cause))?;
    }

    let mut added = Vec::new();
    for (span, mut route) in routes {
        add_hsts(&mut route, &sites, hsts);
        let route = Arc::new(route);
        sites.add(route.clone(), issuer).map_err(|cause| Mistake::new(span.clone(), cause))?;
        added.push((span, route));
    }

    if !sites.has_one_spelling(&issuer.origin, &issuer.prefix) {
        return Err(Mistake::new(issuer_span, TWO_SPELLINGS));
    }
    let mut by_origin: BTreeMap<&str, Vec<&Route>> = BTreeMap::new();
    for (span, route) in &added {
        if !sites.has_one_spelling(&route.from.origin, &route.from.prefix) {
            return Err(Mistake::new(span.clone(), TWO_SPELLINGS));
        }
        by_origin.entry(route.from.origin.as_str()).or_default().push(route);
    }
    if let Some((route, cause)) = by_origin.values().find_map(|routes| first_conflict(routes)) {
        let span = added.get(route.index).map(|(span, _)| span.clone());
        return Err(Mistake::new(span.unwrap_or_default(), cause));
    }
    Ok((sites, added.into_iter().map(|(_, route)| route).collect()))
}

/// HSTS holds for a whole host, so every route on it sends the header.
fn add_hsts(route: &mut Route, sites: &Sites, of_server: Option<&HeaderValue>) {
    let origin = &route.from.origin;
    let of_site = sites.at(origin).and_then(|site| site.hsts.as_ref());
    let value = if origin.scheme == Scheme::Https { of_site.or(of_server) } else { of_site };
    if value.is_some() && route.own_hsts().is_none() {
        let spelled = "Strict-Transport-Security".into();
        route.response_headers.push(HeaderField { spelled, name: STRICT_TRANSPORT_SECURITY, value: value.cloned() });
    }
}
