//! Reads from a page's scripts what they seem to do with a login. Nothing is run, so all of it is a guess.

use url::Url;

use crate::gateway::app::form::walk::{Landing, PageWalk};
use crate::gateway::app::words;

pub const MAX_SHELL_TEXT_BYTES: usize = 200;
const MAX_FILES: usize = 32;
const MAX_URL_BYTES: usize = 100;
/// How far from a URL the code that posts to it may stand.
const NEARBY_BYTES: usize = 200;
const FILE_ENDINGS: [&str; 10] = [".js", ".css", ".html", ".png", ".svg", ".jpg", ".gif", ".vue", ".ts", ".tsx"];
/// In lower case, and without spaces and quotes.
const PASSWORD_FIELDS: [&str; 3] = ["type:password", "type=password", "type,password"];
const MORE_THAN_POSTING: [&str; 4] = ["JSON.stringify", "application/json", "localStorage.setItem", "Authorization"];

/// The scripts in a page, and those that it loads from its app.
pub struct Code(Vec<String>);

impl Code {
    pub async fn of(walk: &mut PageWalk<'_>, page: &Landing) -> Self {
        let mut scripts = page.page.scripts.clone();
        let urls = page.page.script_urls.iter().filter_map(|url| walk.resolve(url, page));
        // An app's own code follows its libraries.
        for url in Vec::from_iter(urls.rev().take(MAX_FILES)) {
            if let Ok(file) = walk.get(url).await
                && file.status.is_success()
            {
                scripts.push(String::from_utf8_lossy(&file.body).into_owned());
            }
        }
        Self(scripts)
    }

    pub fn makes_password_field(&self) -> bool {
        self.0.iter().any(|script| {
            // A library's selector, as in `[type=password]`, makes none.
            let compact = script.to_ascii_lowercase().replace([' ', '"', '\'', '`', '\\'], "").replace("[type=", "");
            PASSWORD_FIELDS.iter().any(|field| compact.contains(field))
        })
    }

    /// Where the login is most likely sent.
    pub fn login_url(&self, walk: &PageWalk, page: &Landing) -> Option<Url> {
        let (_, url, _) = self.best_candidate()?;
        walk.resolve(url, page)
    }

    pub fn logout_url(&self, walk: &PageWalk, page: &Landing) -> Option<Url> {
        let mut found = self.0.iter().flat_map(|script| candidates(script, words::speaks_of_signing_out));
        found.find_map(|(_, url, _)| walk.resolve(url, page))
    }

    /// Whether the code around the login's URL does what a plain form cannot.
    pub fn does_more_than_post(&self) -> bool {
        self.best_candidate().is_none_or(|(_, _, around)| MORE_THAN_POSTING.iter().any(|sign| around.contains(sign)))
    }

    /// Its score, the URL, and the code around it.
    fn best_candidate(&self) -> Option<(usize, &str, &str)> {
        let is_wanted =
            |url: &str| words::speaks_of_signing_in(url) || url.ends_with("/auth") || url.ends_with("/token");
        self.0.iter().flat_map(|script| candidates(script, is_wanted)).max_by_key(|(score, ..)| *score)
    }
}

/// The paths that `script` seems to post to.
fn candidates(script: &str, is_wanted: fn(&str) -> bool) -> impl Iterator<Item = (usize, &str, &str)> {
    let mut end = 0;
    script.split(['"', '\'', '`']).filter_map(move |piece| {
        let start = end;
        end += piece.len() + 1;
        let is_path = piece.len() <= MAX_URL_BYTES
            && piece.contains(['/', '.'])
            && piece.chars().all(|letter| letter.is_ascii_alphanumeric() || "/._-?=".contains(letter))
            && !FILE_ENDINGS.iter().any(|ending| piece.ends_with(ending));
        if !is_path || !is_wanted(piece) {
            return None;
        }
        let from = script.floor_char_boundary(start.saturating_sub(NEARBY_BYTES));
        let around = script.get(from..script.ceil_char_boundary(end + 2 * NEARBY_BYTES))?;
        let is_posted = around.to_ascii_lowercase().contains("post");
        let has_slash = piece.contains('/') || piece.ends_with(".php") || piece.ends_with(".cgi");
        let signs = [piece.contains("api"), around.contains("assword"), piece.to_lowercase().ends_with("login")];
        (is_posted && has_slash).then(|| (signs.into_iter().filter(|sign| *sign).count(), piece, around))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_url_that_a_password_is_posted_to_wins_over_pages_and_files() {
        let filler = " ".repeat(3 * NEARBY_BYTES);
        let script = format!(
            "import './login.js'; go('/login');{filler}post('/api/logout');{filler}x.open('POST', 'api/v2/auth/login'); send(password)"
        );
        let code = Code(vec![script, "$('[type=password]')".to_owned()]);
        assert_eq!(code.best_candidate().unwrap().1, "api/v2/auth/login");
        assert!(!code.does_more_than_post() && !code.makes_password_field());
        assert!(Code(vec!["h('input', {type: \"password\"})".to_owned()]).makes_password_field());
    }
}
