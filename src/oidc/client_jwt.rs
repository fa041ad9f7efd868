//! JWTs that a client signs: its assertions and its request objects.

use std::time::Duration;

use jsonwebtoken::jwk::{Jwk, PublicKeyUse};
use jsonwebtoken::{Algorithm, DecodingKey};
use secrecy::ExposeSecret;
use serde_json::{Map, Value, json};

use super::keys::signed_claims;
use crate::clock::Timestamp;
use crate::config::Client;

/// How far a client's clock may be off.
pub const LEEWAY: Duration = Duration::from_secs(60);

pub const KEY_ALGORITHMS: [Algorithm; 3] = [Algorithm::RS256, Algorithm::PS256, Algorithm::ES256];

/// Claims whose signature and times hold.
pub struct ClientJwt(pub Map<String, Value>);

#[derive(PartialEq, Eq)]
pub enum SignedWith {
    Key,
    KeyOrSecret,
}

impl ClientJwt {
    pub fn verify(token: &str, client: &Client, accepted: SignedWith, now: Timestamp) -> Result<Self, &'static str> {
        let header = jsonwebtoken::decode_header(token).map_err(|_| "the JWT is malformed or not signed")?;
        // RFC 7515 §4.1.11: no extension is understood here.
        if header.crit.is_some() {
            return Err("the JWT names a critical extension");
        }
        let fits = |key: &&Jwk| {
            let same_id = header.kid.is_none() || key.common.key_id.is_none() || key.common.key_id == header.kid;
            // RFC 8725 §3.1: a key that names its algorithm serves no other.
            let same_algorithm = key.common.key_algorithm.is_none_or(|named| json!(named) == json!(header.alg));
            same_id && same_algorithm && key.common.public_key_use != Some(PublicKeyUse::Encryption)
        };
        let keys: Vec<DecodingKey> = match header.alg {
            // RFC 7518 §3.2: the key is at least as long as the hash.
            Algorithm::HS256 if accepted == SignedWith::KeyOrSecret => {
                let secret =
                    client.secret.iter().map(|secret| secret.expose_secret()).filter(|secret| secret.len() >= 32);
                secret.filter_map(|secret| DecodingKey::from_secret(secret.as_bytes()).ok()).collect()
            }
            algorithm if KEY_ALGORITHMS.contains(&algorithm) => {
                client.keys.iter().filter(fits).filter_map(|key| DecodingKey::from_jwk(key).ok()).collect()
            }
            _ => return Err("the algorithm of the JWT is not supported"),
        };
        let claims = keys.iter().find_map(|key| signed_claims(token, key, header.alg));
        let jwt = Self(claims.ok_or("no key of this client verifies the JWT")?);
        if jwt.time("exp")?.is_some_and(|expiry| expiry + LEEWAY <= now) {
            return Err("the JWT has expired");
        }
        if [jwt.time("nbf")?, jwt.time("iat")?].into_iter().flatten().any(|start| start > now + LEEWAY) {
            return Err("the JWT is not valid yet");
        }
        Ok(jwt)
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.as_str()
    }

    pub fn time(&self, name: &str) -> Result<Option<Timestamp>, &'static str> {
        let seconds = self.0.get(name).map(|value| value.as_f64().ok_or("a time in the JWT is not a number"));
        Ok(seconds.transpose()?.map(|seconds| Timestamp::from_seconds(seconds as i64)))
    }

    pub fn audiences(&self) -> Vec<&str> {
        match self.0.get("aud") {
            Some(Value::Array(list)) => list.iter().filter_map(Value::as_str).collect(),
            other => other.and_then(Value::as_str).into_iter().collect(),
        }
    }
}
