//! `[acme]`: certificates from an authority, by HTTP-01 or DNS-01.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use secrecy::{ExposeSecret, SecretSlice};
use serde::Deserialize;
use url::{Host, Url};

use crate::base::origin::{Origin, Scheme};
use crate::base::token;
use crate::base::trust::Trust;
use crate::config::file::error::{Blame, Checked, Source};
use crate::config::file::spanned::Spanned;
use crate::config::file::values::{FromText, Text, secret, trust};

const LETS_ENCRYPT: &str = "https://acme-v02.api.letsencrypt.org/directory";
const MAX_HOSTS: usize = 1000;
const USUAL_DNS_WAIT: Duration = Duration::from_secs(60);
const LONGEST_DNS_WAIT: Duration = Duration::from_secs(3600);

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
    /// With this, hosts are proved by DNS-01.
    pub dns_command: Option<DnsCommand>,
}

/// The program that sets and removes TXT records.
#[derive(Debug)]
pub struct DnsCommand {
    pub program: PathBuf,
    pub arguments: Vec<String>,
    /// How long a record takes to reach all of its name servers.
    pub wait: Duration,
    /// It inherits the environment, but for these.
    pub hidden_variables: Vec<String>,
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
    dns_command: Option<Spanned<Vec<String>>>,
    dns_wait: Option<Spanned<Text<Duration>>>,
    external_account_id: Option<String>,
    external_account_key: Option<Spanned<String>>,
    external_account_key_file: Option<Spanned<String>>,
    external_account_key_env: Option<Spanned<String>>,
}

impl AcmeTable {
    /// `served` are the origins that guichet itself answers for.
    pub(in crate::config) fn check<'a>(
        self,
        source: &Source,
        served: impl Iterator<Item = &'a Origin>,
        hidden_variables: Vec<String>,
    ) -> Checked<AcmeSettings> {
        let dns_command = self.dns_command(source, hidden_variables)?;
        let has_dns = dns_command.is_some();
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
            Some(given) => given.iter().map(|name| host(name, has_dns)).collect::<Checked<_>>()?,
            None => served.filter(|origin| can_be_proved(origin, has_dns)).map(Origin::host_name).collect(),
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
            dns_command,
        })
    }

    fn dns_command(&self, source: &Source, hidden_variables: Vec<String>) -> Checked<Option<DnsCommand>> {
        let wait = match &self.dns_wait {
            Some(wait) if self.dns_command.is_none() => return wait.blame("dns_wait needs dns_command"),
            Some(wait) if wait.get_ref().0 > LONGEST_DNS_WAIT => return wait.blame("dns_wait is at most 1h"),
            Some(wait) => wait.get_ref().0,
            None => USUAL_DNS_WAIT,
        };
        let Some(words) = &self.dns_command else { return Ok(None) };
        let Some((name, arguments)) = words.get_ref().split_first() else {
            return words.blame(
                "dns_command is a program and its arguments, as in [\"./set-txt\", \"--zone\", \"example.com\"]",
            );
        };
        // As in a shell, a name with no slash is looked for in PATH.
        let program = if name.contains('/') { source.resolve(name) } else { name.into() };
        if name.contains(' ') && !program.exists() {
            return words.blame("no shell reads dns_command; give the program and each argument its own quotes");
        }
        Ok(Some(DnsCommand { program, arguments: arguments.to_vec(), wait, hidden_variables }))
    }
}

fn host(given: &Spanned<String>, has_dns: bool) -> Checked<String> {
    let origin = Origin::of_uri(&format!("https://{}", given.get_ref()));
    match origin.filter(|origin| can_be_proved(origin, has_dns) && !given.get_ref().contains([':', '/', '@'])) {
        Some(origin) => Ok(origin.host_name()),
        None => given.blame("give a host's name alone; ACME cannot prove a wildcard without dns_command, nor an IP address or localhost"),
    }
}

fn can_be_proved(origin: &Origin, has_dns: bool) -> bool {
    let Host::Domain(name) = &origin.host else { return false };
    let below_wildcard = if has_dns { name.strip_prefix("*.") } else { None };
    let is_named = !below_wildcard.unwrap_or(name).contains('*');
    origin.scheme == Scheme::Https && is_named && !origin.is_loopback()
}
