//! A script of guichet's in an app's page, and the room that it needs in the page's Content-Security-Policy.

use std::fmt::Write;

use http::HeaderValue;

use super::response::POLICY_FIELDS;
use crate::base::token;
use crate::gateway::wire::fields::Fields;

/// The directives that decide, each in the absence of those before it.
const FOR_SCRIPTS: [&str; 3] = ["script-src-elem", "script-src", "default-src"];
const FOR_REQUESTS: [&str; 2] = ["connect-src", "default-src"];

/// The script for one response.
pub struct AddedScript {
    pub tag: String,
    url: String,
    /// The one address that the script asks.
    connects_to: String,
    nonce: String,
}

impl AddedScript {
    /// `data` becomes the tag's `data-` attributes.
    pub fn new(url: String, connects_to: String, data: &[(&str, String)]) -> Self {
        let nonce = token::random_id();
        let mut tag = format!("<script src=\"{}\" nonce=\"{nonce}\" charset=\"utf-8\"", escaped(&url));
        for (name, value) in data {
            let _ = write!(tag, " data-{name}=\"{}\"", escaped(value));
        }
        tag.push_str("></script>");
        Self { tag, url, connects_to, nonce }
    }

    /// The policies gain these two addresses, and allow nothing else that they did not.
    pub fn allow_in(&self, fields: &mut Fields) {
        for name in POLICY_FIELDS {
            fields.edit(name, |value| {
                let policies = String::from_utf8_lossy(value.as_bytes()).into_owned();
                let widened = Vec::from_iter(policies.split(',').map(|policy| self.widened(policy))).join(",");
                if let Ok(widened) = HeaderValue::try_from(widened) {
                    *value = widened;
                }
                true
            });
        }
    }

    fn widened(&self, policy: &str) -> String {
        let mut directives: Vec<Vec<String>> =
            policy.split(';').map(|directive| directive.split_whitespace().map(str::to_owned).collect()).collect();
        directives.retain(|directive| !directive.is_empty());
        if let Some(sources) = sources_of(&mut directives, &FOR_SCRIPTS) {
            // Under 'strict-dynamic' no address counts. Elsewhere a nonce would switch 'unsafe-inline' off.
            let has = |keyword: &str| sources.iter().any(|source| source.eq_ignore_ascii_case(keyword));
            if has("'strict-dynamic'") || !has("'unsafe-inline'") {
                sources.push(format!("'nonce-{}'", self.nonce));
            }
            sources.push(self.url.clone());
        }
        if let Some(sources) = sources_of(&mut directives, &FOR_REQUESTS) {
            sources.push(self.connects_to.clone());
        }
        Vec::from_iter(directives.iter().map(|directive| directive.join(" "))).join("; ")
    }
}

/// The directive that decides, ready for more sources. `default-src` is copied, since it speaks for other things too.
fn sources_of<'a>(directives: &'a mut Vec<Vec<String>>, names: &[&str]) -> Option<&'a mut Vec<String>> {
    let position = |name: &&str| {
        directives.iter().position(|directive| directive.first().is_some_and(|own| own.eq_ignore_ascii_case(name)))
    };
    let [.., specific, default] = names else { return None };
    let mut found = names.iter().find_map(position)?;
    if position(default) == Some(found) {
        let sources = directives.get(found)?.iter().skip(1).cloned();
        directives.push([(*specific).to_owned()].into_iter().chain(sources).collect());
        found = directives.len() - 1;
    }
    let directive = directives.get_mut(found)?;
    directive.retain(|source| !source.eq_ignore_ascii_case("'none'"));
    Some(directive)
}

/// Only ASCII is the same in every page's character set.
fn escaped(text: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "/:.-_?=%".contains(letter);
    text.chars().map(|it| if is_plain(it) { it.to_string() } else { format!("&#{};", u32::from(it)) }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_policy_gains_the_script_and_its_one_request_and_loses_nothing() {
        let script = AddedScript { nonce: "N".to_owned(), ..AddedScript::new("S".to_owned(), "R".to_owned(), &[]) };
        for (policy, widened) in [
            ("default-src 'none';", "default-src 'none'; script-src 'nonce-N' S; connect-src R"),
            ("script-src 'self' 'unsafe-inline'", "script-src 'self' 'unsafe-inline' S"),
            (
                "script-src 'self'; Script-Src-Elem 'strict-dynamic' 'unsafe-inline'",
                "script-src 'self'; Script-Src-Elem 'strict-dynamic' 'unsafe-inline' 'nonce-N' S",
            ),
            ("frame-ancestors 'none'", "frame-ancestors 'none'"),
        ] {
            assert_eq!(script.widened(policy), widened);
        }
    }
}
