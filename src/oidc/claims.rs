//! Scopes, and the claims that they release.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::ErrorCode::{AccessDenied, InvalidRequest, InvalidScope};
use super::assurance::{MFA_ACR, PASSWORD_ACR, prefers_mfa};
use super::error::require;
use super::{Result, resources};
use crate::base::params::Params;
use crate::config::{Client, GrantType};
use crate::identity::{STANDARD_CLAIMS, User};
use crate::store::Terms;

pub const OPENID: &str = "openid";
pub const OFFLINE_ACCESS: &str = "offline_access";
/// "Single login": asks that even a silent request renew the session.
pub const SINGLE_LOGIN: &str = "sli";

/// RFC 6749 §3.3: for a request that names no scope.
const DEFAULT_SCOPE: [&str; 3] = [OPENID, "profile", "email"];

/// OpenID Connect Core §5.5.
#[derive(Default, Deserialize)]
struct ClaimsParameter {
    userinfo: Option<Map<String, Value>>,
    id_token: Option<Map<String, Value>>,
}

pub fn standard_scopes() -> impl Iterator<Item = &'static str> {
    [OPENID].into_iter().chain(STANDARD_CLAIMS.iter().map(|(scope, _)| *scope)).chain([OFFLINE_ACCESS, SINGLE_LOGIN])
}

pub fn is_known(client: &Client, name: &str) -> bool {
    standard_scopes().any(|scope| scope == name) || client.scopes.iter().any(|scope| scope == name)
}

/// Asked again whenever a token is made or used, since the configuration may have changed.
pub fn may_have(client: &Client, name: &str) -> bool {
    is_known(client, name) && (name != OFFLINE_ACCESS || client.may_use(GrantType::RefreshToken))
}

/// What a request asks for, less what is unknown or not for this client, and the `sub` that it insists on.
pub fn requested_terms(client: &Client, params: &Params) -> Result<(Terms, Option<String>)> {
    let mut terms = Terms { resources: resources::narrowed(resources::of_client(client), params)?, ..Terms::default() };
    terms.acr = prefers_mfa(params.words("acr_values")).then(|| MFA_ACR.to_owned());
    for name in requested_scope(client, params)? {
        if may_have(client, name) && !terms.has(name) {
            terms.scope.push(name.to_owned());
        }
    }
    let text = match params.get("claims") {
        Some(text) if terms.has(OPENID) => text,
        _ => return Ok((terms, None)),
    };
    let malformed = |_| InvalidRequest.because("claims is not a JSON object of the form that the protocol gives");
    let object: Map<String, Value> = serde_json::from_str(text).map_err(malformed)?;
    let asked: ClaimsParameter = serde_json::from_value(object.into()).map_err(malformed)?;
    let userinfo = asked.userinfo.unwrap_or_default();
    let id_token = asked.id_token.unwrap_or_default();
    let releasable = |name: &&String| scope_of(name).is_some() || client.extra_claims.contains(name);
    terms.userinfo_claims = userinfo.keys().filter(releasable).cloned().collect();
    terms.id_token_claims = id_token.keys().filter(releasable).cloned().collect();
    if let Some(asked) = id_token.get("acr") {
        terms.acr = requested_acr(asked)?.map(str::to_owned).or(terms.acr);
    }
    let subject = match id_token.get("sub").map(wanted_values).unwrap_or_default().as_slice() {
        [] => None,
        [Value::String(subject)] => Some(subject.clone()),
        _ => return Err(InvalidRequest.because("claims may name one sub, as a string")),
    };
    Ok((terms, subject))
}

/// The user's claims that `scope` or the names in `asked` release to `client`.
pub fn released(user: &User, client: &Client, scope: &[String], asked: &[String]) -> Map<String, Value> {
    let granted = |name: &str| scope.iter().any(|scope| scope == name);
    let standard =
        STANDARD_CLAIMS.iter().filter(|(scope, _)| granted(scope)).flat_map(|(_, names)| names.iter().copied());
    let extra = client.extra_claims.iter().filter(|name| granted("profile") || asked.contains(name));
    let by_name = asked.iter().filter(|name| scope_of(name).is_some());
    let names = standard.chain(extra.chain(by_name).map(String::as_str));
    names.filter_map(|name| Some((name.to_owned(), user.claim(name)?))).collect()
}

/// What a user agrees to, as `kind:name`. These spellings are part of the store's format.
pub fn consent_items(terms: &Terms, client: &Client) -> Vec<String> {
    let mut items = vec!["identity:".to_owned()];
    let scopes = terms.scope.iter().filter(|scope| ![OPENID, SINGLE_LOGIN].contains(&scope.as_str()));
    items.extend(scopes.map(|scope| format!("scope:{scope}")));
    let extra: &[String] = if terms.has("profile") { &client.extra_claims } else { &[] };
    for name in terms.userinfo_claims.iter().chain(&terms.id_token_claims).chain(extra) {
        let item = format!("claim:{name}");
        if !scope_of(name).is_some_and(|scope| terms.has(scope)) && !items.contains(&item) {
            items.push(item);
        }
    }
    items.extend(terms.resources.iter().map(|resource| format!("resource:{resource}")));
    items
}

impl Terms {
    pub(super) fn has(&self, scope: &str) -> bool {
        self.scope.iter().any(|granted| granted == scope)
    }
}

fn scope_of(claim: &str) -> Option<&'static str> {
    STANDARD_CLAIMS.iter().find(|(_, names)| names.contains(&claim)).map(|(scope, _)| *scope)
}

/// A name that is not known is left in, and ignored later (OpenID Connect Core §3.1.2.1).
fn requested_scope<'a>(client: &Client, params: &'a Params) -> Result<Vec<&'a str>> {
    let names: Vec<&str> = params.words("scope").collect();
    if names.is_empty() {
        return Ok(DEFAULT_SCOPE.into());
    }
    let is_list = |name: &&str| name.contains(',') && !is_known(client, name);
    require(!names.iter().any(is_list), InvalidScope, "scopes are separated by spaces, and not by commas")?;
    // A token with no scope would be good for nothing, unless it is for a resource.
    let is_useful = names.iter().any(|name| is_known(client, name)) || !client.resources.is_empty();
    require(is_useful, InvalidScope, "this client has none of these scopes")?;
    Ok(names)
}

/// OpenID Connect Core §5.5.1.1: an essential `acr` that cannot be met is a failed sign-in.
fn requested_acr(asked: &Value) -> Result<Option<&'static str>> {
    let values = wanted_values(asked);
    let names = || values.iter().filter_map(|value| value.as_str());
    let essential = asked.get("essential") == Some(&Value::Bool(true)) && !values.is_empty();
    if prefers_mfa(names()) {
        return Ok(Some(MFA_ACR));
    }
    // When both classes are accepted, either kind of sign-in will do.
    if !essential || names().any(|name| name == MFA_ACR) {
        return Ok(None);
    }
    if names().any(|name| name == PASSWORD_ACR) {
        return Ok(Some(PASSWORD_ACR));
    }
    Err(AccessDenied.because("the essential acr cannot be met"))
}

/// OpenID Connect Core §5.5.1: `value` and `values` together. One of the wrong type is kept, and so matches nothing.
fn wanted_values(asked: &Value) -> Vec<&Value> {
    let listed = asked.get("values").map(|list| list.as_array().map_or(std::slice::from_ref(list), Vec::as_slice));
    listed.into_iter().flatten().chain(asked.get("value")).filter(|value| !value.is_null()).collect()
}
