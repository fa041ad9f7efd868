//! Puts a request that nobody sent through the same routing and rules as real ones, as `[[test]]` and `explain` do.

use std::sync::Arc;

use super::own_pages;
use super::question::Question;
use crate::config::{Config, Outcome, Route, Scheme, SitePart};
use crate::gateway::access::decision::{RouteDecision, SignedInUser};
use crate::gateway::access::route::{RouteMatch, match_route};
use crate::gateway::endpoints::metadata;
use crate::gateway::refusal::Refusal;
use crate::gateway::request::target::{RawTarget, Target, parse_uri};
use crate::policy::{Principal, fold_name};

/// What routing and the rules make of a [`Question`].
pub struct DryRun<'a> {
    pub outcome: Outcome,
    pub reason: String,
    /// The route that took the request, or else the first at its address.
    pub route: Option<&'a Arc<Route>>,
    pub target: Option<(Target, RouteMatch<'a>)>,
    /// The app would be told who the user is.
    pub has_identity: bool,
    /// The address is one of guichet's own.
    pub is_own: bool,
}

/// A located message for each `[[test]]` that does not hold.
#[derive(Default)]
pub struct UnmetExpectations {
    pub errors: Vec<String>,
    /// Those that expect "allow" at one of guichet's own addresses, or "deny" for a path that apps read in several
    /// ways. Released files may have such entries, and must load.
    pub warnings: Vec<String>,
}

pub fn unmet_expectations(config: &Config) -> UnmetExpectations {
    let mut unmet = UnmetExpectations::default();
    for test in &config.tests {
        let user = test.user.as_ref().map(|(name, groups)| (fold_name(name), groups));
        let who = user.as_ref().map(|(folded_name, groups)| Principal { folded_name, groups });
        let question = Question { url: &test.url, method: &test.method, from: test.from, mfa: test.mfa, age: test.age };
        let DryRun { outcome, reason, is_own, target, .. } = dry_run(config, &question, who);
        if outcome == test.expect {
            continue;
        }
        let message = format!("{}: expected {}, but {} gives {outcome}: {reason}", test.place, test.expect, test.url);
        let is_ambiguous =
            |(target, matched): (Target, RouteMatch)| matched.is_ambiguous() || target.uri.path().contains("%25");
        let may_be_released = match test.expect {
            Outcome::Allow => is_own,
            Outcome::Deny => target.is_some_and(is_ambiguous),
            Outcome::Login => false,
        };
        if may_be_released {
            unmet.warnings.push(message);
        } else {
            unmet.errors.push(message);
        }
    }
    unmet
}

pub fn dry_run<'a>(config: &'a Config, question: &Question, who: Option<Principal<'_>>) -> DryRun<'a> {
    let ends =
        |outcome, reason, route| DryRun { outcome, reason, route, target: None, has_identity: false, is_own: false };
    let own = |(outcome, reason)| DryRun { is_own: true, ..ends(outcome, reason, None) };
    let located = match raw_target(question) {
        Ok(raw) if metadata::find(config, question.method, &raw).is_some() => {
            return own((Outcome::Allow, "it is metadata that guichet publishes for anyone".to_owned()));
        }
        Ok(raw) => Target::locate(&config.sites, raw),
        Err(refusal) => Err(refusal),
    };
    let (target, routes) = match located {
        Ok((target, SitePart::Routes(routes))) => (target, routes),
        Ok((target, SitePart::Provider)) => return own(own_pages::at_provider(config, &target, question, who)),
        Ok((target, SitePart::Gateway)) => return own(own_pages::at_gateway(config, &target, question, who)),
        Err(refusal) => return ends(Outcome::Deny, refusal.reason().text, None),
    };
    let matched = match match_route(&routes, &target, question.method) {
        Ok(matched) => matched,
        Err(refusal) => {
            let routes = routes.narrowest.routes;
            let places: Vec<&str> = routes.iter().map(|route| route.app.place.as_str()).collect();
            return ends(Outcome::Deny, format!("{} ({})", refusal.reason().text, places.join(", ")), routes.first());
        }
    };
    let subject =
        |principal| SignedInUser { principal, multi_factor: question.mfa, age: Some(question.age), is_token: false };
    let ruling = matched.decide(who.map(subject));
    let outcome = match &ruling.decision {
        decision if decision.allows() => Outcome::Allow,
        decision if decision.denies() => Outcome::Deny,
        _ => Outcome::Login,
    };
    DryRun {
        outcome,
        reason: ruling.reason(),
        route: Some(if outcome == Outcome::Allow { matched.route() } else { ruling.route }),
        has_identity: matches!(ruling.decision, RouteDecision::Allow(_)),
        target: Some((target, matched)),
        is_own: false,
    }
}

pub(super) fn raw_target<'a>(question: &Question<'a>) -> Result<RawTarget<'a>, Refusal> {
    let (scheme, rest) = question.url.split_once("://").ok_or(Refusal::NotFound)?;
    let (authority, uri) =
        rest.split_at_checked(rest.find(['/', '?']).unwrap_or(rest.len())).ok_or(Refusal::NotFound)?;
    let uri = if uri.starts_with('/') { uri.to_owned() } else { format!("/{uri}") };
    let scheme = if scheme.eq_ignore_ascii_case("https") { Scheme::Https } else { Scheme::Http };
    Ok(RawTarget { scheme, authority, uri: parse_uri(uri.as_bytes())?, client: question.from })
}
