//! Ties an app's cookies to the guichet session under which the app set them.
//!
//! Beside each such cookie guichet sets a marker, with the same path, domain and lifetime, that names the session. A
//! cookie whose marker names another session is kept from the app, and the browser is told to drop both. The app's own
//! cookies keep their names and values, so its scripts can read them, and nothing is stored on the server.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use http::{HeaderMap, HeaderValue};

use super::set_cookie::{SetCookie, split_pair};
use crate::base::token::{self, Digest};
use crate::config::{Route, Scheme};
use crate::gateway::request::target::Target;
use crate::gateway::wire::fields::starts_with_name;
use crate::policy::matches_pattern;
use crate::session::Session;
use crate::web::browser;
use crate::web::cookies::{BOUND_FAMILY, is_ours, pairs};

/// A marker's name is this, and a digest of its cookie's name.
const MARKER_PREFIX: &str = "guichet_app_";
/// A marker starts with this many characters of the session's id, and then of the user's.
const SESSION_TAG_BYTES: usize = 10;
const USER_TAG_BYTES: usize = 6;
const DIGEST_BYTES: usize = 8;
/// One response has the browser drop no more than this. The next responses drop the rest.
const MAX_REMOVAL_BYTES: usize = 64 * 1024;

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
        self.session().map(|session| [session_tag(session), user_tag(session)].concat())
    }

    /// Whether `value` starts with a tag that this owner may use.
    pub fn owns(self, value: &[u8]) -> bool {
        let Some((session_part, rest)) = value.split_at_checked(SESSION_TAG_BYTES) else { return false };
        match self {
            Self::Nobody => false,
            Self::Session(session) => session_part == session_tag(session).as_bytes(),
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
    pub header: Vec<u8>,
    stale: Vec<Stale>,
    /// `Set-Cookie` values from a sign-in that guichet has made, for the browser.
    pub handed_over: Vec<HeaderValue>,
}

/// A marker that names another session, and how to drop it with its cookie.
struct Stale {
    marker: Digest,
    removals: Vec<HeaderValue>,
    found_at: Instant,
}

/// A marker as the browser sends it: `PREFIX name-digest = tag . value-digest . scope`.
struct Marker<'a> {
    pair: &'a [u8],
    name_digest: &'a [u8],
    value: &'a [u8],
}

impl<'a> AppCookies<'a> {
    pub fn read(headers: &HeaderMap, owner: Owner<'a>, target: &'a Target, route: &'a Route) -> Self {
        let spared = &route.keep_cookies;
        let mut cookies =
            Self { owner, target, spared, header: Vec::new(), stale: Vec::new(), handed_over: Vec::new() };
        let mut has_stale_marker = false;
        for pair in pairs(headers) {
            if !is_ours(pair) {
                append_pair(&mut cookies.header, pair);
            } else if let Some(marker) = Marker::parse(pair) {
                has_stale_marker |= !owner.owns(marker.value);
            }
        }
        if has_stale_marker {
            cookies.withhold_stale(headers);
        }
        cookies
    }

    /// The `Set-Cookie` values that drop every cookie of a session that has just ended, as far as this request shows them.
    pub fn removals_at_logout(headers: &HeaderMap, target: &Target) -> Vec<HeaderValue> {
        let markers = pairs(headers).filter_map(Marker::parse);
        Stale::each(markers, headers, target, &[]).into_iter().flat_map(|stale| stale.removals).collect()
    }

    /// The `Set-Cookie` values for the browser: first what it must drop, then what it gets, each with its marker.
    pub fn for_browser(&self, set_by_app: &[HeaderValue]) -> Vec<HeaderValue> {
        let mut lines = Vec::new();
        for stale in &self.stale {
            // The browser has been told since it sent this request. By now the app may have set the cookie anew, and
            // this slower response would drop the new one.
            if DROPPED_AT.get(&stale.marker).is_some_and(|dropped_at| dropped_at > stale.found_at) {
                continue;
            }
            DROPPED_AT.insert(stale.marker, Instant::now());
            lines.extend(stale.removals.iter().cloned());
        }
        for line in self.handed_over.iter().chain(set_by_app) {
            lines.push(line.clone());
            lines.extend(self.marker_for(SetCookie::parse(line.as_bytes())));
        }
        lines
    }

    pub fn has_news_for_browser(&self) -> bool {
        !self.stale.is_empty() || !self.handed_over.is_empty()
    }

    fn withhold_stale(&mut self, headers: &HeaderMap) {
        let markers = pairs(headers).filter_map(Marker::parse);
        let (owned, stale): (Vec<Marker>, Vec<Marker>) = markers.partition(|marker| self.owner.owns(marker.value));
        let vouched_for: HashSet<_> = owned.iter().map(|marker| (marker.name_digest, marker.value_digest())).collect();
        let stale_names: HashSet<_> = stale.iter().map(|marker| marker.name_digest).collect();

        self.header.clear();
        for pair in pairs(headers).filter(|pair| !is_ours(pair)) {
            let (name, value) = split_pair(pair);
            let name_digest = short_digest(name);
            // Cookies of one name but different paths look alike here. One passes only if it is known to be ours.
            let is_vouched_for = || vouched_for.contains(&(name_digest.as_bytes(), short_digest(value).as_bytes()));
            if !stale_names.contains(name_digest.as_bytes()) || is_vouched_for() || is_spared(self.spared, name) {
                append_pair(&mut self.header, pair);
            }
        }

        // A browser can hide a live session from us: in a request from another site, and on a sibling host.
        let is_anonymous = matches!(self.owner, Owner::Nobody);
        if is_anonymous && browser::text(headers, "sec-fetch-site") == Some("cross-site") {
            return;
        }
        let is_for_siblings = |marker: &Marker| marker.scope().is_some_and(|scope| scope.contains("; Domain="));
        let to_drop = stale.into_iter().filter(|marker| !(is_anonymous && is_for_siblings(marker)));
        self.stale = Stale::each(to_drop, headers, self.target, self.spared);
    }

