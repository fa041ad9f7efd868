//! Signing in at another OpenID provider: guichet as a relying party.

mod remote;
mod statement;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use jsonwebtoken::jwk::Jwk;
use openidconnect::core::{
    CoreAuthPrompt, CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod, CoreIdToken, CoreIdTokenVerifier,
    CoreJwsSigningAlgorithm, CoreProviderMetadata,
};
use openidconnect::{
    AuthType, AuthorizationCode, ClientId, ClientSecret, CsrfToken, EndpointMaybeSet, EndpointNotSet, EndpointSet,
    LoginHint, Nonce, OAuth2TokenResponse, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, RequestTokenError, Scope,
    TokenResponse,
};
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};

use remote::Remote;
use statement::Statement;

use super::provision::ExternalProfile;
use crate::clock::Timestamp;
use crate::config::{Issuer, ProviderSettings};
use crate::jwt::{Jwt, LEEWAY, part};
use crate::store::ExternalAccount;
use crate::token::{Digest, Token};

const LOGOUT_EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";
/// A provider may try again for a while with the same logout token.
pub const LOGOUT_TOKEN_AGE: Duration = Duration::from_secs(600);

type Client =
    CoreClient<EndpointSet, EndpointNotSet, EndpointNotSet, EndpointNotSet, EndpointMaybeSet, EndpointMaybeSet>;

/// Another OpenID provider, at which users can sign in.
pub struct ExternalProvider {
    remote: Remote,
    callback: String,
}

/// The secrets of one sign-in at the provider. The browser carries them there and back, sealed.
#[derive(Serialize, Deserialize)]
pub struct LoginState {
    /// The PKCE verifier. The nonce is its digest under another label.
    secret: String,
    /// The user must prove who they are after this time, whatever session the provider has.
    fresh_since: Option<Timestamp>,
}

/// What a provider vouched for.
pub struct FederatedLogin {
    pub profile: ExternalProfile,
    pub session: Option<String>,
    pub authenticated_at: Option<Timestamp>,
    pub multi_factor: bool,
}

/// A verified logout token, which names a user, a session or both.
pub struct LogoutToken {
    pub id: String,
    pub source_id: Option<String>,
    pub session: Option<String>,
}

impl LoginState {
    pub fn new(fresh_since: Option<Timestamp>) -> Self {
        Self { secret: Token::generate().expose().to_owned(), fresh_since }
    }

    fn nonce(&self) -> Nonce {
        Nonce::new(Digest::of(&format!("nonce {}", self.secret)).text())
    }

    fn verifier(&self) -> PkceCodeVerifier {
        PkceCodeVerifier::new(self.secret.clone())
    }
}

impl ExternalProvider {
    /// RFC 9700 §4.4.2.2: each provider has a callback of its own, so none can be taken for another.
    pub fn new(settings: Arc<ProviderSettings>, own: &Issuer) -> Self {
        Self {
            callback: own.url(&format!("/providers/{}/callback", settings.mapping.name)),
            remote: Remote::new(settings),
        }
    }

    pub fn settings(&self) -> &ProviderSettings {
        &self.remote.settings
    }

    pub async fn address_for(
        &self,
        login_state: &LoginState,
        state: String,
        hint: Option<&str>,
    ) -> anyhow::Result<String> {
        let metadata = self.remote.metadata().await?;
        let client = self.client(&metadata)?;
        let nonce = login_state.nonce();
        let mut request = client
            .authorize_url(CoreAuthenticationFlow::AuthorizationCode, || CsrfToken::new(state), || nonce)
            .add_scopes(self.settings().scopes.iter().cloned().map(Scope::new))
            .set_pkce_challenge(PkceCodeChallenge::from_code_verifier_sha256(&login_state.verifier()));
        if login_state.fresh_since.is_some() {
            request = request.add_prompt(CoreAuthPrompt::Login).set_max_age(Duration::ZERO);
        }
        if let Some(hint) = hint {
            request = request.set_login_hint(LoginHint::new(hint.to_owned()));
        }
        let address = request.url().0.to_string();
        self.remote.fetcher.check_address(&address).map_err(|_| anyhow!("the authorization endpoint is not HTTPS"))?;
        Ok(address)
    }

