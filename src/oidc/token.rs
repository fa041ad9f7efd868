//! The token endpoint (RFC 6749 §3.2), and the minting that its grants share.

use secrecy::ExposeSecret;
use serde_json::{Map, Value};

use super::ErrorCode::{InvalidScope, UnsupportedGrantType};
use super::access_token::AccessToken;
use super::claims::{OPENID, may_have, requested_terms, standard_scopes};
use super::client_auth::AuthenticatedClient;
use super::error::require;
use super::id_token::IdToken;
use super::live_grant::may_refresh;
use super::{Call, Provider, Result, resources};
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::base::token::{self, Digest, Token};
use crate::config::GrantType;
use crate::identity::User;
use crate::store::{Grant, NewToken, Terms, TokenKind};

/// Tokens that count once their records are stored.
pub struct Minted {
    pub records: Vec<NewToken>,
    pub response: Value,
}

/// What tokens are to be made for.
pub struct TokenOrder<'a> {
    pub grant: &'a Grant,
    pub user: Option<&'a User>,
    pub scope: &'a [String],
    pub nonce: Option<String>,
    /// Those of the token request.
    pub params: &'a Params,
}

impl<'a> TokenOrder<'a> {
    /// For all the scope of the grant.
    pub fn of(grant: &'a Grant, user: Option<&'a User>, params: &'a Params) -> Self {
        Self { grant, user, scope: &grant.terms.scope, nonce: None, params }
    }
}

impl Provider {
    pub async fn token(&self, call: Call, now: Timestamp) -> Result<Value> {
        let client = self.authenticate(&call, now).await?;
        let params = &call.params;
        match params.required("grant_type", "grant_type is missing")? {
            "authorization_code" => self.redeem_code(&client, params, now).await,
            "refresh_token" => self.refresh(&client, params, now).await,
            "client_credentials" => self.client_credentials(&client, params, now).await,
            DEVICE_GRANT_TYPE => self.poll_device(&client, params, now).await,
            _ => Err(UnsupportedGrantType.because("this grant_type is not supported")),
        }
    }

    /// An access token, with an ID token and a refresh token when they are due.
    pub(super) fn mint(
        &self,
        client: &AuthenticatedClient<'_>,
        order: TokenOrder<'_>,
        now: Timestamp,
    ) -> Result<Minted> {
        let TokenOrder { grant, user, scope, nonce, params } = order;
        let scope: &[String] = &Vec::from_iter(scope.iter().filter(|name| may_have(client, name)).cloned());
        // RFC 8707 §2.2: the access token can be for less than the grant.
        let resources = &resources::narrowed(resources::still_allowed(client, &grant.terms.resources), params)?;
        let lifetimes = &self.config.tokens;
        let mut records = Vec::new();
        let mut response = Map::new();
        let mut add = |name: &str, text: &str, kind, scope: &[String], lifetime| {
            let is_narrower = kind == TokenKind::Access && *resources != grant.terms.resources;
            records.push(NewToken {
                hash: Digest::of(text),
                kind,
                scope: scope.join(" "),
                resources: is_narrower.then(|| resources.join(" ")),
                expires_at: now + lifetime,
            });
            response.insert(name.to_owned(), text.into());
        };
        let access = self.make_access_token(&AccessToken { client, grant, user, scope, resources }, now)?;
        let access = access.expose_secret();
        add("access_token", access, TokenKind::Access, scope, lifetimes.access_lifetime);
        if may_refresh(client, grant) {
            // RFC 6749 §6: a refresh token keeps the scope of the grant.
            let refresh = Token::generate();
            add("refresh_token", refresh.expose(), TokenKind::Refresh, &grant.terms.scope, lifetimes.refresh_lifetime);
        }
        if let Some(user) = user
            && scope.iter().any(|name| name == OPENID)
        {
            let id_token = self.sign_id_token(IdToken { client, grant, user, scope, access, nonce }, now)?;
            add("id_token", &id_token, TokenKind::Id, scope, lifetimes.id_lifetime);
        }
        response.insert("token_type".to_owned(), "Bearer".into());
        response.insert("expires_in".to_owned(), lifetimes.access_lifetime.as_secs().into());
        // RFC 6749 §5.1: even when it is empty, or the client would believe that it got all it asked for.
        response.insert("scope".to_owned(), scope.join(" ").into());
        Ok(Minted { records, response: response.into() })
    }

    /// RFC 6749 §4.4. There is no user, so only the client's own scopes have a meaning.
    async fn client_credentials(
        &self,
        client: &AuthenticatedClient<'_>,
        params: &Params,
        now: Timestamp,
    ) -> Result<Value> {
        client.require_grant(GrantType::ClientCredentials)?;
        let (Terms { mut scope, resources, .. }, _) = requested_terms(client, params)?;
        let is_standard = |name: &str| standard_scopes().any(|standard| standard == name);
        scope.retain(|name| !is_standard(name));
        let asked_for_own_scope = params.words("scope").any(|name| !is_standard(name));
        require(!scope.is_empty() || !asked_for_own_scope, InvalidScope, "this client has none of these scopes")?;
        let terms = Terms { scope, resources, ..Terms::default() };
        let grant =
            Grant { id: token::random_id(), client_id: client.id.clone(), user_id: None, session_id: None, terms };
        let minted = self.mint(client, TokenOrder::of(&grant, None, params), now)?;
        self.store().insert_grant(&grant, &minted.records, now).await?;
        Ok(minted.response)
    }
}
pub const DEVICE_GRANT_TYPE: &str = "urn:ietf:params:oauth:grant-type:device_code";
