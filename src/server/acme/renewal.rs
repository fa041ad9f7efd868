//! Renewal information (RFC 9773): the authority says when to renew, and says so early if it must revoke.

use std::time::Duration;

use anyhow::Context;
use instant_acme::{CertificateIdentifier, Error};
use rustls::pki_types::Der;
use rustls::sign::CertifiedKey;
use x509_parser::extensions::ParsedExtension;

use super::order::Authority;
use crate::base::clock::Timestamp;
use crate::base::token::Digest;

/// §4.3.3: after an error, and when the authority offers none.
pub const USUAL_PAUSE: Duration = Duration::from_secs(6 * 3600);
/// §4.3.2.
const SHORTEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_PAUSE: Duration = Duration::from_secs(86_400);

/// What the authority advises about one certificate.
pub struct Advice {
    pub renew_at: Timestamp,
    /// How long to wait before asking again.
    pub pause: Duration,
}

/// §4.1. `None` for a certificate that does not name its authority's key.
pub fn identifier(certificate: &CertifiedKey) -> Option<CertificateIdentifier<'static>> {
    let (_, parsed) = x509_parser::parse_x509_certificate(certificate.cert.first()?).ok()?;
    let key_id = parsed.iter_extensions().find_map(|extension| match extension.parsed_extension() {
        ParsedExtension::AuthorityKeyIdentifier(authority) => authority.key_identifier.as_ref(),
        _ => None,
    })?;
    Some(CertificateIdentifier::new(Der::from_slice(key_id.0), Der::from_slice(parsed.raw_serial())).into_owned())
}

/// `None` when the authority has no such service.
pub async fn ask(authority: &Authority<'_>, certificate: &CertifiedKey) -> anyhow::Result<Option<Advice>> {
    let Some(id) = identifier(certificate) else { return Ok(None) };
    let account = authority.stored_account().await?.context("there is no account")?;
    let (info, pause) = match account.renewal_info(&id).await {
        Err(Error::Unsupported(_)) => return Ok(None),
        answer => answer?,
    };
    let [start, end] = [info.suggested_window.start, info.suggested_window.end]
        .map(|time| Timestamp::from_seconds(time.unix_timestamp()));
    anyhow::ensure!(start < end, "its window ends before it starts");
    // §4.2: anywhere in the window. The certificate picks the place, so that all nodes and all answers agree.
    let share = Digest::of(&id.to_string()).bytes().first().copied().unwrap_or_default();
    let renew_at = start + end.since(start) * u32::from(share) / 256;
    Ok(Some(Advice { renew_at, pause: pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE) }))
}
