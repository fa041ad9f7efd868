//! Certificates that change while the server runs: from an ACME authority, and from files.

mod acme;
mod advice;
mod dns;
mod files;
pub mod internal;
mod lan;
pub mod pebble;

use std::sync::Arc;

use rustls::RootCertStore;
use tokio::net::TcpStream;

use crate::harness::Authority;

/// The certificate that `port` shows for `host`, if it is valid under `roots`.
pub async fn served(port: u16, host: &'static str, roots: RootCertStore) -> Option<Vec<u8>> {
    let builder =
        rustls::ClientConfig::builder_with_provider(Authority::crypto()).with_safe_default_protocol_versions();
    let config = builder.unwrap().with_root_certificates(roots).with_no_client_auth();
    let stream = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
    let stream =
        tokio_rustls::TlsConnector::from(Arc::new(config)).connect(host.try_into().unwrap(), stream).await.ok()?;
    Some(stream.get_ref().1.peer_certificates()?[0].to_vec())
}
