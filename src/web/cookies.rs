//! guichet's cookies: their names, how they are set, and how they are kept from apps.

use std::sync::LazyLock;
use std::time::Duration;

use axum::response::Response;
use cookie::SameSite;
use http::header::{COOKIE, SET_COOKIE};
use http::{HeaderMap, HeaderValue};
use memchr::memmem::Finder;

use super::ui::page::add_header;
use crate::config::{Origin, Scheme};

/// Browsers drop a cookie of more than 4 KiB, with its name.
pub const MAX_VALUE_BYTES: usize = 3800;
const FAMILY: &str = "guichet_";
/// Those of our cookies that say something about an app's cookies, and must travel with them.
pub const BOUND_FAMILY: &str = "guichet_app";
/// Browsers take a cookie with this prefix only from the host itself, over HTTPS.
const HOST_ONLY: &str = "__Host-";

/// One of guichet's own cookies.
#[derive(Clone, Copy)]
pub enum Cookie {
    /// At the provider: the accounts of this browser.
    SingleSignOn,
    /// At the provider: ties a form to the browser that was shown it.
    Csrf,
    /// At the provider: who has signed in on this browser, sealed.
    KnownUsers,
    /// At the provider: the account that came from another provider was refused.
    Refused,
    /// At the provider: what a form has done, for the next page to say once.
    Done,
    /// At the provider: the key for an authenticator app that is being added, sealed.
    Seed,
    /// At the provider: the sign-in that a user left to reset their password, sealed.
    Errand,
    /// At a guarded host: its session.
    Session,
    /// At a guarded host: ties sign-ins to the browser that started them.
    Flow,
    /// At a guarded host: who was signed in last, sealed.
    LastUser,
    /// At a guarded host: a kept form that the next request delivers.
    Form,
    /// At a guarded host: the rest of a logout that a script has asked for, sealed.
    Leaving,
}

impl Cookie {
    pub fn read<'a>(self, headers: &'a HeaderMap, origin: &Origin) -> Option<&'a str> {
        let value = pairs(headers).find_map(|pair| self.value_in(pair, origin))?;
        std::str::from_utf8(value).ok()
    }

    /// The value of a `Set-Cookie` header. With no `lifetime`, the cookie ends when the browser is closed.
    pub fn header(self, origin: &Origin, value: &str, lifetime: Option<Duration>) -> String {
        let mut cookie = cookie::Cookie::build((self.name(origin), value))
            .path("/")
            .http_only(true)
            .same_site(SameSite::Lax)
            .secure(origin.scheme == Scheme::Https);
        // Not `Expires`, which a browser with a wrong clock misreads.
        if let Some(lifetime) = lifetime {
            let seconds = lifetime.as_millis().div_ceil(1000).try_into().unwrap_or(i64::MAX);
            cookie = cookie.max_age(cookie::time::Duration::seconds(seconds));
        }
        // A Chromium that holds too many cookies for one domain then drops others first.
        let priority = if matches!(self, Self::SingleSignOn | Self::Session) { "; Priority=High" } else { "" };
        format!("{cookie}{priority}")
    }

    /// What `response` sets it to. That is empty if it clears it.
    pub fn set_by<'a>(self, response: &'a HeaderMap, origin: &Origin) -> Option<&'a str> {
        let lines = response.get_all(SET_COOKIE).into_iter().rev();
        let mut pairs = lines.filter_map(|line| split_at_semicolons(line.as_bytes()).next());
        std::str::from_utf8(pairs.find_map(|pair| self.value_in(pair, origin))?).ok()
    }

    pub fn set(self, response: &mut Response, origin: &Origin, value: &str, lifetime: impl Into<Option<Duration>>) {
        add_header(response, SET_COOKIE, &self.header(origin, value, lifetime.into()));
    }

    pub fn clear(self, response: &mut Response, origin: &Origin) {
        self.set(response, origin, "", Duration::ZERO);
    }

    pub(super) fn kind(self) -> &'static str {
        match self {
            Self::SingleSignOn => "sso",
            Self::Csrf => "csrf",
            Self::KnownUsers => "known",
            Self::Refused => "refused",
            Self::Session => "session",
            Self::Flow => "flow",
            Self::LastUser => "last",
            Self::Form => "form",
            Self::Done => "done",
            Self::Seed => "seed",
            Self::Errand => "errand",
            Self::Leaving => "leaving",
        }
    }

    /// Browsers share cookies between the ports of a host, so the name tells them apart.
    fn name(self, origin: &Origin) -> String {
        let port = explicit_port(origin).map(|port| format!("_{port}")).unwrap_or_default();
        format!("{}{FAMILY}{}{port}", prefix(origin), self.kind())
    }

    /// The value in `pair`, if its name is [`Self::name`]. This runs for every request, so it does not build the name.
    fn value_in<'a>(self, pair: &'a [u8], origin: &Origin) -> Option<&'a [u8]> {
        let mut rest = pair.strip_prefix(prefix(origin).as_bytes())?;
        rest = rest.strip_prefix(FAMILY.as_bytes())?;
        rest = rest.strip_prefix(self.kind().as_bytes())?;
        if let Some(port) = explicit_port(origin) {
            rest = rest.strip_prefix(b"_")?;
            rest = rest.strip_prefix(port.as_bytes())?;
        }
        rest.strip_prefix(b"=")
    }
}

