//! The listeners' certificates, chosen by the name that a client asks for.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use arc_swap::ArcSwap;
use pingora_core::listeners::tls::Acceptor;
use rustls::ServerConfig;
use rustls::client::verify_server_name;
use rustls::pki_types::ServerName;
use rustls::server::{ClientHello, ParsedCertificate, ResolvesServerCert};
use rustls::sign::CertifiedKey;

use crate::clock::Timestamp;
use crate::config::Config;
use crate::gateway::read_certificate;

const FILE_POLL: Duration = Duration::from_secs(2);

/// Those of `[[certificate]]`, in its order.
#[derive(Debug)]
pub struct Certificates(Vec<FromFiles>);

#[derive(Clone, Debug)]
struct FromFiles {
    paths: [PathBuf; 2],
    /// Of the files as they were last looked at, which may not have been usable.
    stamps: [Option<Stamp>; 2],
    certificate: Arc<CertifiedKey>,
}

/// The inode, the size and the time of the last change.
type Stamp = (u64, u64, i64, i64);

/// Chooses the certificate for each TLS handshake.
#[derive(Debug)]
pub struct Resolver {
    files: ArcSwap<Certificates>,
    /// From ACME, by host.
    obtained: ArcSwap<HashMap<String, Arc<CertifiedKey>>>,
}

impl Certificates {
    pub fn read(config: &Config) -> anyhow::Result<Self> {
        if let (Some(listener), [], None) =
            (config.server.listen_tls.first(), config.certificates.as_slice(), &config.acme)
        {
            bail!(
                "{}: HTTPS on {listener} needs a certificate; add [acme], or a [[certificate]] with cert and key, or, \
                 behind another proxy, set only listen under [server]",
                config.issuer.place
            );
        }
        let each = config.certificates.iter().map(|one| {
            let paths = [one.cert.clone(), one.key.clone()];
            let stamps = stamps(&paths);
            let certificate = Arc::new(read_certificate(&one.cert, &one.key).context(one.place.clone())?);
            Ok(FromFiles { paths, stamps, certificate })
        });
        Ok(Self(each.collect::<anyhow::Result<_>>()?))
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<CertifiedKey>> {
        self.0.iter().map(|one| &one.certificate)
    }

    pub fn covering(&self, host: &str) -> Option<&Arc<CertifiedKey>> {
        self.all().find(|certificate| covers(certificate, host))
    }
}

impl FromFiles {
    /// A renewal writes two files one after the other, so a pair that does not fit leaves the old one in use.
    fn read_again(&self) -> Self {
        let stamps = stamps(&self.paths);
        let [cert, key] = &self.paths;
        let certificate = match (stamps != self.stamps).then(|| read_certificate(cert, key)) {
            None => self.certificate.clone(),
            Some(Ok(new)) => {
                tracing::info!("took up the new certificate in {}", cert.display());
                Arc::new(new)
            }
            Some(Err(cause)) => {
                tracing::warn!("keeping the certificate from before: {cause:#}");
                self.certificate.clone()
            }
        };
        Self { paths: self.paths.clone(), stamps, certificate }
    }
}

impl Resolver {
    pub fn new(certificates: Certificates) -> Self {
        Self { files: ArcSwap::from_pointee(certificates), obtained: ArcSwap::default() }
    }

    pub fn replace(&self, certificates: Certificates) {
        self.files.store(Arc::new(certificates));
    }

    pub fn set_obtained(&self, certificates: HashMap<String, Arc<CertifiedKey>>) {
        self.obtained.store(Arc::new(certificates));
    }

    pub fn has_file_for(&self, host: &str) -> bool {
        self.files.load().covering(host).is_some()
    }

    /// When the first of all the certificates in use runs out.
    pub fn first_expiry(&self) -> Option<Timestamp> {
        let files = self.files.load();
        let obtained = self.obtained.load();
        files.all().chain(obtained.values()).filter_map(|certificate| Some(validity(certificate)?.1)).min()
    }

    /// Takes up certificate files as they change.
    pub async fn watch_files(self: Arc<Self>) {
        loop {
            tokio::time::sleep(FILE_POLL).await;
            let resolver = self.clone();
            let seen = self.files.load_full();
            if seen.0.is_empty() {
                continue;
            }
            // A reload in the meantime wins.
            let look = move || {
                let now = Certificates(seen.0.iter().map(FromFiles::read_again).collect());
                resolver.files.compare_and_swap(&seen, Arc::new(now));
            };
            let _ = tokio::task::spawn_blocking(look).await;
        }
    }
}

impl ResolvesServerCert for Resolver {
    /// The first file that covers the name, or the name's own from ACME, or else the first file of all.
    fn resolve(&self, hello: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        let (name, files, obtained) =
            (hello.server_name().unwrap_or_default(), self.files.load(), self.obtained.load());
        files.covering(name).or_else(|| obtained.get(name)).or_else(|| files.all().next()).cloned()
    }
}

pub fn acceptor(resolver: Arc<Resolver>) -> anyhow::Result<Acceptor> {
    let builder = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()));
    let mut config = builder.with_safe_default_protocol_versions()?.with_no_client_auth().with_cert_resolver(resolver);
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    config.ticketer = rustls::crypto::aws_lc_rs::Ticketer::new()?;
    Ok(Acceptor::from_server_config(Arc::new(config)))
}

pub fn covers(certificate: &CertifiedKey, host: &str) -> bool {
    let leaf = certificate.end_entity_cert().and_then(ParsedCertificate::try_from).ok();
    leaf.zip(ServerName::try_from(host).ok()).is_some_and(|(leaf, name)| verify_server_name(&leaf, &name).is_ok())
}

/// Its start and its end.
pub fn validity(certificate: &CertifiedKey) -> Option<(Timestamp, Timestamp)> {
    let (_, parsed) = x509_parser::parse_x509_certificate(certificate.cert.first()?).ok()?;
    let at = |time: x509_parser::time::ASN1Time| Timestamp::from_seconds(time.timestamp());
    Some((at(parsed.validity().not_before), at(parsed.validity().not_after)))
}

fn stamps(paths: &[PathBuf; 2]) -> [Option<Stamp>; 2] {
    let stamp = |found: std::fs::Metadata| (found.ino(), found.len(), found.ctime(), found.ctime_nsec());
    paths.each_ref().map(|path| std::fs::metadata(path).ok().map(stamp))
}
