//! A relying party. It checks what every answer must satisfy, so that a test states only what is its own.

use std::collections::BTreeMap;

use http::Method;
use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{DecodingKey, Validation};
use serde_json::Value;

use super::{Fields, assert_description, json_of, merged, secret_of, text, words};
use crate::harness::{Browser, Page, Site, with_query};

pub const STATE: &str = "a state, with +&=%/?#\"<'> and é";
const NONCE: &str = "a-nonce-7Hq2";
/// The pair of RFC 7636, appendix B.
pub const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
pub const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

pub struct Party {
    pub id: &'static str,
    pub issuer: String,
    pub redirect_uri: String,
    pub proof: Proof,
    pub form_post: bool,
    /// Its own line to the provider, with none of the user's cookies.
    pub http: Browser,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    Basic,
    Post,
    /// A public client, which sends PKCE.
    None,
}

/// The parameters that came back to the redirect URI.
#[derive(Debug)]
pub struct Reply(pub BTreeMap<String, String>);

pub struct Tokens(pub Value);

impl Party {
    pub fn new(site: &Site, id: &'static str) -> Self {
        let (issuer, redirect_uri) = (site.url("{auth}"), site.url("{other}/cb"));
        Self { id, issuer, redirect_uri, proof: Proof::Basic, form_post: false, http: site.browser() }
    }

    pub fn public(site: &Site, id: &'static str) -> Self {
        Self { proof: Proof::None, ..Self::new(site, id) }
    }

    pub fn endpoint(&self, path: &str) -> String {
        format!("{}{path}", self.issuer)
    }

