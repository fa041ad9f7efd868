//! What the server does in the background. Each chore has a task of its own, so a slow one holds up no other.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use crate::clock::Timestamp;
use crate::gateway::Live;
use crate::oidc::{Courier, Keys, Provider};
use crate::store::{Change, Result};

const FEED_INTERVAL: Duration = Duration::from_millis(200);
const NOTICE_INTERVAL: Duration = Duration::from_millis(250);
const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);

pub fn start(live: &Live, feed_position: i64) {
    let position = Arc::new(AtomicI64::new(feed_position));
    repeat(
        live,
        "follow the change feed",
        |_| FEED_INTERVAL,
        move |provider, now| follow_feed(provider, position.clone(), now),
    );

    let courier = Arc::new(Courier::default());
    repeat(
        live,
        "send logout notices",
        |_| NOTICE_INTERVAL,
        move |provider, now| {
            let courier = courier.clone();
            async move { courier.dispatch(&provider, now).await }
        },
    );
    repeat(
        live,
        "record activity",
        |_| SECOND,
        async |provider: Arc<Provider>, _| {
            provider.sessions.cache.tidy();
            provider.sessions.write_activity().await
        },
    );
    repeat(
        live,
        "sweep the store",
        |_| MINUTE,
        async |provider: Arc<Provider>, now| provider.sessions.sweep(now).await,
    );

    let key_interval = |provider: &Provider| (provider.config.tokens.key_rotation / 10).clamp(SECOND, MINUTE);
    repeat(live, "rotate the signing keys", key_interval, async |provider: Arc<Provider>, now| {
        Keys::maintain(provider.store(), &provider.config, now).await
    });
}

async fn follow_feed(provider: Arc<Provider>, position: Arc<AtomicI64>, now: Timestamp) -> Result<()> {
    let (changes, reached) = provider.store().changes_after(position.load(Relaxed)).await?;
    let keys_changed = changes.iter().any(|change| matches!(change, Change::SigningKeys | Change::Everything));
    // Keys come first, so that no assertion is cached again under an old one. Withdrawals apply even when they fail.
    let reloaded = if keys_changed { provider.keys.reload(provider.store()).await } else { Ok(()) };
    provider.sessions.cache.follow(&changes, now);
    reloaded.map(|()| position.store(reached, Relaxed))
}

/// A failure is logged when it begins and when it ends, not at every turn.
fn repeat<F: Future<Output = Result<()>> + Send>(
    live: &Live,
    name: &'static str,
    pause: fn(&Provider) -> Duration,
    chore: impl Fn(Arc<Provider>, Timestamp) -> F + Send + 'static,
) {
    let live = live.clone();
    tokio::spawn(async move {
        let mut failing = false;
        loop {
            let provider = live.load().provider().clone();
            let pause = pause(&provider);
            let outcome = chore(provider, Timestamp::now()).await;
            match &outcome {
                Err(cause) if !failing => tracing::error!("cannot {name}: {cause}"),
                Ok(()) if failing => tracing::info!("can {name} again"),
                _ => {}
            }
            failing = outcome.is_err();
            tokio::time::sleep(pause).await;
        }
    });
}
