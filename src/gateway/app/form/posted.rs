//! A form as a browser has posted it to an app: its texts, and the tokens that tie it to a session there.

use std::cmp::Reverse;
use std::collections::HashSet;

use axum::body::Body;
use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8};
use http::HeaderMap;
use http::header::CONTENT_TYPE;
use memchr::memmem;
use percent_encoding::percent_decode;
use serde_json::Value;

use crate::gateway::app::page::{ControlKind, HtmlForm, HtmlPage};
use crate::gateway::wire::fields::starts_with_name;
use crate::web::browser;

pub const MAX_FIELDS: usize = 1000;
const MAX_JSON_NAME_BYTES: usize = 64;
const MAX_TEXTS_SHOWN: usize = 100;
const MAX_TOKENS: usize = 16;
/// A field with one of these in its name guards against forgery.
const TOKEN_WORDS: [&str; 6] = ["csrf", "xsrf", "token", "nonce", "sectok", "sesskey"];
/// Nor is a field with one of these shown again.
const SECRET_WORDS: [&str; 4] = ["passw", "pwd", "secret", "passphrase"];

/// A body that is not a form has no fields.
pub struct PostedForm {
    body: Bytes,
    is_multipart: bool,
    /// All but its files.
    fields: Vec<PostedField>,
}

#[derive(PartialEq)]
struct PostedField {
    name: String,
    /// In the character set of the form's page.
    value: Vec<u8>,
}

impl PostedForm {
    pub async fn read(headers: &HeaderMap, body: Bytes) -> Self {
        let content_type = browser::text(headers, CONTENT_TYPE).unwrap_or_default();
        let boundary = multer::parse_boundary(content_type).ok();
        let is_multipart = boundary.is_some();
        let fields = match boundary {
            Some(boundary) => read_parts(body.clone(), boundary).await,
            None if starts_with_name(content_type.as_bytes(), "application/x-www-form-urlencoded") => {
                body.split(|byte| *byte == b'&').take(MAX_FIELDS).map(read_pair).collect()
            }
            None => Vec::new(),
        };
        Self { body, is_multipart, fields }
    }

    /// What the user may have typed, with phrases before single words, and then the longest first. `encoding` is that of the app's pages.
    pub fn texts(&self, encoding: Option<&'static Encoding>) -> Vec<(String, String)> {
        let is_shown = |field: &&PostedField| {
            let is_password = field.is_named_with(&SECRET_WORDS) || field.name.eq_ignore_ascii_case("pass");
            // Frameworks name their own hidden fields so.
            let is_internal = field.name.starts_with('_') || field.is_named_with(&TOKEN_WORDS);
            !field.value.is_empty() && !is_internal && !is_password
        };
        let mut shown: Vec<&PostedField> = self.fields.iter().filter(is_shown).collect();
        shown.sort_by_key(|field| Reverse((field.value.contains(&b' '), field.value.len())));
        let text =
            |field: &PostedField| encoding.unwrap_or(UTF_8).decode_without_bom_handling(&field.value).0.into_owned();
        shown.into_iter().take(MAX_TEXTS_SHOWN).map(|field| (field.name.clone(), text(field))).collect()
    }

    pub fn is_multipart(&self) -> bool {
        self.is_multipart
    }

    /// Its names and values. For a body of JSON, they are its strings, each under the name of the nearest member.
    pub fn pairs(&self) -> Vec<(String, String)> {
        let text = |field: &PostedField| (field.name.clone(), String::from_utf8_lossy(&field.value).into_owned());
        let Some(json) = self.as_json() else { return self.fields.iter().map(text).collect() };
        let mut pairs = Vec::new();
        add_strings("", &json, &mut pairs);
        pairs
    }

    /// Scripts often send JSON under another type.
    pub fn as_json(&self) -> Option<Value> {
        serde_json::from_slice(&self.body).ok().filter(|json: &Value| json.is_object() || json.is_array())
    }

    pub fn has_tokens(&self) -> bool {
        self.fields.iter().any(|field| field.is_named_with(&TOKEN_WORDS))
    }

    /// Whether `page` offers one of these fields to be filled in.
    pub fn is_on(&self, page: &HtmlPage) -> bool {
        let names: HashSet<&str> = self.fields.iter().map(|field| field.name.as_str()).collect();
        let mut controls = page.forms.iter().flat_map(|form| &form.controls);
        controls.any(|control| control.kind != ControlKind::Hidden && names.contains(control.name.as_str()))
    }

    /// The body, with the tokens that `page` has in the place of its own. Every other byte stays.
    pub fn with_tokens_of(&self, page: &HtmlPage) -> Bytes {
        let names: HashSet<&str> = self.fields.iter().map(|field| field.name.as_str()).collect();
        // A page may have several forms, whose tokens differ under one name.
        let likeness =
            |form: &&HtmlForm| form.controls.iter().filter(|control| names.contains(control.name.as_str())).count();
        let Some(form) = page.forms.iter().rev().max_by_key(likeness) else { return self.body.clone() };

        let mut body = self.body.to_vec();
        for field in self.fields.iter().filter(|field| field.is_named_with(&TOKEN_WORDS)).take(MAX_TOKENS) {
            let mut hidden = form.controls.iter().filter(|control| control.kind == ControlKind::Hidden);
            let Some(token) =
                hidden.find(|control| control.name == field.name).and_then(|control| control.value.as_ref())
            else {
                continue;
            };
            let (token, _, _) = page.encoding.encode(token);
            body =
                if self.is_multipart { replace_part(&body, field, &token) } else { replace_pair(&body, field, &token) };
        }
        body.into()
    }
}

