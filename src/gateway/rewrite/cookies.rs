//! Ties an app's cookies to the user for whom the app set them, until a sign-out, a revocation or another user.
//!
//! A [`Marker`] lists them under a tag that the user's session has. A cookie that is listed under another tag is kept
//! from the app, and the browser is told to drop it. The app's own cookies keep their names and values, so its scripts
//! can read them, and nothing is stored on the server.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use http::{HeaderMap, HeaderValue};

use super::marker::{Marker, removal, short_digest};
use super::marking::{Marking, USUAL_MARKERS};
use super::set_cookie::{SetCookie, split_pair};
use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::config::{Route, Scheme};
use crate::gateway::request::target::Target;
use crate::policy::matches_pattern;
use crate::session::Session;
use crate::store::COOKIE_TAG_BYTES;
use crate::web::browser::{self, Provenance};
use crate::web::cookies::{BOUND_FAMILY, is_ours, pairs};

/// A tag is the session's cookie tag, and then this many characters of the user's id.
const USER_TAG_BYTES: usize = 6;
/// One response has the browser drop no more than this. The next responses drop the rest.
const MAX_REMOVAL_BYTES: usize = 64 * 1024;
/// What a removal takes besides its cookie's name and scope.
const REMOVAL_ATTRIBUTE_BYTES: usize = 40;

/// When the browser was last told to drop each stale marker. A client chooses a marker's size, so its digest is the key.
static DROPPED_AT: LazyLock<moka::sync::Cache<Digest, Instant>> =
    LazyLock::new(|| moka::sync::Cache::builder().max_capacity(10_000).time_to_live(Duration::from_secs(600)).build());

/// Whose cookies a request may bring to the app.
#[derive(Clone, Copy)]
pub enum Owner<'a> {
    /// An anonymous visitor or a token. Only cookies with no marker pass.
    Nobody,
    Session(&'a Session),
    /// For a kept form, which is worthless without the cookies that its user had when they filled it in.
    AnySessionOf(&'a Session),
}

impl<'a> Owner<'a> {
    /// What the value of a cookie of guichet's starts with, to say whose it is.
    pub fn tag(self) -> Option<String> {
        self.session().map(|session| [session.cookie_tag(), user_tag(session)].concat())
    }

    /// Whether `value` starts with a tag that this owner may use.
    pub fn owns(self, value: &[u8]) -> bool {
        let Some((session_part, rest)) = value.split_at_checked(COOKIE_TAG_BYTES) else { return false };
        match self {
            Self::Nobody => false,
            Self::Session(session) => session_part == session.cookie_tag().as_bytes(),
            Self::AnySessionOf(session) => rest.starts_with(user_tag(session).as_bytes()),
        }
    }

    fn session(self) -> Option<&'a Session> {
        match self {
            Self::Nobody => None,
            Self::Session(session) | Self::AnySessionOf(session) => Some(session),
        }
    }
}

/// The app's cookies in one exchange.
pub struct AppCookies<'a> {
    owner: Owner<'a>,
    target: &'a Target,
    /// The names that `keep_cookies` spares.
    spared: &'a [String],
    /// The Cookie header for the app.
    header: Vec<u8>,
    /// The app's cookies as the browser sent them, if `header` has been changed since.
    as_sent: Option<Vec<u8>>,
    /// The owner's markers, as a Cookie header.
    markers: Vec<u8>,
    marker_count: usize,
    is_same_origin: bool,
    stale: Vec<Stale>,
    /// `Set-Cookie` values from a sign-in that guichet has made, for the browser.
    pub handed_over: Vec<HeaderValue>,
}

/// A marker that has another tag, and how to drop it with its cookies.
struct Stale {
    marker: Digest,
    names: Vec<Vec<u8>>,
    removals: Vec<HeaderValue>,
    found_at: Instant,
}

