//! A provider's metadata and keys, and the way to it.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, bail};
use openidconnect::core::CoreProviderMetadata;
use openidconnect::{AsyncHttpClient, HttpRequest, HttpResponse, IssuerUrl};
use tokio::sync::Mutex;

use crate::clock::Timestamp;
use crate::config::ProviderSettings;
use crate::fetch::Fetcher;

const KEPT_FOR: Duration = Duration::from_secs(3600);
/// Anyone can cause a fetch. So after a failure or an unknown key, the next fetch waits at least this long.
const PAUSE: Duration = Duration::from_secs(2);

/// Fetches a provider's metadata and keys, and caches them.
pub struct Remote {
    pub settings: Arc<ProviderSettings>,
    pub fetcher: Fetcher,
    fetched: Mutex<Fetched>,
}

#[derive(Default)]
struct Fetched {
    /// A failed fetch does not clear this, so that nobody can make guichet throw good keys away.
    good: Option<(Timestamp, Arc<CoreProviderMetadata>)>,
    failure: Option<(Timestamp, String)>,
}

impl Remote {
    pub fn new(settings: Arc<ProviderSettings>) -> Self {
        let fetcher = Fetcher::new(settings.origin.clone(), settings.trust.clone(), settings.timeout);
        Self { settings, fetcher, fetched: Mutex::default() }
    }

    pub async fn metadata(&self) -> anyhow::Result<Arc<CoreProviderMetadata>> {
        self.no_older_than(KEPT_FOR).await
    }

    /// For a signature that no known key verifies: the provider may have a new one.
    pub async fn fresh_metadata(&self) -> anyhow::Result<Arc<CoreProviderMetadata>> {
        self.no_older_than(PAUSE).await
    }

    async fn no_older_than(&self, age: Duration) -> anyhow::Result<Arc<CoreProviderMetadata>> {
        let mut fetched = self.fetched.lock().await;
        // The clock is read here, since the wait for the lock or for the provider may be long.
        let is_within = |at: &Timestamp, age| Timestamp::now().since(*at) < age;
        if let Some((at, metadata)) = &fetched.good
            && is_within(at, age)
        {
            return Ok(metadata.clone());
        }
        if let Some((at, cause)) = &fetched.failure
            && is_within(at, PAUSE)
        {
            bail!("{cause}");
        }
        match CoreProviderMetadata::discover_async(IssuerUrl::new(self.settings.issuer.clone())?, self).await {
            Ok(metadata) => {
                let metadata = Arc::new(metadata);
                fetched.good = Some((Timestamp::now(), metadata.clone()));
                Ok(metadata)
            }
            Err(cause) => {
                let cause = format!("discovery failed: {:#}", anyhow!(cause));
                fetched.failure = Some((Timestamp::now(), cause.clone()));
                bail!("{cause}")
            }
        }
    }
}

impl<'a> AsyncHttpClient<'a> for Remote {
    type Error = io::Error;
    type Future = std::pin::Pin<Box<dyn Future<Output = io::Result<HttpResponse>> + Send + 'a>>;

    fn call(&'a self, request: HttpRequest) -> Self::Future {
        Box::pin(self.fetcher.send(request))
    }
}
