//! The decision whether a request may reach its app. It takes plain `http` types, so the proxy and forward auth share it.

mod naming;

use std::sync::Arc;
use std::time::Duration;

use http::header::{
    ACCESS_CONTROL_REQUEST_METHOD, CONTENT_LENGTH, ORIGIN, SEC_WEBSOCKET_KEY, TRANSFER_ENCODING, UPGRADE,
};
use http::{HeaderMap, HeaderValue, Method};

use super::bearer::{self, Bearer};
use super::caller::Caller;
use super::decision::{RouteDecision, Subject};
use super::identity_headers::IdentityHeaders;
use super::named::{self, MappedHeader};
use super::route::select;
use crate::clock::Timestamp;
use crate::config::{Origin, Place, Route};
use crate::context::Context;
use crate::gateway::refusal::{Challenge, Refusal};
use crate::gateway::request::target::Target;
use crate::gateway::rewrite::urls::UrlMapping;
use crate::gateway::wire::fields::is_named;
use crate::identity::{Actor, User};
use crate::oidc::Provider;
use crate::session::{Headers, Session, TRUSTED_FOR};
use crate::store::Credential;
use crate::telemetry::Reason;
use crate::token::{Digest, Token};
use crate::web::{Cookie, browser};
use naming::NamingRequest;

/// Tokens are not in the change feed, so an open stream asks about its token this often.
const TOKEN_RECHECK: Duration = Duration::from_millis(500);

/// Authorizes requests under one configuration.
pub struct Guard {
    context: Arc<Context>,
    provider: Arc<Provider>,
    identity_headers: IdentityHeaders,
}

/// Proof that a request may reach its app. Its fields are private, so only the guard can make one.
pub struct Permit {
    forwarding: Forwarding,
    caller: Option<Caller>,
    /// For a CORS preflight, the method that it asks about.
    method: Method,
    is_preflight: bool,
    /// The pages that a WebSocket was opened from, to be checked again after a reload.
    socket_origins: Vec<HeaderValue>,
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
}

impl Forwarding {
    pub fn mapping(&self) -> UrlMapping<'_> {
        UrlMapping { route: &self.route, public: &self.target.origin }
    }

    /// For a request with no identity, on `route`, which is one of the `routes` at its address.
    pub fn anonymous(route: &Arc<Route>, routes: &[Arc<Route>], target: &Target, headers: &HeaderMap) -> Self {
        Self {
            route: route.clone(),
            target: target.clone(),
            identity: None,
            hides_authorization: route.identity.injects_basic() || bearer::has_personal_token(headers),
            method_matters: routes.iter().any(|route| !route.methods.is_empty()),
            naming_headers: Vec::new(),
        }
    }
}

impl Guard {
    pub fn new(context: Arc<Context>, provider: Arc<Provider>) -> Self {
        let identity_headers = IdentityHeaders::new(context.clone(), provider.clone());
        Self { context, provider, identity_headers }
    }

