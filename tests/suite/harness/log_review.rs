//! What must hold of a server's log, whatever the test was about.

use std::sync::LazyLock;

use regex::Regex;

use super::{DATABASE_PASSWORD, PASSWORD};
use crate::accounts::NEW_PASSWORD;
use crate::sources::slapd::SERVICE_PASSWORD;

/// The passwords that tests use, and parts of their client secrets, of keys and of hashes.
const KNOWN_SECRETS: [&str; 8] =
    [PASSWORD, NEW_PASSWORD, DATABASE_PASSWORD, SERVICE_PASSWORD, "-secret-0123", "hunter2", "PRIVATE KEY", "$argon2"];

/// Every cookie, code, token, seed and sealed value is such a run. Ids are in lower case.
static LONG_RUN: LazyLock<Regex> = LazyLock::new(|| Regex::new("[A-Za-z0-9_-]{32,}").unwrap());
/// The reason that a response gets when nothing has given it one.
static NO_CAUSE: LazyLock<Regex> = LazyLock::new(|| {
    let statuses = "bad request|forbidden|gone|too many requests|internal server error|bad gateway|service unavailable";
    Regex::new(&format!(r#"reason="({statuses})""#)).unwrap()
});

/// Whether servers log at the debug level, and have their logs reviewed when they end.
pub fn is_on() -> bool {
    std::env::var("GUICHET_TEST_LOG").is_ok_and(|level| level == "debug")
}

/// The first line that holds a secret, or a refusal with no cause.
pub fn first_fault(log: &str) -> Option<&str> {
    let is_random = |run: &str| run.matches(char::is_uppercase).count() >= 5 && run.contains(char::is_numeric);
    // An ACME authority quotes the address that it tried, which is public.
    let is_challenge = |line: &str, start: usize| line.split_at(start).0.ends_with("/acme-challenge/");
    let has_secret = |line: &str| {
        KNOWN_SECRETS.iter().any(|secret| line.contains(secret))
            || LONG_RUN.find_iter(line).any(|run| is_random(run.as_str()) && !is_challenge(line, run.start()))
    };
    // The setup link goes to standard output, which is in the same file here.
    let is_of_log = |line: &&str| line.starts_with(|first: char| first.is_ascii_digit() || first == '{');
    log.lines().filter(is_of_log).find(|line| has_secret(line) || NO_CAUSE.is_match(line))
}

#[test]
fn the_review_finds_a_password_a_token_and_a_missing_cause() {
    for line in [PASSWORD, "code=qTjC-Y8Job0iNuVDE0TnnZRTKxyhg4TEqr6VJlqnOZY", "reason=\"bad request\""] {
        assert!(first_fault(&format!("2026 INFO fine\n2026 DEBUG {line}")).is_some_and(|found| found.contains(line)));
    }
    assert_eq!(first_fault("2026 INFO request_id=14f65d6fd167ec1d0f42ade4b217bf58"), None);
}
