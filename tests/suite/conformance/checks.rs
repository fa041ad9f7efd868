//! The checks that the modules share.

use std::collections::{BTreeMap, BTreeSet};

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::Value;

use crate::provider::kit::{names, now, text, words};

pub fn keys(set: &Value) {
    let keys = set["keys"].as_array().unwrap();
    let ids: BTreeSet<String> = keys.iter().map(|key| text(key, "kid")).collect();
    assert!(!keys.is_empty() && ids.len() == keys.len(), "{set}");
    for key in keys {
        assert!(key["kty"] == "RSA" || key["kty"] == "EC", "{key}");
        assert!(names(key).is_subset(&words("kty kid use alg n e crv x y")), "{key}");
    }
}

#[track_caller]
pub fn lists(metadata: &Value, name: &str, value: &str) -> bool {
    metadata[name].as_array().unwrap_or_else(|| panic!("{name} is no list")).contains(&value.into())
}

pub fn endpoints_are_https(metadata: &Value) {
    for name in names(metadata).into_iter().filter(|name| name.ends_with("_endpoint") || *name == "jwks_uri") {
        assert_eq!(url::Url::parse(&text(metadata, name)).unwrap().scheme(), "https", "{name}");
    }
}

/// All but the signature, issuer, audience and expiry, which reading the token has checked.
pub fn id_token(claims: &Value, access_token: &str) {
    let unasked = &names(claims) - &words("iss sub aud exp iat auth_time nonce acr amr azp at_hash sid jti");
    assert!(unasked.is_empty(), "nobody asked for {unasked:?}");
    let age = |name: &str| now() - claims[name].as_i64().unwrap();
    assert!(age("iat").abs() <= 300 && (0..365 * 86_400).contains(&age("auth_time")), "{claims}");
    let subject = text(claims, "sub");
    assert!((1..=255).contains(&subject.len()) && subject.bytes().all(|byte| byte.is_ascii_graphic()));
    assert!(!text(claims, "acr").is_empty());
    let hash = digest(&SHA256, access_token.as_bytes());
    assert_eq!(claims["at_hash"], BASE64_URL_SAFE_NO_PAD.encode(&hash.as_ref()[..16]));
}

pub fn standard_claims(claims: &Value) {
    let is_text = |value: &Value| value.as_str().is_some_and(|text| !["", "null"].contains(&text.trim()));
    for (name, value) in claims.as_object().unwrap() {
        let fits = match name.as_str() {
            "email_verified" | "phone_number_verified" => value.is_boolean(),
            "updated_at" => value.as_i64().is_some_and(|seconds| (now() - 3600..=now()).contains(&seconds)),
            "address" => value.as_object().is_some_and(|parts| !parts.is_empty() && parts.values().all(is_text)),
            "birthdate" => humantime::parse_rfc3339(&format!("{}T00:00:00Z", text(claims, name))).is_ok(),
            _ => is_text(value),
        };
        assert!(fits, "{name} is {value}");
    }
}

/// At least 16 bytes, and over 96 bits by Shannon's measure.
pub fn unguessable(token: &str) {
    let mut counts = BTreeMap::new();
    token.bytes().for_each(|byte| *counts.entry(byte).or_insert(0.0) += 1.0);
    let bits: f64 = counts.values().map(|count: &f64| count * (token.len() as f64 / count).log2()).sum();
    assert!(token.len() >= 16 && bits > 96.0, "{token} has {bits} bits");
}
