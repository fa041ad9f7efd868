//! `[store]`: the database, and how it is reached.

pub mod postgres_url;

use std::fmt;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use schemars::JsonSchema;
use secrecy::ExposeSecret;
use serde::Deserialize;
use url::{Position, Url};

use super::accounts::AuditSettings;
use super::file::error::{Blame, Checked, Source};
use super::file::spanned::Spanned;
use super::file::values::{Text, secret};
use postgres_url::EXAMPLE as POSTGRES_EXAMPLE;

pub(in crate::config) const USUAL_KEY_FILE: &str = "data/master.key";
const TRUST_RANGE: RangeInclusive<Duration> = Duration::from_secs(1)..=Duration::from_secs(3600);

/// The checked settings of `[store]`, with those of `[audit]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoreSettings {
    pub database: Database,
    pub key_file: PathBuf,
    /// The environment variable that holds the master key, in place of the file.
    pub key_env: Option<String>,
    /// How long cached sessions count while the change feed cannot be read.
    pub trust_cache_for: Duration,
    /// To PostgreSQL, from one process.
    pub max_connections: u32,
    pub audit: AuditSettings,
}

/// Where the store is: a SQLite file, or a PostgreSQL database.
#[derive(Clone, PartialEq, Eq)]
pub enum Database {
    File(PathBuf),
    Postgres(Url),
}

/// `[store]`, as written.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StoreTable {
    url: Option<Spanned<String>>,
    url_file: Option<Spanned<String>>,
    url_env: Option<Spanned<String>>,
    key_file: Option<String>,
    key_env: Option<Spanned<String>>,
    trust_cache_for: Option<Spanned<Text<Duration>>>,
    max_connections: Option<Spanned<u32>>,
}

impl StoreTable {
    /// The environment variables that open the store.
    pub(in crate::config) fn secret_variables(&self) -> Vec<String> {
        [&self.key_env, &self.url_env].into_iter().flatten().map(|name| name.get_ref().clone()).collect()
    }

    pub(in crate::config) fn check(self, source: &Source, audit: AuditSettings) -> Checked<StoreSettings> {
        let key_file = source.resolve(self.key_file.as_deref().unwrap_or(USUAL_KEY_FILE));
        let is_name = |name: &str| {
            (1..=40).contains(&name.len()) && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        };
        let key_env = match self.key_env {
            Some(name) if self.key_file.is_some() => return name.blame("give only one of key_file and key_env"),
            // The value is not repeated, since it may be the key itself.
            Some(name) if !is_name(name.get_ref()) => {
                return name.blame("key_env is the name of an environment variable, such as \"GUICHET_MASTER_KEY\"");
            }
            name => name.map(Spanned::into_inner),
        };
        let given = [self.url, self.url_file, self.url_env];
        let place = given.iter().flatten().next().cloned();
        let database = match secret(source, "url", given)?.zip(place) {
            None => Database::File(source.resolve("data/guichet.db")),
            Some((url, place)) => {
                Database::parse(url.expose_secret().trim(), &source.resolve("")).or_else(|cause| place.blame(cause))?
            }
        };
        let trust_cache_for = match self.trust_cache_for {
            Some(time) if !TRUST_RANGE.contains(&time.get_ref().0) => {
                return time.blame("trust_cache_for lies between 1s and 1h");
            }
            time => time.map_or(StoreSettings::DEFAULT_TRUST, |time| time.into_inner().0),
        };
        let max_connections = match self.max_connections {
            Some(count) if database.file().is_some() => {
                return count.blame("max_connections is for PostgreSQL, and this store is a SQLite file; remove it");
            }
            Some(count) if !(4..=1000).contains(count.get_ref()) => {
                return count.blame("max_connections lies between 4 and 1000");
            }
            count => count.map_or(10, Spanned::into_inner),
        };
        Ok(StoreSettings { database, key_file, key_env, trust_cache_for, max_connections, audit })
    }
}

impl StoreSettings {
    pub const DEFAULT_TRUST: Duration = Duration::from_secs(10);

    /// Where the master key is, for messages.
    pub fn key_name(&self) -> String {
        self.key_env.as_ref().map_or_else(|| self.key_file.display().to_string(), |name| format!("${name}"))
    }

    /// The same store, in the PostgreSQL database at `url`.
    pub fn moved_to(&self, url: &str) -> Result<Self, String> {
        Ok(Self { database: Database::Postgres(postgres_url::read(url, Path::new(""))?), ..self.clone() })
    }
}

impl Database {
    pub fn file(&self) -> Option<&Path> {
        self.either(Some, |_| None)
    }

    /// The URL holds the password.
    pub fn either<'a, T>(&'a self, file: impl FnOnce(&'a Path) -> T, postgres: impl FnOnce(&'a Url) -> T) -> T {
        match self {
            Self::File(path) => file(path),
            Self::Postgres(url) => postgres(url),
        }
    }

    fn parse(text: &str, folder: &Path) -> Result<Self, String> {
        if text.starts_with("postgres") {
            return postgres_url::read(text, folder).map(Self::Postgres);
        }
        match text.strip_prefix("sqlite:").map(|path| path.strip_prefix("//").unwrap_or(path)) {
            Some(path) if !path.is_empty() && !path.contains('?') && path != ":memory:" => {
                Ok(Self::File(folder.join(path)))
            }
            _ => Err(format!(
                "the store must be a SQLite file, as in url = \"sqlite:data/guichet.db\", or a PostgreSQL database, as \
                 in url = \"{POSTGRES_EXAMPLE}\""
            )),
        }
    }
}

/// Without the user, the password and the parameters.
impl fmt::Display for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Postgres(url) => write!(f, "postgres://{}", &url[Position::BeforeHost..Position::AfterPath]),
        }
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
