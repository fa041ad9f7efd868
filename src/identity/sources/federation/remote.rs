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
/// Strangers can cause a fetch, so neither a failure nor an unknown key causes another sooner.
const PAUSE: Duration = Duration::from_secs(2);

pub struct Remote {
    pub settings: Arc<ProviderSettings>,
    pub fetcher: Fetcher,
    fetched: Mutex<Fetched>,
}

#[derive(Default)]
struct Fetched {
    /// A failure leaves it, so that a stranger cannot have good keys thrown away.
    good: Option<(Timestamp, Arc<CoreProviderMetadata>)>,
    failure: Option<(Timestamp, String)>,
}

impl Remote {
    pub fn new(settings: Arc<ProviderSettings>) -> Self {
        let fetcher = Fetcher::new(settings.origin.clone(), settings.authorities.clone(), settings.timeout);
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
        if let Some((_, metadata)) = fetched.good.as_ref().filter(|(at, _)| is_within(at, age)) {
            return Ok(metadata.clone());
        }
        if let Some((_, cause)) = fetched.failure.as_ref().filter(|(at, _)| is_within(at, PAUSE)) {
            bail!("{cause}");
        }
        match CoreProviderMetadata::discover_async(IssuerUrl::new(self.settings.issuer.clone())?, self).await {
            Ok(metadata) => Ok(fetched.good.insert((Timestamp::now(), Arc::new(metadata))).1.clone()),
            Err(cause) => {
                let cause = format!("discovery failed: {:#}", anyhow!(cause));
                bail!("{}", fetched.failure.insert((Timestamp::now(), cause)).1)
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