    pub async fn authorize(
        &self,
        target: &Target,
        routes: &[Arc<Route>],
        method: &Method,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Permit, Refusal> {
        let mut permit = self.admit(target, routes, method, headers, now).await?;
        self.identify(&mut permit, None, now).await?;
        Ok(permit)
    }

    /// Adds the headers that tell the app who the caller is. `trying` stands in for their stored HTTP Basic login.
    pub async fn identify(
        &self,
        permit: &mut Permit,
        trying: Option<&Credential>,
        now: Timestamp,
    ) -> Result<(), Refusal> {
        let Some(caller) = &permit.caller else { return Ok(()) };
        let Forwarding { route, target, identity, .. } = &mut permit.forwarding;
        *identity = Some(match trying {
            None => self.identity_headers.of(route, &target.origin, caller, now).await?,
            Some(_) => {
                Box::pin(self.identity_headers.format(route, &target.origin, caller.user(), trying, now)).await?.0
            }
        });
        Ok(())
    }

    /// The decision alone. The permit has no identity headers yet.
    pub async fn admit(
        &self,
        target: &Target,
        routes: &[Arc<Route>],
        method: &Method,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Permit, Refusal> {
        if let Some(permit) = permit_preflight(target, routes, method, headers) {
            return Ok(permit);
        }
        let route = select(routes, target, method)?;
        let socket_origins = socket_origins(headers);
        check_socket_origins(route, &target.origin, &socket_origins)?;

        let caller = self.judge(route, target, method, headers, now).await?;
        let mut forwarding = Forwarding::anonymous(route, routes, target, headers);
        if let Some(Caller::Token(token)) = &caller {
            forwarding.hides_authorization = true;
            forwarding.method_matters |= token.read_only;
        }
        if named::is_in(headers) {
            let request = NamingRequest { guard: self, target, route, method, headers, now };
            forwarding.naming_headers = Box::pin(request.judge()).await?;
            forwarding.method_matters = true;
        }
        Ok(Permit { forwarding, caller, method: method.clone(), is_preflight: false, socket_origins })
    }

    /// Returns who the request comes from, if `route` lets them at `target`.
    async fn judge(
        &self,
        route: &Route,
        target: &Target,
        method: &Method,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Option<Caller>, Refusal> {
        let (caller, challenge) = self.authenticate(route, target, method, headers, now).await?;
        let decision = RouteDecision::of(route, caller.as_ref().map(Caller::subject));
        match (&decision, &caller) {
            (RouteDecision::Allow(_), _) => Ok(caller),
            (RouteDecision::NeedsSecondFactor, Some(Caller::Token(_))) => {
                Err(Refusal::Forbidden("this route needs a token from a sign-in with a second factor"))
            }
            (RouteDecision::NeedsSecondFactor | RouteDecision::NeedsSignIn, _) => Err(Refusal::SignIn(challenge)),
            (RouteDecision::Deny(_), None) => Err(Refusal::Forbidden("this address is open to nobody")),
            (RouteDecision::Deny(_), Some(caller)) => {
                Err(Box::pin(self.deny(caller.user(), route, target, decision.reason(route), now)).await)
            }
        }
    }

    /// The session that the request's cookie stands for on this host. Asking counts as activity.
    pub async fn session(
        &self,
        target: &Target,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Option<Arc<Session>>, Refusal> {
        match session_cookie(target, headers) {
            Some(cookie) => self.use_session(cookie, &target.origin, now).await,
            None => Ok(None),
        }
    }

    /// Counts what a client sends in the middle of an exchange as activity. What the app sends does not count.
    pub async fn note_activity(&self, permit: &Permit) {
        if let Some(Caller::Session { cookie, .. }) = permit.caller() {
            // If the session cannot be read, the watchdog ends the exchange.
            let sessions = &self.context.sessions;
            let now = Timestamp::now();
            if let Ok(Some(session)) = sessions.on_host(*cookie, permit.target().origin.as_str(), now).await {
                sessions.touch(&session, now);
            }
        }
    }

    /// Decides again about an open exchange, whose permit may be from an earlier configuration.
    ///
    /// Returns the time by which to ask next, or `None` when the exchange must end. Any error ends it.
    pub async fn reauthorize(&self, permit: &Permit, now: Timestamp) -> Option<Timestamp> {
        let target = permit.target();
        let route = self.route_now(permit)?;
        check_socket_origins(route, &target.origin, &permit.socket_origins).ok()?;
        match permit.caller() {
            None => {
                let is_open_preflight = permit.is_preflight && route.cors_preflight;
                let is_allowed = is_open_preflight || RouteDecision::of(route, None).allows();
                is_allowed.then_some(now + TRUSTED_FOR)
            }
            Some(caller @ Caller::Session { cookie, .. }) => {
                let sessions = &self.context.sessions;
                let session = sessions.on_host(*cookie, target.origin.as_str(), now).await.ok()??;
                let next_check = sessions.end_of(&session).min(now + TRUSTED_FOR / 2);
                still_allows(route, permit, caller, &session.user).then_some(next_check)
            }
            Some(caller @ Caller::Token(token)) => {
                let current = token.bearer.user(&self.provider, target, &permit.method, now).await.ok()??;
                let is_allowed = route.accept_tokens && still_allows(route, permit, caller, &current.user);
                is_allowed.then_some(now + TOKEN_RECHECK)
            }
        }
    }

    /// Who the request comes from, and what to tell a script if that is not enough. A session wins over a token.
    async fn authenticate(
        &self,
        route: &Route,
        target: &Target,
        method: &Method,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<(Option<Caller>, Challenge), Refusal> {
        let challenge = if route.accept_tokens { Challenge::Token } else { Challenge::Session };
        if let Some(cookie) = session_cookie(target, headers)
            && let Some(session) = self.use_session(cookie, &target.origin, now).await?
        {
            return Ok((Some(Caller::Session { cookie, session }), challenge));
        }
        if !route.accept_tokens {
            return Ok((None, challenge));
        }
        let Some(bearer) = Bearer::read(headers) else { return Ok((None, challenge)) };
        let Some(token) = Box::pin(bearer.user(&self.provider, target, method, now)).await? else {
            return Ok((None, Challenge::InvalidToken));
        };
        if token.read_only && is_websocket(headers) {
            return Err(Refusal::Forbidden("this token is read-only, and a WebSocket can write"));
        }
        Ok((Some(Caller::Token(Arc::new(token))), Challenge::InvalidToken))
    }

    async fn use_session(
        &self,
        cookie: Digest,
        origin: &Origin,
        now: Timestamp,
    ) -> Result<Option<Arc<Session>>, Refusal> {
        let sessions = &self.context.sessions;
        let session = sessions.on_host(cookie, origin.as_str(), now).await?;
        if let Some(session) = &session {
            sessions.touch(session, now);
        }
        Ok(session)
    }

    /// Audits that a known user was kept out.
    async fn deny(&self, user: &User, route: &Route, target: &Target, reason: String, now: Timestamp) -> Refusal {
        let actor = Actor::at(target.client, &user.name);
        let address = format!("{}{}", target.origin, route.from.prefix.as_str());
        self.provider.audit_refusal(&actor, &address, now).await;
        Refusal::NotAllowed(target.url(), Box::new(Reason::of(&user.name, reason)))
    }

    /// The route that would take the permit's request under this guard's configuration, if it leads to an app.
    fn route_now(&self, permit: &Permit) -> Option<&Route> {
        let target = permit.target();
        let site = self.context.config.sites.at(&target.origin)?;
        let Ok(Some((_, Place::Routes(routes)))) = site.places.find(target.uri.path()) else { return None };
        let route = select(routes, target, &permit.method).ok()?;
        route.upstream.is_some().then_some(route)
    }
}

fn session_cookie(target: &Target, headers: &HeaderMap) -> Option<Digest> {
    let cookie = Cookie::Session.read(headers, &target.origin)?;
    Token::is_well_formed(cookie).then(|| Digest::of(cookie))
}

/// Whether `route` allows `user`, who is `caller` as the store has them now.
fn still_allows(route: &Route, permit: &Permit, caller: &Caller, user: &User) -> bool {
    let subject = Subject { principal: user.principal(), multi_factor: caller.subject().multi_factor };
    if !RouteDecision::of(route, Some(subject)).allows() {
        return false;
    }
    // The app was told these groups, and would go on believing them.
    let mut told = caller.user().groups.iter().filter(|group| permit.route().identity.sends_group(group));
    told.all(|group| user.groups.binary_search(group).is_ok())
}

/// Browsers send a CORS preflight with no cookie, so a route may let it through to the app.
fn permit_preflight(target: &Target, routes: &[Arc<Route>], method: &Method, headers: &HeaderMap) -> Option<Permit> {
    let wanted = preflight_method(method, headers)?;
    let route = select(routes, target, &wanted).ok()?;
    if !route.cors_preflight {
        return None;
    }
    Some(Permit {
        forwarding: Forwarding { method_matters: true, ..Forwarding::anonymous(route, routes, target, headers) },
        caller: None,
        method: wanted,
        is_preflight: true,
        socket_origins: socket_origins(headers),
    })
}

/// The method that a CORS preflight asks about. A real one has no body, asks for no upgrade and names no resource.
fn preflight_method(method: &Method, headers: &HeaderMap) -> Option<Method> {
    if method != Method::OPTIONS || !headers.contains_key(ORIGIN) {
        return None;
    }
    let has_length = browser::text(headers, CONTENT_LENGTH).is_some_and(|length| length != "0");
    if has_length || headers.contains_key(TRANSFER_ENCODING) || headers.contains_key(UPGRADE) || named::is_in(headers) {
        return None;
    }
    browser::text(headers, ACCESS_CONTROL_REQUEST_METHOD)?.parse().ok()
}

/// A proxy that asks about a request drops `Upgrade`, but keeps the key.
fn is_websocket(headers: &HeaderMap) -> bool {
    headers.contains_key(SEC_WEBSOCKET_KEY)
        || headers.get_all(UPGRADE).iter().any(|protocol| is_named(protocol.as_bytes(), "websocket"))
}

/// Empty unless the request asks for an upgrade.
fn socket_origins(headers: &HeaderMap) -> Vec<HeaderValue> {
    if !headers.contains_key(UPGRADE) && !headers.contains_key(SEC_WEBSOCKET_KEY) {
        return Vec::new();
    }
    headers.get_all(ORIGIN).iter().cloned().collect()
}

/// No same-origin rule protects a WebSocket, so any page could open one with the user's cookie.
fn check_socket_origins(route: &Route, own: &Origin, given: &[HeaderValue]) -> Result<(), Refusal> {
    for origin in given {
        let is_listed = route.websocket_origins.iter().any(|listed| origin == listed.as_str());
        if origin != own.as_str() && !is_listed {
            return Err(Refusal::Forbidden("this route takes no WebSocket from that origin"));
        }
    }
    Ok(())
}
