//! What the tests share: a running guichet, an app behind it, and clients of several kinds.

mod app;
mod browser;
mod chromium;
mod cluster;
mod log_review;
mod postgres;
mod process;
mod raw;
mod relay;
mod site;
mod template;
mod tls;

use std::time::{Duration, Instant};

pub use app::{App, Seen};
pub use browser::{Browser, Form, Page};
pub use chromium::Chromium;
pub use cluster::{Cluster, Node};
pub use postgres::{DATABASE_PASSWORD, Database, Postgres};
pub use process::{Output, Process, free_port, occupy, program, repository};
pub use raw::Wire;
pub use relay::Relay;
pub use site::{PASSWORD, Site};
pub use tls::Authority;

/// Generous, since it only ends a test that has already failed.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// Asks until `holds` says yes.
pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    let mut wait = 5;
    while !holds().await {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        pause(wait).await;
        wait = (wait + 2).min(25);
    }
}

pub async fn pause(millis: u64) {
    tokio::time::sleep(Duration::from_millis(millis)).await;
}

/// The first value of a parameter in a URL's query.
pub fn query_value(url: &str, name: &str) -> Option<String> {
    url::Url::parse(url).unwrap().query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}

pub fn with_query(url: &str, params: &[(&str, &str)]) -> String {
    url::Url::parse_with_params(url, params).unwrap().into()
}