    /// The parameters of an ordinary authorization request, with `changes`.
    pub fn request<'a>(&'a self, changes: Fields<'a>) -> Vec<(&'a str, &'a str)> {
        let mut base = vec![("response_type", "code"), ("client_id", self.id), ("redirect_uri", &self.redirect_uri)];
        base.extend([("scope", "openid"), ("state", STATE), ("nonce", NONCE)]);
        base.extend(self.form_post.then_some(("response_mode", "form_post")));
        if self.proof == Proof::None {
            base.extend([("code_challenge", CHALLENGE), ("code_challenge_method", "S256")]);
        }
        merged(&base, changes)
    }

    pub fn url(&self, changes: Fields<'_>) -> String {
        with_query(&self.endpoint("/authorize"), &self.request(changes))
    }

    /// Sends `browser` to the provider. Gives the page that it is shown, or the answer that sends it back.
    pub async fn send(&self, browser: &Browser, changes: Fields<'_>) -> Page {
        self.open(browser, &self.url(changes)).await
    }

    pub async fn open(&self, browser: &Browser, url: &str) -> Page {
        self.follow(browser, browser.get(url).await).await
    }

    /// Follows redirects as long as they stay at the provider.
    pub async fn follow(&self, browser: &Browser, page: Page) -> Page {
        browser.follow_until(page, |to| !to.starts_with(&self.endpoint("/"))).await
    }

    pub async fn enter_password(&self, browser: &Browser, page: &Page, user: &str) -> Page {
        self.follow(browser, browser.enter_password(page, user).await).await
    }

    /// Presses the button of `page` that has this name and value.
    pub async fn press(&self, browser: &Browser, page: &Page, name: &str, value: &str) -> Page {
        assert!(page.body.contains(&format!("name=\"{name}\" value=\"{value}\"")), "no {name}={value}: {page:?}");
        self.follow(browser, browser.submit(&page.form(), &[(name, value)]).await).await
    }

    /// A request that is answered with no page in between.
    pub async fn ask(&self, browser: &Browser, changes: Fields<'_>) -> Reply {
        self.reply(&self.send(browser, changes).await)
    }

    /// A request that shows the sign-in page and no other.
    pub async fn sign_in(&self, browser: &Browser, user: &str, changes: Fields<'_>) -> Reply {
        self.reply(&self.enter_password(browser, &self.send(browser, changes).await, user).await)
    }

    /// Tokens for whoever is signed in on `browser`.
    pub async fn obtain(&self, browser: &Browser, changes: Fields<'_>) -> Tokens {
        self.exchange(&self.ask(browser, changes).await).await
    }

    pub async fn exchange(&self, reply: &Reply) -> Tokens {
        Tokens::of(&self.redeem(reply.code(), &[]).await)
    }

    #[track_caller]
    pub fn reply(&self, page: &Page) -> Reply {
        let pairs: Vec<(String, String)> = if self.form_post {
            assert_eq!((page.status, page.attributes("form", "method")), (200, vec!["post".to_owned()]), "{page:?}");
            assert_eq!(page.form().action, self.redirect_uri, "{page:?}");
            page.form().fields
        } else {
            assert!([302, 303].contains(&page.status), "this is no redirect: {page:?}");
            let location = page.location();
            let query = location.strip_prefix(&self.redirect_uri).and_then(|rest| rest.strip_prefix(['?', '&']));
            let query = query.unwrap_or_else(|| panic!("{location} is not at {}", self.redirect_uri));
            form_urlencoded::parse(query.as_bytes()).into_owned().collect()
        };
        assert_eq!(page.header("cache-control"), Some("no-cache, no-store"));
        let reply = Reply(pairs.iter().cloned().collect());
        assert_eq!(reply.0.len(), pairs.len(), "a parameter is repeated: {pairs:?}");
        assert_eq!(reply.get("iss"), Some(self.issuer.as_str()));
        reply
    }

    /// Calls an endpoint with the client's credentials.
    pub async fn call(&self, path: &str, fields: Fields<'_>) -> Page {
        let (request, secret) = (self.http.request(Method::POST, &self.endpoint(path)), secret_of(self.id));
        let request = match self.proof {
            Proof::Basic => request.basic_auth(self.id, Some(&secret)).form(&merged(&[], fields)),
            Proof::Post => request.form(&merged(&[("client_id", self.id), ("client_secret", &secret)], fields)),
            Proof::None => request.form(&merged(&[("client_id", self.id)], fields)),
        };
        self.http.send(request).await
    }

    /// Posts `fields` and nothing else.
    pub async fn post(&self, path: &str, fields: Fields<'_>) -> Page {
        self.http.send(self.http.request(Method::POST, &self.endpoint(path)).form(fields)).await
    }

    pub async fn redeem(&self, code: &str, changes: Fields<'_>) -> Page {
        let verifier = if self.proof == Proof::None { VERIFIER } else { "" };
        let grant = [("grant_type", "authorization_code"), ("code", code)];
        let binding = [("redirect_uri", self.redirect_uri.as_str()), ("code_verifier", verifier)];
        self.call("/token", &merged(&[grant, binding].concat(), changes)).await
    }

    pub async fn refresh(&self, token: &str, changes: Fields<'_>) -> Page {
        self.call("/token", &merged(&[("grant_type", "refresh_token"), ("refresh_token", token)], changes)).await
    }

    pub async fn own_token(&self, scope: &str) -> Page {
        self.call("/token", &[("grant_type", "client_credentials"), ("scope", scope)]).await
    }

    pub async fn userinfo(&self, token: &str) -> Page {
        self.http.send(self.http.request(Method::GET, &self.endpoint("/userinfo")).bearer_auth(token)).await
    }

    pub async fn introspect(&self, token: &str) -> Value {
        let answer = json_of(&self.call("/introspect", &[("token", token)]).await, 200);
        assert!(answer["active"] == true || answer == serde_json::json!({ "active": false }), "{answer}");
        answer
    }

    pub async fn is_active(&self, token: &str) -> bool {
        self.introspect(token).await["active"] == true
    }

    pub async fn discovery(&self) -> Value {
        json_of(&self.http.fetch(&self.endpoint("/.well-known/openid-configuration")).await, 200)
    }

    pub async fn keys(&self) -> Value {
        json_of(&self.http.fetch(&self.endpoint("/keys")).await, 200)
    }

    /// The claims of a live JWT that a published key signed for this client.
    pub async fn verify(&self, jwt: &str) -> Value {
        let keys: JwkSet = serde_json::from_value(self.keys().await).unwrap();
        let header = jsonwebtoken::decode_header(jwt).unwrap();
        let key = keys.find(&header.kid.unwrap()).expect("the key is not published");
        let mut validation = Validation::new(header.alg);
        validation.set_issuer(&[&self.issuer]);
        validation.set_audience(&[self.id]);
        validation.set_required_spec_claims(&["iss", "aud", "exp", "sub"]);
        jsonwebtoken::decode(jwt, &DecodingKey::from_jwk(key).unwrap(), &validation).unwrap().claims
    }

    pub fn logout_url(&self, fields: Fields<'_>) -> String {
        with_query(&self.endpoint("/logout"), fields).trim_end_matches('?').to_owned()
    }

    /// What the session iframe would answer a page at `origin`.
    pub async fn check_session(&self, session_state: &str, origin: &str) -> String {
        self.post("/session", &[("message", &format!("{} {session_state}", self.id)), ("origin", origin)]).await.body
    }
}

impl Reply {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    #[track_caller]
    pub fn code(&self) -> &str {
        self.get("code").filter(|_| self.get("error").is_none()).unwrap_or_else(|| panic!("no code in {self:?}"))
    }

    #[track_caller]
    pub fn error(&self) -> &str {
        let known = words("error error_description error_uri state session_state iss");
        assert!(self.0.keys().all(|name| known.contains(name.as_str())), "this is no error: {self:?}");
        assert_description(self.get("error_description").unwrap());
        self.get("error").unwrap()
    }
}

impl Tokens {
    #[track_caller]
    pub fn of(page: &Page) -> Self {
        let body = json_of(page, 200);
        assert_eq!(
            (page.header("cache-control"), page.header("pragma")),
            (Some("no-cache, no-store"), Some("no-cache"))
        );
        assert!(body["token_type"] == "Bearer" && body["expires_in"].as_u64() > Some(0), "{body}");
        Self(body)
    }

    #[track_caller]
    pub fn access(&self) -> String {
        text(&self.0, "access_token")
    }

    #[track_caller]
    pub fn refresh(&self) -> String {
        text(&self.0, "refresh_token")
    }

    #[track_caller]
    pub fn id(&self) -> String {
        text(&self.0, "id_token")
    }

    /// Those of the ID token, unverified.
    #[track_caller]
    pub fn claims(&self) -> Value {
        super::part(&self.id(), 1)
    }
}
