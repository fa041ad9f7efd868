//! A passkey in software, which can misbehave in ways that a browser's will not.

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde_json::{Value, json};

use crate::harness::{Browser, Page};

const PRESENT: u8 = 0x01;
const VERIFIED: u8 = 0x04;
const CAN_BE_SYNCED: u8 = 0x08;
const SYNCED: u8 = 0x10;
const HAS_KEY: u8 = 0x40;

pub struct Authenticator {
    pub key: EcdsaKeyPair,
    pub id: Vec<u8>,
    pub user_handle: Value,
    pub verifies_user: bool,
    pub is_synced: bool,
    /// Zero means that it keeps none.
    pub counter: u32,
    /// The origin that the browser reports, when it is not the page's.
    pub origin: Option<String>,
}

impl Authenticator {
    pub fn new() -> Self {
        let key = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).unwrap();
        Self {
            id: key.public_key().as_ref()[1..17].to_vec(),
            key,
            user_handle: Value::Null,
            verifies_user: true,
            is_synced: false,
            counter: 0,
            origin: None,
        }
    }

    /// Answers the page's request for a new passkey.
    pub async fn create(&mut self, browser: &Browser, page: &Page) -> Page {
        let answer = self.attest(page);
        browser.submit(&page.form_for("add_passkey"), &[("credential", &answer)]).await
    }

    /// The answer that [`Self::create`] posts.
    pub fn attest(&mut self, page: &Page) -> String {
        let options = options_of(page);
        self.user_handle = options["user"]["id"].clone();
        let point = self.key.public_key().as_ref();
        // CBOR: {kty: EC2, alg: ES256, crv: P-256, x, y}.
        let key = [b"\xa5\x01\x02\x03\x26\x20\x01\x21\x58\x20", &point[1..33], b"\x22\x58\x20", &point[33..]].concat();
        let data = [self.data(&options["rp"]["id"], HAS_KEY), vec![0; 16], vec![0, 16], self.id.clone(), key].concat();
        let object =
            [b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x58".as_slice(), &[data.len() as u8], &data].concat();
        let client = BASE64.encode(self.client_data("webauthn.create", page));
        self.answer(json!({ "attestationObject": BASE64.encode(object), "clientDataJSON": client }))
    }

    pub fn sign(&self, page: &Page) -> String {
        let (data, client) = (self.data(&options_of(page)["rpId"], 0), self.client_data("webauthn.get", page));
        let signed = [&data, digest(&SHA256, client.as_bytes()).as_ref()].concat();
        self.answer(json!({
            "authenticatorData": BASE64.encode(data),
            "clientDataJSON": BASE64.encode(client),
            "signature": BASE64.encode(self.key.sign(&SystemRandom::new(), &signed).unwrap()),
            "userHandle": self.user_handle,
        }))
    }

    pub async fn sign_in(&self, browser: &Browser, page: &Page) -> Page {
        browser.follow(browser.submit(&page.form(), &[("credential", &self.sign(page))]).await).await
    }

    fn data(&self, relying_party: &Value, flags: u8) -> Vec<u8> {
        let flags = flags | PRESENT | if self.verifies_user { VERIFIED } else { 0 };
        let flags = flags | if self.is_synced { CAN_BE_SYNCED | SYNCED } else { 0 };
        [digest(&SHA256, relying_party.as_str().unwrap().as_bytes()).as_ref(), &[flags], &self.counter.to_be_bytes()]
            .concat()
    }

    fn client_data(&self, kind: &str, page: &Page) -> String {
        let origin = self.origin.clone().unwrap_or(page.form().origin);
        json!({ "type": kind, "challenge": options_of(page)["challenge"], "origin": origin }).to_string()
    }

    fn answer(&self, response: Value) -> String {
        let id = BASE64.encode(&self.id);
        json!({ "id": id, "rawId": id, "type": "public-key", "response": response }).to_string()
    }
}

fn options_of(page: &Page) -> Value {
    let mut values = page.attributes("input", "value").into_iter().filter(|value| value.contains("challenge"));
    serde_json::from_str(&values.next().expect("the page asks for no passkey")).unwrap()
}
