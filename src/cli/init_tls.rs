//! The ways to HTTPS that `guichet init` offers.

use std::io::{self, Write};

use clap::ValueEnum;

use super::terminal::remark;

/// Where the certificates come from.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Tls {
    /// A root of guichet's own, which your devices must trust: for a LAN with no public DNS
    Internal,
    /// Let's Encrypt, whose terms you agree to; it must reach this machine on port 80
    Acme,
    /// Let's Encrypt, whose terms you agree to, through a command of yours that sets a DNS record
    AcmeDns,
    /// Certificate files that you have
    Files,
    /// None: another proxy on this machine ends TLS
    Proxy,
}

/// What the starter file says when no address needs a certificate.
pub const NOT_NEEDED: &str = "\
# guichet listens on the ports that the issuer and the routes name.
# An https:// address needs a certificate. On a LAN, add the line [internal_ca]. Or have Let's Encrypt give them:
# [acme]
# agree_to_terms = true
# Or give files:
# [[certificate]]
# cert = \"tls/fullchain.pem\"
# key = \"tls/privkey.pem\"";

impl Tls {
    /// Asks at the terminal.
    pub fn ask() -> anyhow::Result<Self> {
        remark("Where do the certificates for HTTPS come from?");
        for value in Self::value_variants().iter().filter_map(Self::to_possible_value) {
            remark(format_args!(
                "  {:<9} {}",
                value.get_name(),
                value.get_help().map(ToString::to_string).unwrap_or_default()
            ));
        }
        write!(io::stderr(), "Type one of these: ")?;
        let mut typed = String::new();
        io::stdin().read_line(&mut typed)?;
        Self::from_str(typed.trim(), true).map_err(|_| anyhow::anyhow!("that is none of them, and nothing was written"))
    }

    /// Its part of the starter file. `dns_command` is a TOML string.
    pub fn table(self, dns_command: &str) -> String {
        match self {
            Self::Internal => "# Certificates come from a root of guichet's own, which `guichet ca export` prints.\n\
                               [internal_ca]"
                .to_owned(),
            Self::Acme => "# Certificates come from Let's Encrypt.\n[acme]\nagree_to_terms = true".to_owned(),
            Self::AcmeDns => format!(
                "{}\n# It is run with the arguments present or cleanup, a TXT record's name, and its value.\n\
                 dns_command = [{dns_command}]",
                Self::Acme.table("")
            ),
            Self::Files => "# Or, in its place, [acme] or [internal_ca].\n\
                            [[certificate]]\ncert = \"tls/fullchain.pem\"\nkey = \"tls/privkey.pem\""
                .to_owned(),
            Self::Proxy => "# The proxy in front must pass Host on, and send X-Forwarded-Proto and X-Forwarded-For.\n\
                            [server]\nlisten = [\"127.0.0.1:8080\"]\ntrusted_proxies = [\"127.0.0.1\"]"
                .to_owned(),
        }
    }

    /// What is to be done before the first start.
    pub fn first_step(self) -> &'static str {
        match self {
            Self::Internal => "have your devices trust the root that `guichet ca export` prints, ",
            Self::Acme => "point the name at this machine, open ports 80 and 443, ",
            Self::AcmeDns => "point the name at this machine, ",
            Self::Files => "put your certificate and its key where the file says or turn on [acme] there, ",
            Self::Proxy => "point your proxy at 127.0.0.1:8080, ",
        }
    }
}