    /// It copies the cookie's attributes, so that the browser keeps, sends and drops the two together.
    fn marker_for(&self, cookie: SetCookie) -> Option<HeaderValue> {
        let tag = self.owner.tag()?;
        if is_spared(self.spared, cookie.name) || cookie.name.starts_with(BOUND_FAMILY.as_bytes()) {
            return None;
        }
        let mut scope = cookie.path(self.target.uri.path()).to_vec();
        if let Some(domain) = cookie.attribute("domain") {
            scope.extend_from_slice(&[b"; Domain=", domain].concat());
        }
        if cookie.attribute("partitioned").is_some() {
            scope.extend_from_slice(b"; SameSite=None; Partitioned");
        }
        let name_digest = short_digest(cookie.name);
        let value_digest = short_digest(cookie.value);
        let pair = format!("{MARKER_PREFIX}{name_digest}={tag}.{value_digest}.{}", token::encode(scope));
        // With the priority, a Chromium that has too many cookies drops the app's before their markers.
        [pair.as_bytes(), cookie.attributes, b"; HttpOnly; Priority=High"].concat().try_into().ok()
    }
}

impl Stale {
    /// How to drop each of `markers`, with its cookie if the request brings that, within [`MAX_REMOVAL_BYTES`].
    fn each<'m>(
        markers: impl Iterator<Item = Marker<'m>>,
        headers: &HeaderMap,
        target: &Target,
        spared: &[String],
    ) -> Vec<Self> {
        let names = pairs(headers).map(|pair| split_pair(pair).0).filter(|name| !is_spared(spared, name));
        let by_digest: HashMap<_, _> = names.map(|name| (short_digest(name).into_bytes(), name)).collect();
        let found_at = Instant::now();
        let mut found = Vec::new();
        let mut bytes = 0;
        for marker in markers {
            let removals = marker.removals(by_digest.get(marker.name_digest).copied(), target.origin.scheme);
            bytes += removals.iter().map(HeaderValue::len).sum::<usize>();
            if bytes > MAX_REMOVAL_BYTES {
                break;
            }
            found.push(Self { marker: Digest::of(&token::encode(marker.pair)), removals, found_at });
        }
        found
    }
}

impl<'a> Marker<'a> {
    fn parse(pair: &'a [u8]) -> Option<Self> {
        let (name_digest, value) = split_pair(pair.strip_prefix(MARKER_PREFIX.as_bytes())?);
        Some(Self { pair, name_digest, value })
    }

    fn part(&self, position: usize) -> &[u8] {
        self.value.split(|byte| *byte == b'.').nth(position).unwrap_or_default()
    }

    fn value_digest(&self) -> &[u8] {
        self.part(1)
    }

    /// The path, and the other attributes that a removal must repeat.
    fn scope(&self) -> Option<String> {
        String::from_utf8(token::decode(std::str::from_utf8(self.part(2)).ok()?)?).ok()
    }

    /// Drops the marker, and the cookie that has this name.
    fn removals(&self, cookie: Option<&[u8]>, scheme: Scheme) -> Vec<HeaderValue> {
        let scope = self.scope().unwrap_or_else(|| "/".to_owned());
        let names = cookie.into_iter().chain([split_pair(self.pair).0]);
        names.filter_map(|name| removal(name, &scope, scheme)).collect()
    }
}

/// A browser ignores a line with neither a name nor a value, and one that lacks what a name's prefix demands.
fn removal(name: &[u8], scope: &str, scheme: Scheme) -> Option<HeaderValue> {
    let pair = if name.is_empty() { b"gone".to_vec() } else { [name, b"="].concat() };
    let has_prefix = ["__Secure-", "__Host-", "__Http-"].iter().any(|prefix| starts_with_name(name, prefix));
    let secure = if scheme == Scheme::Https || has_prefix { "; Secure" } else { "" };
    let attributes = format!("; Path={scope}; Max-Age=0{secure}; HttpOnly");
    [&pair, attributes.as_bytes()].concat().try_into().ok()
}

pub fn append_pair(header: &mut Vec<u8>, pair: &[u8]) {
    if !header.is_empty() {
        header.extend_from_slice(b"; ");
    }
    header.extend_from_slice(pair);
}

/// Enough to tell one browser's cookies apart.
pub fn short_digest(bytes: &[u8]) -> String {
    let mut text = Digest::of(&token::encode(bytes)).text();
    text.truncate(DIGEST_BYTES);
    text
}

fn is_spared(spared: &[String], name: &[u8]) -> bool {
    spared.iter().any(|pattern| matches_pattern(pattern, &String::from_utf8_lossy(name)))
}

fn session_tag(session: &Session) -> &str {
    session.id.get(..SESSION_TAG_BYTES).unwrap_or(&session.id)
}

fn user_tag(session: &Session) -> &str {
    session.user.id.get(..USER_TAG_BYTES).unwrap_or(&session.user.id)
}
