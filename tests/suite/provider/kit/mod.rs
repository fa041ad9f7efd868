//! What the provider's tests share: the text of clients, a relying party, and ways to judge an answer.

mod jwt;
mod party;

use std::collections::BTreeSet;

pub use jwt::{Signer, now, part, patched, unsigned};
pub use party::{CHALLENGE, Party, Proof, Reply, STATE, Tokens, VERIFIER};
use serde_json::{Value, json};

use crate::harness::{Browser, Page, Site};

pub type Fields<'a> = &'a [(&'a str, &'a str)];

pub const OFFLINE: Fields = &[("scope", "openid offline_access")];
pub const SILENT: Fields = &[("prompt", "none")];

pub fn secret_of(id: &str) -> String {
    format!("{id}-secret-0123456789abcdef0123456789")
}

/// A client with a secret. Unless `keys` say otherwise, it returns to `{other}/cb` and needs no consent.
pub fn client(id: &str, keys: &str) -> String {
    public_client(id, &format!("secret = \"{}\"\n{keys}", secret_of(id)))
}

pub fn public_client(id: &str, keys: &str) -> String {
    let is_given = |line: &&str| keys.lines().any(|given| given.split(' ').next() == line.split(' ').next());
    let defaults = ["redirect_uris = [\"{other}/cb\"]", "consent = false"].into_iter().filter(|line| !is_given(line));
    format!("[[client]]\nid = \"{id}\"\n{}\n{keys}\n", Vec::from_iter(defaults).join("\n"))
}

/// A site with `config`, the party that plays its client `app`, and a new browser.
pub async fn start(config: &str) -> (Site, Party, Browser) {
    let site = Site::start(config).await;
    let (app, browser) = (Party::new(&site, "app"), site.browser());
    (site, app, browser)
}

/// The same, once alice has signed in at `app`.
pub async fn start_signed_in(config: &str) -> (Site, Party, Browser) {
    let (site, app, browser) = start(config).await;
    app.sign_in(&browser, "alice", &[]).await.code();
    (site, app, browser)
}

/// A site whose `keys.json` holds these public `keys`.
pub async fn start_with_keys(config: &str, keys: &Value) -> (Site, Party) {
    let site = Site::new().await;
    site.write("keys.json", &json!({ "keys": keys }).to_string());
    let app = Party::new(&site, "app");
    (site.launch(config).await, app)
}

/// `changes` laid over `base`. An empty value removes the field.
pub fn merged<'a>(base: &[(&'a str, &'a str)], changes: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
    let kept = base.iter().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
    kept.chain(changes).filter(|(_, value)| !value.is_empty()).copied().collect()
}

pub fn names(object: &Value) -> BTreeSet<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

pub fn words(text: &str) -> BTreeSet<&str> {
    text.split_whitespace().collect()
}

#[track_caller]
pub fn text(object: &Value, name: &str) -> String {
    object[name].as_str().unwrap_or_else(|| panic!("{name} is not a string in {object}")).to_owned()
}

#[track_caller]
pub fn json_of(page: &Page, status: u16) -> Value {
    assert_eq!((page.status, page.header("content-type")), (status, Some("application/json")), "{}", page.body);
    page.json()
}

/// RFC 6749 §5.2.
#[track_caller]
pub fn assert_error(page: &Page, status: u16, error: &str) {
    let body = json_of(page, status);
    assert_eq!(body["error"], error, "{body}");
    assert_eq!(names(&body), words("error error_description"));
    assert_description(&text(&body, "error_description"));
    assert_eq!(page.header("cache-control"), Some("no-cache, no-store"));
}

/// A page that ends the journey: nothing on it leads to a client.
#[track_caller]
pub fn assert_dead_end(page: &Page, says: &str) {
    page.assert_says(400, says);
    assert_eq!(page.header("location"), None);
    assert!(!["<form", "<a ", "http-equiv"].iter().any(|way_out| page.body.contains(way_out)), "{}", page.body);
}

#[track_caller]
fn assert_description(text: &str) {
    assert!(!text.is_empty() && text.chars().all(|letter| matches!(letter, ' '..='~') && !"\"\\".contains(letter)));
}
