//! `[[directory]]`: an LDAP server, or Active Directory.

use std::collections::BTreeMap;
use std::time::Duration;

use schemars::JsonSchema;
use secrecy::SecretString;
use serde::Deserialize;
use url::{Host, Url};

use super::mapping::{GroupName, Mapping, MappingKeys};
use crate::base::origin::Origin;
use crate::base::trust::Trust;
use crate::config::file::error::{Blame, Checked, Source};
use crate::config::file::spanned::Spanned;
use crate::config::file::values::{FromText, OneOrMore, Text, seconds_or, secret, trust, unwrap_all};

const MAX_SERVERS: usize = 8;

/// The checked settings of one `[[directory]]`.
#[derive(Debug)]
pub struct DirectorySettings {
    pub mapping: Mapping,
    pub preset: DirectoryPreset,
    pub urls: Vec<Url>,
    pub start_tls: bool,
    pub trust: Trust,
    /// Searches are anonymous without one.
    pub service_account: Option<(String, SecretString)>,
    pub user_base: String,
    pub user_filter: String,
    pub sign_in_attributes: Vec<String>,
    pub attributes: Attributes,
    pub group_base: String,
    pub group_filter: String,
    pub nested_groups: bool,
    /// Clients are told that its e-mail addresses are verified.
    pub trust_email: bool,
    pub refresh: Duration,
    pub timeout: Duration,
}

/// The names of the LDAP attributes that guichet reads.
#[derive(Debug)]
pub struct Attributes {
    pub id: String,
    pub name: String,
    pub email: String,
    pub display_name: String,
    pub password_changed: String,
    pub group_name: String,
}

/// The kind of directory, which sets the default attributes and filters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
pub enum DirectoryPreset {
    #[serde(rename = "openldap")]
    OpenLdap,
    #[serde(rename = "active-directory")]
    ActiveDirectory,
}

/// One `[[directory]]`, as written.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DirectoryTable {
    pub(in crate::config) name: Spanned<String>,
    preset: DirectoryPreset,
    urls: Spanned<OneOrMore<ServerUrl>>,
    start_tls: Option<bool>,
    #[serde(default)]
    insecure_plain_text: bool,
    ca_file: Option<Spanned<String>>,
    #[serde(default)]
    insecure_expired_certificate: bool,
    bind_dn: Option<Spanned<String>>,
    bind_password: Option<Spanned<String>>,
    bind_password_file: Option<Spanned<String>>,
    bind_password_env: Option<Spanned<String>>,
    user_base: String,
    user_filter: Option<Text<Filter>>,
    sign_in_attributes: Option<Vec<Text<Attribute>>>,
    #[serde(default)]
    attributes: AttributesTable,
    #[serde(default)]
    claims: BTreeMap<String, Spanned<String>>,
    name_suffix: Option<Spanned<String>>,
    group_base: Option<String>,
    group_filter: Option<Text<Filter>>,
    nested_groups: Option<bool>,
    trust_email: Option<bool>,
    #[serde(default)]
    group_map: BTreeMap<String, OneOrMore<GroupName>>,
    keep_groups: Option<Vec<Text<GroupName>>>,
    #[serde(default)]
    add_groups: Vec<Text<GroupName>>,
    refresh: Option<Text<Duration>>,
    timeout: Option<Text<Duration>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct AttributesTable {
    id: Option<Text<Attribute>>,
    name: Option<Text<Attribute>>,
    email: Option<Text<Attribute>>,
    display_name: Option<Text<Attribute>>,
    password_changed: Option<Text<Attribute>>,
    group_name: Option<Text<Attribute>>,
}

struct ServerUrl(Url);
struct Filter(String);
struct Attribute(String);

impl DirectorySettings {
    /// Those that passwords reach in clear, over a network.
    pub(in crate::config) fn exposed_servers(&self) -> impl Iterator<Item = &Url> {
        self.urls.iter().filter(|url| is_exposed(url, self.start_tls))
    }
}

