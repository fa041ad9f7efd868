//! The listeners' certificates, chosen by the name that a client asks for.

use std::sync::Arc;

use anyhow::{Context, bail};
use arc_swap::ArcSwap;
use pingora_core::listeners::tls::Acceptor;
use rustls::ServerConfig;
use rustls::client::verify_server_name;
use rustls::pki_types::ServerName;
use rustls::server::{ClientHello, ParsedCertificate, ResolvesServerCert};
use rustls::sign::CertifiedKey;

use crate::config::Config;
use crate::gateway::read_certificate;

#[derive(Debug)]
pub struct Certificates(Vec<Arc<CertifiedKey>>);

#[derive(Debug)]
pub struct Resolver(ArcSwap<Certificates>);

impl Certificates {
    pub fn read(config: &Config) -> anyhow::Result<Self> {
        if let (Some(listener), []) = (config.server.listen_tls.first(), config.certificates.as_slice()) {
            bail!(
                "{}: HTTPS on {listener} needs a certificate; add a [[certificate]] with cert and key, or, behind \
                 another proxy, set only listen under [server]",
                config.issuer.place
            );
        }
        let each =
            config.certificates.iter().map(|one| read_certificate(&one.cert, &one.key).context(one.place.clone()));
        Ok(Self(each.map(|read| read.map(Arc::new)).collect::<Result<_, _>>()?))
    }
}

impl Resolver {
    pub fn new(certificates: Certificates) -> Self {
        Self(ArcSwap::from_pointee(certificates))
    }

    pub fn replace(&self, certificates: Certificates) {
        self.0.store(Arc::new(certificates));
    }
}

impl ResolvesServerCert for Resolver {
    /// The first certificate that covers the name, or else the first of all.
    fn resolve(&self, hello: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        let name = hello.server_name().and_then(|name| ServerName::try_from(name).ok());
        let covers = |one: &&Arc<CertifiedKey>| {
            let leaf = one.end_entity_cert().and_then(ParsedCertificate::try_from).ok();
            leaf.zip(name.as_ref()).is_some_and(|(leaf, name)| verify_server_name(&leaf, name).is_ok())
        };
        let all = self.0.load();
        all.0.iter().find(covers).or(all.0.first()).cloned()
    }
}

pub fn acceptor(resolver: Arc<Resolver>) -> anyhow::Result<Acceptor> {
    let builder = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()));
    let mut config = builder.with_safe_default_protocol_versions()?.with_no_client_auth().with_cert_resolver(resolver);
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    config.ticketer = rustls::crypto::aws_lc_rs::Ticketer::new()?;
    Ok(Acceptor::from_server_config(Arc::new(config)))
}