impl<'a> AppCookies<'a> {
    pub fn read(headers: &HeaderMap, owner: Owner<'a>, target: &'a Target, route: &'a Route) -> Self {
        let mut cookies = Self {
            owner,
            target,
            spared: &route.keep_cookies,
            header: Vec::new(),
            as_sent: None,
            markers: Vec::new(),
            marker_count: 0,
            is_same_origin: false,
            stale: Vec::new(),
            handed_over: Vec::new(),
        };
        let mut has_stale_marker = false;
        for pair in pairs(headers) {
            if !is_ours(pair) {
                append_pair(&mut cookies.header, pair);
                continue;
            }
            match Marker::parse(pair) {
                Some(marker) if !owner.owns(marker.value) => has_stale_marker = true,
                Some(marker) if marker.is_list() => {
                    append_pair(&mut cookies.markers, pair);
                    cookies.marker_count += 1;
                }
                _ => {}
            }
        }
        if cookies.markers.contains(&b'!') {
            cookies.is_same_origin = browser::provenance(headers, &target.origin) == Provenance::SameOrigin;
        }
        if has_stale_marker {
            cookies.withhold_stale(headers);
        }
        cookies
    }

    /// The `Set-Cookie` values that drop every marked cookie of this host that is not `owner`'s.
    pub fn removals(headers: &HeaderMap, owner: Owner, target: &Target) -> Vec<HeaderValue> {
        let markers = pairs(headers).filter_map(Marker::parse).filter(|marker| !owner.owns(marker.value));
        Stale::each(markers, headers, target.origin.scheme, &[]).into_iter().flat_map(|stale| stale.removals).collect()
    }

    pub fn header(&self) -> &[u8] {
        &self.header
    }

    pub fn replace_header(&mut self, header: Vec<u8>) {
        let replaced = std::mem::replace(&mut self.header, header);
        self.as_sent.get_or_insert(replaced);
    }

    /// The `Set-Cookie` values for the browser: what it must drop, then what it gets, then the markers.
    pub fn for_browser(&self, set_by_app: &[HeaderValue]) -> Vec<HeaderValue> {
        let given = self.handed_over.iter().chain(set_by_app);
        let is_bound = |cookie: &SetCookie| {
            !is_spared(self.spared, cookie.name) && !cookie.name.starts_with(BOUND_FAMILY.as_bytes())
        };
        let bound = Vec::from_iter(given.clone().map(|line| SetCookie::parse(line.as_bytes())).filter(is_bound));

        let mut lines = self.drop_stale(&bound);
        lines.extend(given.cloned());
        if let Some(tag) = &self.owner.tag() {
            let markers = split(&self.markers).filter_map(Marker::parse);
            let marking = Marking {
                tag,
                target: self.target,
                // A kept form may bring those of the user's revoked session, which must stay stale.
                markers: markers.filter(|marker| marker.value.starts_with(tag.as_bytes())).collect(),
                brought: split(self.as_sent.as_ref().unwrap_or(&self.header)).map(split_pair).collect(),
                is_same_origin: self.is_same_origin,
            };
            lines.extend(marking.lines_for(&bound, Timestamp::now()));
        }
        lines
    }

    pub fn has_news_for_browser(&self) -> bool {
        !self.stale.is_empty() || !self.handed_over.is_empty() || self.marker_count > USUAL_MARKERS
    }

    fn drop_stale(&self, being_set: &[SetCookie]) -> Vec<HeaderValue> {
        let names_being_set: HashSet<&[u8]> = being_set.iter().map(|cookie| cookie.name).collect();
        let mut lines = Vec::new();
        for stale in &self.stale {
            // Their user may only have idled out, and gets them back by signing in. They go once the app replaces one.
            let is_replaced = stale.names.iter().any(|name| names_being_set.contains(name.as_slice()));
            if matches!(self.owner, Owner::Nobody) && !is_replaced {
                continue;
            }
            // The browser has been told since it sent this request. By now the app may have set the cookie anew, and
            // this slower response would drop the new one.
            if DROPPED_AT.get(&stale.marker).is_some_and(|dropped_at| dropped_at > stale.found_at) {
                continue;
            }
            DROPPED_AT.insert(stale.marker, Instant::now());
            lines.extend(stale.removals.iter().cloned());
        }
        lines
    }

