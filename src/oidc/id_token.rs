//! ID tokens (OpenID Connect Core §2): signed here, and read again when they come back as hints.

use serde_json::{Value, json};

use super::assurance::acr_of;
use super::claims::released;
use super::{Provider, Result};
use crate::base::clock::Timestamp;
use crate::base::token::{self, Digest};
use crate::config::Client;
use crate::identity::User;
use crate::store::Grant;

/// What an ID token is made from.
pub struct IdToken<'a> {
    pub client: &'a Client,
    pub grant: &'a Grant,
    pub user: &'a User,
    pub scope: &'a [String],
    pub access: &'a str,
    pub nonce: Option<String>,
}

/// What an ID token that was issued here says, however long ago it expired.
pub struct Hint {
    pub subject: String,
    pub client_id: String,
    pub session_id: String,
}

impl Provider {
    pub(super) fn sign_id_token(&self, content: IdToken<'_>, now: Timestamp) -> Result<String> {
        let IdToken { client, grant, user, scope, access, nonce } = content;
        // Core §5.4: with an access token at hand, the claims of scopes come from UserInfo.
        // `groups` is not one of its scopes, and clients that ask for it look for it here.
        let in_token = scope.iter().filter(|name| client.claims_in_id_token || *name == "groups");
        let mut claims = released(user, client, &Vec::from_iter(in_token.cloned()), &grant.terms.id_token_claims);
        let fixed = [
            ("iss", json!(self.config.issuer.id)),
            ("sub", json!(user.id)),
            ("aud", json!(client.id)),
            ("iat", json!(now.seconds())),
            ("exp", json!((now + self.config.tokens.id_lifetime).seconds())),
            ("jti", json!(token::random_id())),
            ("sid", json!(grant.session_id)),
            ("auth_time", json!(grant.terms.authenticated_at.map(Timestamp::seconds))),
            ("acr", json!(acr_of(&grant.terms))),
            ("amr", json!(grant.terms.amr)),
            ("at_hash", json!(Digest::of(access).bytes().get(..16).map(token::encode))),
            ("nonce", json!(nonce)),
        ];
        for (name, value) in fixed {
            if !value.is_null() {
                claims.insert(name.to_owned(), value);
            }
        }
        Ok(self.keys.sign(client.id_token_alg, "JWT", &claims.into())?)
    }

    pub(super) fn read_hint(&self, token: &str) -> Option<Hint> {
        let claims = self.keys.verify(token)?;
        let text = |name| claims.get(name).and_then(Value::as_str).map(str::to_owned);
        // The same keys sign logout tokens and assertions, which have no at_hash.
        let is_id_token = text("iss")? == self.config.issuer.id && claims.contains_key("at_hash");
        is_id_token.then_some(Hint { subject: text("sub")?, client_id: text("aud")?, session_id: text("sid")? })
    }
}
