//! Decides what a flow needs next: an account, a password, consent, or nothing more.

use super::admission::{Hurdle, Standing};
use super::consent::Asking;
use super::flow::{Flow, Goal};
use super::stop::Stop;
use super::stop::StopKind::{Denied, NeedsAccountChoice, NeedsConsent, NeedsSecondFactor, NeedsSignIn, NotAllowed};
use crate::audit::{Actor, Event};
use crate::base::clock::Timestamp;
use crate::config::Application;
use crate::context::Context;
use crate::identity::User;
use crate::policy::fold_name;
use crate::session::{OpenedApp, Session, Visitor};
use crate::telemetry::Reason;

type Result<T> = std::result::Result<T, Stop>;

/// What the user has just answered, beyond what the flow records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    None,
    /// They want an account that is not among those listed.
    OtherAccount,
    Consent,
    Refusal,
    Cancel,
}

/// What a flow needs next, or how it ends.
pub enum Step {
    /// With the name of the account that must prove itself again, if it is known.
    SignIn(Option<String>),
    /// The session needs a second factor, which its user has.
    SecondFactor(Box<Session>),
    /// It needs one, and they have none yet.
    Enrol,
    Choose(Vec<Session>),
    /// With what is asked for, as `kind:name`.
    Consent(Box<Session>, Vec<String>),
    /// The protocol may now tell the application who this is, and then calls [`Turn::record_grant`].
    Granted(Box<Session>),
    Stopped(Stop),
}

/// One request's part in a flow.
pub struct Turn<'a, G> {
    pub context: &'a Context,
    pub flow: &'a Flow<G>,
    pub app: &'a Application,
    pub visitor: &'a Visitor<'a>,
    pub now: Timestamp,
}

impl<G: Goal> Turn<'_, G> {
    /// Takes the flow as far as it goes for this browser.
    pub async fn next_step(&self, answer: Answer) -> Step {
        self.settle_account(answer).await.unwrap_or_else(Step::Stopped)
    }

    /// Audits that the application has been told of the user.
    pub async fn record_grant(&self, session: &Session) {
        let Self { context, flow, app, visitor, now } = *self;
        // The gateway's own sign-ins and silent renewals would bury the rest.
        if app.is_own() {
            return;
        }
        context.sessions.note_opening(session, &OpenedApp::new(app), visitor.address, &context.config.time_zone, now);
        if !flow.prompt.none {
            let actor = Actor::user(visitor.address, &session.user);
            let event = Event::Granted { app: app.into(), scope: flow.goal.demands(&context.config, app).scope };
            context.store.audit(event, &actor, actor.as_subject(), now).await;
        }
    }

    async fn settle_account(&self, answer: Answer) -> Result<Step> {
        match answer {
            Answer::Cancel => return Err(cancellation(self.flow)),
            // A refusal stands whatever has happened in other tabs since the page was shown.
            Answer::Refusal => return Err(Denied.because("the user refused")),
            Answer::OtherAccount if !self.flow.prompt.none => return Ok(Step::SignIn(None)),
            _ => {}
        }
        let accounts = self.context.sessions.in_browser(self.visitor.cookie, self.now).await?;
        let current = accounts.first().map(|account| account.id.clone());
        let session = match pick_account(self.flow, accounts)? {
            Ok(session) => session,
            Err(step) => return Ok(step),
        };
        let user = Some(session.user.name.clone());
        let is_current = current.as_ref() == Some(&session.id);
        let step = self.step_for(Box::new(session), is_current, answer).await;
        step.map_err(|stop| Stop { reason: Reason { user, ..stop.reason }, ..stop })
    }

    /// Once the account is settled. `is_current` says that it is the browser's current one.
    async fn step_for(&self, session: Box<Session>, is_current: bool, answer: Answer) -> Result<Step> {
        let Self { context, flow, app, now, .. } = *self;
        if flow.subject.as_ref().is_some_and(|subject| *subject != session.user.id) {
            return Err(NeedsSignIn.because("the user is not the one that the request names"));
        }
        let progress = flow.progress.as_ref().filter(|progress| progress.session_id == session.id);
        let standing = Standing {
            user: session.user.principal(),
            multi_factor: session.is_multi_factor(),
            age: (!flow.has_signed_in(&session.id)).then(|| now.since(session.authenticated_at)),
        };
        let mut demands = flow.goal.demands(&context.config, app);
        if let Some(hurdle) = flow.assurance(&demands).hurdle(app, &standing) {
            return self.step_at(hurdle, session).await;
        }

        if flow.prompt.consent {
            demands.consent.asking = Asking::Always;
        }
        // Consent counts only for the account that the page showed.
        if answer == Answer::Consent && progress.is_some() {
            context.store.add_consent(&session.user.id, &app.id, &demands.consent.items, now).await?;
        } else if demands.consent.is_missing(&context.store, &session.user.id, &app.id).await? {
            self.may_ask(NeedsConsent.because("the user has not consented to this request"))?;
            return Ok(Step::Consent(session, demands.consent.items));
        }
        if progress.is_some() && !is_current {
            context.sessions.choose(&session.id, now).await?;
        }
        // An application that polls in silence does not keep a session alive, unless it asks to.
        if !flow.prompt.none || demands.is_activity {
            context.sessions.touch(&session, now);
        }
        Ok(Step::Granted(session))
    }

    async fn step_at(&self, hurdle: Hurdle, session: Box<Session>) -> Result<Step> {
        let Self { context, app, visitor, now, .. } = *self;
        match hurdle {
            Hurdle::NewSignIn => {
                self.may_ask(NeedsSignIn.because("the user must sign in again"))?;
                Ok(Step::SignIn(Some(session.user.name)))
            }
            Hurdle::Refusal => {
                context
                    .sessions
                    .note_refusal(&Actor::user(visitor.address, &session.user), &app.reference(), now)
                    .await;
                let reason = Reason::new(app.ruling(session.user.principal()));
                Err(Stop { reason, ..NotAllowed.because("this user may not use this client") })
            }
            Hurdle::SecondFactor => {
                self.may_ask(NeedsSecondFactor.because("the user must give a second factor"))?;
                if session.user.has_factors {
                    return Ok(Step::SecondFactor(session));
                }
                // The pages that add one are those of the browser's current account.
                context.sessions.choose(&session.id, now).await?;
                Ok(Step::Enrol)
            }
        }
    }

    fn may_ask(&self, otherwise: Stop) -> Result<()> {
        if self.flow.prompt.none { Err(otherwise) } else { Ok(()) }
    }
}

