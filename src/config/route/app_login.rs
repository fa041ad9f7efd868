//! The keys of a route that say how to sign in to its app's own form, and out again.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::mount::Mount;
use super::page_path::PagePath;
use crate::config::file::values::Text;

/// `form_login`.
#[derive(Debug)]
pub struct FormLogin {
    /// Where the app shows its login form.
    pub path: PagePath,
    /// The names of the two fields, where they cannot be found by looking.
    pub user_field: Option<String>,
    pub password_field: Option<String>,
    /// Values that replace those of the form, or are added to it.
    pub fields: BTreeMap<String, String>,
}

/// `form_login` as it is written.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FormLoginTable {
    path: Text<PagePath>,
    user_field: Option<String>,
    password_field: Option<String>,
    #[serde(default)]
    fields: BTreeMap<String, String>,
}

impl FormLoginTable {
    pub(in crate::config) fn check(self, mount: &Mount) -> FormLogin {
        let Self { path, user_field, password_field, fields } = self;
        FormLogin { path: mount.in_app(path.0), user_field, password_field, fields }
    }
}
