//! Introspection (RFC 7662) of access, refresh and ID tokens.

use serde_json::{Map, Value, json};

use super::ErrorCode::InvalidClient;
use super::error::require;
use super::standing::Standing;
use super::{Call, Provider, Result};
use crate::clock::Timestamp;
use crate::config::Client;
use crate::store::{StoredToken, TokenKind};
use crate::token::Digest;

impl Provider {
    pub async fn introspect(&self, call: Call, now: Timestamp) -> Result<Value> {
        call.params.check()?;
        let caller = match call.names_no_client() {
            true => None,
            // §2.1: naming a public client proves nothing.
            false => Some(self.authenticate(&call, now).await?).filter(|client| !client.is_public()),
        };
        let any_open = || self.config.clients.values().any(|client| client.open_introspection);
        require(caller.is_some() || any_open(), InvalidClient, "introspection needs client credentials")?;

        let token = call.params.required("token", "token is missing")?;
        // §2.2: a token that the caller may not see looks like any other inactive one.
        let visible = self.live_token(&Digest::of(token), now).await?.filter(|(stored, Standing { client, .. })| {
            let entitled =
                |caller: &Client| caller.id == client.id || caller.introspect_any && stored.kind != TokenKind::Refresh;
            client.open_introspection || caller.as_deref().is_some_and(entitled)
        });
        Ok(visible
            .map_or_else(|| json!({ "active": false }), |(stored, standing)| self.describe(token, &stored, &standing)))
    }

    fn describe(&self, token: &str, stored: &StoredToken, standing: &Standing<'_>) -> Value {
        // An ID token was found by its digest, so its content is ours.
        let own_claims = jsonwebtoken::dangerous::insecure_decode_claims::<Map<String, Value>>(token);
        let mut answer = own_claims.unwrap_or_default();
        let (client, user, terms) = (standing.client, standing.user.as_ref(), &stored.grant.terms);
        let audience: Vec<&String> = [&client.id].into_iter().chain(&terms.resources).collect();
        let members = [
            ("active", json!(true)),
            ("iss", json!(self.config.issuer.id)),
            ("client_id", json!(client.id)),
            ("aud", if terms.resources.is_empty() { json!(client.id) } else { json!(audience) }),
            ("scope", json!(Some(stored.scope.join(" ")).filter(|scope| !scope.is_empty()))),
            ("token_type", json!((stored.kind == TokenKind::Access).then_some("Bearer"))),
            ("iat", json!(stored.created_at.seconds())),
            ("exp", json!(stored.expires_at.seconds())),
            ("sub", json!(user.map(|user| &user.id))),
            // Core §5.4: the name is part of the profile.
            ("username", json!(user.filter(|_| stored.has("profile")).map(|user| &user.name))),
        ];
        for (name, value) in members.into_iter().filter(|(_, value)| !value.is_null()) {
            answer.entry(name).or_insert(value);
        }
        answer.into()
    }
}
