//! The scheme, host and port of a URL.

use std::fmt;
use std::sync::Arc;

use url::{Host, Url};

/// The scheme of a web origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scheme {
    Http,
    Https,
}

/// Scheme, host and port, spelled as browsers spell them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub scheme: Scheme,
    pub host: Host,
    pub port: u16,
    text: Arc<str>,
}

impl Scheme {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Http => "http",
            Self::Https => "https",
        }
    }

    pub fn default_port(self) -> u16 {
        match self {
            Self::Http => 80,
            Self::Https => 443,
        }
    }
}

impl Origin {
    pub fn of(url: &Url) -> Option<Self> {
        let scheme = [Scheme::Http, Scheme::Https].into_iter().find(|scheme| scheme.as_str() == url.scheme())?;
        let text = url.origin().ascii_serialization().into();
        Some(Self { scheme, host: url.host()?.to_owned(), port: url.port_or_known_default()?, text })
    }

    /// Absent for what is not a web address, such as a native app's own scheme.
    pub fn of_uri(uri: &str) -> Option<Self> {
        Self::of(&Url::parse(uri).ok()?)
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The value of a Host header.
    pub fn authority(&self) -> &str {
        self.text.get(self.scheme.as_str().len() + "://".len()..).unwrap_or_default()
    }

    /// The host as DNS and TLS know it: an IPv6 address has no brackets.
    pub fn host_name(&self) -> String {
        self.host.to_string().trim_matches(['[', ']']).to_owned()
    }

    pub fn is_wildcard(&self) -> bool {
        self.authority().starts_with('*')
    }

    /// This wildcard origin, for one of its hosts.
    pub fn on(&self, host: &str) -> Self {
        let text = self.text.replacen(&self.host.to_string(), host, 1).into();
        Self { host: Host::Domain(host.to_owned()), text, ..*self }
    }

    pub fn is_secure_context(&self) -> bool {
        self.scheme == Scheme::Https || self.is_loopback()
    }

    pub fn is_loopback(&self) -> bool {
        match &self.host {
            Host::Domain(name) => name == "localhost" || name.ends_with(".localhost"),
            Host::Ipv4(address) => address.is_loopback(),
            Host::Ipv6(address) => address.is_loopback(),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
