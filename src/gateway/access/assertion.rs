//! `Guichet-Assertion`: the identity as a JWT, for apps that do not want to trust the network.

use std::sync::Arc;
use std::time::Duration;

use jsonwebtoken::Algorithm;
use serde_json::{Map, Value, json};

use crate::base::clock::Timestamp;
use crate::base::token::Digest;
use crate::config::{Identity, Issuer, Origin};
use crate::identity::User;
use crate::oidc::Keys;
use crate::store::Result;

pub const HEADER: &str = "Guichet-Assertion";

const LIFETIME: Duration = Duration::from_secs(300);
/// So that an app always gets one with at least two minutes to live.
const REUSED_FOR: Duration = Duration::from_secs(180);
const MAX_CACHED_BYTES: u64 = 32 << 20;

/// Signed assertions by what they say and the key that signed them, with the time to renew each.
pub struct Assertions(moka::sync::Cache<Digest, (Arc<str>, Timestamp)>);

impl Default for Assertions {
    fn default() -> Self {
        let cache = moka::sync::Cache::builder().max_capacity(MAX_CACHED_BYTES).time_to_live(REUSED_FOR);
        Self(cache.weigher(|_, (token, _): &(Arc<str>, _)| token.len().try_into().unwrap_or(u32::MAX)).build())
    }
}

impl Assertions {
    pub fn of(
        &self,
        (issuer, keys): (&Issuer, &Keys),
        settings: &Identity,
        origin: &Origin,
        user: &User,
        now: Timestamp,
    ) -> Result<(Arc<str>, Timestamp)> {
        let mut claims = summary(user, |group| settings.sends_group(group));
        claims.insert("iss".to_owned(), json!(issuer.id));
        claims.insert("aud".to_owned(), json!(origin.as_str()));
        let key = Digest::of(&json!([keys.current_id(Algorithm::RS256), claims]).to_string());
        if let Some((token, renew_at)) = self.0.get(&key)
            && now < renew_at
        {
            return Ok((token, renew_at));
        }
        claims.insert("iat".to_owned(), json!(now.seconds()));
        claims.insert("exp".to_owned(), json!((now + LIFETIME).seconds()));
        let token: Arc<str> = keys.sign(Algorithm::RS256, "JWT", &claims.into())?.into();
        let renew_at = now + REUSED_FOR;
        self.0.insert(key, (token.clone(), renew_at));
        Ok((token, renew_at))
    }
}

/// Who `user` is, under the names of OpenID Connect.
pub fn summary(user: &User, shown: impl Fn(&str) -> bool) -> Map<String, Value> {
    let known = ["preferred_username", "name", "email", "email_verified"].into_iter();
    let mut claims: Map<_, _> = known.filter_map(|name| Some((name.to_owned(), user.claim(name)?))).collect();
    claims.insert("sub".to_owned(), json!(user.id));
    claims.insert("groups".to_owned(), user.groups.iter().filter(|group| shown(group)).cloned().collect());
    claims
}
