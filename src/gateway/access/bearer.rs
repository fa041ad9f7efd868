//! Tokens that scripts send in place of a session.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderValue, Method};

use crate::clock::Timestamp;
use crate::config::Address;
use crate::gateway::Gateway;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::identity::{User, is_multi_factor};
use crate::store::PersonalToken;
use crate::token::{Digest, Token};

/// What a read-only token may do, WebDAV's reads among it.
const READING_METHODS: &[&str] = &["GET", "HEAD", "OPTIONS", "PROPFIND", "REPORT"];

pub enum Bearer {
    Personal(Digest),
    Access(Digest),
}

pub struct TokenUser {
    pub user: User,
    /// The token came from a sign-in with a second factor, or from the operator.
    pub multi_factor: bool,
    pub read_only: bool,
}

impl Bearer {
    pub fn read(headers: &HeaderMap) -> Option<Self> {
        Self::in_value(headers.get(AUTHORIZATION)?)
    }

    fn in_value(value: &HeaderValue) -> Option<Self> {
        let (scheme, rest) = value.to_str().ok()?.split_once(' ')?;
        let personal = |text: &str| text.starts_with(PersonalToken::PREFIX).then(|| Self::Personal(Digest::of(text)));
        let rest = rest.trim();
        if scheme.eq_ignore_ascii_case("Basic") {
            // The token says who it is for, so the name may be anything.
            let pair = String::from_utf8(BASE64_STANDARD.decode(rest).ok()?).ok()?;
            let (name, password) = pair.split_once(':')?;
            return personal(password).or_else(|| personal(name));
        }
        let is_bearer = scheme.eq_ignore_ascii_case("Bearer");
        personal(rest).or_else(|| (is_bearer && Token::is_well_formed(rest)).then(|| Self::Access(Digest::of(rest))))
    }
}

/// No app may learn one, whichever route it was sent to.
pub fn has_personal_token(headers: &HeaderMap) -> bool {
    headers.get_all(AUTHORIZATION).iter().any(|value| matches!(Bearer::in_value(value), Some(Bearer::Personal(_))))
}

impl Gateway {
    /// The user of a live token. One that was issued for something else is refused.
    pub(in crate::gateway) async fn token_user(
        &self,
        token: &Bearer,
        target: &Target,
        method: &Method,
        now: Timestamp,
    ) -> Result<Option<TokenUser>, Refusal> {
        let store = self.provider().store();
        let found = match token {
            Bearer::Access(hash) => {
                let caller = self.provider().token_holder(hash, now).await?;
                caller.map(|(user, terms)| {
                    (TokenUser { user, multi_factor: is_multi_factor(&terms.amr), read_only: false }, terms.resources)
                })
            }
            Bearer::Personal(hash) => match store.personal_token(hash, now).await? {
                Some(token) if token.read_only && !READING_METHODS.contains(&method.as_str()) => {
                    return Err(Refusal::Forbidden("this token is read-only"));
                }
                Some(PersonalToken { user_id, urls, multi_factor, read_only, .. }) => {
                    store.active_user(&user_id).await?.map(|user| (TokenUser { user, multi_factor, read_only }, urls))
                }
                None => None,
            },
        };
        let covers = |text: &String| {
            Address::parse(text).is_ok_and(|address| {
                address.origin == *target.origin && address.prefix.strip(target.uri.path()).is_some()
            })
        };
        Ok(found.filter(|(_, addresses)| addresses.iter().any(covers)).map(|(caller, _)| caller))
    }
}
