//! What the log may show of a request's host and path.

use std::borrow::Cow;

const MAX_HOST_BYTES: usize = 260;
const MAX_PATH_BYTES: usize = 1024;
/// 128 bits in hexadecimal. guichet's own tokens have 43 characters.
const TOKEN_BYTES: usize = 32;
const MASK: &str = "[...]";

/// Without a user and password.
pub fn host(authority: &str) -> &str {
    let host = authority.rsplit('@').next().unwrap_or_default();
    host.get(..host.floor_char_boundary(MAX_HOST_BYTES)).unwrap_or_default()
}

/// Without `;parameters`, a query that a mail program has encoded into the path, and whatever looks like a token.
pub fn path(whole: &str) -> Cow<'_, str> {
    let bytes = whole.as_bytes();
    let starts_extras =
        |at: &usize| matches!(bytes.get(*at..), Some([b';', ..] | [b'%', b'3', b'F' | b'f' | b'B' | b'b', ..]));
    let end = memchr::memchr2_iter(b';', b'%', bytes).find(starts_extras).unwrap_or(whole.len());
    if end == whole.len() && end < TOKEN_BYTES {
        return whole.into();
    }
    let is_mark = |letter: char| !letter.is_ascii_alphanumeric() && letter != '-' && letter != '_';
    let kept = whole.get(..end).unwrap_or_default();
    if end == whole.len() && end <= MAX_PATH_BYTES && !kept.split(is_mark).any(could_be_token) {
        return whole.into();
    }
    let mut shown = String::new();
    let mut is_cut = end < whole.len();
    for piece in kept.split_inclusive(is_mark) {
        let (word, mark) = piece.split_at(piece.trim_end_matches(is_mark).len());
        let word = if could_be_token(word) { MASK } else { word };
        if shown.len() + word.len() + mark.len() > MAX_PATH_BYTES {
            is_cut = true;
            break;
        }
        shown.extend([word, mark]);
    }
    (shown + if is_cut { MASK } else { "" }).into()
}

/// A long title in lower case is spared.
fn could_be_token(word: &str) -> bool {
    word.len() >= TOKEN_BYTES && word.bytes().any(|byte| byte.is_ascii_digit() || byte.is_ascii_uppercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_could_be_a_secret_is_masked_and_the_rest_is_kept() {
        for (given, shown) in [
            ("/", "/"),
            (
                "/wiki/how-to-guard-an-old-app-in-one-afternoon/caf%C3%A9",
                "/wiki/how-to-guard-an-old-app-in-one-afternoon/caf%C3%A9",
            ),
            ("/reset/0123456789abcdef0123456789abcdef/é.html", "/reset/[...]/é.html"),
            ("/cart;jsessionid=1", "/cart[...]"),
            ("/account/link%3ftoken=abc", "/account/link[...]"),
        ] {
            assert_eq!(path(given), shown);
        }
        assert_eq!(path(&"/é".repeat(9000)).len(), 1024 + MASK.len());
        assert_eq!(host("name:hush@app.test:81"), "app.test:81");
    }
}
