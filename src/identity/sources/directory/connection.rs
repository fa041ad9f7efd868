//! Connections to a directory's servers. Each operation gets a new one, so none is ever left bound as a user.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, anyhow, bail};
use ldap3::adapters::{Adapter, EntriesOnly, PagedResults};
use ldap3::{Ldap, LdapConnAsync, LdapConnSettings, LdapResult, Scope, SearchEntry};
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use url::Url;

use super::bind_result::{PasswordRefusal, policy_request, refusal_in};
use crate::base::clock::Timestamp;
use crate::base::trust;
use crate::config::DirectorySettings;

const MAX_CONNECTIONS: usize = 32;
/// Below the 500 of OpenLDAP and the 1,000 of Active Directory.
const PAGE_SIZE: i32 = 200;
const MAX_ENTRIES: usize = 5000;
/// RFC 4511 §4.1.9: sizeLimitExceeded and adminLimitExceeded.
const LIMITS: [u32; 2] = [4, 11];

/// A list that is too long for the server, or for us. It speaks of what was asked, not of an outage.
#[derive(Debug, thiserror::Error)]
#[error("the list is cut short: {0}")]
pub struct CutShort(pub String);

/// The servers of one directory, with failover between them.
pub struct Servers {
    pub settings: Arc<DirectorySettings>,
    /// The one that answered last.
    preferred: AtomicUsize,
    connections: Semaphore,
}

/// One connection to one server.
pub struct LdapConnection {
    pub settings: Arc<DirectorySettings>,
    ldap: Ldap,
    /// Dropping it closes the connection.
    _driver: JoinSet<()>,
}

/// One result of a search.
pub struct LdapEntry {
    pub dn: String,
    /// By name in lower case, since servers answer in the case of their schema.
    attributes: HashMap<String, Vec<Vec<u8>>>,
}

impl Servers {
    pub fn new(settings: Arc<DirectorySettings>) -> Self {
        Self { settings, preferred: AtomicUsize::new(0), connections: Semaphore::new(MAX_CONNECTIONS) }
    }

    /// Runs `operation` on one server after another, until it succeeds.
    pub async fn run<T, F>(&self, operation: impl Fn(LdapConnection) -> F) -> anyhow::Result<T>
    where
        F: Future<Output = anyhow::Result<T>>,
    {
        let _permit = tokio::time::timeout(self.settings.timeout, self.connections.acquire())
            .await
            .map_err(|_| anyhow!("{MAX_CONNECTIONS} connections are busy"))??;
        let urls = &self.settings.urls;
        let mut failures = Vec::new();
        for (index, url) in urls.iter().enumerate().cycle().skip(self.preferred.load(Relaxed)).take(urls.len()) {
            let outcome = match LdapConnection::open(&self.settings, url).await {
                Ok(connection) => operation(connection).await,
                Err(cause) => Err(cause),
            };
            match outcome {
                Ok(answer) => {
                    self.preferred.store(index, Relaxed);
                    for failure in &failures {
                        tracing::warn!("{url} stands in for {failure}");
                    }
                    return Ok(answer);
                }
                Err(cause) => failures.push(format!("{url}: {cause:#}")),
            }
        }
        bail!("{}", failures.join("; "))
    }
}

impl LdapConnection {
    /// Connects, and binds as the service account.
    pub async fn open(settings: &Arc<DirectorySettings>, url: &Url) -> anyhow::Result<Self> {
        let mut options = LdapConnSettings::new().set_starttls(settings.start_tls);
        if settings.start_tls || url.scheme() == "ldaps" {
            options = options.set_config(Arc::new(settings.trust.client_config()?.with_no_client_auth()));
        }
        let connecting = async { LdapConnAsync::from_url_with_settings(options, url).await.map_err(trust::explained) };
        let connected = within(settings, connecting).await;
        let (socket, ldap) = connected.context(match url.scheme() {
            "ldap" if settings.start_tls => "cannot connect with StartTLS",
            _ => "cannot connect",
        })?;
        let mut driver = JoinSet::new();
        // Whoever waits for an answer learns of a failure.
        driver.spawn(async move { drop(socket.drive().await) });
        let mut connection = Self { settings: settings.clone(), ldap, _driver: driver };
        if settings.service_account.is_some() {
            connection.bind_as_service().await?;
        }
        Ok(connection)
    }

    /// Whether the server takes `password` for `dn`. Searches then go on as the service account.
    pub async fn accepts(&mut self, dn: &str, password: &SecretString) -> anyhow::Result<Result<(), PasswordRefusal>> {
        let bind = self.ldap.with_controls(policy_request()).simple_bind(dn, password.expose_secret());
        let result = within(&self.settings, bind).await?;
        if let Some(refusal) = refusal_in(&result) {
            return Ok(Err(refusal));
        }
        success(result).context("cannot check the password")?;
        self.bind_as_service().await?;
        Ok(Ok(()))
    }

