//! One line of the log, for people or as JSON. Whatever a value holds, it stays one value on one line.

use std::fmt::{Display, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use tracing::Level;

use super::{level, queue};
use crate::base::clock::Timestamp;
use crate::config::LogFormat;

const USUAL_BYTES: usize = 320;
const MAX_VALUE_BYTES: usize = 8192;

static JSON: AtomicBool = AtomicBool::new(false);

/// A line of the log that is being written.
pub struct LogLine {
    text: String,
    json: bool,
    level: Level,
}

pub fn set_format(format: LogFormat) {
    JSON.store(format == LogFormat::Json, Relaxed);
}

impl LogLine {
    pub fn new(now: Timestamp, level: Level, message: &str) -> Self {
        Self::begin(JSON.load(Relaxed), now, level, message)
    }

    /// Any text, quoted.
    pub fn text(&mut self, key: &str, value: &str) {
        self.key(key);
        self.quoted(value);
    }

    /// A value of our own making, with no space or quote in it.
    pub fn word(&mut self, key: &str, value: impl Display) {
        self.key(key);
        let quote = if self.json { "\"" } else { "" };
        self.text.push_str(quote);
        let _ = write!(self.text, "{value}");
        self.text.push_str(quote);
    }

    pub fn number(&mut self, key: &str, value: impl Display) {
        self.key(key);
        let _ = write!(self.text, "{value}");
    }

    /// Has it written as soon as possible, if the log takes its level.
    pub fn send(self) {
        if self.level <= level::level() {
            queue::push_event(self.end());
        }
    }

    /// Has it written with the next batch. Such lines are the first to be dropped.
    pub fn send_as_access(self) {
        queue::push_access(self.end());
    }

    fn begin(json: bool, now: Timestamp, level: Level, message: &str) -> Self {
        let mut line = Self { text: String::with_capacity(USUAL_BYTES), json, level };
        if json {
            let _ = write!(line.text, "{{\"time\":\"{}\",\"level\":\"{}\",\"message\":", now.precise(), level.as_str());
            line.quoted(message);
        } else {
            let _ = write!(line.text, "{} {:>5} ", now.precise(), level.as_str());
            line.escaped(message, false);
        }
        line
    }

    fn end(mut self) -> String {
        self.text.push_str(if self.json { "}\n" } else { "\n" });
        self.text
    }

    fn key(&mut self, key: &str) {
        self.text.extend(if self.json { [",\"", key, "\":"] } else { [" ", key, "="] });
    }

    fn quoted(&mut self, value: &str) {
        self.text.push('"');
        self.escaped(value, true);
        self.text.push('"');
    }

    /// JSON's escapes serve both forms. Beyond ASCII only letters and digits pass: the rest can hide or reorder text.
    fn escaped(&mut self, whole: &str, in_quotes: bool) {
        let value = whole.get(..whole.floor_char_boundary(MAX_VALUE_BYTES)).unwrap_or_default();
        if value.bytes().all(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\') {
            self.text.push_str(value);
        } else {
            for letter in value.chars() {
                match letter {
                    '"' | '\\' if in_quotes => self.text.extend(['\\', letter]),
                    '\n' => self.text.push_str("\\n"),
                    _ if matches!(letter, ' '..='~') || letter.is_alphanumeric() => self.text.push(letter),
                    _ => {
                        for unit in letter.encode_utf16(&mut [0; 2]) {
                            let _ = write!(self.text, "\\u{unit:04x}");
                        }
                    }
                }
            }
        }
        if value.len() < whole.len() {
            self.text.push_str("...");
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn any_text_stays_one_value_on_one_line(text in "(\\PC|[\\r\\n\\x00\\x1b\\x7f\\u{85}\\u{2028}\\u{202e}\"\\\\]){0,16}") {
            let [plain, json] = [false, true].map(|json| {
                let mut line = LogLine::begin(json, Timestamp::from_millis(0), Level::INFO, &text);
                line.text("user", &text);
                line.end()
            });
            for line in [&plain, &json] {
                let hides = |letter: char| letter.is_control() || ['\u{2028}', '\u{202e}'].contains(&letter);
                prop_assert!(!line.strip_suffix('\n').unwrap().contains(hides));
            }
            let read: serde_json::Value = serde_json::from_str(&json).unwrap();
            prop_assert!(read["message"] == *text && read["user"] == *text);
            prop_assert_eq!(serde_json::from_str::<String>(plain.rsplit_once(" user=").unwrap().1).unwrap(), text);
        }
    }
}
