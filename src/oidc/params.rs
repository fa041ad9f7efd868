//! The parameters of a query or a form.

use super::error::require;
use super::{ErrorCode, Result};

/// RFC 8707 §2: the one parameter that may be repeated.
const REPEATABLE: &str = "resource";
const MAX_PARAMETERS: usize = 100;

/// The names and values of a query or a form, decoded and in their order.
#[derive(Clone, Default)]
pub struct Params(Vec<(String, String)>);

impl Params {
    /// RFC 6749 §3.1: a parameter with no value counts as absent.
    pub fn parse(encoded: &[u8]) -> Self {
        let pairs = form_urlencoded::parse(encoded).filter(|(_, value)| !value.is_empty());
        Self(pairs.take(MAX_PARAMETERS + 1).map(|(name, value)| (name.into_owned(), value.into_owned())).collect())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub fn push(&mut self, name: String, value: String) {
        if !value.is_empty() {
            self.0.push((name, value));
        }
    }

    pub fn is_repeated(&self, name: &str) -> bool {
        self.all(name).nth(1).is_some()
    }

    /// The items of a space-separated value.
    pub(super) fn words(&self, name: &str) -> impl Iterator<Item = &str> {
        self.get(name).unwrap_or_default().split_ascii_whitespace()
    }

    pub(super) fn required(&self, name: &str, problem: &'static str) -> Result<&str> {
        self.get(name).ok_or(ErrorCode::InvalidRequest.because(problem))
    }

    /// RFC 6749 §3.1: no parameter is sent twice.
    pub(super) fn check(&self) -> Result<()> {
        require(self.0.len() <= MAX_PARAMETERS, ErrorCode::InvalidRequest, "there are more than 100 parameters")?;
        let repeated = self.0.iter().any(|(name, _)| name != REPEATABLE && self.is_repeated(name));
        require(!repeated, ErrorCode::InvalidRequest, "a parameter is repeated")
    }

    pub(super) fn bytes(&self) -> usize {
        self.0.iter().map(|(name, value)| name.len() + value.len()).sum()
    }

    pub(super) fn has_only(&self, name: &str) -> bool {
        self.0.iter().all(|(key, _)| key == name)
    }

    pub(super) fn keep_only(&mut self, names: &[&str]) {
        self.0.retain(|(key, _)| names.contains(&key.as_str()));
    }

    pub(super) fn set(&mut self, name: &str, values: impl IntoIterator<Item = String>) {
        self.0.retain(|(key, _)| key != name);
        self.0.extend(values.into_iter().filter(|value| !value.is_empty()).map(|value| (name.to_owned(), value)));
    }
}
