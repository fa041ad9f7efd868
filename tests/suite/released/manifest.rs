//! What users and clients held when a store was frozen. The store itself has only digests and sealed values.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::harness::Form;

/// The contents of `sqlite.json` or `postgres.json`.
#[derive(Default, Serialize, Deserialize)]
pub struct Manifest {
    /// In Unix milliseconds.
    pub frozen_at: i64,
    /// Tokens, codes, links, keys and ids, by what they are for. Bytes are in base64.
    pub values: BTreeMap<String, String>,
    /// What the release printed or served, which later builds must repeat.
    pub outputs: BTreeMap<String, Value>,
    /// By what their user was doing.
    pub browsers: BTreeMap<String, SavedBrowser>,
}

/// A browser, and the form on its screen if it has one.
#[derive(Serialize, Deserialize)]
pub struct SavedBrowser {
    /// The `Cookie` header for each origin.
    pub cookies: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub form: Option<Form>,
}

impl Manifest {
    #[track_caller]
    pub fn value(&self, name: &str) -> &str {
        self.values.get(name).unwrap_or_else(|| panic!("the manifest has no {name:?}"))
    }
}

impl SavedBrowser {
    /// The name and value of each cookie at `origin`.
    pub fn cookies_at(&self, origin: &str) -> impl Iterator<Item = (&str, &str)> {
        self.cookies[origin].split("; ").filter_map(|pair| pair.split_once('='))
    }
}