impl PostedField {
    fn is_named_with(&self, words: &[&str]) -> bool {
        let name = self.name.to_ascii_lowercase();
        words.iter().any(|word| name.contains(word))
    }
}

/// serde_json bounds the depth.
fn add_strings(name: &str, json: &Value, pairs: &mut Vec<(String, String)>) {
    match json {
        Value::String(text) if pairs.len() < MAX_FIELDS && name.len() <= MAX_JSON_NAME_BYTES => {
            pairs.push((name.to_owned(), text.clone()));
        }
        Value::Array(items) => items.iter().for_each(|item| add_strings(name, item, pairs)),
        Value::Object(members) => members.iter().for_each(|(name, value)| add_strings(name, value, pairs)),
        _ => {}
    }
}

fn read_pair(pair: &[u8]) -> PostedField {
    let mut parts = pair.splitn(2, |byte| *byte == b'=').map(|part| {
        let spaced = Vec::from_iter(part.iter().map(|byte| if *byte == b'+' { b' ' } else { *byte }));
        Vec::from_iter(percent_decode(&spaced))
    });
    let name = String::from_utf8_lossy(&parts.next().unwrap_or_default()).into_owned();
    PostedField { name, value: parts.next().unwrap_or_default() }
}

/// As far as they are well-formed.
async fn read_parts(body: Bytes, boundary: String) -> Vec<PostedField> {
    let mut parts = multer::Multipart::new(Body::from(body).into_data_stream(), boundary);
    let mut fields = Vec::new();
    for _ in 0..MAX_FIELDS {
        let Ok(Some(part)) = parts.next_field().await else { break };
        let name = part.name().filter(|_| part.file_name().is_none()).map(str::to_owned);
        if let (Some(name), Ok(value)) = (name, part.bytes().await) {
            fields.push(PostedField { name, value: value.into() });
        }
    }
    fields
}

/// Only once, so that the body cannot grow by a token for each of its pairs.
fn replace_pair(body: &[u8], field: &PostedField, token: &[u8]) -> Vec<u8> {
    let mut pairs = Vec::from_iter(body.splitn(MAX_FIELDS + 1, |byte| *byte == b'&'));
    let encoded: String = form_urlencoded::byte_serialize(token).collect();
    let renewed;
    if let Some(pair) = pairs.iter_mut().take(MAX_FIELDS).find(|pair| read_pair(pair) == *field) {
        let name = pair.split(|byte| *byte == b'=').next().unwrap_or_default();
        renewed = [name, b"=", encoded.as_bytes()].concat();
        *pair = &renewed;
    }
    pairs.join(&b'&')
}

fn replace_part(body: &[u8], field: &PostedField, token: &[u8]) -> Vec<u8> {
    let start = format!("; name=\"{}\"\r\n\r\n", field.name);
    let part = |value: &[u8]| [start.as_bytes(), value, b"\r\n--"].concat();
    let old = part(&field.value);
    let around = memmem::find(body, &old).and_then(|at| Some((body.get(..at)?, body.get(at + old.len()..)?)));
    around.map_or_else(|| body.to_vec(), |(before, after)| [before, &part(token), after].concat())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gateway::wire::fields::Fields;

    const PAGE: &[u8] = b"<form><input type=hidden name=_csrf value=other></form>\
        <form><input type=hidden name=_csrf value='n+w'><input type=hidden name=rev value=8><textarea name=text></textarea></form>";

    async fn read(content_type: &'static str, body: &'static [u8]) -> PostedForm {
        PostedForm::read(&HeaderMap::from_iter([(CONTENT_TYPE, content_type.parse().unwrap())]), body.into()).await
    }

    #[tokio::test]
    async fn only_tokens_are_renewed_so_that_an_app_still_sees_a_conflict_of_edits() {
        let page = HtmlPage::parse(&Fields::default(), PAGE);
        let form = read("application/x-www-form-urlencoded", b"_csrf=old&rev=7&text=caf%E9+old").await;
        assert_eq!(form.with_tokens_of(&page), &b"_csrf=n%2Bw&rev=7&text=caf%E9+old"[..]);

        let body = b"--b\r\nContent-Disposition: form-data; name=\"text\"\r\n\r\nold\r\n\
            --b\r\nContent-Disposition: form-data; name=\"_csrf\"\r\n\r\nold\r\n--b--\r\n";
        let renewed = read("multipart/form-data; boundary=b", body).await.with_tokens_of(&page);
        assert_eq!(
            String::from_utf8_lossy(&renewed),
            String::from_utf8_lossy(body).replace("old\r\n--b--", "n+w\r\n--b--")
        );
    }

    #[tokio::test]
    async fn texts_come_back_in_the_apps_character_set_without_tokens_and_passwords() {
        let form =
            read("application/x-www-form-urlencoded", b"a=1&csrf=t&_method=put&newPassword=p&text=caf%E9+noir&empty=")
                .await;
        let texts = form.texts(Some(encoding_rs::WINDOWS_1252));
        assert_eq!(texts, [("text", "café noir"), ("a", "1")].map(|(name, text)| (name.to_owned(), text.to_owned())));
    }
}
