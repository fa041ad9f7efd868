//! What the guard gives for a request that it allows.

use std::sync::Arc;

use http::{HeaderMap, HeaderValue, Method};

use crate::config::Route;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::named::MappedHeader;
use crate::gateway::access::route::RouteMatch;
use crate::gateway::access::{bearer, cors};
use crate::gateway::request::target::Target;
use crate::session::Headers;
use crate::store::LoginMark;

/// Proof that a request may reach its app. Only the guard sees its fields, so only the guard can make one.
pub struct Permit {
    pub(super) forwarding: Forwarding,
    pub(super) caller: Option<Caller>,
    /// The login that the caller has at the app.
    pub(super) login: Option<LoginMark>,
    /// For a CORS preflight, the method that it asks about.
    pub(super) method: Method,
    pub(super) is_preflight: bool,
    /// The pages that a WebSocket was opened from, to be checked again after a reload.
    pub(super) socket_origins: Vec<HeaderValue>,
}

/// How a request is to be forwarded. This alone permits nothing, so `explain` can make one too.
pub struct Forwarding {
    pub route: Arc<Route>,
    pub target: Target,
    pub identity: Option<Headers>,
    /// The request's Authorization header is guichet's business, not the app's.
    pub hides_authorization: bool,
    /// The method had a part in the decision, so the app must not be told to read it as another.
    pub method_matters: bool,
    /// `Destination` and `If`, where they name resources.
    pub naming_headers: Vec<MappedHeader>,
    /// One of the routes that had a say has `private_responses`.
    pub is_private: bool,
    /// The origin whose script may read the response.
    pub cors_origin: Option<HeaderValue>,
}

impl Permit {
    pub fn forwarding(&self) -> &Forwarding {
        &self.forwarding
    }

    pub fn route(&self) -> &Route {
        &self.forwarding.route
    }

    pub fn target(&self) -> &Target {
        &self.forwarding.target
    }

    /// `None` for a visitor who is not signed in.
    pub fn caller(&self) -> Option<&Caller> {
        self.caller.as_ref()
    }

    pub fn login(&self) -> Option<LoginMark> {
        self.login
    }
}

impl Forwarding {
    /// For a request with no identity.
    pub fn anonymous(matched: &RouteMatch, target: &Target, headers: &HeaderMap) -> Self {
        let route = matched.route();
        Self {
            route: route.clone(),
            target: target.clone(),
            identity: None,
            hides_authorization: route.identity.injects_basic() || bearer::has_personal_token(headers),
            method_matters: matched.method_matters(),
            naming_headers: Vec::new(),
            is_private: matched.routes().any(|route| route.private_responses),
            cors_origin: cors::listed_origin(matched, headers),
        }
    }
}
