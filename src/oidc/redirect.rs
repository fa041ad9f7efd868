//! Where, and in what form, an answer goes back to a client.

use serde::{Deserialize, Serialize};

use super::Error;
use crate::base::params::Params;
use crate::config::{Client, Origin, Scheme, wildcard_of};
use crate::telemetry::Reason;

const MAX_LOGGED_CHARACTERS: usize = 300;

/// How an authorization response travels: in the redirect's query, or in a form that posts itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ResponseMode {
    Query,
    FormPost,
}

/// A redirect URI that its client registered, with what every answer to it carries.
#[derive(Clone, Serialize, Deserialize)]
pub struct RegisteredRedirect {
    uri: String,
    /// Whether the request named it, rather than leaving it to the client's only one.
    named: bool,
    mode: ResponseMode,
    state: Option<String>,
}

/// An answer for the browser to carry to a client.
pub struct Reply {
    pub uri: String,
    pub mode: ResponseMode,
    pub params: Vec<(String, String)>,
    /// Present when it is an error.
    pub reason: Option<Reason>,
}

impl RegisteredRedirect {
    pub fn of(client: &Client, params: &Params) -> Option<Self> {
        let named = params.get("redirect_uri");
        let uri = match (named, client.redirect_uris.as_slice()) {
            (Some(uri), _) if !params.is_repeated("redirect_uri") => uri,
            (None, [only]) => only,
            _ => return None,
        };
        let form_post = params.get("response_mode") == Some("form_post");
        let mode = if form_post { ResponseMode::FormPost } else { ResponseMode::Query };
        let state = params.get("state").map(str::to_owned);
        let redirect = Self { uri: uri.to_owned(), named: named.is_some(), mode, state };
        redirect.belongs_to(client, params.get("code_challenge").is_some()).then_some(redirect)
    }

    /// RFC 9700 §2.1: matched exactly, but for the port of a native app's loopback address.
    ///
    /// A secret that is built into such an app protects nothing, so only PKCE keeps its code from another program.
    pub fn belongs_to(&self, client: &Client, has_pkce: bool) -> bool {
        if client.is_gateway() {
            let pattern = self
                .uri
                .split_once("://")
                .and_then(|(scheme, rest)| Some(format!("{scheme}://{}", wildcard_of(rest)?)));
            let listed = client.redirect_uris.iter().any(|uri| *uri == self.uri || Some(uri) == pattern.as_ref());
            return listed && !self.uri.contains('*');
        }
        if client.redirect_uris.contains(&self.uri) {
            return true;
        }
        if !client.is_public() && !has_pkce {
            return false;
        }
        client.redirect_uris.iter().any(|uri| is_same_but_for_port(uri, &self.uri))
    }

    pub fn uri(&self) -> &str {
        &self.uri
    }

    /// A custom scheme or a loopback port, which any program on the user's device can claim.
    pub fn is_on_device(&self) -> bool {
        Origin::of_uri(&self.uri).is_none() || without_loopback_port(&self.uri).is_some()
    }

    /// Whether a page at `origin` could be the one at a loopback address of `client`, on whatever port.
    pub fn is_loopback_origin(client: &Client, origin: &str) -> bool {
        let Some((host, "")) = without_loopback_port(origin) else { return false };
        client.redirect_uris.iter().filter_map(|uri| without_loopback_port(uri)).any(|(own, _)| own == host)
    }

    pub fn was_named(&self) -> bool {
        self.named
    }

    /// Every answer names its issuer (RFC 9207).
    pub fn reply(&self, issuer: &str, mut params: Vec<(String, String)>) -> Reply {
        params.extend(self.state.clone().map(|state| ("state".to_owned(), state)));
        params.push(("iss".to_owned(), issuer.to_owned()));
        Reply { uri: self.uri.clone(), mode: self.mode, params, reason: None }
    }

    pub fn refuse(&self, issuer: &str, client_id: &str, error: &Error) -> Reply {
        let params = [("error", error.code.as_str()), ("error_description", error.description)];
        let reply = self.reply(issuer, params.map(|(name, value)| (name.to_owned(), value.to_owned())).into());
        Reply { reason: Some(error.reason().at_client(client_id)), ..reply }
    }
}

impl Reply {
    pub fn location(&self) -> String {
        with_query(&self.uri, &self.params)
    }
}

/// For the operator: what a client sent as `parameter`, and the registered URI that is most like it.
pub fn mismatch(parameter: &str, sent: Option<&str>, registered: &[String]) -> String {
    let Some(sent) = sent else { return format!("{parameter} is missing, and the client does not have exactly one") };
    let sent: String = sent.chars().take(MAX_LOGGED_CHARACTERS).collect();
    let nearest = registered.iter().min_by_key(|uri| strsim::levenshtein(uri, &sent));
    // A query or a fragment may hold a secret.
    let shown = sent.split_once(['?', '#']).map_or(sent.clone(), |(start, _)| format!("{start}?[...]"));
    match nearest {
        Some(uri) if *uri == sent => format!("{parameter} is repeated"),
        Some(uri) if parameter == "redirect_uri" && is_same_but_for_port(uri, &sent) => {
            format!("{parameter} {shown:?} is not registered; {uri:?} is, and any other port needs PKCE")
        }
        Some(uri) => format!("{parameter} {shown:?} is not registered; the nearest that is: {uri:?}"),
        None => format!("{parameter} {shown:?} is not registered, and the client has none"),
    }
}

/// RFC 6749 §3.1.2: a query that the URI has already is kept.
pub fn with_query(uri: &str, params: &[(impl AsRef<str>, impl AsRef<str>)]) -> String {
    if params.is_empty() {
        return uri.to_owned();
    }
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(params).finish();
    // Not every client reads + as a space.
    format!("{uri}{}{}", if uri.contains('?') { '&' } else { '?' }, query.replace('+', "%20"))
}

/// Whether both are the same loopback URI, but for the port.
fn is_same_but_for_port(one: &str, other: &str) -> bool {
    without_loopback_port(one).is_some_and(|portless| without_loopback_port(other) == Some(portless))
}

/// RFC 8252 §7.3. Gives the host and all that follows the port, as they are written.
fn without_loopback_port(uri: &str) -> Option<(&'static str, &str)> {
    let rest = uri.strip_prefix(Scheme::Http.as_str())?.strip_prefix("://")?;
    let (host, rest) =
        ["127.0.0.1", "[::1]", "localhost"].into_iter().find_map(|host| Some((host, rest.strip_prefix(host)?)))?;
    let (port, path) = rest.split_at_checked(rest.find(['/', '?']).unwrap_or(rest.len()))?;
    let is_port = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit()) && digits.parse::<u16>().is_ok();
    (port.is_empty() || port.strip_prefix(':').is_some_and(is_port)).then_some((host, path))
}
