//! `[internal_ca]`: certificates from a root of guichet's own.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::base::origin::{Origin, Scheme};
use crate::config::LdapServerSettings;
use crate::config::file::error::{Blame, Checked};
use crate::config::file::spanned::Spanned;
use crate::config::file::values::Text;

const DAY: u64 = 86_400;
/// Apple's systems refuse a certificate that lasts longer.
const LIFETIMES: RangeInclusive<Duration> = Duration::from_secs(5)..=Duration::from_secs(824 * DAY);

/// The checked settings of `[internal_ca]`.
#[derive(Debug)]
pub struct InternalCaSettings {
    pub lifetime: Duration,
    /// Names, wildcards and IP addresses. Those that a `[[certificate]]` covers are among them.
    pub hosts: BTreeSet<String>,
    /// Those of the LDAP server. They share one certificate, since many of its clients do not say which they ask for.
    pub ldap_hosts: BTreeSet<String>,
}

/// `[internal_ca]`, as written.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct InternalCaTable {
    lifetime: Option<Spanned<Text<Duration>>>,
}

impl InternalCaTable {
    /// `served` are the origins that guichet itself answers for, less those that ACME takes.
    pub(in crate::config) fn check<'a>(
        self,
        served: impl Iterator<Item = &'a Origin>,
        ldap: Option<&LdapServerSettings>,
    ) -> Checked<InternalCaSettings> {
        let lifetime = match self.lifetime {
            Some(given) if !LIFETIMES.contains(&given.get_ref().0) => {
                return given.blame("a certificate's lifetime lies between 5s and 824d");
            }
            Some(given) => given.into_inner().0,
            None => Duration::from_secs(30 * DAY),
        };
        let hosts = served.filter(|origin| origin.scheme == Scheme::Https).map(Origin::host_name).collect();
        let ldap_hosts = ldap.map(LdapServerSettings::certified_hosts).unwrap_or_default();
        Ok(InternalCaSettings { lifetime, hosts, ldap_hosts })
    }
}
