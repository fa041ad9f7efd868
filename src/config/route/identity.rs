//! The keys of a route that say which headers its app gets, and in what form.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use http::{HeaderName, HeaderValue};
use schemars::JsonSchema;
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;

use super::RouteTable;
use crate::base::token::Digest;
use crate::config::LdapClient;
use crate::config::file::error::{Blame, Checked, Source};
use crate::config::file::spanned::Spanned;
use crate::config::file::values;
use crate::config::ldap::LdapClients;
use crate::config::send_groups;

const MAX_NAME_BYTES: usize = 64;

/// Folded names that frame or address a message, which a route may not set.
const STRUCTURAL: &[&str] = &[
    "connection",
    "contentlength",
    "cookie",
    "expect",
    "host",
    "keepalive",
    "te",
    "trailer",
    "transferencoding",
    "upgrade",
];

/// Header names with their values, as written.
pub type HeaderTable = BTreeMap<String, Spanned<String>>;

/// A header that a route sets, or removes when it has no value.
#[derive(Debug)]
pub struct HeaderField {
    pub spelled: Bytes,
    pub name: HeaderName,
    pub value: Option<HeaderValue>,
}

/// How a route tells its app who the user is.
pub struct Identity {
    /// Each header as it is spelled, with the claim that it carries.
    pub headers: Vec<(Bytes, String)>,
    /// Names, or prefixes that end in `*`. Absent means all.
    pub send_groups: Option<Vec<String>>,
    pub group_separator: String,
    pub encoding: Encoding,
    pub assertion: bool,
    /// The logins go into the app's form, and not into HTTP Basic.
    pub uses_form: bool,
    /// The login is the user's name with a session password, which the app checks as this client.
    pub ldap_client: Option<Arc<LdapClient>>,
    /// The login is the directory password that the user gave when the session began.
    pub uses_sign_in_password: bool,
    /// The app under whose name users' own logins are stored.
    pub credentials: Option<String>,
    pub shared_credentials: Option<(String, SecretString)>,
    /// Equal for routes that would send the same headers.
    pub digest: Digest,
}

/// How text beyond ASCII is written in identity headers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
pub enum Encoding {
    #[default]
    #[serde(rename = "utf-8")]
    Utf8,
    #[serde(rename = "latin-1")]
    Latin1,
    #[serde(rename = "percent")]
    Percent,
}

/// A ready-made set of identity headers.
#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
pub enum Preset {
    #[default]
    #[serde(rename = "remote")]
    Remote,
    #[serde(rename = "oauth2-proxy")]
    Oauth2Proxy,
    #[serde(rename = "mod_auth_openidc")]
    ModAuthOpenidc,
    #[serde(rename = "none")]
    None,
}

impl Identity {
    pub fn injects_basic(&self) -> bool {
        !self.uses_form && self.has_login()
    }

    /// Whether guichet gives the app a login, by its form or by HTTP Basic.
    pub fn has_login(&self) -> bool {
        self.ldap_client.is_some()
            || self.uses_sign_in_password
            || self.credentials.is_some()
            || self.shared_credentials.is_some()
    }

    pub fn sends_group(&self, group: &str) -> bool {
        send_groups::includes(self.send_groups.as_deref(), group)
    }
}

impl std::fmt::Debug for Identity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Identity").field("headers", &self.headers).finish_non_exhaustive()
    }
}

/// CGI and its heirs turn case and punctuation into one spelling, so names are compared without either.
pub fn fold_header_name(name: &[u8]) -> impl Iterator<Item = u8> {
    name.iter().filter(|byte| byte.is_ascii_alphanumeric()).map(u8::to_ascii_lowercase)
}

impl Preset {
    fn headers(self) -> &'static [(&'static str, &'static str)] {
        const USER: &str = "preferred_username";
        match self {
            Self::Remote => &[
                ("Remote-User", USER),
                ("Remote-Email", "email"),
                ("Remote-Name", "name"),
                ("Remote-Groups", "groups"),
            ],
            Self::Oauth2Proxy => &[
                ("X-Forwarded-User", USER),
                ("X-Forwarded-Preferred-Username", USER),
                ("X-Forwarded-Email", "email"),
                ("X-Forwarded-Groups", "groups"),
                ("X-Auth-Request-User", USER),
                ("X-Auth-Request-Preferred-Username", USER),
                ("X-Auth-Request-Email", "email"),
                ("X-Auth-Request-Groups", "groups"),
            ],
            Self::ModAuthOpenidc => &[
                ("OIDC_CLAIM_sub", "sub"),
                ("OIDC_CLAIM_preferred_username", USER),
                ("OIDC_CLAIM_email", "email"),
                ("OIDC_CLAIM_name", "name"),
                ("OIDC_CLAIM_given_name", "given_name"),
                ("OIDC_CLAIM_family_name", "family_name"),
                ("OIDC_CLAIM_groups", "groups"),
            ],
            Self::None => &[],
        }
    }
}

