//! Decides again about an open exchange, whose permit may be from an earlier configuration.

use std::time::Duration;

use super::{Guard, Permit, accepts_tokens, check_socket_origins};
use crate::base::clock::Timestamp;
use crate::config::Route;
use crate::gateway::access::caller::Caller;
use crate::gateway::access::decision::{RouteDecision, SignedInUser};
use crate::gateway::access::route::{RouteMatch, match_route};
use crate::gateway::refusal::Refusal;
use crate::session::{Stamp, TRUSTED_FOR};

/// While the store is failing.
const RETRY_AFTER: Duration = Duration::from_millis(500);

/// What the checks of one exchange remember.
#[derive(Default)]
pub struct Recheck {
    /// The caller as the latest check that could read them found them.
    confirmed: Option<(Caller, Stamp)>,
    failing_since: Option<Timestamp>,
}

impl Guard {
    /// Returns the time by which to ask next, or `None` when the exchange must end.
    pub async fn reauthorize(&self, permit: &Permit, recheck: &mut Recheck, now: Timestamp) -> Option<Timestamp> {
        let matched = self.selection_now(permit)?;
        check_socket_origins(&matched, &permit.target().origin, &permit.socket_origins).ok()?;
        let Some(caller) = permit.caller() else {
            let is_open_preflight = permit.is_preflight && matched.passes_preflight();
            let is_allowed = is_open_preflight || matched.decide(None).decision.allows();
            return is_allowed.then_some(now + TRUSTED_FOR);
        };

        let cache = &self.context.sessions.cache;
        let stamp = cache.stamp(&caller.user().id, cache.generation());
        let (caller, pause) = match self.read_again(caller, permit, matched.route(), now).await {
            Ok(found) => {
                let caller = found?;
                *recheck = Recheck { confirmed: Some((caller.clone(), stamp)), failing_since: None };
                (caller, TRUSTED_FOR / 2)
            }
            Err(_) => (self.last_confirmed(recheck, now)?, RETRY_AFTER),
        };
        let mut end = match &caller {
            Caller::Session { session, .. } => self.context.sessions.end_of(session),
            Caller::Token(token) if accepts_tokens(&matched) => token.valid_until,
            Caller::Token(_) => return None,
        };
        let subject = caller.subject(now);
        if let (Some(max_age), Some(age)) = (matched.demands().max_age, subject.age) {
            end = end.min(now + max_age.saturating_sub(age));
        }
        let has_run_out = recheck.failing_since.is_some() && end <= now;
        (!has_run_out && still_allows(&matched, permit, subject)).then_some(end.min(now + pause))
    }

    /// The caller as the cache or the store has them now. `None` when their session or token has ended, or their
    /// login at the app has changed.
    async fn read_again(
        &self,
        caller: &Caller,
        permit: &Permit,
        route: &Route,
        now: Timestamp,
    ) -> Result<Option<Caller>, Refusal> {
        let target = permit.target();
        let found = match caller {
            Caller::Session { cookie, .. } => {
                let session = self.context.sessions.on_host(*cookie, target.origin.as_str(), now).await?;
                session.map(|session| Caller::Session { cookie: *cookie, session })
            }
            Caller::Token(token) => {
                self.tokens.user(token.bearer, target, &permit.method, now).await?.ok().map(Caller::Token)
            }
        };
        let Some(found) = found else { return Ok(None) };
        let has_same_login = permit.login.is_none() || self.logins.of(route, &found, now).await? == permit.login;
        Ok(has_same_login.then_some(found))
    }

    /// Stands in for a caller who cannot be read.
    ///
    /// A database that restarts makes the whole cache stale, and then refuses the first reads. That is no withdrawal,
    /// so a stream lasts for `trust_cache_for`, as it does in any outage. A change that names the user may be one.
    fn last_confirmed(&self, recheck: &mut Recheck, began_at: Timestamp) -> Option<Caller> {
        let cache = &self.context.sessions.cache;
        // The read may have taken seconds to fail.
        let now = Timestamp::now();
        let failing_for = now.since(*recheck.failing_since.get_or_insert(began_at));
        let (caller, stamp) = recheck.confirmed.as_ref()?;
        if cache.has_user_changed(*stamp) || cache.has_lapsed(now) || failing_for >= cache.trusted_for() {
            return None;
        }
        Some(caller.clone())
    }

    /// The routes that would take the permit's request under this guard's configuration, if they lead to an app.
    fn selection_now(&self, permit: &Permit) -> Option<RouteMatch<'_>> {
        let target = permit.target();
        let routes = self.context.config.sites.at(&target.origin)?.routes_at(target.uri.path())?;
        let matched = match_route(&routes, target, &permit.method).ok()?;
        matched.route().upstream.is_some().then_some(matched)
    }
}

/// Whether the app may still be told of `who`, who is the permit's caller as the store has them now.
fn still_allows(matched: &RouteMatch, permit: &Permit, who: SignedInUser) -> bool {
    if !matches!(matched.decide(Some(who)).decision, RouteDecision::Allow(_)) {
        return false;
    }
    // The app was told these groups, and would go on believing them.
    let groups_then = permit.caller().into_iter().flat_map(|caller| &caller.user().groups);
    let mut told = groups_then.filter(|group| permit.route().identity.sends_group(group));
    told.all(|group| who.principal.groups.binary_search(group).is_ok())
}
