//! The headers that tell an app who the user is.

use std::io::Write;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use http::HeaderValue;
use secrecy::ExposeSecret;
use serde_json::Value;

use super::assertion::{self, Assertions};
use super::caller::Caller;
use super::logins;
use crate::base::clock::Timestamp;
use crate::config::{Encoding, Identity, Origin, Route};
use crate::context::Context;
use crate::gateway::refusal::Refusal;
use crate::identity::User;
use crate::oidc::Keys;
use crate::session::Headers;
use crate::store::Credential;

const MAX_BYTES: usize = 128 * 1024;

/// Formats identity headers, once per session or token, and kind of route.
pub struct IdentityHeaders {
    context: Arc<Context>,
    keys: Arc<Keys>,
    assertions: Assertions,
}

impl IdentityHeaders {
    pub fn new(context: Arc<Context>, keys: Arc<Keys>) -> Self {
        Self { context, keys, assertions: Assertions::default() }
    }

    pub async fn of(
        &self,
        route: &Route,
        origin: &Origin,
        caller: &Caller,
        now: Timestamp,
    ) -> Result<Headers, Refusal> {
        if let Some(headers) = caller.memos().get(&route.identity.digest, now) {
            return Ok(headers);
        }
        let (headers, good_until) = Box::pin(self.format(route, origin, caller, true, now)).await?;
        caller.memos().keep(route.identity.digest, good_until, headers.clone());
        Ok(headers)
    }

    /// The headers, and the time until which they may be reused.
    pub async fn format(
        &self,
        route: &Route,
        origin: &Origin,
        caller: &Caller,
        wants_login: bool,
        now: Timestamp,
    ) -> Result<(Headers, Timestamp), Refusal> {
        let user = caller.user();
        let mut good_until = Timestamp::from_millis(i64::MAX);
        let mut assertion = None;
        if route.identity.assertion {
            let signer = (&self.context.config.issuer, &*self.keys);
            let (token, renew_at) = self.assertions.of(signer, &route.identity, origin, user, now)?;
            assertion = Some(token);
            good_until = renew_at;
        }
        let mut basic = None;
        if route.identity.injects_basic() && wants_login {
            basic =
                Some(basic_header(&logins::to_send(&self.context.store, &route.identity, caller).await?.credential));
        }
        Ok((assemble(route, Some(user), assertion.as_deref(), basic)?, good_until))
    }
}

pub fn basic_header(Credential { login, password }: &Credential) -> String {
    format!("Basic {}", BASE64_STANDARD.encode(format!("{login}:{}", password.expose_secret())))
}

/// The login in what [`basic_header`] has made, or a browser.
pub fn credential_in(authorization: &[u8]) -> Option<Credential> {
    let (scheme, encoded) = authorization.split_at_checked("Basic ".len())?;
    let pair = BASE64_STANDARD.decode(encoded.trim_ascii()).ok().filter(|_| scheme.eq_ignore_ascii_case(b"Basic "))?;
    let (login, password) = std::str::from_utf8(&pair).ok()?.split_once(':')?;
    Some(Credential { login: login.to_owned(), password: password.into() })
}

/// The user's claims as the route spells them, then the two secrets, for which `explain` gives descriptions.
pub fn assemble(
    route: &Route,
    user: Option<&User>,
    assertion: Option<&str>,
    basic: Option<String>,
) -> Result<Headers, Refusal> {
    let mut headers: Vec<(Bytes, Vec<u8>)> = Vec::new();
    for (name, claim) in &route.identity.headers {
        let value = user.map(|user| format_claim(&route.identity, user, claim)).unwrap_or_default();
        if !value.is_empty() {
            headers.push((name.clone(), value));
        }
    }
    if let Some(token) = assertion {
        headers.push((assertion::HEADER.into(), token.into()));
    }
    if let Some(basic) = basic {
        headers.push(("Authorization".into(), basic.into_bytes()));
    }
    // A list that was cut short could drop the very group that the app denies.
    if headers.iter().map(|(_, value)| value.len()).sum::<usize>() > MAX_BYTES {
        tracing::error!(
            user = user.map(|user| user.name.as_str()),
            "{}: the identity headers pass 128 KiB; narrow them with send_groups",
            route.app.place
        );
        return Err(Refusal::Failure);
    }
    // The values share one allocation, since every request reads them all.
    let mut values = Bytes::from(headers.iter().flat_map(|(_, value)| value).copied().collect::<Box<[u8]>>());
    let parse = |(name, value): (Bytes, Vec<u8>)| {
        Some((name, HeaderValue::from_maybe_shared(values.split_to(value.len())).ok()?))
    };
    headers.into_iter().map(parse).collect::<Option<_>>().ok_or(Refusal::Failure)
}

/// Empty when the user has no such claim.
fn format_claim(settings: &Identity, user: &User, claim: &str) -> Vec<u8> {
    match (claim, user.claim(claim)) {
        ("sub", _) => user.id.clone().into_bytes(),
        ("groups", _) => {
            let groups = user.groups.iter().filter(|group| settings.sends_group(group));
            let groups: Vec<_> =
                groups.map(|group| encode(group, settings.encoding, &settings.group_separator)).collect();
            groups.join(settings.group_separator.as_bytes())
        }
        (_, Some(Value::String(text))) => encode(&text, settings.encoding, ""),
        (_, Some(other)) => encode(&other.to_string(), settings.encoding, ""),
        (_, None) => Vec::new(),
    }
}

/// Percent-encodes what `encoding` cannot carry, what HTTP would lose or misread, `%` itself and the `reserved` marks.
fn encode(text: &str, encoding: Encoding, reserved: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    for (at, letter) in text.char_indices() {
        let at_edge = at == 0 || at + letter.len_utf8() == text.len();
        let escaped =
            letter.is_control() || letter == '%' || reserved.contains(letter) || at_edge && letter.is_whitespace();
        let mut buffer = [0; 4];
        let utf8 = letter.encode_utf8(&mut buffer).as_bytes();
        match (encoding, u8::try_from(letter)) {
            _ if !escaped && (letter.is_ascii() || encoding == Encoding::Utf8) => bytes.extend_from_slice(utf8),
            (Encoding::Latin1, Ok(byte)) if !escaped => bytes.push(byte),
            _ => {
                for byte in utf8 {
                    let _ = write!(bytes, "%{byte:02X}");
                }
            }
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    use percent_encoding::percent_decode_str;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(14), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn every_encoding_gives_a_valid_header_that_reads_back_whole(text in "(\\PC|[\\r\\n\\x00\\x7f\\u{85} %,é]){0,12}") {
            for encoding in [Encoding::Utf8, Encoding::Latin1, Encoding::Percent] {
                let bytes = encode(&text, encoding, ",");
                prop_assert!(HeaderValue::from_bytes(&bytes).is_ok() && bytes.trim_ascii() == bytes && !bytes.contains(&b','));
                prop_assert!(encoding != Encoding::Percent || bytes.is_ascii());
                let read = match encoding {
                    Encoding::Latin1 => bytes.into_iter().map(char::from).collect(),
                    _ => String::from_utf8(bytes).unwrap(),
                };
                prop_assert_eq!(percent_decode_str(&read).decode_utf8().unwrap(), text.as_str());
            }
        }
    }
}
