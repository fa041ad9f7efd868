//! A page of an app, as `form_login` and `logout_paths` name it.

use std::fmt;

use percent_encoding::percent_decode_str;

use crate::config::file::values::FromText;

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

    /// It starts with `*`, and so is known by its parameters alone.
    pub fn has_any_path(&self) -> bool {
        self.0.starts_with('*')
    }

    /// Whether a URL leads to this page. It may have further parameters, a `;jsessionid` and a slash at its end.
    pub fn matches(&self, path: &str, query: Option<&str>) -> bool {
        self.matches_with(path, query, &[])
    }

    /// The same for a request that has `posted` fields, which count as parameters.
    pub fn matches_with(&self, path: &str, query: Option<&str>, posted: &[(String, String)]) -> bool {
        if !self.is_at(path) {
            return false;
        }
        let in_query = form_urlencoded::parse(query.unwrap_or_default().as_bytes());
        let is_given = |parameter: &str| {
            let Some((name, value)) = form_urlencoded::parse(parameter.as_bytes()).next() else { return true };
            // A button sends its label, which changes with the language. So a bare name stands for any value.
            let fits =
                |given_name: &str, given: &str| given_name == name && (given == value || !parameter.contains('='));
            in_query.into_iter().any(|(name, value)| fits(&name, &value))
                || posted.iter().any(|(name, value)| fits(name, value))
        };
        self.split().1.split('&').all(is_given)
    }

    /// Whether it is at `path`, whatever the parameters are.
    pub fn is_at(&self, path: &str) -> bool {
        self.has_any_path() || comparable(path).eq(comparable(self.split().0))
    }

    /// The path and the query.
    pub fn split(&self) -> (&str, &str) {
        self.0.split_once('?').unwrap_or((&self.0, ""))
    }
}

impl FromText for PagePath {
    const EXPECTED: &'static str = "a path in quotes, such as \"/login.php\"";

    fn from_text(text: &str) -> Result<Self, String> {
        if text.starts_with('*') {
            let query = text.strip_prefix("*?").unwrap_or_default();
            if form_urlencoded::parse(query.as_bytes()).all(|(name, _)| name.is_empty()) {
                return Err("a * stands for any path, so a parameter must follow, as in \"*?action=logout\"".to_owned());
            }
        } else if !text.starts_with('/') || text.starts_with("//") {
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

fn comparable(path: &str) -> impl Iterator<Item = u8> {
    let without_parameters = path.split(';').next().unwrap_or_default();
    percent_decode_str(without_parameters.trim_end_matches('/'))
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

    #[test]
    fn a_star_is_any_path_and_a_parameter_may_be_posted() {
        let page = PagePath::from_text("*?@action=logout&go").unwrap();
        assert!(page.matches("/issue7", Some("%40action=logout&go=Leave")));
        assert!(page.matches_with("/", Some("go"), &[("@action".to_owned(), "logout".to_owned())]));
        assert!(!page.matches_with("/", Some("go"), &[("text".to_owned(), "@action=logout".to_owned())]));
        for bare in ["*", "*?", "*?&=", "*/logout"] {
            assert!(PagePath::from_text(bare).is_err(), "{bare}");
        }
    }
}
