//! One order at an ACME authority (RFC 8555), from the account to the certificate.

use std::pin::Pin;
use std::time::Duration;

use anyhow::{Context, bail};
use bytes::Bytes;
use instant_acme::{
    Account, AuthorizationStatus, BodyWrapper, BytesResponse, ChallengeType, Error, ExternalAccountKey, HttpClient,
    Identifier, NewAccount, NewOrder, Order, OrderStatus, RetryPolicy,
};
use secrecy::{ExposeSecret, SecretString};

use crate::config::{AcmeSettings, Origin};
use crate::fetch::Fetcher;
use crate::store::{AcmeSubject, Store};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
const POLLING: RetryPolicy = RetryPolicy::new().backoff(1.5).timeout(Duration::from_secs(90));
const NO_SUCH_ACCOUNT: &str = "urn:ietf:params:acme:error:accountDoesNotExist";

struct Transport(std::sync::Arc<Fetcher>);

/// A new key and its chain, as PEM.
pub async fn obtain(settings: &AcmeSettings, store: &Store, subject: AcmeSubject<'_>) -> anyhow::Result<SecretString> {
    let mut order = place(settings, store, subject.host).await?;
    let mut authorizations = order.authorizations();
    while let Some(authorization) = authorizations.next().await {
        let mut authorization = authorization?;
        if authorization.status == AuthorizationStatus::Valid {
            continue;
        }
        let mut challenge =
            authorization.challenge(ChallengeType::Http01).context("the authority offers no HTTP-01")?;
        store.post_acme_challenge(subject, &challenge.token, challenge.key_authorization().as_str()).await?;
        challenge.set_ready().await?;
    }
    let outcome = order.poll_ready(&POLLING).await;
    if !matches!(outcome, Ok(OrderStatus::Ready)) {
        // The challenge knows more than the order does.
        let fallback = || outcome.map_or_else(|cause| cause.to_string(), |_| "the order is invalid".to_owned());
        bail!("{}", challenge_failure(&mut order).await.unwrap_or_else(fallback));
    }
    let key = order.finalize().await?;
    Ok(format!("{key}\n{}", order.poll_certificate(&POLLING).await?).into())
}

/// With the stored account, or with a new one when there is none or the authority has forgotten it.
async fn place(settings: &AcmeSettings, store: &Store, host: &str) -> anyhow::Result<Order> {
    let url = &settings.directory_url;
    let identifiers = [Identifier::Dns(host.to_owned())];
    let origin = Origin::of_uri(url).context("the directory has no origin")?;
    let fetcher = std::sync::Arc::new(Fetcher::new(origin, settings.trust.clone(), REQUEST_TIMEOUT));
    let builder = || Account::builder_with_http(Box::new(Transport(fetcher.clone())));
    if let Some(stored) = store.acme_account(url).await? {
        let credentials = serde_json::from_slice(stored.expose_secret()).ok().context("the account is unreadable")?;
        match builder().from_credentials(credentials).await?.new_order(&NewOrder::new(&identifiers)).await {
            Err(Error::Api(problem)) if problem.r#type.as_deref() == Some(NO_SUCH_ACCOUNT) => {}
            placed => return Ok(placed?),
        }
    }
    let contact = settings.email.as_ref().map(|email| format!("mailto:{email}"));
    let new = NewAccount {
        contact: &Vec::from_iter(contact.as_deref()),
        terms_of_service_agreed: true,
        only_return_existing: false,
    };
    let binding = settings.external_account.as_ref();
    let binding = binding.map(|(id, key)| ExternalAccountKey::new(id.clone(), key.expose_secret()));
    let (account, credentials) =
        builder().create(&new, url.clone(), binding.as_ref()).await.context("cannot create an account")?;
    store.save_acme_account(url, &serde_json::to_vec(&credentials)?).await?;
    Ok(account.new_order(&NewOrder::new(&identifiers)).await?)
}

async fn challenge_failure(order: &mut Order) -> Option<String> {
    let mut authorizations = order.authorizations();
    let mut authorization = authorizations.next().await?.ok()?;
    authorization.refresh().await.ok()?.challenges.iter().find_map(|challenge| challenge.error.as_ref()?.detail.clone())
}

impl HttpClient for Transport {
    fn request(
        &self,
        request: http::Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = Result<BytesResponse, Error>> + Send>> {
        let fetcher = self.0.clone();
        Box::pin(async move {
            let response = fetcher.send(request.map(reqwest::Body::wrap)).await;
            // The library's own message would leave out the causes.
            let response = response.map_err(|cause| Error::Other(format!("{:#}", anyhow::anyhow!(cause)).into()))?;
            let (parts, body) = response.into_parts();
            Ok(BytesResponse { parts, body: Box::new(Bytes::from(body)) })
        })
    }
}