/// Whether a request might hold [`Cookie::Form`], for any origin. Every request is asked, so this parses nothing.
pub fn may_hold_form(headers: &HeaderMap) -> bool {
    static NAME: LazyLock<Finder> = LazyLock::new(|| Finder::new(&[FAMILY, Cookie::Form.kind()].concat()).into_owned());
    headers.get_all(COOKIE).iter().any(|line| NAME.find(line.as_bytes()).is_some())
}

/// The request's cookies that are the app's own, as one header. HTTP/2 sends several (RFC 9113 §8.2.3).
pub fn app_cookies(headers: &HeaderMap) -> Vec<u8> {
    Vec::from_iter(pairs(headers).filter(|pair| !is_ours(pair))).join(b"; ".as_slice())
}

/// The same, with ours that say which session each belongs to.
pub fn app_cookies_with_markers(headers: &HeaderMap) -> Vec<u8> {
    let kept = pairs(headers).filter(|pair| !is_ours(pair) || pair.starts_with(BOUND_FAMILY.as_bytes()));
    Vec::from_iter(kept).join(b"; ".as_slice())
}

/// Whether `text`, a cookie or a `Set-Cookie` value, would come back under one of our names.
///
/// A browser sends a cookie that was set with no name as its bare value, so `=name=value` counts too.
pub fn is_ours(text: &[u8]) -> bool {
    if text.starts_with(FAMILY.as_bytes()) {
        return true;
    }
    let start = text.iter().position(|byte| *byte != b'=' && !byte.is_ascii_whitespace()).unwrap_or(0);
    let name = text.get(start..).unwrap_or_default();
    let name = [HOST_ONLY, "__Secure-"].iter().find_map(|prefix| strip_any_case(name, prefix)).unwrap_or(name);
    strip_any_case(name, FAMILY).is_some()
}

fn strip_any_case<'a>(text: &'a [u8], prefix: &str) -> Option<&'a [u8]> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix.as_bytes()).then_some(rest)
}

/// Every `name=value` of every `Cookie` header.
///
/// They are bytes, not text: an app's cookie may be in any encoding, and must neither hide ours nor be changed.
pub fn pairs(headers: &HeaderMap) -> impl Iterator<Item = &[u8]> {
    let lines = headers.get_all(COOKIE).into_iter().map(HeaderValue::as_bytes);
    lines.flat_map(split_at_semicolons).map(<[u8]>::trim_ascii).filter(|pair| !pair.is_empty())
}

/// Like `split`, but with `memchr`, which is faster on long headers.
fn split_at_semicolons(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends = memchr::memchr_iter(b';', line).chain([line.len()]);
    let mut start = 0;
    ends.map_while(move |end| {
        let part = line.get(start..end);
        start = end + 1;
        part
    })
}

fn prefix(origin: &Origin) -> &'static str {
    if origin.scheme == Scheme::Https { HOST_ONLY } else { "" }
}

fn explicit_port(origin: &Origin) -> Option<&str> {
    if origin.port == origin.scheme.default_port() {
        return None;
    }
    origin.as_str().rsplit(':').next()
}
