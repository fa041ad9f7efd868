//! The languages of the pages.

use std::sync::LazyLock;

use fluent_bundle::concurrent::FluentBundle;
use fluent_bundle::{FluentArgs, FluentResource};
use http::HeaderMap;
use http::header::ACCEPT_LANGUAGE;

/// The first is the default.
const SOURCES: [(&str, &str); 2] =
    [("en", include_str!("../locales/en.ftl")), ("fr", include_str!("../locales/fr.ftl"))];
const MAX_PREFERENCES: usize = 32;

static BUNDLES: LazyLock<[FluentBundle<FluentResource>; 2]> = LazyLock::new(|| {
    SOURCES.map(|(tag, source)| {
        let mut bundle = FluentBundle::new_concurrent(tag.parse().into_iter().collect());
        // Unicode's isolation marks would end up in what users copy from a page.
        bundle.set_use_isolating(false);
        let resource = FluentResource::try_new(source.to_owned()).unwrap_or_else(|(partial, _)| partial);
        bundle.add_resource_overriding(resource);
        bundle
    })
});

/// One of the languages that the pages are translated into.
#[derive(Clone, Copy, Default)]
pub struct Language(usize);

impl Language {
    pub fn tags() -> [&'static str; 2] {
        SOURCES.map(|(tag, _)| tag)
    }

    /// The first that is known among `ui_locales`, then among the browser's preferences.
    pub fn choose(ui_locales: Option<&str>, headers: &HeaderMap) -> Self {
        let accepted = headers.get(ACCEPT_LANGUAGE).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let mut weighted: Vec<(&str, f32)> = accepted.split(',').take(MAX_PREFERENCES).filter_map(weigh).collect();
        weighted.sort_by(|one, other| other.1.total_cmp(&one.1));
        let mut wanted = ui_locales.unwrap_or_default().split(' ').chain(weighted.into_iter().map(|(tag, _)| tag));
        let known = |tag: &str| {
            let primary = tag.split(['-', '_']).next()?;
            SOURCES.iter().position(|(known, _)| known.eq_ignore_ascii_case(primary))
        };
        wanted.find_map(known).map(Self).unwrap_or_default()
    }

    pub fn tag(self) -> &'static str {
        SOURCES.get(self.0).map_or("", |(tag, _)| tag)
    }

    /// The rest of each key that starts with `prefix`, if a word of its message starts with `word`.
    pub fn keys_saying(self, prefix: &str, word: &str) -> Vec<&'static str> {
        let source = SOURCES.get(self.0).map_or("", |(_, source)| source);
        let word = word.to_lowercase();
        let says_it = |text: &str| text.to_lowercase().split([' ', '’']).any(|own| own.starts_with(&word));
        let messages = source.lines().filter_map(|line| line.strip_prefix(prefix)?.split_once(" = "));
        messages.filter(|(_, text)| says_it(text)).map(|(key, _)| key).collect()
    }

    pub fn say(self, key: &str, name: &str) -> Option<String> {
        self.say_with(key, &[("name", name)])
    }

    pub fn say_with(self, key: &str, words: &[(&str, &str)]) -> Option<String> {
        let bundle = BUNDLES.get(self.0)?;
        let pattern = bundle.get_message(key)?.value()?;
        let arguments = FluentArgs::from_iter(words.iter().copied());
        Some(bundle.format_pattern(pattern, Some(&arguments), &mut Vec::new()).into_owned())
    }
}

/// RFC 9110 §12.4.2: a weight of zero means "not this one".
fn weigh(preference: &str) -> Option<(&str, f32)> {
    let (tag, weight) = match preference.split_once(';') {
        Some((tag, weight)) => (tag, weight.trim().strip_prefix("q=")?.parse().ok()?),
        None => (preference, 1.0),
    };
    (weight > 0.0).then(|| (tag.trim(), weight))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_language_has_every_message_with_the_same_variables() {
        let variables = |text: &'static str| {
            text.split("{ $")
                .skip(1)
                .filter_map(|rest| rest.split(' ').next())
                .collect::<std::collections::BTreeSet<_>>()
        };
        let outline = |source: &'static str| {
            assert!(FluentResource::try_new(source.to_owned()).is_ok());
            let messages = source.lines().filter_map(|line| line.split_once(" = "));
            messages.map(|(key, text)| (key, variables(text))).collect::<Vec<_>>()
        };
        assert!(outline(SOURCES[0].1).len() > 50);
        assert_eq!(outline(SOURCES[0].1), outline(SOURCES[1].1));
    }

    #[test]
    fn ui_locales_come_before_the_weighted_preferences_of_the_browser() {
        for (ui_locales, accepted, expected) in [
            (None, "", "en"),
            (None, "de, fr-CA;q=0.8, en;q=0.5", "fr"),
            (None, "en;q=0.2, FR;q=0.9", "fr"),
            (None, "fr;q=0, de", "en"),
            (Some("se fr-CA en"), "en", "fr"),
            (Some("se"), "fr", "fr"),
        ] {
            let headers = HeaderMap::from_iter([(ACCEPT_LANGUAGE, accepted.parse().unwrap())]);
            assert_eq!(Language::choose(ui_locales, &headers).tag(), expected, "{ui_locales:?} {accepted}");
        }
    }
}
