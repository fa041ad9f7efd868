//! What an app's 401 asks for, and the answer to that. The http-auth crate parses challenges and computes digests.

use std::fmt;

use http::{HeaderValue, Method, StatusCode};
use http_auth::{ChallengeRef, DigestClient, ParamValue, PasswordParams};
use secrecy::ExposeSecret;

use crate::gateway::access::identity_headers::basic_header;
use crate::gateway::app::error::SignInError;
use crate::gateway::wire::fields::is_named;
use crate::gateway::wire::response::ResponseHead;
use crate::store::Credential;

/// As the library wants them spelled. Some servers write them in lower case.
const ALGORITHMS: [&str; 6] = ["MD5", "MD5-sess", "SHA-256", "SHA-256-sess", "SHA-512-256", "SHA-512-256-sess"];
const MAX_CHALLENGE_BYTES: usize = 4096;
const MAX_SCHEME_BYTES: usize = 32;

/// One way in which an app asks for a login.
pub enum AppChallenge {
    Basic,
    /// RFC 7616. It counts the uses of its nonce.
    Digest(Box<DigestClient>),
    /// With its scheme.
    Other(String),
}

impl AppChallenge {
    /// Of several, Basic is taken, which costs no second request. Then the first Digest, which is the app's choice.
    pub fn of(head: &ResponseHead) -> Option<Self> {
        if head.status != StatusCode::UNAUTHORIZED {
            return None;
        }
        let offered = head.fields.get_all("www-authenticate").flat_map(|value| Self::each_in(value.as_bytes()));
        offered.min_by_key(|challenge| (!matches!(challenge, Self::Basic), !challenge.can_be_answered()))
    }

    pub fn can_be_answered(&self) -> bool {
        !matches!(self, Self::Other(_))
    }

    /// The password was right, and only the nonce is too old.
    pub fn is_stale(&self) -> bool {
        matches!(self, Self::Digest(digest) if digest.stale())
    }

    /// The `Authorization` for one request. `target` is its path and query as the app gets them.
    pub fn answer(
        &mut self,
        credential: &Credential,
        method: &Method,
        target: &str,
    ) -> Result<HeaderValue, SignInError> {
        let answer = match self {
            Self::Basic => Ok(basic_header(credential)),
            Self::Digest(digest) => digest.respond(&PasswordParams {
                username: &credential.login,
                password: credential.password.expose_secret(),
                uri: &escaped(target),
                method: method.as_str(),
                body: None,
            }),
            Self::Other(_) => Err(String::new()),
        };
        // The library's error may quote the URL.
        let answer = answer.ok().and_then(|answer| HeaderValue::try_from(answer).ok());
        answer.ok_or_else(|| SignInError::Unusable(format!("it asks for {self} in a way that guichet cannot answer")))
    }

    fn each_in(value: &[u8]) -> Vec<Self> {
        let text = std::str::from_utf8(value).ok().filter(|text| text.len() <= MAX_CHALLENGE_BYTES);
        if let Some(Ok(challenges)) = text.map(http_auth::parse_challenges) {
            return challenges.into_iter().map(Self::read).collect();
        }
        // The parser takes neither a realm beyond ASCII nor one with spaces and no quotes. Basic needs no realm.
        let mut words = value.split(|byte| matches!(byte, b' ' | b','));
        if words.clone().any(|word| is_named(word, "Basic")) {
            return vec![Self::Basic];
        }
        vec![Self::other(&String::from_utf8_lossy(words.next().unwrap_or_default()))]
    }

    fn read(mut challenge: ChallengeRef) -> Self {
        if challenge.scheme.eq_ignore_ascii_case("Basic") {
            return Self::Basic;
        }
        for (_, value) in challenge.params.iter_mut().filter(|(name, _)| name.eq_ignore_ascii_case("algorithm")) {
            let known = ALGORITHMS.into_iter().find(|known| known.eq_ignore_ascii_case(value.as_escaped()));
            if let Some(Ok(known)) = known.map(ParamValue::try_from_escaped) {
                *value = known;
            }
        }
        match DigestClient::try_from(&challenge) {
            Ok(digest) => Self::Digest(Box::new(digest)),
            Err(_) => Self::other(challenge.scheme),
        }
    }

    fn other(scheme: &str) -> Self {
        Self::Other(scheme.chars().filter(char::is_ascii_alphanumeric).take(MAX_SCHEME_BYTES).collect())
    }
}

impl fmt::Display for AppChallenge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Basic => f.write_str("HTTP Basic"),
            Self::Digest(_) => f.write_str("HTTP Digest"),
            Self::Other(scheme) => f.write_str(scheme),
        }
    }
}

/// A quoted string holds only ASCII.
fn escaped(target: &str) -> String {
    percent_encoding::utf8_percent_encode(target, percent_encoding::CONTROLS).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_challenge_that_can_be_answered_is_found_among_others() {
        for (values, found) in [
            (&["Negotiate", "NTLM", "Basic realm=\"a\""][..], "HTTP Basic"),
            (&["Basic realm=Caf\u{e9} du coin"], "HTTP Basic"),
            (&["Digest realm=\"a Basic site\", nonce=\"1\", algorithm=md5-SESS, qop=\"auth\""], "HTTP Digest"),
            (&["Digest realm=\"a\", nonce=\"1\", algorithm=SHA-3", "Digest realm=\"a\", nonce=\"1\""], "HTTP Digest"),
            (&["Negotiate YII/a+b=="], "Negotiate"),
        ] {
            let mut head = ResponseHead::new(StatusCode::UNAUTHORIZED);
            for value in values {
                head.fields.append("WWW-Authenticate", HeaderValue::from_bytes(value.as_bytes()).unwrap());
            }
            assert_eq!(AppChallenge::of(&head).unwrap().to_string(), found, "{values:?}");
        }
    }
}
