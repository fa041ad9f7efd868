//! Which of a SCIM user's attributes are which claims.
//!
//! The attributes are stored as they were sent, so that a client reads back what it wrote. Where a claim has been
//! changed by other means since, the claim wins.

use serde_json::{Value, json};

use super::document::Document;
use super::patch::as_object;
use crate::identity::User;

/// Where in a document a value stands.
#[derive(Clone, Copy)]
enum Slot {
    Top(&'static str),
    InName(&'static str),
    /// The `value` of a list's main item.
    InList(&'static str),
}

/// Each claim comes from the first of its places that has a value.
const CLAIMS: [(&str, &[Slot]); 9] = [
    ("name", &[Slot::Top("displayName"), Slot::InName("formatted")]),
    ("given_name", &[Slot::InName("givenName")]),
    ("family_name", &[Slot::InName("familyName")]),
    ("middle_name", &[Slot::InName("middleName")]),
    ("nickname", &[Slot::Top("nickName")]),
    ("locale", &[Slot::Top("preferredLanguage"), Slot::Top("locale")]),
    ("zoneinfo", &[Slot::Top("timezone")]),
    ("email", &[Slot::InList("emails")]),
    ("phone_number", &[Slot::InList("phoneNumbers")]),
];

/// The claims that differ between two documents, with their values in the second.
pub fn changed_claims(old: &Document, new: &Document) -> Vec<(String, String)> {
    let mut changed = Vec::new();
    for (claim, places) in CLAIMS {
        let value = claim_in(new, claim, places);
        if value != claim_in(old, claim, places) {
            changed.push((claim.to_owned(), value));
        }
    }
    changed
}

/// Makes `document` say what the user's claims do.
pub fn overlay(document: &mut Document, user: &User) {
    // The full name comes last, since it can be made of the others.
    for (claim, places) in CLAIMS.into_iter().rev() {
        let actual = user.claim(claim).filter(Value::is_string);
        if actual.as_ref().and_then(Value::as_str).unwrap_or_default() == claim_in(document, claim, places) {
            continue;
        }
        let mut value = actual;
        for place in places {
            place.set(document, value.take().unwrap_or_default());
        }
    }
}

fn claim_in(document: &Document, claim: &str, places: &[Slot]) -> String {
    match places.iter().find_map(|place| place.get(document)) {
        Some(value) => value.trim().to_owned(),
        None if claim == "name" => {
            let parts =
                ["givenName", "familyName"].map(|part| Slot::InName(part).get(document).unwrap_or_default().trim());
            parts.join(" ").trim().to_owned()
        }
        None => String::new(),
    }
}

impl Slot {
    fn get(self, document: &Document) -> Option<&str> {
        match self {
            Self::Top(name) => document.get(name)?.as_str(),
            Self::InName(part) => document.get("name")?.get(part)?.as_str(),
            Self::InList(name) => {
                let items = document.get(name)?.as_array()?;
                items.get(main_item(items))?.get("value")?.as_str()
            }
        }
    }

    fn set(self, document: &mut Document, value: Value) {
        match self {
            Self::Top(name) => drop(document.insert(name.to_owned(), value)),
            Self::InName(part) => {
                if let Some(parts) = as_object(document.entry("name").or_insert(Value::Null)) {
                    parts.insert(part.to_owned(), value);
                }
            }
            Self::InList(name) if value.is_null() => drop(document.remove(name)),
            Self::InList(name) => match document.get_mut(name).and_then(Value::as_array_mut) {
                Some(items) => {
                    let main = main_item(items);
                    if let Some(parts) = items.get_mut(main).and_then(Value::as_object_mut) {
                        parts.insert("value".to_owned(), value);
                    }
                }
                None => {
                    drop(document.insert(name.to_owned(), json!([{ "value": value, "type": "work", "primary": true }])))
                }
            },
        }
    }
}

/// The primary one, or else the one for work, or else the first.
fn main_item(items: &[Value]) -> usize {
    let with = |part: &str, value: Value| {
        items.iter().position(|item| item.get(part) == Some(&value) && item.get("value").is_some())
    };
    with("primary", true.into()).or_else(|| with("type", "work".into())).unwrap_or(0)
}
