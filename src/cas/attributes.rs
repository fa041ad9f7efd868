//! §2.5.5: what a client is told of a user, besides their name.

use serde_json::Value;

use crate::config::CasClient;
use crate::identity::User;

/// Each attribute with its values. One that has none is left out.
pub fn attributes_of<'a>(client: &'a CasClient, user: &User) -> Vec<(&'a str, Vec<String>)> {
    let all = client.attributes.iter().map(|(name, claim)| (name.as_str(), values_of(client, user, claim)));
    all.filter(|(_, values)| !values.is_empty()).collect()
}

fn values_of(client: &CasClient, user: &User, claim: &str) -> Vec<String> {
    let items = match claim {
        "sub" => return vec![user.id.clone()],
        "groups" => return user.groups.iter().filter(|group| client.sends_group(group)).cloned().collect(),
        // Many apps find an account by its address, and CAS has no way to say that one is not verified.
        "email" if user.claim("email_verified") != Some(Value::Bool(true)) => Vec::new(),
        _ => match user.claim(claim) {
            Some(Value::Array(items)) => items,
            other => Vec::from_iter(other),
        },
    };
    let text_of = |item| match item {
        Value::Null => None,
        Value::String(text) => Some(text),
        other => Some(other.to_string()),
    };
    items.into_iter().filter_map(text_of).collect()
}
