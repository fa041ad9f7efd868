//! Requests to a service that the configuration names: bounded in time and size, and never redirected.

use std::io;
use std::sync::OnceLock;
use std::time::Duration;

use super::origin::{Origin, Scheme};
use super::trust::{self, Trust};

const MAX_REPLY_BYTES: usize = 1 << 20;

/// An HTTP client for one configured service.
pub struct Fetcher {
    origin: Origin,
    trust: Trust,
    timeout: Duration,
    /// Made at first need, since loading the system's roots takes time and memory.
    http: OnceLock<anyhow::Result<reqwest::Client>>,
}

impl Fetcher {
    pub fn new(origin: Origin, trust: Trust, timeout: Duration) -> Self {
        Self { origin, trust, timeout, http: OnceLock::new() }
    }

    /// The service may name other addresses than its own, but only under HTTPS.
    pub fn check_address(&self, address: &str) -> io::Result<()> {
        let origin = Origin::of_uri(address);
        if origin.is_some_and(|origin| origin.scheme == Scheme::Https || origin == self.origin) {
            return Ok(());
        }
        Err(io::Error::other(format!("{} names {address:?}, which is not HTTPS", self.origin)))
    }

    pub async fn send(&self, request: http::Request<impl Into<reqwest::Body>>) -> io::Result<http::Response<Vec<u8>>> {
        self.check_address(&request.uri().to_string())?;
        let http =
            self.http.get_or_init(|| self.client()).as_ref().map_err(|cause| io::Error::other(format!("{cause:?}")))?;
        let mut reply = http.execute(request.try_into().map_err(io::Error::other)?).await.map_err(trust::explained)?;
        let mut response = http::Response::new(Vec::new());
        *response.status_mut() = reply.status();
        *response.headers_mut() = reply.headers().clone();
        while let Some(chunk) = reply.chunk().await.map_err(io::Error::other)? {
            if response.body().len() + chunk.len() > MAX_REPLY_BYTES {
                return Err(io::Error::other("the answer is larger than 1 MiB"));
            }
            response.body_mut().extend_from_slice(&chunk);
        }
        Ok(response)
    }

    fn client(&self) -> anyhow::Result<reqwest::Client> {
        let mut builder = client_builder(&self.trust)?.timeout(self.timeout);
        if self.origin.is_loopback() {
            builder = builder.no_proxy();
        }
        Ok(builder.user_agent(concat!("guichet/", env!("CARGO_PKG_VERSION"))).build()?)
    }
}

/// For a client that follows no redirect, and checks certificates as `trust` says.
pub fn client_builder(trust: &Trust) -> anyhow::Result<reqwest::ClientBuilder> {
    let mut tls = trust.client_config()?.with_no_client_auth();
    tls.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(reqwest::Client::builder().tls_backend_preconfigured(tls).redirect(reqwest::redirect::Policy::none()))
}
