//! Which HTTPS hosts have a certificate.

use std::collections::BTreeMap;

use rustls::sign::CertifiedKey;

use super::tls::{Certificates, EXPIRY_NOTICE, validity};
use crate::base::clock::Timestamp;
use crate::config::{Config, Scheme};

/// Located warnings about hosts with no certificate, and certificates out of date.
pub fn warnings(config: &Config, files: &Certificates, now: Timestamp) -> Vec<String> {
    let mut warnings = Vec::new();
    for (one, read) in config.certificates.iter().zip(files.all()) {
        warnings.extend(untimely(read, now).map(|fault| format!("{}: this certificate {fault}", one.place)));
    }
    if let Some(acme) = &config.acme
        && acme.dns_command.is_none()
        && config.server.listen.is_empty()
    {
        warnings
            .push(format!("{}: the authority asks on port 80, and nothing listens for HTTP; add listen", acme.place));
    }
    let has_certificate = |host: &str| {
        config.internal_ca.is_some()
            || files.covering(host).is_some()
            || config.acme.as_ref().is_some_and(|acme| acme.hosts.contains(host))
    };
    let mut hosts = BTreeMap::new();
    let routes = config.routes.iter().filter(|route| route.upstream.is_some());
    let issuer = (&config.issuer.address.origin, &config.issuer.place);
    for (origin, place) in std::iter::once(issuer).chain(routes.map(|route| (&route.from.origin, &route.app.place))) {
        if origin.scheme == Scheme::Https {
            hosts.entry(origin.host_name()).or_insert(place);
        }
    }
    for (host, place) in hosts {
        match (config.server.listen_tls.is_empty(), config.server.trusted_proxies.is_empty()) {
            (true, true) => warnings.push(format!(
                "{place}: nothing serves {host} over HTTPS; add listen_tls and a certificate, or list the proxy in \
                 front in trusted_proxies"
            )),
            (false, _) if !has_certificate(&host) => warnings.push(format!(
                "{place}: no certificate covers {host}, so browsers will refuse it; add a [[certificate]]"
            )),
            _ => {}
        }
    }
    if let Some(ldap) = config.ldap_server.as_ref().filter(|ldap| ldap.offers_tls) {
        let is_local = ldap.listen_tls.is_empty() && ldap.listen.iter().all(|listener| listener.ip().is_loopback());
        for host in ldap.hosts.iter().filter(|host| !is_local && !has_certificate(host)) {
            warnings.push(format!(
                "{}: no certificate covers {host}, so LDAP clients will refuse it; add a [[certificate]], or correct hosts",
                ldap.place
            ));
        }
    }
    warnings
}

/// For `guichet doctor`.
pub fn check_dates(certificate: &CertifiedKey, now: Timestamp) -> anyhow::Result<String> {
    match (untimely(certificate, now), validity(certificate)) {
        (None, Some((_, end))) => Ok(format!("valid until {end}")),
        (fault, _) => anyhow::bail!("{}", fault.as_deref().unwrap_or("its dates cannot be read")),
    }
}

fn untimely(certificate: &CertifiedKey, now: Timestamp) -> Option<String> {
    let (start, end) = validity(certificate)?;
    if end <= now {
        Some(format!("expired on {end}; renew it"))
    } else if end <= now + EXPIRY_NOTICE {
        Some(format!("expires on {end}; renew it"))
    } else {
        (now < start).then(|| format!("is not valid before {start}; check the clock"))
    }
}