    /// Redeems the code that ends `login_state`.
    pub async fn redeem(&self, login_state: &LoginState, code: &str, now: Timestamp) -> anyhow::Result<FederatedLogin> {
        let metadata = self.remote.metadata().await?;
        let client = self.client(&metadata)?;
        let exchange =
            client.exchange_code(AuthorizationCode::new(code.to_owned()))?.set_pkce_verifier(login_state.verifier());
        let tokens = exchange.request_async(&self.remote).await.map_err(|cause| match cause {
            // The reader's message could quote a token.
            RequestTokenError::Parse(cause, _) => anyhow!("cannot read {} in the token response", cause.path()),
            cause => anyhow!(cause),
        })?;
        let id_token = tokens.id_token().context("the token response has no ID token")?;
        let signed = match self.verify(id_token, login_state, &metadata) {
            Ok(claims) => claims,
            Err(_) => self.verify(id_token, login_state, &*self.remote.fresh_metadata().await?)?,
        };
        let subject = signed.text("sub").unwrap_or_default().to_owned();
        let session = signed.text("sid").map(str::to_owned);
        ensure!(is_id(&subject) && session.as_deref().is_none_or(is_id), "sub or sid is not text of 1 to 1,024 bytes");
        let authenticated_at = signed.time("auth_time").map_err(anyhow::Error::msg)?;
        let is_stale =
            login_state.fresh_since.zip(authenticated_at).is_some_and(|(asked, proved)| proved + LEEWAY < asked);
        ensure!(!is_stale, "the provider did not ask the user to sign in again");
        let multi_factor =
            self.settings().trust_mfa && statement::values(&signed.0, "amr").iter().any(|one| one == "mfa");

        let userinfo = match metadata.userinfo_endpoint() {
            Some(endpoint) if self.settings().userinfo => {
                self.userinfo(endpoint, tokens.access_token().secret(), &subject).await?
            }
            _ => Statement::new(),
        };
        let profile = self.profile(self.source_id(&subject), statement::merge(signed.0, userinfo)?, now);
        Ok(FederatedLogin { profile, session, authenticated_at: authenticated_at.map(|at| at.min(now)), multi_factor })
    }

    /// What the provider last said of `account`, under today's rules.
    pub fn reread(&self, account: &ExternalAccount, now: Timestamp) -> ExternalProfile {
        if now.since(account.read_at) >= self.settings().reconfirm_within {
            let cause = "no sign-in at the provider within reconfirm_within";
            return ExternalProfile::lapsed(account, cause, account.read_at);
        }
        self.profile(account.source_id.clone(), account.given.statement.clone(), account.read_at)
    }

    /// Back-Channel Logout §2.6.
    pub async fn read_logout(&self, token: &str, now: Timestamp) -> anyhow::Result<LogoutToken> {
        let verify = |metadata: &CoreProviderMetadata| {
            let as_jwk = |key| serde_json::from_value(serde_json::to_value(key).ok()?).ok();
            let keys: Vec<Jwk> = metadata.jwks().keys().iter().filter_map(as_jwk).collect();
            Jwt::verify(token, &keys, None, now).map_err(anyhow::Error::msg)
        };
        let jwt = match verify(&*self.remote.metadata().await?) {
            Ok(jwt) => jwt,
            Err(_) => verify(&*self.remote.fresh_metadata().await?)?,
        };
        let settings = self.settings();
        ensure!(jwt.text("iss") == Some(&settings.issuer), "the token has another issuer");
        ensure!(jwt.audiences().contains(&settings.client_id.as_str()), "the token is for another client");
        let issued_at = jwt.time("iat").map_err(anyhow::Error::msg)?;
        ensure!(issued_at.is_some_and(|at| now.since(at) < LOGOUT_TOKEN_AGE), "the token is old, or has no iat");
        let is_logout =
            jwt.0.get("events").and_then(|events| events.get(LOGOUT_EVENT)).is_some_and(|one| one.is_object());
        ensure!(is_logout && !jwt.0.contains_key("nonce"), "this is not a logout token");
        let [id, subject, session] = ["jti", "sub", "sid"].map(|name| jwt.text(name).filter(|text| is_id(text)));
        ensure!(subject.is_some() || session.is_some(), "the token names no user and no session");
        Ok(LogoutToken {
            id: id.context("the token has no jti")?.to_owned(),
            source_id: subject.map(|subject| self.source_id(subject)),
            session: session.map(str::to_owned),
        })
    }

