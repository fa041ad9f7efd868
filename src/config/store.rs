//! `[store]`: the database, and how it is reached.

use std::collections::BTreeMap;
use std::fmt;
use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use schemars::JsonSchema;
use secrecy::ExposeSecret;
use serde::Deserialize;
use url::{Position, Url};

use super::accounts::AuditSettings;
use super::error::{Blame, Checked, Source};
use super::spanned::Spanned;
use super::values::{Text, secret};

const TRUST_RANGE: RangeInclusive<Duration> = Duration::from_secs(1)..=Duration::from_secs(3600);
const POSTGRES_EXAMPLE: &str = "postgres://guichet:PASSWORD@db.example.com/guichet";

/// The checked settings of `[store]`, with those of `[audit]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoreSettings {
    pub database: Database,
    pub key_file: PathBuf,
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
    trust_cache_for: Option<Spanned<Text<Duration>>>,
    max_connections: Option<Spanned<u32>>,
}

impl StoreTable {
    pub(super) fn check(self, source: &Source, audit: AuditSettings) -> Checked<StoreSettings> {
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
        let key_file = source.resolve(self.key_file.as_deref().unwrap_or("data/master.key"));
        Ok(StoreSettings { database, key_file, trust_cache_for, max_connections, audit })
    }
}

impl StoreSettings {
    pub const DEFAULT_TRUST: Duration = Duration::from_secs(10);

    /// The same store, in the PostgreSQL database at `url`.
    pub fn moved_to(&self, url: &str) -> Result<Self, String> {
        Ok(Self { database: Database::Postgres(postgres_url(url, Path::new(""))?), ..self.clone() })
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
            return postgres_url(text, folder).map(Self::Postgres);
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

/// No error quotes more of `text` than a file's name: any other part may be a piece of a badly encoded password.
fn postgres_url(text: &str, folder: &Path) -> Result<Url, String> {
    const FILES: [&str; 3] = ["sslrootcert", "sslcert", "sslkey"];
    const OTHERS: [&str; 6] = ["sslmode", "host", "user", "password", "options", "application_name"];
    const MODES: [&str; 5] = ["verify-full", "verify-ca", "require", "prefer", "disable"];

    let is_sound = |url: &Url| {
        let is_postgres = ["postgres", "postgresql"].contains(&url.scheme()) && !url.cannot_be_a_base();
        is_postgres && url.fragment().is_none() && !url.path().contains('@')
    };
    let mut url = Url::parse(text).ok().filter(is_sound).ok_or(format!(
        "this is not a URL like {POSTGRES_EXAMPLE}; in a password, write / ? # @ % as %2F %3F %23 %40 %25"
    ))?;
    let mut pairs = BTreeMap::new();
    for (key, value) in url.query_pairs().into_owned() {
        let value = if FILES.contains(&key.as_str()) { readable(&folder.join(value))? } else { value };
        if !FILES.iter().chain(&OTHERS).any(|known| *known == key) || pairs.insert(key, value).is_some() {
            let known = [&OTHERS[..], &FILES].concat().join(", ");
            return Err(format!("the URL has an unknown or repeated parameter; it can have {known}"));
        }
    }
    let host = pairs.get("host").map(String::as_str).or(url.host_str()).unwrap_or_default();
    if host.is_empty() || url.path().len() < 2 {
        return Err(format!("the URL must name a host and a database, as in {POSTGRES_EXAMPLE}"));
    }

    // Whoever can pose as the database can let anyone in, so TLS is verified unless the URL says otherwise.
    let is_socket = host.starts_with('/') || host.to_ascii_lowercase().starts_with("%2f");
    let is_loopback =
        host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
    let has_authority = pairs.contains_key("sslrootcert");
    let usual = if (is_socket || is_loopback) && !has_authority { "prefer" } else { "verify-full" };
    let mode = pairs.entry("sslmode".to_owned()).or_insert(usual.to_owned());
    if !MODES.contains(&mode.as_str()) {
        return Err(format!("sslmode is one of {}", MODES.join(", ")));
    }
    if has_authority && !mode.starts_with("verify") {
        return Err("this sslmode would not check the server against sslrootcert; write sslmode=verify-full".to_owned());
    }
    pairs.entry("application_name".to_owned()).or_insert("guichet".to_owned());
    url.query_pairs_mut().clear().extend_pairs(pairs);
    Ok(url)
}

/// The driver's own error would not say which file it lacks.
fn readable(file: &Path) -> Result<String, String> {
    let name = file.display().to_string();
    std::fs::File::open(file).map_err(|cause| format!("cannot read {name}: {cause}")).map(|_| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tls_is_verified_unless_the_database_is_on_this_host_or_the_url_says_otherwise() {
        for (text, mode) in [
            ("postgres://db.example.com/guichet", "verify-full"),
            ("postgres://10.0.0.1/guichet", "verify-full"),
            ("postgres://localhost/guichet?host=db.example.com", "verify-full"),
            ("postgres://localhost/guichet?sslrootcert=Cargo.toml", "verify-full"),
            ("postgres://db.example.com/guichet?sslmode=disable", "disable"),
            ("postgresql://[::1]/guichet", "prefer"),
            ("postgres:///guichet?host=/run/postgresql", "prefer"),
        ] {
            let url = postgres_url(text, Path::new("")).unwrap();
            assert_eq!(url.query_pairs().find(|(key, _)| key == "sslmode").unwrap().1, mode, "{text}");
        }
    }
}
