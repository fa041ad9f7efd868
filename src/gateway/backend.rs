//! What an exchange with an app keeps of the configuration.

use std::sync::Arc;
use std::time::Duration;

use super::access::caller::Caller;
use super::access::guard::Permit;
use super::access_log::{LabelledMeter, Meters};
use super::rewrite::scrub::Scrubber;
use super::upstream::pool::{AppPool, Upstreams};
use crate::base::clock::Timestamp;
use crate::config::Route;
use crate::context::Context;
use crate::session::Sessions;

/// All that is needed to forward requests on one route.
///
/// A stream can outlive many reloads. It holds this and not the gateway, so that the rest of its configuration is freed.
pub struct RouteBackend {
    pub pool: Arc<AppPool>,
    /// The route that stands for the app in error pages.
    pub standing_route: Arc<Route>,
    pub meter: Arc<LabelledMeter>,
    pub shared: Arc<SharedBackend>,
}

/// The part that is the same for every route of a configuration.
pub struct SharedBackend {
    pub scrubber: Scrubber,
    pub sessions: Sessions,
    pub body_timeout: Duration,
    pub buffered_requests_total: u64,
}

/// The backends of one configuration.
pub struct RouteBackends {
    /// By the index of a route. A route with `forward_auth` has none.
    by_route: Vec<Option<Arc<RouteBackend>>>,
    pub shared: Arc<SharedBackend>,
}

impl RouteBackends {
    pub fn new(context: &Context, upstreams: &Upstreams, meters: &Meters) -> Self {
        let config = &context.config;
        let shared = Arc::new(SharedBackend {
            scrubber: Scrubber::new(&config.routes),
            sessions: context.sessions.clone(),
            body_timeout: config.limits.body_timeout,
            buffered_requests_total: config.limits.buffered_requests_total,
        });
        let backend = |route: &Arc<Route>| {
            Some(Arc::new(RouteBackend {
                pool: upstreams.of(route)?.clone(),
                standing_route: config.routes.get(config.app_of(route).index)?.clone(),
                meter: meters.of(route).clone(),
                shared: shared.clone(),
            }))
        };
        Self { by_route: config.routes.iter().map(backend).collect(), shared }
    }

    pub fn of(&self, route: &Route) -> Option<Arc<RouteBackend>> {
        self.by_route.get(route.index)?.clone()
    }
}

impl RouteBackend {
    /// Counts what a client sends in the middle of an exchange as activity. What the app sends does not count.
    pub async fn note_activity(&self, permit: &Permit) {
        let Some(Caller::Session { cookie, .. }) = permit.caller() else { return };
        let sessions = &self.shared.sessions;
        let now = Timestamp::now();
        // If the session cannot be read, the watchdog ends the exchange.
        if let Ok(Some(session)) = sessions.on_host(*cookie, permit.target().origin.as_str(), now).await {
            sessions.touch(&session, now);
        }
    }
}
