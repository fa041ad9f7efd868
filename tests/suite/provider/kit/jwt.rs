//! JWTs as a client signs them, or as a forger would.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED_SIGNING, ECDSA_P384_SHA384_FIXED_SIGNING, EcdsaKeyPair, Ed25519KeyPair,
};
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Value, json};

#[derive(Clone)]
pub struct Signer {
    key: EncodingKey,
    pub header: Header,
}

impl Signer {
    pub fn ec() -> Self {
        let pkcs8 = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap().to_pkcs8v1().unwrap();
        Self { key: EncodingKey::from_ec_der(pkcs8.as_ref()), header: Header::new(Algorithm::ES256) }
    }

    pub fn p384() -> Self {
        let pkcs8 = EcdsaKeyPair::generate(&ECDSA_P384_SHA384_FIXED_SIGNING).unwrap().to_pkcs8v1().unwrap();
        Self { key: EncodingKey::from_ec_der(pkcs8.as_ref()), header: Header::new(Algorithm::ES384) }
    }

    pub fn ed25519() -> Self {
        let pkcs8 = Ed25519KeyPair::generate().unwrap().to_pkcs8v1().unwrap();
        Self { key: EncodingKey::from_ed_der(pkcs8.as_ref()), header: Header::new(Algorithm::EdDSA) }
    }

    pub fn rsa() -> Self {
        let pkcs8 = rsa::KeyPair::generate(rsa::KeySize::Rsa2048).unwrap().as_der().unwrap();
        let (label, body) = ("PRIVATE KEY", BASE64_STANDARD.encode(pkcs8.as_ref()));
        let pem = format!("-----BEGIN {label}-----\n{body}\n-----END {label}-----\n");
        Self { key: EncodingKey::from_rsa_pem(pem.as_bytes()).unwrap(), header: Header::new(Algorithm::RS256) }
    }

    pub fn secret(secret: &str) -> Self {
        Self { key: EncodingKey::from_secret(secret.as_bytes()).unwrap(), header: Header::new(Algorithm::HS256) }
    }

    /// The same key under another header.
    pub fn with(&self, change: impl FnOnce(&mut Header)) -> Self {
        let mut signer = self.clone();
        change(&mut signer.header);
        signer
    }

    pub fn jwk(&self) -> Value {
        json!(Jwk::from_encoding_key(&self.key, self.header.alg).unwrap())
    }

    pub fn sign(&self, claims: &Value) -> String {
        jsonwebtoken::encode(&self.header, claims, &self.key).unwrap()
    }
}

pub fn unsigned(claims: &Value) -> String {
    let [header, claims] =
        [&json!({ "alg": "none" }), claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()));
    format!("{header}.{claims}.")
}

/// The header (0) or the claims (1), unverified.
pub fn part(jwt: &str, index: usize) -> Value {
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(jwt.split('.').nth(index).unwrap()).unwrap()).unwrap()
}

/// `changes` laid over `base`. A null removes the member.
pub fn patched(base: &Value, changes: &Value) -> Value {
    let mut members = base.as_object().unwrap().clone();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());
    members.into()
}

pub fn now() -> i64 {
    jsonwebtoken::get_current_timestamp().cast_signed()
}
