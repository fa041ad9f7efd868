//! What the provider says of itself (OpenID Connect Discovery §3), and which pages may call it.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::Provider;
use super::assurance::{MFA_ACR, PASSWORD_ACR};
use super::claims::standard_scopes;
use super::redirect::RegisteredRedirect;
use super::token::DEVICE_GRANT_TYPE;
use crate::base::jwt::KEY_ALGORITHMS;
use crate::config::Origin;
use crate::identity::STANDARD_CLAIMS;

impl Provider {
    pub fn metadata(&self, ui_locales: &[&str]) -> Value {
        let issuer = &self.config.issuer;
        let clients = || self.config.clients.values();
        let own_scopes: BTreeSet<&str> = clients().flat_map(|client| &client.scopes).map(String::as_str).collect();
        let mut scopes: Vec<&str> = standard_scopes().collect();
        scopes.extend(own_scopes.into_iter().filter(|own| !standard_scopes().any(|standard| standard == *own)));
        let mut claims = BTreeSet::from(["sub", "iss", "auth_time", "acr", "amr", "sid"]);
        claims.extend(STANDARD_CLAIMS.iter().flat_map(|(_, names)| names.iter()));
        claims.extend(clients().flat_map(|client| &client.extra_claims).map(String::as_str));
        let confidential = ["client_secret_basic", "client_secret_post", "private_key_jwt"];
        let any_client = [confidential.as_slice(), &["none"]].concat();
        json!({
            "issuer": issuer.id,
            "authorization_endpoint": issuer.url("/authorize"),
            "token_endpoint": issuer.url("/token"),
            "userinfo_endpoint": issuer.url("/userinfo"),
            "jwks_uri": issuer.url("/keys"),
            "introspection_endpoint": issuer.url("/introspect"),
            "revocation_endpoint": issuer.url("/revoke"),
            "end_session_endpoint": issuer.url("/logout"),
            "pushed_authorization_request_endpoint": issuer.url("/par"),
            "device_authorization_endpoint": issuer.url("/device/authorize"),
            "check_session_iframe": issuer.url("/session"),
            "scopes_supported": scopes,
            "claims_supported": claims,
            "response_types_supported": ["code"],
            "response_modes_supported": ["query", "form_post"],
            "grant_types_supported": ["authorization_code", "refresh_token", "client_credentials", DEVICE_GRANT_TYPE],
            "subject_types_supported": ["public"],
            "acr_values_supported": [PASSWORD_ACR, MFA_ACR],
            "code_challenge_methods_supported": ["S256"],
            "id_token_signing_alg_values_supported": ["RS256", "ES256"],
            "request_object_signing_alg_values_supported": ["RS256", "PS256", "ES256", "HS256"],
            "token_endpoint_auth_methods_supported": any_client,
            "token_endpoint_auth_signing_alg_values_supported": KEY_ALGORITHMS,
            "revocation_endpoint_auth_methods_supported": any_client,
            "revocation_endpoint_auth_signing_alg_values_supported": KEY_ALGORITHMS,
            "introspection_endpoint_auth_methods_supported": confidential,
            "introspection_endpoint_auth_signing_alg_values_supported": KEY_ALGORITHMS,
            "display_values_supported": ["page", "popup", "touch", "wap"],
            "prompt_values_supported": ["none", "login", "consent", "select_account"],
            "ui_locales_supported": ui_locales,
            "claims_parameter_supported": true,
            "request_parameter_supported": true,
            "request_uri_parameter_supported": false,
            "authorization_response_iss_parameter_supported": true,
            "backchannel_logout_supported": true,
            "backchannel_logout_session_supported": true,
            "frontchannel_logout_supported": true,
            "frontchannel_logout_session_supported": true,
        })
    }

    /// Whether scripts at `origin` belong to a client, and so may read the answers of its endpoints.
    pub fn is_client_origin(&self, origin: &str) -> bool {
        let is_at_origin = |uri: &String| Origin::of_uri(uri).is_some_and(|registered| registered.as_str() == origin);
        let mut clients = self.config.clients.values().filter(|client| !client.is_gateway());
        clients.any(|client| {
            client.redirect_uris.iter().any(is_at_origin) || RegisteredRedirect::is_loopback_origin(client, origin)
        })
    }
}
