//! Sealing as it was released, written apart from guichet's own code so that it does not change with it.

use std::path::Path;

use aws_lc_rs::aead::{AES_256_GCM_SIV, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use aws_lc_rs::hkdf::{HKDF_SHA256, Salt};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

/// The key for one purpose. A sealed value is its nonce, then the ciphertext with its tag.
pub struct SealKey(LessSafeKey);

impl SealKey {
    pub fn new(master_key_file: &Path, label: &str) -> Self {
        let master_key = BASE64_STANDARD.decode(std::fs::read(master_key_file).unwrap().trim_ascii()).unwrap();
        let root = Salt::new(HKDF_SHA256, b"guichet master key").extract(&master_key);
        Self(LessSafeKey::new(UnboundKey::from(root.expand(&[label.as_bytes()], &AES_256_GCM_SIV).unwrap())))
    }

    pub fn open(&self, context: &str, sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, ciphertext) = sealed.split_first_chunk().unwrap();
        let mut buffer = ciphertext.to_vec();
        let opened = self.0.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(context), &mut buffer);
        Some(opened.ok()?.to_vec())
    }

    pub fn seal(&self, context: &str, plain: &[u8]) -> Vec<u8> {
        let nonce = [0; NONCE_LEN];
        let mut buffer = plain.to_vec();
        self.0.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(context), &mut buffer).unwrap();
        [nonce.as_slice(), &buffer].concat()
    }
}