/// The account to go on with, or the page that must come first.
fn pick_account<G>(flow: &Flow<G>, mut accounts: Vec<Session>) -> Result<std::result::Result<Session, Step>> {
    let settled =
        flow.progress.as_ref().and_then(|progress| accounts.iter().position(|one| one.id == progress.session_id));
    if settled.is_none() && flow.prompt.select_account && !accounts.is_empty() {
        return Ok(Err(Step::Choose(accounts)));
    }
    let hinted = flow.login_hint.as_deref().and_then(|hint| position_of(hint, &accounts));
    let position = match (settled, &flow.subject) {
        (Some(position), _) => Some(position),
        // The hint picks among this browser's sessions. By itself it signs nobody in.
        (None, Some(subject)) => accounts.iter().position(|one| one.user.id == *subject),
        (None, None) => {
            let is_unclear = hinted.is_none() && accounts.len() > 1;
            if is_unclear && flow.prompt.none && !flow.prompt.takes_current_account {
                return Err(NeedsAccountChoice.because("several accounts are signed in"));
            }
            // A directory knows its users by more names than guichet does, so the hint may mean any of them.
            if is_unclear && flow.login_hint.is_some() && !flow.prompt.login {
                return Ok(Err(Step::Choose(accounts)));
            }
            hinted.or((!accounts.is_empty()).then_some(0))
        }
    };
    match position {
        Some(position) => Ok(Ok(accounts.swap_remove(position))),
        None if flow.prompt.none => Err(NeedsSignIn.because("the user is not signed in")),
        None => Ok(Err(Step::SignIn(None))),
    }
}

/// Reads a hint as the sign-in form reads what is typed: a name, or else an e-mail address that only one has.
fn position_of(hint: &str, accounts: &[Session]) -> Option<usize> {
    let hint = fold_name(hint);
    let without_domain = hint.split_once('\\').map(|(_, name)| name);
    let is_named = |user: &User| {
        user.folded_name == hint || user.source.is_some() && Some(user.folded_name.as_str()) == without_domain
    };
    if let Some(position) = accounts.iter().position(|one| is_named(&one.user)) {
        return Some(position);
    }
    let has_address = |one: &Session| one.user.email.as_deref().is_some_and(|email| fold_name(email) == hint);
    let first = accounts.iter().position(has_address);
    if first == accounts.iter().rposition(has_address) { first } else { None }
}

/// The application is told which of the pages that it asked for the user has left.
fn cancellation<G>(flow: &Flow<G>) -> Stop {
    if flow.prompt.select_account && flow.progress.is_none() {
        NeedsAccountChoice.because("the user chose no account")
    } else if flow.prompt.login || flow.max_age.is_some() {
        NeedsSignIn.because("the user did not sign in")
    } else if flow.prompt.consent {
        NeedsConsent.because("the user left before consenting")
    } else {
        Denied.because("the user cancelled")
    }
}
