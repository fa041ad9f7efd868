//! The headers that tell an app who the user is.

use std::io::Write;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use http::HeaderValue;
use secrecy::{ExposeSecret, SecretString};
use serde_json::Value;

use super::assertion;
use super::guard::Caller;
use crate::clock::Timestamp;
use crate::config::{Encoding, Identity, Origin, Route};
use crate::gateway::Gateway;
use crate::gateway::refusal::Refusal;
use crate::identity::User;
use crate::session::Headers;
use crate::store::Store;

const MAX_BYTES: usize = 128 * 1024;

impl Gateway {
    pub(in crate::gateway) async fn identity(
        &self,
        route: &Route,
        origin: &Origin,
        caller: &Caller,
        now: Timestamp,
    ) -> Result<Headers, Refusal> {
        let memos = match caller {
            Caller::Session(_, session) => Some(&session.memos),
            Caller::Token(..) => None,
        };
        if let Some(headers) = memos.and_then(|memos| memos.get(&route.identity.digest, now)) {
            return Ok(headers);
        }
        let (headers, good_until) = Box::pin(self.format_identity(route, origin, caller.user(), now)).await?;
        memos.inspect(|memos| memos.keep(route.identity.digest, good_until, headers.clone()));
        Ok(headers)
    }

    async fn format_identity(
        &self,
        route: &Route,
        origin: &Origin,
        user: &User,
        now: Timestamp,
    ) -> Result<(Headers, Timestamp), Refusal> {
        let (form, provider) = (&route.identity, self.provider());
        let signed = form.assertion.then(|| self.assertions.of(provider, form, origin, user, now)).transpose()?;
        let basic = basic_credentials(provider.store(), form, user).await?.map(|(login, password)| {
            format!("Basic {}", BASE64_STANDARD.encode(format!("{login}:{}", password.expose_secret())))
        });
        let headers = assemble(route, user, signed.as_ref().map(|(token, _)| &**token), basic)?;
        Ok((headers, signed.map_or(Timestamp::from_millis(i64::MAX), |(_, renew_at)| renew_at)))
    }
}

/// The user's claims as the route spells them, then the two secrets, for which `explain` gives descriptions.
pub fn assemble(
    route: &Route,
    user: &User,
    assertion: Option<&str>,
    basic: Option<String>,
) -> Result<Headers, Refusal> {
    let form = &route.identity;
    let claims = form.headers.iter().map(|(name, claim)| (name.clone(), format_claim(form, user, claim)));
    let mut headers: Vec<(Bytes, Vec<u8>)> = claims.filter(|(_, value)| !value.is_empty()).collect();
    headers.extend(assertion.map(|token| (assertion::HEADER.into(), token.into())));
    headers.extend(basic.map(|basic| ("Authorization".into(), basic.into_bytes())));
    // A list that was cut short could drop the very group that the app denies.
    if headers.iter().map(|(_, value)| value.len()).sum::<usize>() > MAX_BYTES {
        tracing::error!(
            user = user.name,
            "{}: the identity headers pass 128 KiB; narrow them with send_groups",
            route.place
        );
        return Err(Refusal::Failure);
    }
    let parse = |(name, value): (Bytes, Vec<u8>)| Some((name, HeaderValue::from_bytes(&value).ok()?));
    headers.into_iter().map(parse).collect::<Option<_>>().ok_or(Refusal::Failure)
}

/// The login and password to send, on a route that sends any.
pub async fn basic_credentials(
    store: &Store,
    form: &Identity,
    user: &User,
) -> Result<Option<(String, SecretString)>, Refusal> {
    let own = match &form.credentials {
        Some(app) => store.app_credential(&user.id, app).await?,
        None => None,
    };
    match own.map(|own| (own.login, own.password)).or_else(|| form.shared_credentials.clone()) {
        None if form.injects_basic() => Err(Refusal::NoCredentials(user.name.clone())),
        found => Ok(found),
    }
}

/// Empty when the user has no such claim.
fn format_claim(form: &Identity, user: &User, claim: &str) -> Vec<u8> {
    match (claim, user.claim(claim)) {
        ("sub", _) => user.id.clone().into_bytes(),
        ("groups", _) => {
            let groups = user.groups.iter().filter(|group| form.sends_group(group));
            let groups: Vec<_> = groups.map(|group| encode(group, form.encoding, &form.group_separator)).collect();
            groups.join(form.group_separator.as_bytes())
        }
        (_, Some(Value::String(text))) => encode(&text, form.encoding, ""),
        (_, Some(other)) => encode(&other.to_string(), form.encoding, ""),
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
            _ => utf8.iter().for_each(|byte| drop(write!(bytes, "%{byte:02X}"))),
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
