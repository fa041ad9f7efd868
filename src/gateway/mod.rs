//! The authenticating reverse proxy: reads a request's target, judges it, and forwards it with an identity.

mod access;
mod access_log;
mod dispatch;
mod endpoints;
mod explain;
mod proxy;
mod redact;
mod refusal;
mod request;
mod rewrite;
mod upstream;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use arc_swap::ArcSwap;

pub use access::watchdog::{ConnectionInfo, ListenerKind};
pub use explain::dry_run::{Question, unmet_expectations};
pub use explain::report::{Explanation, explain};
pub use proxy::general::Proxy;
pub use proxy::lean;
pub use upstream::pool::Upstreams;
pub use upstream::tls::read_certificate;

#[cfg(feature = "fuzzing")]
pub mod fuzz;
#[cfg(feature = "benchmarks")]
pub mod workloads;

use crate::config::Config;
use crate::oidc::Provider;
use crate::web::Web;

/// The gateway of the configuration in force.
pub type CurrentGateway = Arc<ArcSwap<Gateway>>;

pub struct Gateway {
    pub web: Arc<Web>,
    upstreams: Upstreams,
    meters: access_log::Meters,
    scrubber: rewrite::scrub::Scrubber,
    assertions: access::assertion::Assertions,
    /// Bytes of the bodies that guichet reads itself, rather than streams.
    bodies_in_memory: AtomicU64,
}

impl Gateway {
    pub fn new(web: Arc<Web>, upstreams: Upstreams) -> Self {
        let scrubber = rewrite::scrub::Scrubber::new(&web.provider.config.routes);
        Self {
            meters: access_log::Meters::new(&web.provider.config),
            web,
            upstreams,
            scrubber,
            assertions: access::assertion::Assertions::default(),
            bodies_in_memory: AtomicU64::new(0),
        }
    }

    pub fn provider(&self) -> &Arc<Provider> {
        &self.web.provider
    }

    pub fn upstreams(&self) -> &Upstreams {
        &self.upstreams
    }

    pub fn config(&self) -> &Config {
        &self.web.provider.config
    }
}