impl RouteTable {
    pub(in crate::config) fn identity(
        &mut self,
        issuer: &str,
        ldap_clients: &LdapClients,
        source: &Source,
    ) -> Checked<Identity> {
        let preset = self.header_preset.headers().iter();
        let mut headers: Vec<_> = preset.map(|(name, claim)| (Bytes::from(*name), (*claim).to_owned())).collect();
        for (name, claim) in &self.identity_headers {
            header_name(name, claim)?;
            let folded: Vec<u8> = fold_header_name(name.as_bytes()).collect();
            let taken = [
                "authorization",
                "guichetassertion",
                "xforwardedfor",
                "xforwardedhost",
                "xforwardedproto",
                "xrequestid",
            ];
            if taken.iter().any(|taken| taken.as_bytes() == folded) {
                return claim.blame(format!("{name} has a meaning of its own and cannot carry a claim"));
            }
            headers.retain(|(other, _)| !other.eq_ignore_ascii_case(name.as_bytes()));
            if !claim.get_ref().is_empty() {
                headers.push((name.clone().into(), claim.get_ref().clone()));
            }
        }
        if let Some(separator) = &self.group_separator {
            let fits = |letter: char| letter == ' ' || letter.is_ascii_punctuation() && letter != '%';
            if !(1..=4).contains(&separator.get_ref().len()) || !separator.get_ref().chars().all(fits) {
                return separator.blame("a separator is 1 to 4 spaces or punctuation marks other than %");
            }
        }
        let given = [self.basic_password.take(), self.basic_password_file.take(), self.basic_password_env.take()];
        let shared_credentials = match (self.basic_user.take(), values::secret(source, "basic_password", given)?) {
            (Some(user), Some(_)) if user.get_ref().contains(':') && self.form_login.is_none() => {
                return user.blame("a Basic user name holds no colon");
            }
            (Some(user), Some(password)) => Some((user.into_inner(), password)),
            (None, None) => None,
            _ => return self.from.blame("give both basic_user and basic_password"),
        };
        let send_groups = send_groups::normalized(self.send_groups.take());
        let group_separator = self.group_separator.take().map_or_else(|| ",".to_owned(), Spanned::into_inner);
        let encoding = self.header_encoding;
        let assertion = self.assertion;
        let uses_form = self.form_login.is_some();
        let mut credentials = self.credentials.take();
        let has_stored_login = credentials.is_some() || shared_credentials.is_some();
        let ldap_client = self.ldap_client(ldap_clients, has_stored_login)?;
        let uses_sign_in_password = self.use_sign_in_password;
        if uses_sign_in_password && (has_stored_login || ldap_client.is_some()) {
            return self.from.blame(
                "with use_sign_in_password the app gets the user's directory password; remove ldap_client, \
                 credentials, basic_user and basic_password",
            );
        }
        // Not the host alone, or one app's password could be posted to another app on that host.
        if uses_form && !has_stored_login && ldap_client.is_none() && !uses_sign_in_password {
            credentials = Some(self.from.get_ref().0.to_string());
        }
        let shared = shared_credentials.as_ref().map(|(user, password)| (user, password.expose_secret()));
        // The issuer is in the assertion, and may change at a reload.
        let all =
            (issuer, &headers, &send_groups, &group_separator, encoding, assertion, uses_form, &credentials, shared);
        let of_client = ldap_client.as_ref().map(|client| (&client.id, client.requires_mfa()));
        let digest = Digest::of(&format!("{all:?} {of_client:?} {uses_sign_in_password}"));
        Ok(Identity {
            headers,
            send_groups,
            group_separator,
            encoding,
            assertion,
            uses_form,
            ldap_client,
            uses_sign_in_password,
            credentials,
            shared_credentials,
            digest,
        })
    }

    /// An empty id sets a default aside.
    fn ldap_client(&self, clients: &LdapClients, has_stored_login: bool) -> Checked<Option<Arc<LdapClient>>> {
        let Some(id) = self.ldap_client.as_ref().filter(|id| !id.get_ref().is_empty()) else { return Ok(None) };
        if has_stored_login {
            return id.blame(
                "with ldap_client the app gets a session password; remove credentials, basic_user and basic_password",
            );
        }
        match clients.get(id.get_ref()) {
            Some(client) => Ok(Some(client.clone())),
            None => {
                let known = Vec::from_iter(clients.keys());
                id.blame(format!("no [[ldap_client]] has the id {:?}; the ids are {known:?}", id.get_ref()))
            }
        }
    }
}

/// Static headers. An empty value removes the header.
pub(in crate::config) fn fields(table: &HeaderTable) -> Checked<Vec<HeaderField>> {
    let field = |(name, text): (&String, &Spanned<String>)| {
        let mut value = HeaderValue::from_bytes(text.get_ref().as_bytes())
            .or_else(|_| text.blame(format!("the value of {name} holds a line break or another control character")))?;
        value.set_sensitive(true);
        Ok(HeaderField {
            spelled: name.clone().into(),
            name: header_name(name, text)?,
            value: (!value.is_empty()).then_some(value),
        })
    };
    table.iter().map(field).collect()
}

pub(super) fn header_name(name: &str, place: &Spanned<String>) -> Checked<HeaderName> {
    let folded: Vec<u8> = fold_header_name(name.as_bytes()).collect();
    match HeaderName::from_bytes(name.as_bytes()) {
        Ok(_) if STRUCTURAL.iter().any(|structural| structural.as_bytes() == folded) => {
            place.blame(format!("{name} is part of how the message travels, and a route cannot set it"))
        }
        Ok(parsed) if name.len() <= MAX_NAME_BYTES && !folded.is_empty() => Ok(parsed),
        _ => place.blame(format!("{name:?} is not a header name: use up to {MAX_NAME_BYTES} letters, digits, - and _")),
    }
}
