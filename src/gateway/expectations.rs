//! Runs the `[[test]]` entries through the same routing and policy as real requests.

use super::guard::select;
use super::refusal::Refusal;
use super::target::{Asked, Target, parse_uri};
use crate::config::{Config, Expectation, Outcome, Place, Scheme};
use crate::policy::{Decision, Principal, fold_name};

/// A located message for each entry that does not hold.
pub fn unmet_expectations(config: &Config) -> Vec<String> {
    let unmet = |test: &Expectation| {
        let (outcome, reason) = run(config, test);
        (outcome != test.expect)
            .then(|| format!("{}: expected {}, but {} gives {outcome}: {reason}", test.place, test.expect, test.url))
    };
    config.tests.iter().filter_map(unmet).collect()
}

fn run(config: &Config, test: &Expectation) -> (Outcome, String) {
    decide(config, test).unwrap_or_else(|refusal| {
        let reason = match refusal {
            Refusal::Malformed(cause) | Refusal::Forbidden(cause) => cause.to_owned(),
            Refusal::Path(cause) => cause.to_string(),
            Refusal::Method(_) => "no route there takes this method".to_owned(),
            _ => "no route has this address".to_owned(),
        };
        (Outcome::Deny, reason)
    })
}

fn decide(config: &Config, test: &Expectation) -> Result<(Outcome, String), Refusal> {
    let (scheme, rest) = test.url.split_once("://").ok_or(Refusal::NotFound)?;
    let (authority, uri) =
        rest.split_at_checked(rest.find(['/', '?']).unwrap_or(rest.len())).ok_or(Refusal::NotFound)?;
    let uri = if uri.starts_with('/') { uri.to_owned() } else { format!("/{uri}") };
    let scheme = if scheme == "https" { Scheme::Https } else { Scheme::Http };
    let asked = Asked { scheme, authority, uri: parse_uri(uri.as_bytes())?, client: test.from };
    let (target, Place::Routes(routes)) = Target::locate(&config.sites, asked)? else {
        return Ok((Outcome::Allow, "it is one of guichet's own pages".to_owned()));
    };
    let route = select(routes, &target, &test.method)?;
    let user = test.user.as_ref().map(|(name, groups)| (fold_name(name), groups));
    let (outcome, why) = match route
        .access
        .decide(user.as_ref().map(|(folded_name, groups)| Principal { folded_name, groups }))
    {
        Decision::Allow(_) if route.require_mfa && !test.mfa => (Outcome::Login, "needs a second factor".to_owned()),
        Decision::Allow(rule) => (Outcome::Allow, format!("allows \"{rule}\"")),
        Decision::Deny(Some(rule)) => (Outcome::Deny, format!("denies \"{rule}\"")),
        Decision::Deny(None) => (Outcome::Deny, "has no rule that allows it".to_owned()),
        Decision::SignIn => (Outcome::Login, "needs a signed-in user".to_owned()),
    };
    Ok((outcome, format!("the route on line {} {why}", route.line)))
}
