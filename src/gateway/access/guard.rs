//! The decision. It takes plain `http` types, so the proxy and forward auth share it.

use std::sync::Arc;
use std::time::Duration;

use http::header::{
    ACCESS_CONTROL_REQUEST_METHOD, CONTENT_LENGTH, ORIGIN, SEC_WEBSOCKET_KEY, TRANSFER_ENCODING, UPGRADE,
};
use http::{HeaderMap, HeaderValue, Method};

use super::bearer::{self, Bearer, TokenUser};
use super::decision::{RouteDecision, Subject};
use crate::clock::Timestamp;
use crate::config::{Place, Route};
use crate::gateway::Gateway;
use crate::gateway::refusal::{Challenge, Refusal};
use crate::gateway::request::target::Target;
use crate::identity::{Actor, User};
use crate::policy::{PathError, starts_like_host};
use crate::session::{Headers, Session, TRUSTED_FOR};
use crate::telemetry::Reason;
use crate::token::{Digest, Token};
use crate::web::{Cookie, browser};

/// Tokens are not in the change feed, so an open stream asks about its token this often.
const TOKEN_RECHECK: Duration = Duration::from_millis(500);

/// Proof that a request may reach its app. Only the guard makes one that is acted on.
pub struct Permit {
    pub route: Arc<Route>,
    pub target: Target,
    pub identity: Option<Headers>,
    /// The request's Authorization header is guichet's business, not the app's.
    pub hides_authorization: bool,
    /// The method had a part in the decision, so the app must not be told to read it as another.
    pub method_matters: bool,
    method: Method,
    is_preflight: bool,
    /// The pages that a WebSocket was opened from, to be judged again after a reload.
    socket_origins: Vec<HeaderValue>,
    caller: Option<Caller>,
}

pub enum Caller {
    Session(Digest, Arc<Session>),
    Token(Bearer, Box<TokenUser>),
}

impl Caller {
    pub fn user(&self) -> &User {
        match self {
            Self::Session(_, session) => &session.user,
            Self::Token(_, caller) => &caller.user,
        }
    }

    fn subject(&self) -> Subject<'_> {
        let multi_factor = match self {
            Self::Session(_, session) => session.is_multi_factor(),
            Self::Token(_, caller) => caller.multi_factor,
        };
        Subject { principal: self.user().principal(), multi_factor }
    }
}

impl Permit {
    pub fn caller(&self) -> Option<&Caller> {
        self.caller.as_ref()
    }

    pub(in crate::gateway) fn anonymous(
        route: &Arc<Route>,
        routes: &[Arc<Route>],
        target: &Target,
        method: Method,
        headers: &HeaderMap,
    ) -> Self {
        Self {
            route: route.clone(),
            target: target.clone(),
            identity: None,
            hides_authorization: route.identity.injects_basic() || bearer::has_personal_token(headers),
            method_matters: routes.iter().any(|route| !route.methods.is_empty()),
            method,
            is_preflight: false,
            socket_origins: socket_origins(headers),
            caller: None,
        }
    }
}

