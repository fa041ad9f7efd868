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
}
