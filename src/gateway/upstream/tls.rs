//! Certificates and keys from PEM files, for listeners and for HTTPS upstreams.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow, bail};
use pingora_core::protocols::tls::CaType;
use pingora_core::utils::tls::{CertKey, WrappedX509, parse_x509};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;

use crate::config::Upstream;

/// How an upstream is verified, and how guichet proves itself to it.
#[derive(Default)]
pub struct Trust {
    pub authorities: Option<Arc<CaType>>,
    pub client_certificate: Option<Arc<CertKey>>,
}

impl Trust {
    pub fn read(upstream: &Upstream) -> anyhow::Result<Self> {
        let mut trust = Self::default();
        if let Some(file) = &upstream.ca_file {
            trust.authorities =
                Some(read_chain(file)?.iter().map(|der| WrappedX509::new(der.to_vec(), parse_x509)).collect());
        }
        if let Some((cert, key)) = &upstream.client_certificate {
            let chain = read_certificate(cert, key)?.cert.iter().map(|der| der.to_vec()).collect();
            trust.client_certificate = Some(Arc::new(CertKey::new(chain, read_key(key)?.secret_der().to_vec())));
        }
        Ok(trust)
    }
}

/// A chain with the key that belongs to it.
pub fn read_certificate(cert: &Path, key: &Path) -> anyhow::Result<CertifiedKey> {
    let provider = rustls::crypto::aws_lc_rs::default_provider();
    CertifiedKey::from_der(read_chain(cert)?, read_key(key)?, &provider).map_err(|cause| match cause {
        rustls::Error::InconsistentKeys(_) => {
            anyhow!("{} is not the key of the first certificate in {}", key.display(), cert.display())
        }
        cause => anyhow!("cannot use {} with {}: {cause}", cert.display(), key.display()),
    })
}

fn read_chain(file: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let chain: Vec<_> = CertificateDer::pem_slice_iter(&read_pem(file)?).collect::<Result<_, _>>().unwrap_or_default();
    // pingora panics on one that it cannot parse.
    if chain.is_empty() || chain.iter().any(|der| x509_parser::parse_x509_certificate(der).is_err()) {
        bail!("{} does not hold certificates in PEM form", file.display());
    }
    Ok(chain)
}

fn read_key(file: &Path) -> anyhow::Result<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_slice(&read_pem(file)?)
        .map_err(|_| anyhow!("{} holds no unencrypted private key in PEM form", file.display()))
}

fn read_pem(file: &Path) -> anyhow::Result<Vec<u8>> {
    let bytes = std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    Ok(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).to_vec())
}
