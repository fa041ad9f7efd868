//! The keys of a route that say how to sign in to its app's own form, and out again.

use std::collections::BTreeMap;
use std::fmt;

use percent_encoding::percent_decode_str;
use schemars::JsonSchema;
use serde::Deserialize;

use super::mount::Mount;
use super::values::{FromText, Text};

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
    pub(super) fn check(self, mount: &Mount) -> FormLogin {
        let Self { path, user_field, password_field, fields } = self;
        FormLogin { path: mount.in_app(path.0), user_field, password_field, fields }
    }
}

/// Names one page by its path, and by the query parameters that tell it from the others at that path.
#[derive(Clone, Debug)]
pub struct PagePath(String);

impl PagePath {
    pub fn new(path_and_query: String) -> Self {
        Self(path_and_query)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether a URL leads to this page. It may have further parameters, a `;jsessionid` and a slash at its end.
    pub fn matches(&self, path: &str, query: Option<&str>) -> bool {
        let (own_path, own_query) = self.0.split_once('?').unwrap_or((&self.0, ""));
        if !comparable(path).eq(comparable(own_path)) {
            return false;
        }
        let given = form_urlencoded::parse(query.unwrap_or_default().as_bytes());
        form_urlencoded::parse(own_query.as_bytes()).all(|wanted| given.into_iter().any(|pair| pair == wanted))
    }
}

fn comparable(path: &str) -> impl Iterator<Item = u8> {
    let without_parameters = path.split(';').next().unwrap_or_default();
    percent_decode_str(without_parameters.trim_end_matches('/'))
}

impl FromText for PagePath {
    const EXPECTED: &'static str = "a path in quotes, such as \"/login.php\"";

    fn from_text(text: &str) -> Result<Self, String> {
        if !text.starts_with('/') || text.starts_with("//") {
            return Err("this is a path of the app, so it starts with one /, as in \"/login.php\"".to_owned());
        }
        if text.contains(|letter: char| letter.is_whitespace() || letter.is_control() || "#\\".contains(letter)) {
            return Err(format!("{text:?} holds a space, # or \\; remove or percent-encode it"));
        }
        Ok(Self(text.to_owned()))
    }
}

impl fmt::Display for PagePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_is_matched_by_its_path_and_the_parameters_that_it_names() {
        let page = PagePath::from_text("/index.php?title=Special:Logout").unwrap();
        assert!(page.matches("/index.php", Some("returnto=Main&title=Special%3ALogout")));
        assert!(page.matches("/%69ndex.php/;jsessionid=1", Some("title=Special:Logout")));
        assert!(!page.matches("/index.php", Some("title=Special:LogoutHelp")));
        assert!(!page.matches("/index.php", None));
        assert!(!page.matches("/index.php/more", Some("title=Special:Logout")));
    }
}
