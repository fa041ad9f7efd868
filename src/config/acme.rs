//! `[acme]`: certificates from an authority, by HTTP-01.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use secrecy::{ExposeSecret, SecretSlice};
use serde::Deserialize;
use url::{Host, Url};

use super::address::{Origin, Scheme};
use super::error::{Blame, Checked, Source};
use super::spanned::Spanned;
use super::values::{FromText, secret, trust};
use crate::token;
use crate::trust::Trust;

const LETS_ENCRYPT: &str = "https://acme-v02.api.letsencrypt.org/directory";
const MAX_HOSTS: usize = 1000;

/// The checked settings of `[acme]`.
#[derive(Debug)]
pub struct AcmeSettings {
    /// `file:line`.
    pub place: String,
    pub directory_url: String,
    pub email: Option<String>,
    pub trust: Trust,
    /// RFC 8555 §7.3.4: the key's id, and the key.
    pub external_account: Option<(String, SecretSlice<u8>)>,
    /// Those that a `[[certificate]]` covers are among them.
    pub hosts: BTreeSet<String>,
}

/// `[acme]`, as written.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AcmeTable {
    agree_to_terms: Spanned<bool>,
    email: Option<Spanned<String>>,
    directory_url: Option<Spanned<String>>,
    ca_file: Option<Spanned<String>>,
    hosts: Option<Vec<Spanned<String>>>,
    external_account_id: Option<String>,
    external_account_key: Option<Spanned<String>>,
    external_account_key_file: Option<Spanned<String>>,
    external_account_key_env: Option<Spanned<String>>,
}

impl AcmeTable {
    /// `served` are the origins that guichet itself answers for.
    pub(super) fn check<'a>(self, source: &Source, served: impl Iterator<Item = &'a Origin>) -> Checked<AcmeSettings> {
        let agreed = &self.agree_to_terms;
        if !agreed.get_ref() {
            return agreed.blame("the authority gives nothing unless you agree to its terms; or remove [acme]");
        }
        let is_address = |text: &str| text.contains('@') && !text.contains([' ', ',', ':', '?']);
        if let Some(email) = &self.email
            && !is_address(email.get_ref())
        {
            return email.blame("give one e-mail address, as in email = \"ops@example.com\"");
        }
        if let Some(url) = &self.directory_url
            && Url::from_text(url.get_ref()).or_else(|cause| url.blame(cause))?.scheme() != "https"
        {
            return url.blame("an ACME directory is served over https://");
        }
        let keys = [self.external_account_key, self.external_account_key_file, self.external_account_key_env];
        let key = secret(source, "external_account_key", keys)?;
        let key = key.map(|key| token::decode(key.expose_secret().trim_end_matches('=')));
        let external_account = match (self.external_account_id, key) {
            (Some(id), Some(Some(key))) => Some((id, key.into())),
            (None, None) => None,
            _ => return agreed.blame("give both external_account_id and external_account_key, the key in base64url"),
        };
        let hosts: BTreeSet<String> = match self.hosts {
            Some(given) => given.iter().map(host).collect::<Checked<_>>()?,
            None => served.filter(|origin| can_be_proved(origin)).map(Origin::host_name).collect(),
        };
        if hosts.len() > MAX_HOSTS {
            return agreed.blame(format!("ACME takes at most {MAX_HOSTS} hosts; list them in hosts"));
        }
        Ok(AcmeSettings {
            place: source.place(agreed.span().start),
            directory_url: self.directory_url.map_or_else(|| LETS_ENCRYPT.to_owned(), Spanned::into_inner),
            email: self.email.map(Spanned::into_inner),
            trust: trust(self.ca_file, false, source)?,
            external_account,
            hosts,
        })
    }
}

fn host(given: &Spanned<String>) -> Checked<String> {
    let origin = Origin::of_uri(&format!("https://{}", given.get_ref()));
    match origin.filter(|origin| can_be_proved(origin) && !given.get_ref().contains([':', '/', '@'])) {
        Some(origin) => Ok(origin.host_name()),
        None => given.blame("give a host's name alone; HTTP-01 cannot prove a wildcard, an IP address or localhost"),
    }
}

fn can_be_proved(origin: &Origin) -> bool {
    let is_named = matches!(&origin.host, Host::Domain(name) if !name.contains('*'));
    origin.scheme == Scheme::Https && is_named && !origin.is_loopback()
}
