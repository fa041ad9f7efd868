//! Keeps a browser's markers in step with the cookies that an app sets, however many responses are under way at once.
//!
//! No marker is ever changed. A response lists its own cookies in a new one, and may replace the markers that its
//! request brought by one that lists what they did. So nothing that a parallel response has listed is lost, and a host
//! has two markers between bursts.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use http::HeaderValue;

use super::marker::{Listed, Marker, Reach, removal};
use super::set_cookie::{SetCookie, path_matches};
use crate::base::clock::Timestamp;
use crate::gateway::request::target::Target;

/// What the markers of one reach list together. Beyond it, cookies are dropped, as a browser does beyond its own limit.
const MAX_LISTED_BYTES: usize = 3800;
pub const USUAL_MARKERS: usize = 2;

/// What one request has shown of a browser's cookies.
pub struct Marking<'a> {
    pub tag: &'a str,
    pub target: &'a Target,
    /// The lists that have `tag`.
    pub markers: Vec<Marker<'a>>,
    /// The name and the value of each of the app's cookies.
    pub brought: HashSet<(&'a [u8], &'a [u8])>,
    /// It came from the app's own page, and so brought even the strict cookies.
    pub is_same_origin: bool,
}

/// The markers of one reach, and what a response does to cookies of that reach.
#[derive(Default)]
struct Group<'a> {
    seen: Vec<Marker<'a>>,
    /// The last word about each cookie: its value, or `None` for a removal.
    changes: BTreeMap<Listed, Option<&'a [u8]>>,
}

impl<'a> Marking<'a> {
    /// The `Set-Cookie` values that must follow those of `cookies`.
    pub fn lines_for(&self, cookies: &[SetCookie<'a>], now: Timestamp) -> Vec<HeaderValue> {
        let mut groups: BTreeMap<Reach, Group> = BTreeMap::new();
        for marker in &self.markers {
            groups.entry(marker.reach()).or_default().seen.push(*marker);
        }
        for cookie in cookies {
            let group = groups.entry(Reach::of(cookie, self.target.origin.scheme)).or_default();
            let value = (!cookie.is_removal(now)).then_some(cookie.value);
            group.changes.insert(Listed::of(cookie, self.target.uri.path()), value);
        }
        groups.iter().flat_map(|(reach, group)| self.lines_of(reach, group)).collect()
    }

    fn lines_of(&self, reach: &Reach, Group { seen, changes }: &Group) -> Vec<HeaderValue> {
        if changes.is_empty() && seen.len() <= USUAL_MARKERS {
            return Vec::new();
        }
        let listed: BTreeSet<Listed> = seen.iter().flat_map(Marker::listed).collect();
        let is_news = |(cookie, value): (&Listed, &Option<&[u8]>)| match value {
            Some(value) => !listed.contains(cookie) || !self.brought.contains(&(cookie.name.as_slice(), *value)),
            None => listed.contains(cookie),
        };
        // Many apps set the same cookies on every page. The browser's Cookie header then stays as it is, as its cache needs.
        if seen.len() <= USUAL_MARKERS && !changes.iter().any(is_news) {
            return seen.iter().filter_map(|marker| reach.line(marker.pair)).collect();
        }

        let names: HashSet<&[u8]> = self.brought.iter().map(|(name, _)| *name).collect();
        let is_gone = |cookie: &Listed| {
            let would_be_sent =
                path_matches(&cookie.path, self.target.uri.path()) && (self.is_same_origin || !cookie.is_strict);
            would_be_sent && !names.contains(cookie.name.as_slice())
        };
        let mut fresh: BTreeSet<Listed> =
            changes.iter().filter(|(_, value)| value.is_some()).map(|(cookie, _)| cookie.clone()).collect();
        let mut kept: BTreeSet<Listed> =
            listed.into_iter().filter(|cookie| !changes.contains_key(cookie) && !is_gone(cookie)).collect();
        let surplus = take_surplus(&mut fresh, &mut kept, &names);

        let scheme = self.target.origin.scheme;
        let mut lines = Vec::from_iter(
            surplus.iter().filter_map(|cookie| removal(&cookie.name, &reach.scope(&cookie.path), scheme)),
        );
        let staying = seen.iter().find(|marker| !kept.is_empty() && marker.listed().eq(kept.iter().cloned()));
        let seen_names: Vec<u8> = seen.iter().flat_map(|marker| marker.name).copied().collect();
        let new_lists = [Some(&fresh), staying.is_none().then_some(&kept)].into_iter().flatten();
        lines.extend(
            new_lists.filter(|list| !list.is_empty()).filter_map(|list| reach.marker(self.tag, list, &seen_names)),
        );
        let replaced = seen.iter().filter(|marker| staying.is_none_or(|staying| staying.name != marker.name));
        lines.extend(replaced.filter_map(|marker| marker.removal(scheme)));
        lines
    }
}

/// Takes out the cookies that no marker has room for. Those that the request brought stay before any others.
fn take_surplus(fresh: &mut BTreeSet<Listed>, kept: &mut BTreeSet<Listed>, brought: &HashSet<&[u8]>) -> Vec<Listed> {
    let (in_use, elsewhere): (Vec<&Listed>, Vec<&Listed>) =
        kept.iter().partition(|cookie| brought.contains(cookie.name.as_slice()));
    let mut paths = HashSet::new();
    let mut bytes = 0;
    let mut surplus = Vec::new();
    for cookie in in_use.into_iter().chain(fresh.iter()).chain(elsewhere) {
        let cost = cookie.name_bytes() + if paths.contains(&cookie.path) { 0 } else { cookie.path_bytes() };
        if bytes + cost > MAX_LISTED_BYTES {
            surplus.push(cookie.clone());
            continue;
        }
        bytes += cost;
        paths.insert(&cookie.path);
    }
    if !surplus.is_empty() {
        tracing::info!(
            "dropped {} of an app's cookies, since their names take over {MAX_LISTED_BYTES} bytes",
            surplus.len()
        );
    }
    for cookie in &surplus {
        fresh.remove(cookie);
        kept.remove(cookie);
    }
    surplus
}
