//! Tokens that scripts send in place of a session.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::header::{AUTHORIZATION, PROXY_AUTHORIZATION};
use http::{HeaderMap, HeaderName, HeaderValue, Method};

use super::decision::Subject;
use crate::clock::Timestamp;
use crate::config::Address;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::gateway::wire::fields::starts_with_name;
use crate::identity::{User, is_multi_factor};
use crate::jwt;
use crate::oidc::Provider;
use crate::store::PersonalToken;
use crate::token::{Digest, Token};

/// For a client that needs `Authorization` for the app's own token.
pub const GUICHET_TOKEN: HeaderName = HeaderName::from_static("guichet-token");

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
    /// When the user signed in for it. A personal token stands for no sign-in.
    authenticated_at: Option<Timestamp>,
}

impl TokenUser {
    pub fn subject(&self, now: Timestamp) -> Subject<'_> {
        let age = self.authenticated_at.map(|time| now.since(time));
        Subject { principal: self.user.principal(), multi_factor: self.multi_factor, age, is_token: true }
    }
}

impl Bearer {
    pub fn read(headers: &HeaderMap) -> Option<Self> {
        Self::beside_authorization(headers).or_else(|| Self::in_value(headers.get(AUTHORIZATION)?))
    }

    /// A token in a header that no app is sent. `Authorization` is then the app's.
    pub fn beside_authorization(headers: &HeaderMap) -> Option<Self> {
        if let Some(value) = headers.get(GUICHET_TOKEN) {
            return Self::in_value(value).or_else(|| Self::bare(value.to_str().ok()?));
        }
        Self::in_value(headers.get(PROXY_AUTHORIZATION)?)
    }

    /// The error within is why the token does not count for `target`.
    pub async fn user(
        self,
        provider: &Provider,
        target: &Target,
        method: &Method,
        now: Timestamp,
    ) -> Result<Result<TokenUser, &'static str>, Refusal> {
        let (token_user, urls) = match self {
            Self::Access(hash) => {
                let (user, terms) = match provider.token_holder(&hash, now).await? {
                    Ok(holder) => holder,
                    Err(invalid) => return Ok(Err(invalid.cause)),
                };
                let multi_factor = is_multi_factor(&terms.amr);
                let authenticated_at = terms.authenticated_at;
                (TokenUser { bearer: self, user, multi_factor, read_only: false, authenticated_at }, terms.resources)
            }
            Self::Personal(hash) => {
                let Some(token) = provider.store().personal_token(&hash, now).await? else {
                    return Ok(Err("the personal token is unknown, expired or revoked"));
                };
                let PersonalToken { user_id, urls, multi_factor, read_only, .. } = token;
                if read_only && !READING_METHODS.contains(&method.as_str()) {
                    return Err(Refusal::Forbidden("this token is read-only"));
                }
                let Some(user) = provider.store().active_user(&user_id, now).await? else {
                    return Ok(Err("the personal token's user is disabled"));
                };
                (TokenUser { bearer: self, user, multi_factor, read_only, authenticated_at: None }, urls)
            }
        };
        if !urls.iter().any(|url| covers(url, target)) {
            return Ok(Err("the token is for other addresses; see its client's resources, or its own URLs"));
        }
        Ok(Ok(token_user))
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
        if scheme.eq_ignore_ascii_case("Bearer") { Self::bare(credentials) } else { Self::personal(credentials) }
    }

    fn bare(token: &str) -> Option<Self> {
        let is_jwt = || jwt::part(token, 0).get("typ").is_some_and(|kind| kind == jwt::ACCESS_TOKEN_TYPE);
        Self::personal(token)
            .or_else(|| (Token::is_well_formed(token) || is_jwt()).then(|| Self::Access(Digest::of(token))))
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
