//! Turns what the TOML reader reports into the likely cause, and its fix.

use toml::de::DeTable;

use super::error::{Error, Mistake, Source};
use super::text::look_alikes;

impl Source<'_> {
    pub fn explain(&self, error: &toml::de::Error) -> Error {
        self.explain_from(0, error)
    }

    /// For an error whose own offsets count from `start`.
    pub fn explain_from(&self, start: usize, error: &toml::de::Error) -> Error {
        let at = start + error.span().map_or(0, |span| span.start);
        let text = self.file_at(at).text;
        let line = text.lines().nth(self.line(at) - 1).unwrap_or_default();
        let message = error.message();
        let message = if let Some(rest) = message.strip_prefix("unknown field ") {
            unknown("key", rest)
        } else if let Some(rest) = message.strip_prefix("unknown variant ") {
            unknown("value", rest)
        } else if let Some(key) = message.strip_prefix("missing field ") {
            missing(key.trim_matches('`'))
        } else if let Some((_, expected)) =
            message.strip_prefix("invalid type").and_then(|m| m.rsplit_once("expected "))
        {
            wrong_type(expected, line)
        } else if let Some(hint) = near_miss(message, line)
            && DeTable::parse(text).is_err()
        {
            hint
        } else {
            message.to_owned()
        };
        self.locate(Mistake::new(at..at, message))
    }
}

/// `listing` is serde's: the name that was found, then those it knows, each in backticks.
fn unknown(what: &str, listing: &str) -> String {
    let mut names = listing.split('`').skip(1).step_by(2);
    let found = names.next().unwrap_or_default();
    let known: Vec<&str> = names.collect();
    let distance = |name: &str| strsim::damerau_levenshtein(&found.to_lowercase(), &name.to_lowercase());
    match known.iter().min_by_key(|name| distance(name)).filter(|name| distance(name) <= 1 + found.len() / 4) {
        Some(near) => format!("unknown {what} {found:?}; did you mean {near:?}?"),
        None => format!("unknown {what} {found:?}; here you can write {}", known.join(", ")),
    }
}

fn missing(key: &str) -> String {
    let fix = match key {
        "allow" => "nothing is public by omission, so say who may enter, as in allow = [\"authenticated\"]",
        "issuer" => "put it before the first [table], as in issuer = \"https://auth.example.com\"",
        "from" => "give the app's public address, as in from = \"https://wiki.example.com\"",
        _ => "add it to this table",
    };
    format!("missing key {key:?}; {fix}")
}

fn wrong_type(expected: &str, line: &str) -> String {
    match expected {
        "a sequence" if line.trim_start().starts_with('[') => {
            "this table can be repeated, so it takes double brackets: [[name]]".to_owned()
        }
        "a sequence" => "expected a list; write it in brackets, as in [\"value\"]".to_owned(),
        "a string" => "expected a string; write it in double quotes".to_owned(),
        "a boolean" => "expected true or false, without quotes".to_owned(),
        _ if expected.starts_with("struct") => "expected one table, written [name]".to_owned(),
        _ if expected.contains("usize") || expected.contains("u32") => {
            "expected a whole number, without quotes".to_owned()
        }
        _ => format!("expected {expected}"),
    }
}

/// The likely cause of a line that is not TOML.
fn near_miss(message: &str, line: &str) -> Option<String> {
    let bare = outside_strings(line);
    if let Some((_, cause)) = look_alikes(&bare).next() {
        return Some(format!("this line has {cause}"));
    }
    let bare = bare.trim();
    let after_key = bare.trim_start_matches(|letter: char| letter.is_ascii_alphanumeric() || "_-.".contains(letter));
    let has_key = after_key.len() < bare.len();
    let value = if has_key { after_key.trim_start().strip_prefix('=').map(str::trim) } else { None };
    let is_one_of = |words: &[&str]| value.is_some_and(|value| words.contains(&value.to_lowercase().as_str()));
    let hint = match value {
        _ if line.contains('\\') && (message.contains("escape") || message.contains("unicode")) => {
            "in double quotes a backslash starts an escape; write a path with /, and other text in single quotes"
        }
        _ if message.contains("duplicate") && bare.starts_with('[') => {
            "this table is there already; join the two, or write [[name]] for one that can be repeated"
        }
        _ if message.contains("duplicate") => "this key is there already; keep one, or start a new [[table]] above it",
        _ if message.contains("carriage return") => "this file mixes kinds of line ends; save it with LF or CRLF",
        _ if bare.starts_with([';', '/']) || bare.contains("\" //") || bare.contains("\" ; ") => {
            "a comment starts with #"
        }
        _ if bare.starts_with("```") => "this line is Markdown, and came with the example; remove it",
        _ if ["<<<<<<<", "=======", ">>>>>>>"].iter().any(|mark| bare.starts_with(mark)) => {
            "a merge left this conflict marker; settle the conflict"
        }
        None if bare == "---" || bare.starts_with("- ") || (has_key && after_key.trim_start().starts_with(':')) => {
            "this looks like YAML, and the file is TOML: write key = \"value\", and a list as [\"one\", \"two\"]"
        }
        None if bare.starts_with('{') && !bare.contains('=') => {
            "this looks like JSON, and the file is TOML: write key = \"value\""
        }
        None if has_key && after_key.starts_with([' ', '\t']) => "a key and its value take = between them",
        None => return None,
        Some("") => "this key has no value; give it one on the same line, or remove it",
        Some(value) if value.starts_with(['=', '>']) => "a key and its value take one = between them",
        Some(value) if value.ends_with([';', ',']) && !value.starts_with(['[', '{']) || value.ends_with("];") => {
            "a line ends with its value: remove the ; or the comma"
        }
        Some(_) if is_one_of(&["true", "false", "yes", "no", "on", "off"]) => "write true or false, in small letters",
        Some(value) if value.starts_with('"') && value.contains("\",") => "a list takes brackets: [\"one\", \"two\"]",
        Some(value) if value.starts_with('"') && !value.ends_with('"') && message.contains("string") => {
            "this string has no closing quote on its line"
        }
        Some(value) if !value.contains('"') && value != "[" && value != "{" => {
            "text, addresses, durations and sizes take double quotes, also in a list: \"8h\", [\"group:staff\"]"
        }
        Some(_) => return None,
    };
    Some(hint.to_owned())
}

/// The line without its comment, and with each whole string as `""`.
fn outside_strings(line: &str) -> String {
    let mut bare = String::new();
    let mut rest = line;
    while let Some((before, from_mark)) = rest.find(['"', '\'', '#']).and_then(|at| rest.split_at_checked(at)) {
        bare.push_str(before);
        let mut letters = from_mark.chars();
        let Some(quote) = letters.next().filter(|mark| *mark != '#') else { return bare };
        // What follows a quote that never closes may show why it does not.
        let Some((_, after)) = letters.as_str().split_once(quote) else {
            return format!("{bare}\"{}", letters.as_str());
        };
        bare.push_str("\"\"");
        rest = after;
    }
    bare + rest
}