impl DirectoryTable {
    pub(in crate::config) fn check(self, source: &Source, admin_group: &str) -> Checked<DirectorySettings> {
        let urls = &self.urls.get_ref().0;
        let start_tls = self.start_tls.unwrap_or(true);
        if !(1..=MAX_SERVERS).contains(&urls.len()) {
            return self.urls.blame(format!("list 1 to {MAX_SERVERS} servers"));
        }
        if !self.insecure_plain_text
            && let Some(ServerUrl(url)) = urls.iter().find(|url| is_exposed(&url.0, start_tls))
        {
            return self.urls.blame(format!(
                "{url} would carry passwords unencrypted; use ldaps://, remove start_tls = false, or add \
                 insecure_plain_text = true"
            ));
        }
        // ldap3 hands rustls the address with its brackets, which is no server name.
        let is_unverifiable = |url: &Url| uses_tls(url, start_tls) && matches!(url.host(), Some(Host::Ipv6(_)));
        if let Some(ServerUrl(url)) = urls.iter().find(|url| is_unverifiable(&url.0)) {
            return self.urls.blame(format!("{url}: TLS to a directory needs a host name or an IPv4 address"));
        }
        let password =
            secret(source, "bind_password", [self.bind_password, self.bind_password_file, self.bind_password_env])?;
        let service_account = match (self.bind_dn, password) {
            (Some(dn), Some(password)) => Some((dn.into_inner(), password)),
            (None, None) => None,
            _ => return self.name.blame("give both bind_dn and bind_password, or neither to search anonymously"),
        };
        let preset = |openldap, active_directory| match self.preset {
            DirectoryPreset::OpenLdap => String::from(openldap),
            DirectoryPreset::ActiveDirectory => String::from(active_directory),
        };
        let attribute = |given: Option<Text<Attribute>>, default| given.map_or(default, |given| given.0.0);
        let filter = |given: Option<Text<Filter>>, default| given.map_or(default, |given| given.0.0);
        let attributes = Attributes {
            id: attribute(self.attributes.id, preset("entryUUID", "objectGUID")),
            name: attribute(self.attributes.name, preset("uid", "sAMAccountName")),
            email: attribute(self.attributes.email, "mail".to_owned()),
            display_name: attribute(self.attributes.display_name, preset("cn", "displayName")),
            password_changed: attribute(self.attributes.password_changed, preset("pwdChangedTime", "pwdLastSet")),
            group_name: attribute(self.attributes.group_name, preset("cn", "sAMAccountName")),
        };
        let others = self.sign_in_attributes.map_or_else(
            || preset("mail", "userPrincipalName mail").split(' ').map(str::to_owned).collect(),
            |given| unwrap_all(given).into_iter().map(|attribute| attribute.0).collect::<Vec<_>>(),
        );
        let keys = MappingKeys {
            name: self.name,
            name_suffix: self.name_suffix,
            claims: self.claims,
            group_map: self.group_map,
            keep_groups: self.keep_groups.unwrap_or_else(|| vec![Text(GroupName("*".to_owned()))]),
            add_groups: self.add_groups,
        };
        let any_group = "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup))";
        // Users can often make or join a distribution group themselves.
        let security_group = "(&(objectClass=group)(groupType:1.2.840.113556.1.4.803:=2147483648))";
        Ok(DirectorySettings {
            mapping: keys.check("directory", source, admin_group)?,
            preset: self.preset,
            urls: self.urls.into_inner().0.into_iter().map(|url| url.0).collect(),
            start_tls,
            trust: trust(self.ca_file, self.insecure_expired_certificate, source)?,
            service_account,
            user_filter: filter(
                self.user_filter,
                preset("(objectClass=person)", "(&(objectCategory=person)(objectClass=user))"),
            ),
            sign_in_attributes: [vec![attributes.name.clone()], others].concat(),
            attributes,
            group_base: self.group_base.unwrap_or_else(|| domain_of(&self.user_base).to_owned()),
            user_base: self.user_base,
            group_filter: filter(self.group_filter, preset(any_group, security_group)),
            trust_email: self.trust_email.unwrap_or(true),
            nested_groups: self.nested_groups.unwrap_or(true),
            refresh: seconds_or(self.refresh, 60),
            timeout: seconds_or(self.timeout, 5),
        })
    }
}

/// The `dc=` parts at the end of a DN, or all of it when it has none.
fn domain_of(dn: &str) -> &str {
    let tails = dn.match_indices(',').filter_map(|(at, _)| dn.get(at + 1..)).map(str::trim_start);
    let is_domain = |tail: &&str| tail.split(',').all(|part| part.trim_start().to_lowercase().starts_with("dc="));
    [dn].into_iter().chain(tails).find(is_domain).unwrap_or(dn)
}

fn uses_tls(url: &Url, start_tls: bool) -> bool {
    start_tls || url.scheme() == "ldaps"
}

fn is_exposed(url: &Url, start_tls: bool) -> bool {
    let as_web = Origin::of_uri(&format!("http://{}", url.host_str().unwrap_or_default()));
    !uses_tls(url, start_tls) && !as_web.is_some_and(|origin| origin.is_loopback())
}

impl FromText for ServerUrl {
    const EXPECTED: &'static str = "a server in quotes, such as \"ldaps://ldap.example.com\"";

    fn from_text(text: &str) -> Result<Self, String> {
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "ldap" | "ldaps") && url.has_host());
        let is_bare = |url: &Url| !text.contains('@') && matches!(url.path(), "" | "/") && url.query().is_none();
        // The text is not repeated, since it may hold a password.
        url.filter(is_bare).map(Self).ok_or_else(|| format!("expected {}, with no user and no path", Self::EXPECTED))
    }
}

impl FromText for Filter {
    const EXPECTED: &'static str = "an LDAP filter in quotes, such as \"(objectClass=person)\"";

    fn from_text(text: &str) -> Result<Self, String> {
        if text.contains('{') || text.contains("%s") {
            return Err(
                "a filter takes no placeholder: it only says which entries count, and guichet adds the name".into()
            );
        }
        let text = if text.starts_with('(') { text.to_owned() } else { format!("({text})") };
        ldap3::parse_filter(&text).map_err(|()| format!("{text:?} is not {}", Self::EXPECTED))?;
        Ok(Self(text))
    }
}

impl FromText for Attribute {
    const EXPECTED: &'static str = "an attribute's name in quotes, such as \"mail\"";

    fn from_text(text: &str) -> Result<Self, String> {
        let fits = text.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        fits.then(|| Self(text.to_owned())).ok_or_else(|| format!("{text:?} is not {}", Self::EXPECTED))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_are_searched_in_the_domain_of_the_users() {
        assert_eq!(domain_of("OU=Staff, OU=Paris, DC=corp,DC=example"), "DC=corp,DC=example");
        assert_eq!(domain_of("dc=example,dc=com"), "dc=example,dc=com");
        assert_eq!(domain_of("ou=people,o=Example"), "ou=people,o=Example");
    }
}
