//! The authenticating reverse proxy: reads a request's target, judges it, and forwards it with an identity.

mod acme;
mod assertion;
mod bearer;
mod discovery;
mod exchange;
mod explain;
mod forward_auth;
mod forwarded;
mod front;
mod guard;
mod identity;
mod idle;
mod inbound;
mod kept_form;
pub mod lean;
mod local;
mod login;
mod logout;
mod outbound;
mod own_pages;
mod proxy;
mod record;
mod redact;
mod refusal;
mod rehearsal;
mod rewrite;
mod ruling;
mod scrub;
mod socket;
mod syntax;
mod target;
mod tether;
mod trust;
mod tunnel;
mod upstream;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use arc_swap::ArcSwap;

pub use explain::{Explanation, explain};
pub use proxy::Proxy;
pub use rehearsal::{Question, unmet_expectations};
pub use tether::{Door, Link};
pub use trust::read_certificate;
pub use upstream::Upstreams;

#[cfg(feature = "fuzzing")]
pub mod fuzz;
#[cfg(feature = "benchmarks")]
pub mod workloads;

use crate::config::Config;
use crate::oidc::Provider;
use crate::web::Web;

/// The gateway of the configuration in force.
pub type Live = Arc<ArcSwap<Gateway>>;

pub struct Gateway {
    pub web: Arc<Web>,
    upstreams: Upstreams,
    meters: record::Meters,
    scrubber: scrub::Scrubber,
    assertions: assertion::Assertions,
    /// Bytes of the bodies that guichet reads itself, rather than streams.
    bodies_in_memory: AtomicU64,
}

impl Gateway {
    pub fn new(web: Arc<Web>, upstreams: Upstreams) -> Self {
        let scrubber = scrub::Scrubber::new(&web.provider.config.routes);
        Self {
            meters: record::Meters::new(&web.provider.config),
            web,
            upstreams,
            scrubber,
            assertions: assertion::Assertions::default(),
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
