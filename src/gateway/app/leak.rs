//! Looks for a password in what an app would give the browser.

use base64::Engine;
use base64::prelude::{BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD};
use encoding_rs::WINDOWS_1252;
use memchr::memmem;
use percent_encoding::percent_decode;
use secrecy::ExposeSecret;

use crate::store::Credential;

/// A shorter password could stand in a cookie by chance.
const MIN_SEARCHED_PASSWORD_BYTES: usize = 6;
/// As in `&#x0022;`.
const MAX_ESCAPE_BYTES: usize = 8;

/// Whether the password of `credential` can be told from other text, and so is looked for.
pub fn is_searchable(credential: &Credential) -> bool {
    let password = credential.password.expose_secret();
    password.len() >= MIN_SEARCHED_PASSWORD_BYTES && !credential.login.contains(password)
}

/// Whether a page or a JSON document holds `password`, whatever it escapes.
pub fn is_in_body(body: &[u8], password: &str) -> bool {
    // Escapes differ from one app to the next, but none changes a letter or a digit of ASCII.
    let words = Vec::from_iter(password.split(|letter: char| !letter.is_ascii_alphanumeric()));
    let is_telling = words.iter().map(|word| word.len()).sum::<usize>() >= MIN_SEARCHED_PASSWORD_BYTES;
    let longest = words.iter().max_by_key(|word| word.len()).copied().unwrap_or_default();
    let reach = MAX_ESCAPE_BYTES * password.len();
    let has_all_around = |at: usize| {
        let around = body.get(at.saturating_sub(reach)..body.len().min(at + reach)).unwrap_or_default();
        let after = |rest: &'_ [u8], word: &&str| memmem::find(rest, word.as_bytes()).map(|at| at + word.len());
        words.iter().try_fold(0, |at, word| Some(at + after(around.get(at..)?, word)?)).is_some()
    };
    holds_password(body, password) || (is_telling && memmem::find_iter(body, longest).any(has_all_around))
}

/// Whether `text` holds `password` in one of the ways that apps write it. It may be part of a longer value.
pub fn holds_password(text: &[u8], password: &str) -> bool {
    let decoded: Vec<u8> = percent_decode(text).collect();
    let holds = |spelling: &Vec<u8>| memmem::find(text, spelling).or(memmem::find(&decoded, spelling)).is_some();
    let in_latin_1 = WINDOWS_1252.encode(password).0;
    spellings(password.as_bytes()).iter().chain(&spellings(&in_latin_1)).any(holds)
}

fn spellings(password: &[u8]) -> Vec<Vec<u8>> {
    let with_plus = password.iter().map(|byte| if *byte == b' ' { b'+' } else { *byte }).collect();
    let in_hex: String = password.iter().map(|byte| format!("{byte:02x}")).collect();
    let mut all = vec![password.to_vec(), with_plus, in_hex.to_uppercase().into(), in_hex.into()];

    // Base64 writes three bytes at a time, so what stands before the password decides where its groups start.
    for skipped in 0..3 {
        let rest = password.get(skipped..).unwrap_or_default();
        for alphabet in [BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD] {
            let mut encoded = alphabet.encode(rest);
            // The last character may also hold bits of what follows.
            encoded.truncate(rest.len() * 8 / 6);
            all.push(encoded.into());
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_found_wherever_it_stands_in_base64() {
        let password = "s3cret?>~ word";
        for before in ["", "a:", "ab:", "abc:"] {
            for alphabet in [BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD] {
                let value = alphabet.encode(format!("{before}{password}|1700000000"));
                assert!(holds_password(value.as_bytes(), password), "{value}");
                assert!(!holds_password(value.as_bytes(), "another password"), "{value}");
            }
        }
    }

    #[test]
    fn a_password_is_found_in_a_body_that_escapes_its_marks() {
        for body in ["<p>No user s3cret&amp;&#34;caf&eacute;", r#"{"name":"s3cret\u0026\"caf\u00e9"}"#] {
            assert!(is_in_body(body.as_bytes(), "s3cret&\"café"), "{body}");
        }
        assert!(!is_in_body(b"<p>caf, and then s3cret", "s3cret&\"café"));
    }

    #[test]
    fn a_password_is_found_in_hex_and_percent_encoded_or_not() {
        for (text, password) in [
            ("p=caf%E9+noir", "café noir"),
            ("p=caf%C3%A9%20noir", "café noir"),
            ("50%41bc", "50%41bc"),
            ("6A6B6C6D6E6F", "jklmno"),
        ] {
            assert!(holds_password(text.as_bytes(), password), "{text}");
        }
    }
}
