//! Chooses the routes that decide about a request, and puts their decisions together.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use http::Method;

use super::decision::{RouteDecision, SignedInUser, is_too_old, lacks_second_factor};
use crate::config::{Candidate, Candidates, Route};
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::Target;
use crate::policy::{PathError, Rule, starts_like_host};

/// The routes that must all allow a request. Nearly always there is one.
pub struct RouteMatch<'a> {
    narrowest: Selected<'a>,
    others: Vec<Selected<'a>>,
    client: IpAddr,
}

#[derive(Clone, Copy)]
struct Selected<'a> {
    route: &'a Arc<Route>,
    among: Candidate<'a>,
}

/// The decision about a request, with the route that made it.
pub struct Ruling<'a> {
    pub decision: RouteDecision<'a>,
    pub route: &'a Arc<Route>,
    /// Every interpretation of the path leads to that route, and not just some.
    pub is_sure: bool,
}

/// What to ask the provider for, beyond a sign-in.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct RouteDemands {
    pub second_factor: bool,
    pub max_age: Option<Duration>,
}

/// Of each `from`, the first route that takes the request's client and method. It never falls back to a wider path.
pub fn match_route<'a>(
    candidates: &Candidates<'a>,
    target: &Target,
    method: &Method,
) -> Result<RouteMatch<'a>, Refusal> {
    if method == Method::TRACE {
        return Err(Refusal::Forbidden("TRACE would show the client the credentials that the app is sent"));
    }
    let narrowest = select_among(candidates.narrowest, target, method)?;
    let others = candidates.others.iter().map(|other| select_among(*other, target, method));
    let matched = RouteMatch { narrowest, others: others.collect::<Result<_, _>>()?, client: target.client };

    // A route that lets nobody in decides the matter, wherever it leads.
    if !matched.has_one_app() && !matched.routes().any(Route::is_closed) {
        return Err(Refusal::Path(PathError::Ambiguous));
    }
    Ok(matched)
}

fn select_among<'a>(among: Candidate<'a>, target: &Target, method: &Method) -> Result<Selected<'a>, Refusal> {
    let reachable = || among.routes.iter().filter(|route| route.takes_client(target.client));
    let Some(route) = reachable().find(|route| route.takes_method(method)) else {
        if !among.is_sure {
            return Err(Refusal::Path(PathError::Ambiguous));
        }
        let methods: Vec<Method> = reachable().flat_map(|route| route.methods.clone()).collect();
        if methods.is_empty() {
            return Err(Refusal::Forbidden("this address is not open to your network"));
        }
        return Err(Refusal::Method(methods));
    };
    // What is left after a stripped prefix is a new path, which an app could read in new ways.
    let strips_prefix = !route.mount.added_prefix().is_empty();
    if strips_prefix && route.mount.public.strip(target.uri.path()).is_some_and(starts_like_host) {
        return Err(Refusal::Path(PathError::Ambiguous));
    }
    Ok(Selected { route, among })
}

impl<'a> RouteMatch<'a> {
    /// For a request of guichet's own, which no rule is asked about.
    pub fn of(route: &'a Arc<Route>, client: IpAddr) -> Self {
        let among = Candidate { routes: std::slice::from_ref(route), is_sure: true };
        Self { narrowest: Selected { route, among }, others: Vec::new(), client }
    }

    /// The one whose settings apply.
    pub fn route(&self) -> &'a Arc<Route> {
        self.narrowest.route
    }

    pub fn routes(&self) -> impl Iterator<Item = &'a Route> {
        self.all().map(|selected| &**selected.route)
    }

    /// Whether some interpretation of the path leads elsewhere than another.
    pub fn is_ambiguous(&self) -> bool {
        self.all().any(|selected| !selected.among.is_sure)
    }

    pub fn has_one_app(&self) -> bool {
        self.others.iter().all(|other| other.route.leads_to_same_paths_as(self.route()))
    }

    /// A CORS preflight has no cookie, so only the rules that need no sign-in can keep it out.
    pub fn passes_preflight(&self) -> bool {
        let passes = |route: &Route| {
            let is_denied = matches!(RouteDecision::of(route, None, self.client), RouteDecision::Deny(_));
            route.cors_preflight && !is_denied
        };
        self.routes().all(passes)
    }

    /// Whether another method might have led to another route.
    pub fn method_matters(&self) -> bool {
        self.all().flat_map(|selected| selected.among.routes).any(|route| !route.methods.is_empty())
    }

    pub fn decide(&self, who: Option<SignedInUser<'_>>) -> Ruling<'a> {
        let ruling_of = |Selected { route, among }: Selected<'a>| Ruling {
            decision: RouteDecision::of(route, who, self.client),
            route,
            is_sure: among.is_sure,
        };
        let mut strictest = ruling_of(self.narrowest);
        for other in &self.others {
            let ruling = ruling_of(*other);
            if ruling.decision.severity() > strictest.decision.severity() {
                strictest = ruling;
            }
        }
        strictest
    }

    /// What is asked of everyone, and so can be asked before it is known who signs in.
    pub fn demands(&self) -> RouteDemands {
        RouteDemands {
            second_factor: self.routes().any(|route| route.app.requirements.mfa.contains(&Rule::Authenticated)),
            max_age: self.routes().filter_map(|route| route.app.requirements.max_age).min(),
        }
    }

    /// What `who` still lacks. It is nothing for someone who would be kept out anyway.
    pub fn unmet_demands(&self, who: SignedInUser<'_>) -> RouteDemands {
        if self.decide(Some(who)).decision.denies() {
            return RouteDemands::default();
        }
        let outdated = self.routes().filter(|route| is_too_old(route, who));
        RouteDemands {
            second_factor: self.routes().any(|route| lacks_second_factor(route, who, self.client)),
            max_age: outdated.filter_map(|route| route.app.requirements.max_age).min(),
        }
    }

    fn all(&self) -> impl Iterator<Item = &Selected<'a>> {
        std::iter::once(&self.narrowest).chain(&self.others)
    }
}

impl Ruling<'_> {
    /// For the operator alone, since it tells the policy.
    pub fn reason(&self) -> String {
        let reason = self.decision.reason(self.route);
        if self.is_sure { reason } else { format!("an app could read the path as {}, and {reason}", self.route.from) }
    }
}