    fn client(&self, metadata: &CoreProviderMetadata) -> anyhow::Result<Client> {
        let settings = self.settings();
        let secret = settings.client_secret.as_ref().map(|secret| ClientSecret::new(secret.expose_secret().to_owned()));
        // RFC 6749 §2.3.1: HTTP Basic, unless the provider says that it does not take it.
        let methods = metadata.token_endpoint_auth_methods_supported();
        let takes_form = methods.is_some_and(|methods| !methods.contains(&CoreClientAuthMethod::ClientSecretBasic));
        Ok(CoreClient::from_provider_metadata(metadata.clone(), ClientId::new(settings.client_id.clone()), secret)
            .set_redirect_uri(RedirectUrl::new(self.callback.clone())?)
            .set_auth_type(if takes_form { AuthType::RequestBody } else { AuthType::BasicAuth }))
    }

    /// OpenID Connect Core §3.1.3.7. Only public keys count, so the client's secret signs nothing.
    fn verify(
        &self,
        id_token: &CoreIdToken,
        login_state: &LoginState,
        metadata: &CoreProviderMetadata,
    ) -> anyhow::Result<Jwt> {
        use CoreJwsSigningAlgorithm::{EcdsaP256Sha256, RsaSsaPkcs1V15Sha256, RsaSsaPssSha256};
        let client_id = ClientId::new(self.settings().client_id.clone());
        let verifier =
            CoreIdTokenVerifier::new_public_client(client_id, metadata.issuer().clone(), metadata.jwks().clone())
                .set_allowed_algs([RsaSsaPkcs1V15Sha256, RsaSsaPssSha256, EcdsaP256Sha256]);
        id_token.claims(&verifier, &login_state.nonce()).context("the ID token is not valid")?;
        // The library keeps only the claims that it knows.
        let jwt = Jwt(part(&id_token.to_string(), 1));
        ensure!(jwt.text("azp").is_none_or(|party| party == self.settings().client_id), "the ID token has another azp");
        jwt.check_times(Timestamp::now()).map_err(anyhow::Error::msg)?;
        Ok(jwt)
    }

    async fn userinfo(&self, endpoint: &str, access_token: &str, subject: &str) -> anyhow::Result<Statement> {
        let request = http::Request::get(endpoint)
            .header(http::header::AUTHORIZATION, format!("Bearer {access_token}"))
            .header(http::header::ACCEPT, "application/json")
            .body(Vec::<u8>::new())?;
        let response = self.remote.fetcher.send(request).await?;
        ensure!(
            response.status().is_success(),
            "UserInfo answered {}; set userinfo = false to do without",
            response.status()
        );
        // The parser's error is dropped on purpose: it could quote the response.
        let claims: Statement =
            serde_json::from_slice(response.body()).ok().context("UserInfo is not a JSON object")?;
        // Core §5.3.2.
        ensure!(claims.get("sub").is_some_and(|own| own == subject), "UserInfo speaks of another user");
        Ok(claims)
    }

    /// Core §5.7: a `sub` is unique only within its issuer, which the operator may change.
    fn source_id(&self, subject: &str) -> String {
        format!("{} {subject}", self.settings().issuer)
    }

    fn profile(&self, source_id: String, statement: Statement, at: Timestamp) -> ExternalProfile {
        let person = statement::person(self.settings(), &statement);
        ExternalProfile { source_id, person, password_stamp: String::new(), statement, at }
    }
}

fn is_id(text: &str) -> bool {
    (1..=1024).contains(&text.len()) && !text.contains(char::is_control)
}
