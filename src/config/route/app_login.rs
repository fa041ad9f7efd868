//! The keys of a route that say how to sign in to its app's own form, and out again.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::identity::Identity;
use super::mount::Mount;
use super::page_path::PagePath;
use crate::config::file::error::{Blame, Checked};
use crate::config::file::spanned::Spanned;
use crate::config::file::values::Text;

const MAX_TEXT_BYTES: usize = 256;

/// `form_login`.
#[derive(Debug)]
pub struct FormLogin {
    /// Where the app shows its login form.
    pub path: PagePath,
    /// Where the login is sent, if the form does not say so.
    pub action: Option<PagePath>,
    /// The app's own script sends the login, so the form is filled in by the browser.
    pub in_browser: bool,
    /// The names of the two fields, where they cannot be found by looking.
    pub user_field: Option<String>,
    pub password_field: Option<String>,
    /// Values that replace those of the form, or are added to it.
    pub fields: BTreeMap<String, String>,
    /// A text that the app shows only to a user who is signed in, and one that it shows only to others.
    pub signed_in: Option<String>,
    pub signed_out: Option<String>,
}

/// `form_login` as it is written.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FormLoginTable {
    path: Spanned<Text<PagePath>>,
    action: Option<Spanned<Text<PagePath>>>,
    #[serde(default)]
    in_browser: bool,
    user_field: Option<String>,
    password_field: Option<String>,
    #[serde(default)]
    fields: BTreeMap<String, String>,
    signed_in: Option<Spanned<String>>,
    signed_out: Option<Spanned<String>>,
}

impl FormLogin {
    /// With nothing but the path.
    pub fn at(path: PagePath) -> Self {
        Self {
            path,
            action: None,
            in_browser: false,
            user_field: None,
            password_field: None,
            fields: BTreeMap::new(),
            signed_in: None,
            signed_out: None,
        }
    }
}

impl FormLoginTable {
    pub(in crate::config) fn check(self, mount: &Mount, identity: &Identity) -> Checked<FormLogin> {
        if self.in_browser && identity.shared_credentials.is_some() && self.password_field.is_none() {
            return self.path.blame(
                "in_browser with a shared login needs password_field, or a user could have the password put in a \
                 field that the app shows",
            );
        }
        let one_page = |page: Spanned<Text<PagePath>>| {
            if page.get_ref().0.has_any_path() {
                return page.blame("only logout_paths takes a *; give the path");
            }
            Ok(mount.in_app(page.into_inner().0))
        };
        Ok(FormLogin {
            path: one_page(self.path)?,
            action: self.action.map(one_page).transpose()?,
            in_browser: self.in_browser,
            user_field: self.user_field,
            password_field: self.password_field,
            fields: self.fields,
            signed_in: self.signed_in.map(page_text).transpose()?,
            signed_out: self.signed_out.map(page_text).transpose()?,
        })
    }
}

fn page_text(text: Spanned<String>) -> Checked<String> {
    if text.get_ref().trim().is_empty() || text.get_ref().len() > MAX_TEXT_BYTES {
        return text
            .blame(format!("give 1 to {MAX_TEXT_BYTES} bytes of the text on the app's page, or remove the key"));
    }
    Ok(text.into_inner())
}