impl Gateway {
    pub(in crate::gateway) async fn authorize(
        &self,
        target: &Target,
        routes: &[Arc<Route>],
        method: &Method,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Permit, Refusal> {
        if let Some(wanted) = preflight_for(method, headers)
            && let Ok(route) = select(routes, target, &wanted)
            && route.cors_preflight
        {
            let permit = Permit::anonymous(route, routes, target, wanted, headers);
            return Ok(Permit { is_preflight: true, method_matters: true, ..permit });
        }
        let route = select(routes, target, method)?;
        let mut permit = Permit::anonymous(route, routes, target, method.clone(), headers);
        check_socket_origins(route, &permit)?;

        let mut caller =
            self.session(target, headers, now).await?.map(|(cookie, session)| Caller::Session(cookie, session));
        let mut challenge = if route.accept_tokens { Challenge::Token } else { Challenge::Session };
        if route.accept_tokens
            && caller.is_none()
            && let Some(token) = Bearer::read(headers)
        {
            challenge = Challenge::InvalidToken;
            let user = Box::pin(self.token_user(&token, target, method, now)).await?;
            if user.as_ref().is_some_and(|user| user.read_only) {
                if is_socket(headers) {
                    return Err(Refusal::Forbidden("this token is read-only, and a WebSocket can write"));
                }
                permit.method_matters = true;
            }
            caller = user.map(|user| Caller::Token(token, Box::new(user)));
            permit.hides_authorization |= caller.is_some();
        }
        match (RouteDecision::of(route, caller.as_ref().map(Caller::subject)), &caller) {
            (RouteDecision::Allow(_), None) => {}
            (RouteDecision::Allow(_), Some(caller)) => {
                permit.identity = Some(self.identity(route, &target.origin, caller, now).await?)
            }
            (RouteDecision::NeedsSecondFactor, Some(Caller::Token(..))) => {
                return Err(Refusal::Forbidden("this route needs a token from a sign-in with a second factor"));
            }
            (RouteDecision::NeedsSecondFactor | RouteDecision::NeedsSignIn, _) => {
                return Err(Refusal::SignIn(challenge));
            }
            (RouteDecision::Deny(_), None) => return Err(Refusal::Forbidden("this address is open to nobody")),
            (decision @ RouteDecision::Deny(_), Some(caller)) => {
                let actor = Actor::at(target.client, &caller.user().name);
                Box::pin(self.provider().audit_refusal(
                    &actor,
                    &format!("{}{}", target.origin, route.from.prefix.as_str()),
                    now,
                ))
                .await;
                return Err(Refusal::NotAllowed(
                    target.url(),
                    Box::new(Reason::of(&actor.name, decision.reason(route))),
                ));
            }
        }
        permit.caller = caller;
        Ok(permit)
    }

    /// The session that the request's cookie stands for on this host. Counts as activity.
    pub(in crate::gateway) async fn session(
        &self,
        target: &Target,
        headers: &HeaderMap,
        now: Timestamp,
    ) -> Result<Option<(Digest, Arc<Session>)>, Refusal> {
        let cookie = Cookie::Session.read(headers, &target.origin).filter(|cookie| Token::is_well_formed(cookie));
        let Some(cookie) = cookie.map(Digest::of) else { return Ok(None) };
        let sessions = &self.provider().sessions;
        let session = sessions.on_host(cookie, target.origin.as_str(), now).await?;
        Ok(session.inspect(|session| sessions.touch(session, now)).map(|session| (cookie, session)))
    }

    /// Judges an open exchange again. Gives the time by which to ask next, or `None` when it must end.
    pub(in crate::gateway) async fn reauthorize(&self, permit: &Permit, now: Timestamp) -> Option<Timestamp> {
        let (target, sessions) = (&permit.target, &self.provider().sessions);
        let (_, Place::Routes(routes)) =
            self.config().sites.at(&target.origin)?.places.find(target.uri.path()).ok()??
        else {
            return None;
        };
        let route = select(routes, target, &permit.method).ok().filter(|route| route.upstream.is_some())?;
        check_socket_origins(route, permit).ok()?;
        let multi_factor = permit.caller.as_ref().is_some_and(|caller| caller.subject().multi_factor);
        let still_holds = |user: &User| {
            // The app was told these groups, and would go on believing them.
            let before = permit.caller.iter().flat_map(|caller| &caller.user().groups);
            let mut told = before.filter(|group| permit.route.identity.sends_group(group));
            RouteDecision::of(route, Some(Subject { principal: user.principal(), multi_factor })).allows()
                && told.all(|group| user.groups.binary_search(group).is_ok())
        };
        match &permit.caller {
            None => (permit.is_preflight && route.cors_preflight || RouteDecision::of(route, None).allows())
                .then_some(now + TRUSTED_FOR),
            Some(Caller::Session(cookie, _)) => {
                let session = sessions.on_host(*cookie, target.origin.as_str(), now).await.ok()??;
                still_holds(&session.user).then(|| sessions.end_of(&session).min(now + TRUSTED_FOR / 2))
            }
            Some(Caller::Token(token, _)) => {
                let user = self.token_user(token, target, &permit.method, now).await.ok()??.user;
                (route.accept_tokens && still_holds(&user)).then_some(now + TOKEN_RECHECK)
            }
        }
    }
}

/// The first of the routes at an address that takes the request. It never falls to a shorter prefix.
pub fn select<'a>(routes: &'a [Arc<Route>], target: &Target, method: &Method) -> Result<&'a Arc<Route>, Refusal> {
    if method == Method::TRACE {
        return Err(Refusal::Forbidden("TRACE would show the client the credentials that the app is sent"));
    }
    let reachable = || routes.iter().filter(|route| route.takes_client(target.client));
    let Some(route) = reachable().find(|route| route.takes_method(method)) else {
        let methods: Vec<Method> = reachable().flat_map(|route| route.methods.clone()).collect();
        return Err(if methods.is_empty() {
            Refusal::Forbidden("this address is not open to your network")
        } else {
            Refusal::Method(methods)
        });
    };
    // What is left after a prefix is a new path, with readings of its own.
    let rest = route.stripped.strip(target.uri.path()).filter(|_| !route.stripped.as_str().is_empty());
    if rest.is_some_and(starts_like_host) {
        return Err(Refusal::Path(PathError::Ambiguous));
    }
    Ok(route)
}

/// The method that a CORS preflight asks about. A real one has no body.
fn preflight_for(method: &Method, headers: &HeaderMap) -> Option<Method> {
    if method != Method::OPTIONS || !headers.contains_key(ORIGIN) {
        return None;
    }
    let has_body = browser::text(headers, CONTENT_LENGTH).is_some_and(|length| length != "0")
        || headers.contains_key(TRANSFER_ENCODING);
    let wanted = browser::text(headers, ACCESS_CONTROL_REQUEST_METHOD)?;
    wanted.parse().ok().filter(|_| !has_body && !headers.contains_key(UPGRADE))
}

/// Empty unless the request is for a WebSocket.
fn is_socket(headers: &HeaderMap) -> bool {
    headers.contains_key(SEC_WEBSOCKET_KEY)
        || headers.get_all(UPGRADE).iter().any(|to| to.as_bytes().eq_ignore_ascii_case(b"websocket"))
}

fn socket_origins(headers: &HeaderMap) -> Vec<HeaderValue> {
    // A proxy that asks about a request drops Upgrade, but keeps the key.
    match headers.contains_key(UPGRADE) || headers.contains_key(SEC_WEBSOCKET_KEY) {
        true => headers.get_all(ORIGIN).iter().cloned().collect(),
        false => Vec::new(),
    }
}

/// No same-origin rule protects a WebSocket, so any page could open one with the user's cookie.
fn check_socket_origins(route: &Route, permit: &Permit) -> Result<(), Refusal> {
    let known = |given: &HeaderValue| {
        given == permit.target.origin.as_str() || route.websocket_origins.iter().any(|listed| given == listed.as_str())
    };
    match permit.socket_origins.iter().all(known) {
        true => Ok(()),
        false => Err(Refusal::Forbidden("this route takes no WebSocket from that origin")),
    }
}
