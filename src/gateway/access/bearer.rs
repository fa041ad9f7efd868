//! Tokens that scripts send in place of a session.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderValue, Method};

use crate::clock::Timestamp;
use crate::config::Address;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::gateway::wire::fields::starts_with_name;
use crate::identity::{User, is_multi_factor};
use crate::oidc::Provider;
use crate::store::PersonalToken;
use crate::token::{Digest, Token};

/// What a read-only token may do, WebDAV's reads among it.
const READING_METHODS: &[&str] = &["GET", "HEAD", "OPTIONS", "PROPFIND", "REPORT"];

/// The digest of the token that a request brings.
#[derive(Clone, Copy)]
pub enum Bearer {
    Personal(Digest),
    /// One that the provider issued to a client.
    Access(Digest),
}

/// The user of a live token, and what the token allows.
pub struct TokenUser {
    pub bearer: Bearer,
    pub user: User,
    /// The token came from a sign-in with a second factor, or from the operator.
    pub multi_factor: bool,
    pub read_only: bool,
}

impl Bearer {
    pub fn read(headers: &HeaderMap) -> Option<Self> {
        Self::in_value(headers.get(AUTHORIZATION)?)
    }

    /// `None` when the token is not live, or was issued for something other than `target`.
    pub async fn user(
        self,
        provider: &Provider,
        target: &Target,
        method: &Method,
        now: Timestamp,
    ) -> Result<Option<TokenUser>, Refusal> {
        let (token_user, urls) = match self {
            Self::Access(hash) => {
                let Some((user, terms)) = provider.token_holder(&hash, now).await? else { return Ok(None) };
                let multi_factor = is_multi_factor(&terms.amr);
                (TokenUser { bearer: self, user, multi_factor, read_only: false }, terms.resources)
            }
            Self::Personal(hash) => {
                let Some(token) = provider.store().personal_token(&hash, now).await? else { return Ok(None) };
                let PersonalToken { user_id, urls, multi_factor, read_only, .. } = token;
                if read_only && !READING_METHODS.contains(&method.as_str()) {
                    return Err(Refusal::Forbidden("this token is read-only"));
                }
                let Some(user) = provider.store().active_user(&user_id).await? else { return Ok(None) };
                (TokenUser { bearer: self, user, multi_factor, read_only }, urls)
            }
        };
        Ok(urls.iter().any(|url| covers(url, target)).then_some(token_user))
    }

    fn in_value(value: &HeaderValue) -> Option<Self> {
        let (scheme, credentials) = value.to_str().ok()?.split_once(' ')?;
        let credentials = credentials.trim();
        if scheme.eq_ignore_ascii_case("Basic") {
            // The token says who it is for, so the name may be anything.
            let pair = String::from_utf8(BASE64_STANDARD.decode(credentials).ok()?).ok()?;
            let (name, password) = pair.split_once(':')?;
            return Self::personal(password).or_else(|| Self::personal(name));
        }
        if let Some(personal) = Self::personal(credentials) {
            return Some(personal);
        }
        let is_access_token = scheme.eq_ignore_ascii_case("Bearer") && Token::is_well_formed(credentials);
        is_access_token.then(|| Self::Access(Digest::of(credentials)))
    }

    fn personal(text: &str) -> Option<Self> {
        text.starts_with(PersonalToken::PREFIX).then(|| Self::Personal(Digest::of(text)))
    }
}

/// No app may learn one, whichever route it was sent to.
pub fn has_personal_token(headers: &HeaderMap) -> bool {
    headers.get_all(AUTHORIZATION).iter().any(|value| matches!(Bearer::in_value(value), Some(Bearer::Personal(_))))
}

/// Clients that know only passwords send a personal token so.
pub fn has_token_as_password(headers: &HeaderMap) -> bool {
    headers.get(AUTHORIZATION).is_some_and(|value| starts_with_name(value.as_bytes(), "Basic"))
        && has_personal_token(headers)
}

/// Whether `target` is at or below `url`.
fn covers(url: &str, target: &Target) -> bool {
    let Ok(address) = Address::parse(url) else { return false };
    address.origin == *target.origin && address.prefix.strip(target.uri.path()).is_some()
}