    /// Every entry that fits, or an error: a list that a limit cut short is no answer. Referrals are not followed.
    pub async fn search(
        &mut self,
        base: &str,
        filter: &str,
        attributes: Vec<String>,
    ) -> anyhow::Result<Vec<LdapEntry>> {
        let adapters: Vec<Box<dyn Adapter<_, _>>> =
            vec![Box::new(EntriesOnly::new()), Box::new(PagedResults::new(PAGE_SIZE))];
        let search = async {
            let mut stream =
                self.ldap.streaming_search_with(adapters, base, Scope::Subtree, filter, attributes).await?;
            let mut entries = Vec::new();
            while entries.len() <= MAX_ENTRIES
                && let Some(entry) = stream.next().await?
            {
                entries.push(LdapEntry::from(SearchEntry::construct(entry)));
            }
            Ok::<_, ldap3::LdapError>((entries, stream.finish().await))
        };
        let found = within(&self.settings, search).await.and_then(|(entries, result)| {
            anyhow::ensure!(entries.len() <= MAX_ENTRIES, CutShort(format!("it has over {MAX_ENTRIES} entries")));
            let is_limited = LIMITS.contains(&result.rc);
            success(result)
                .map(|()| entries)
                .map_err(|cause| if is_limited { CutShort(cause.to_string()).into() } else { cause })
        });
        found.with_context(|| format!("cannot search {base:?}"))
    }

    async fn bind_as_service(&mut self) -> anyhow::Result<()> {
        let account = self.settings.service_account.as_ref();
        let (dn, password) = account.map_or(("", ""), |(dn, password)| (dn, password.expose_secret()));
        let bound = within(&self.settings, self.ldap.simple_bind(dn, password)).await;
        bound.and_then(success).with_context(|| format!("cannot bind as {dn:?}"))
    }
}

impl LdapEntry {
    pub fn values(&self, attribute: &str) -> &[Vec<u8>] {
        self.attributes.get(&attribute.to_ascii_lowercase()).map_or(&[], Vec::as_slice)
    }

    pub fn texts(&self, attribute: &str) -> impl Iterator<Item = &str> {
        self.values(attribute).iter().filter_map(|value| std::str::from_utf8(value).ok())
    }

    pub fn text(&self, attribute: &str) -> Option<&str> {
        self.texts(attribute).next()
    }

    pub fn number(&self, attribute: &str) -> Option<i64> {
        self.text(attribute)?.parse().ok()
    }

    /// A GeneralizedTime (RFC 4517 §3.3.13) as servers write it: to the second, in UTC.
    pub fn time(&self, attribute: &str) -> Option<Timestamp> {
        let text = self.text(attribute)?;
        let [year, month, day, hour, minute, second] = [0..4, 4..6, 6..8, 8..10, 10..12, 12..14].map(|at| text.get(at));
        Timestamp::parse(&format!("{}-{}-{}T{}:{}:{}Z", year?, month?, day?, hour?, minute?, second?))
    }
}

impl From<SearchEntry> for LdapEntry {
    fn from(SearchEntry { dn, attrs, bin_attrs }: SearchEntry) -> Self {
        let texts = attrs.into_iter().map(|(name, all)| (name, all.into_iter().map(String::into_bytes).collect()));
        Self { dn, attributes: texts.chain(bin_attrs).map(|(name, all)| (name.to_ascii_lowercase(), all)).collect() }
    }
}

/// RFC 4515 §3: any byte may be escaped, so every one that is not a letter or a digit is.
pub fn equals(attribute: &str, value: impl AsRef<[u8]>) -> String {
    let escape = |byte: &u8| {
        if byte.is_ascii_alphanumeric() { char::from(*byte).to_string() } else { format!("\\{byte:02x}") }
    };
    format!("({attribute}={})", value.as_ref().iter().map(escape).collect::<String>())
}

/// Entries that fit `filter` and any of `choices`.
pub fn any_of(filter: &str, choices: impl IntoIterator<Item = String>) -> String {
    format!("(&{filter}(|{}))", String::from_iter(choices))
}

async fn within<T, E: std::error::Error + Send + Sync + 'static>(
    settings: &DirectorySettings,
    work: impl Future<Output = Result<T, E>>,
) -> anyhow::Result<T> {
    let late = |_| anyhow!("no answer within {}", humantime::format_duration(settings.timeout));
    // The library's messages repeat their causes.
    tokio::time::timeout(settings.timeout, work).await.map_err(late)?.map_err(|cause| anyhow!("{cause}"))
}

fn success(result: LdapResult) -> anyhow::Result<()> {
    result.success().map(drop).map_err(|cause| anyhow!("{}", cause.to_string().replace(char::is_control, " ")))
}
