//! Limits brute force: counts failed sign-ins, by account and by source network, and says who must wait.

use std::time::Duration;

use crate::audit::{Actor, Event, Subject};
use crate::base::throttle::network_of;
use crate::identity::{Attempt, Denial, DenialKind, User};
use crate::policy::fold_name;
use crate::store::{self, Counter};
use crate::telemetry::Reason;

const FAILURES: u32 = 5;
const ACCOUNT_STEP: Duration = Duration::from_secs(300);
const SOURCE_STEP: Duration = Duration::from_secs(60);
/// A source's failures at one account count once in this time, so that one person's typing does not stop an office.
const SAME_ACCOUNT_FOR: Duration = Duration::from_secs(900);

const LOCKED_OUT: &str = "locked out after too many wrong guesses, which `guichet user enable` forgives";

/// The counters that one attempt is held against.
pub(in crate::identity) struct Counters {
    /// The account's failures.
    pub own: Counter,
    /// The source network's failures, and a counter that tells whether this account is already among them.
    source: Option<(Counter, Counter)>,
    /// Whose they are, for the log.
    user: Option<String>,
}

impl Counters {
    pub fn of_user(self, name: Option<&str>) -> Self {
        Self { user: name.map(str::to_owned), ..self }
    }

    fn throttled(&self, wait: Duration, cause: &str) -> Denial {
        let text = format!("{cause}; the next try is allowed in {} s", wait.as_millis().div_ceil(1000));
        DenialKind::Throttled(wait).because(Reason { user: self.user.clone(), ..Reason::new(text) })
    }
}

impl Attempt<'_> {
    /// Browsers that the user has signed in on share a separate counter, so that nobody else can lock them out.
    pub(in crate::identity) fn counters(&self, account: &str, kind: &str, user_id: Option<&str>) -> Counters {
        if let Some(id) = user_id
            && self.known_users.iter().any(|known| known == id)
        {
            return Counters { own: account_counter(format!("known {kind} {id}")), source: None, user: None };
        }
        if self.is_shared_address {
            return Counters { own: account_counter(account.to_owned()), source: None, user: None };
        }
        let source = format!("source {}", network_of(self.client));
        let pair = Counter { key: format!("{source} {account}"), burst: 1, step: SAME_ACCOUNT_FOR };
        Counters {
            own: account_counter(account.to_owned()),
            source: Some((Counter { key: source, burst: FAILURES, step: SOURCE_STEP }, pair)),
            user: None,
        }
    }

    /// For a guess that needs no hashing permit. It is counted before it is checked, and forgiven if it is right.
    pub(in crate::identity) async fn count_in_advance(&self, counters: &Counters) -> Result<(), Denial> {
        self.refuse_if_throttled(counters).await?;
        if !self.store.count_guess(&counters.own, self.now).await? {
            return Err(counters.throttled(ACCOUNT_STEP, LOCKED_OUT));
        }
        Ok(())
    }

    pub(in crate::identity) async fn refuse_if_throttled(&self, counters: &Counters) -> Result<(), Denial> {
        let own = self.store.guess_wait(&counters.own, self.now).await?;
        if let Some((source, _)) = &counters.source {
            let wait = self.store.guess_wait(source, self.now).await?;
            if wait > own {
                return Err(counters.throttled(wait, "this address has failed at too many accounts"));
            }
        }
        if own.is_zero() { Ok(()) } else { Err(counters.throttled(own, LOCKED_OUT)) }
    }

    /// Audits a failure and counts it against the source network. The caller has already counted it against the account.
    ///
    /// `user` is nobody when the name is unknown, because what was typed there may be a password.
    pub(in crate::identity) async fn fail(
        &self,
        counters: &Counters,
        user: Subject<'_>,
        kind: &str,
    ) -> Result<(), Denial> {
        if let Some((source, pair)) = &counters.source
            && self.store.count_guess(pair, self.now).await?
        {
            self.store.count_guess(source, self.now).await?;
        }
        self.audit_failure(Event::SignInFailed { cause: kind.to_owned() }, user).await;
        if let Err(Denial { kind: DenialKind::Throttled(_), .. }) = self.refuse_if_throttled(counters).await {
            self.audit_failure(Event::Throttled { guess: kind.to_owned() }, user).await;
        }
        Ok(())
    }

    /// Reads first, so that the usual sign-in writes nothing here.
    pub(in crate::identity) async fn forgive(&self, counter: &Counter) -> store::Result<()> {
        let any = Counter { key: counter.key.clone(), burst: 1, step: counter.step };
        if self.store.guess_wait(&any, self.now).await?.is_zero() {
            Ok(())
        } else {
            self.store.forgive_guesses(counter).await
        }
    }

    pub(in crate::identity) async fn audit_failure(&self, event: Event, user: Subject<'_>) {
        self.store.audit(event, &Actor::at(self.client, ""), user, self.now).await;
    }
}

fn account_counter(key: String) -> Counter {
    Counter { key, burst: FAILURES, step: ACCOUNT_STEP }
}

pub(in crate::identity) fn counters_of(user: &User) -> impl Iterator<Item = Counter> {
    let of_codes = ["code", "known code"].map(|kind| account_counter(format!("{kind} {}", user.id)));
    password_counters_of(user).chain(of_codes)
}

pub(in crate::identity) fn password_counters_of(user: &User) -> impl Iterator<Item = Counter> + use<> {
    let typed = [Some(user.folded_name.clone()), user.email.as_deref().map(fold_name)].into_iter().flatten();
    let in_known_browser = format!("known password {}", user.id);
    typed.map(|typed| format!("password {typed}")).chain([in_known_browser]).map(account_counter)
}

pub(in crate::identity) fn name_counter_of(user: &User) -> Counter {
    account_counter(format!("password {}", user.folded_name))
}