    fn withhold_stale(&mut self, headers: &HeaderMap) {
        let markers = pairs(headers).filter_map(Marker::parse);
        let stale: Vec<Marker> = markers.filter(|marker| !self.owner.owns(marker.value)).collect();
        let (lists, singles): (Vec<Marker>, Vec<Marker>) = stale.iter().partition(|marker| marker.is_list());
        let listed = lists.iter().flat_map(Marker::paths).flat_map(|(_, names)| names);
        let names: HashSet<Cow<[u8]>> = listed.map(|(name, _)| name).collect();
        let digests: HashSet<&[u8]> = singles.iter().map(Marker::name_digest).collect();

        let mut header = Vec::new();
        for pair in pairs(headers).filter(|pair| !is_ours(pair)) {
            let (name, _) = split_pair(pair);
            let is_stale =
                names.contains(name) || (!digests.is_empty() && digests.contains(short_digest(name).as_bytes()));
            if !is_stale || is_spared(self.spared, name) {
                append_pair(&mut header, pair);
            }
        }
        self.header = header;

        // A browser can hide a live session from us: in a request from another site, and on a sibling host.
        let is_anonymous = matches!(self.owner, Owner::Nobody);
        if is_anonymous && browser::text(headers, "sec-fetch-site") == Some("cross-site") {
            return;
        }
        let to_drop = stale.into_iter().filter(|marker| !(is_anonymous && marker.is_for_sibling_hosts()));
        self.stale = Stale::each(to_drop, headers, self.target.origin.scheme, self.spared);
    }
}

impl Stale {
    /// How to drop each of `markers` with its cookies, within [`MAX_REMOVAL_BYTES`].
    fn each<'m>(
        markers: impl Iterator<Item = Marker<'m>>,
        headers: &HeaderMap,
        scheme: Scheme,
        spared: &[String],
    ) -> Vec<Self> {
        let by_digest = LazyCell::new(|| {
            let names = pairs(headers).map(|pair| split_pair(pair).0);
            HashMap::<_, _>::from_iter(names.map(|name| (short_digest(name).into_bytes(), name)))
        });
        let mut found = Vec::new();
        let mut bytes = 0;
        for marker in markers {
            let cookies: Box<dyn Iterator<Item = (Vec<u8>, Vec<u8>)>> = if marker.is_list() {
                let reach = marker.reach();
                Box::new(marker.listed().map(move |cookie| (cookie.name, reach.scope(&cookie.path))))
            } else {
                Box::new(by_digest.get(marker.name_digest()).map(|name| (name.to_vec(), marker.scope())).into_iter())
            };
            let mut stale = Self {
                marker: Digest::of_bytes(marker.pair),
                names: Vec::new(),
                removals: Vec::new(),
                found_at: Instant::now(),
            };
            for (name, scope) in cookies {
                bytes += name.len() + scope.len() + REMOVAL_ATTRIBUTE_BYTES;
                if bytes > MAX_REMOVAL_BYTES {
                    return found;
                }
                if !is_spared(spared, &name) {
                    stale.removals.extend(removal(&name, &scope, scheme));
                    stale.names.push(name);
                }
            }
            let own_removal = marker.removal(scheme);
            bytes += own_removal.as_ref().map_or(0, HeaderValue::len);
            if bytes > MAX_REMOVAL_BYTES {
                return found;
            }
            stale.removals.extend(own_removal);
            found.push(stale);
        }
        found
    }
}

pub fn append_pair(header: &mut Vec<u8>, pair: &[u8]) {
    if !header.is_empty() {
        header.extend_from_slice(b"; ");
    }
    header.extend_from_slice(pair);
}

fn split(header: &[u8]) -> impl Iterator<Item = &[u8]> {
    header.split(|byte| *byte == b';').map(<[u8]>::trim_ascii).filter(|pair| !pair.is_empty())
}

fn is_spared(spared: &[String], name: &[u8]) -> bool {
    spared.iter().any(|pattern| matches_pattern(pattern, &String::from_utf8_lossy(name)))
}

fn user_tag(session: &Session) -> &str {
    session.user.id.get(..USER_TAG_BYTES).unwrap_or(&session.user.id)
}
