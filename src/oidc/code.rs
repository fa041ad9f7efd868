//! The authorization code: issued to a browser, redeemed once by its client.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::ErrorCode::{InvalidGrant, LoginRequired};
use super::claims::OPENID;
use super::client_auth::AuthenticatedClient;
use super::error::require;
use super::live_grant::Needs;
use super::redirect::RegisteredRedirect;
use super::token::TokenOrder;
use super::{Error, Provider, Reply, Result};
use crate::base::clock::Timestamp;
use crate::base::params::Params;
use crate::base::token::{Digest, Token, same_secret};
use crate::config::{Client, GrantType, OWN_APPLICATION, Origin};
use crate::session::Session;
use crate::store::{Code, Grant, NewToken, Record};

const WITHDRAWN: Error = InvalidGrant.because("the sign-in behind this code has ended");

/// What is needed to issue an authorization code, and to send it to the client.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct CodeRequest {
    pub redirect: RegisteredRedirect,
    pub nonce: Option<String>,
    pub challenge: Option<String>,
    pub echoed: Vec<(String, String)>,
}

/// What ties a code to the request that it answered. Stored as JSON.
#[derive(Serialize, Deserialize)]
struct Binding {
    redirect_uri: String,
    redirect_named: bool,
    nonce: Option<String>,
    challenge: Option<String>,
}

/// What the gateway presents to redeem a code in process.
pub struct GatewayCode<'a> {
    pub code: &'a str,
    pub redirect_uri: &'a str,
    pub verifier: &'a str,
    pub nonce: &'a str,
}

impl Provider {
    pub(super) async fn issue_code(
        &self,
        request: &CodeRequest,
        client: &Client,
        grant: Grant,
        now: Timestamp,
    ) -> Result<Reply> {
        let code = Token::generate();
        let mut params = vec![("code".to_owned(), code.expose().to_owned())];
        params.extend(request.echoed.iter().cloned());
        if let (Some(session_id), Some(origin)) = (&grant.session_id, Origin::of_uri(request.redirect.uri()))
            && grant.terms.has(OPENID)
            && !client.is_gateway()
        {
            params.push(("session_state".to_owned(), self.session_state(client, &origin, session_id)?));
        }
        let binding = Binding {
            redirect_uri: request.redirect.uri().to_owned(),
            redirect_named: request.redirect.was_named(),
            nonce: request.nonce.clone(),
            challenge: request.challenge.clone(),
        };
        let record = Code { grant, binding, expires_at: now + self.config.tokens.code_lifetime, used: false };
        let inserted = self.store().insert_code(&code.digest(), &record, now).await?;
        require(inserted, LoginRequired, "the user has signed out")?;
        Ok(request.redirect.reply(&self.config.issuer.id, params))
    }

    pub(super) async fn redeem_code(
        &self,
        client: &AuthenticatedClient<'_>,
        params: &Params,
        now: Timestamp,
    ) -> Result<Value> {
        client.require_grant(GrantType::AuthorizationCode)?;
        let hash = Digest::of(params.required("code", "code is missing")?);
        let redirect_uri = params.get("redirect_uri");
        let code = self.check_code(&hash, client, redirect_uri, params.get("code_verifier"), now).await?;
        let holder = self.store().holder_of(&code.grant).await?;
        let live_grant =
            self.live_grant(&code.grant, holder, Needs::Session, now).map_err(|it| WITHDRAWN.caused_by(it))?;
        let order =
            TokenOrder { nonce: code.binding.nonce, ..TokenOrder::of(&code.grant, live_grant.user.as_ref(), params) };
        let minted = self.mint(client, order, now)?;
        self.spend_code(&hash, &code.grant, &minted.records, now).await?;
        Ok(minted.response)
    }

    /// The gateway needs no tokens, only the session that the code stands for.
    pub async fn redeem_for_gateway(&self, presented: GatewayCode<'_>, now: Timestamp) -> Result<Session> {
        let client = self.config.clients.get(OWN_APPLICATION).ok_or(WITHDRAWN)?;
        let hash = Digest::of(presented.code);
        let code = self.check_code(&hash, client, Some(presented.redirect_uri), Some(presented.verifier), now).await?;
        require(code.binding.nonce.as_deref() == Some(presented.nonce), InvalidGrant, "the nonce differs")?;
        self.spend_code(&hash, &code.grant, &[], now).await?;
        let mut session =
            self.sessions.by_id(code.grant.session_id.as_deref().unwrap_or_default(), now).await?.ok_or(WITHDRAWN)?;
        // The user may have signed in again since the code was issued, and somebody else may hold the code.
        session.amr = code.grant.terms.amr;
        session.authenticated_at = code.grant.terms.authenticated_at.ok_or(WITHDRAWN)?;
        Ok(session)
    }

    async fn check_code(
        &self,
        hash: &Digest,
        client: &Client,
        redirect_uri: Option<&str>,
        verifier: Option<&str>,
        now: Timestamp,
    ) -> Result<Code<Binding>> {
        let code = self.store().code::<Binding>(hash).await?.filter(|code| code.grant.client_id == client.id);
        let code = code.ok_or(InvalidGrant.because("the code is unknown, or was issued to another client"))?;
        let binding = &code.binding;
        // RFC 6749 §4.1.3, but a client with only one URI need not repeat it.
        let may_omit = !binding.redirect_named || client.redirect_uris == std::slice::from_ref(&binding.redirect_uri);
        let redirect_fits = match redirect_uri {
            Some(uri) => uri == binding.redirect_uri,
            None => may_omit,
        };
        let problem = if code.used {
            "the code was used before"
        } else if now >= code.expires_at {
            "the code has expired"
        } else if !redirect_fits {
            "redirect_uri is not the one of the authorization request"
        } else if !verifier_fits(binding.challenge.as_deref(), verifier) {
            "code_verifier does not fit the code_challenge of the authorization request"
        } else {
            return Ok(code);
        };
        // RFC 6749 §4.1.2: a replay revokes what the code gave. Any other failed attempt uses the code up.
        self.revoke_grant(&code.grant, &Record::default(), now).await?;
        Err(InvalidGrant.because(problem))
    }

    async fn spend_code(&self, hash: &Digest, grant: &Grant, tokens: &[NewToken], now: Timestamp) -> Result<()> {
        if !self.store().spend_code(hash, grant, tokens, now).await? {
            self.revoke_grant(grant, &Record::default(), now).await?;
            return Err(InvalidGrant.because("the code was used before"));
        }
        Ok(())
    }
}

/// RFC 7636 §4.6. RFC 9700 §2.1.1: a verifier with no challenge is a downgrade.
fn verifier_fits(challenge: Option<&str>, verifier: Option<&str>) -> bool {
    match (challenge, verifier) {
        (None, None) => true,
        (Some(challenge), Some(verifier)) => {
            let unreserved = verifier.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte));
            unreserved && (43..=128).contains(&verifier.len()) && same_secret(&Digest::of(verifier).text(), challenge)
        }
        _ => false,
    }
}
