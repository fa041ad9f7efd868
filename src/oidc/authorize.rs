//! Decides what a flow needs next: an account, a password, consent, or nothing more.

use std::time::Duration;

use super::ErrorCode::{AccessDenied, AccountSelectionRequired, ConsentRequired, InteractionRequired, LoginRequired};
use super::claims::{SINGLE_LOGIN, consent_items};
use super::error::require;
use super::flow::Goal;
use super::{Error, Flow, MFA_ACR, Provider, Reply, Result};
use crate::audit::{Actor, Event};
use crate::clock::Timestamp;
use crate::config::Client;
use crate::identity::User;
use crate::policy::fold_name;
use crate::session::{OpenedApp, Session, Visitor};
use crate::store::{Grant, Terms};
use crate::telemetry::Reason;
use crate::token;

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
    Reply(Reply),
    /// On to one of the provider's own pages, or to none when the flow failed.
    Page(Option<String>),
    DeviceGranted,
    DeviceRefused(Error),
}

/// One request's part in a flow.
struct Turn<'a> {
    flow: &'a Flow,
    client: &'a Client,
    visitor: &'a Visitor<'a>,
    answer: Answer,
    now: Timestamp,
}

impl Provider {
    /// Takes `flow` as far as it goes for this browser.
    pub async fn advance(
        &self,
        flow: &Flow,
        client: &Client,
        visitor: &Visitor<'_>,
        answer: Answer,
        now: Timestamp,
    ) -> Step {
        let error = match self.next_step(flow, client, visitor, answer, now).await {
            Ok(step) => return step,
            Err(error) => error,
        };
        match &flow.goal {
            Goal::Code(request) => Step::Reply(request.redirect.refuse(&self.config.issuer.id, client, &error)),
            Goal::Device { user_code } if error.code == AccessDenied => {
                Step::DeviceRefused(self.answer_device(user_code, client, None, now).await.err().unwrap_or(error))
            }
            Goal::Device { .. } => Step::DeviceRefused(error),
            // Someone else signed in. The browser goes back to the page, whose gate then checks that user.
            Goal::Page(page) => Step::Page((error.code == LoginRequired).then(|| page.clone())),
        }
    }

    async fn next_step(
        &self,
        flow: &Flow,
        client: &Client,
        visitor: &Visitor<'_>,
        answer: Answer,
        now: Timestamp,
    ) -> Result<Step> {
        match answer {
            Answer::Cancel => return Err(cancellation(flow)),
            // A refusal stands whatever has happened in other tabs since the page was shown.
            Answer::Refusal => return Err(AccessDenied.because("the user refused")),
            Answer::OtherAccount => return Ok(Step::SignIn(None)),
            _ => {}
        }
        let accounts = self.sessions.in_browser(visitor.cookie, now).await?;
        let current = accounts.first().map(|account| account.id.clone());
        let session = match pick_account(flow, accounts)? {
            Ok(session) => session,
            Err(step) => return Ok(step),
        };
        let name = session.user.name.clone();
        let is_current = current.as_ref() == Some(&session.id);
        let turn = Turn { flow, client, visitor, answer, now };
        self.step_for(turn, session, is_current).await.map_err(|error| error.about_user(&name))
    }

    /// Once the account is settled. `is_current` says that it is the browser's current one.
    async fn step_for(&self, turn: Turn<'_>, session: Session, is_current: bool) -> Result<Step> {
        let Turn { flow, client, visitor, answer, now } = turn;
        let progress = flow.progress.as_ref().filter(|progress| progress.session_id == session.id);
        let expected = flow.subject.as_ref().is_none_or(|subject| *subject == session.user.id);
        require(expected, LoginRequired, "the user is not the one that the request names")?;
        let signed_in_during_flow = progress.is_some_and(|progress| progress.signed_in);
        if !signed_in_during_flow && needs_sign_in(flow, client, &session, now) {
            require(!flow.prompt.none, LoginRequired, "the user must sign in again")?;
            return Ok(Step::SignIn(Some(session.user.name)));
        }
        let actor = Actor::user(visitor.address, &session.user);
        if !client.app.admits(session.user.principal(), None) {
            self.sessions.note_refusal(&actor, &client.app.reference(), now).await;
            let cause = Reason::new(client.app.ruling(session.user.principal()));
            return Err(AccessDenied.because("this user may not use this client").caused_by(cause));
        }
        let needs_mfa = client.app.needs_second_factor(session.user.principal(), None)
            || flow.terms.acr.as_deref() == Some(MFA_ACR);
        if needs_mfa && !session.is_multi_factor() {
            require(!flow.prompt.none, InteractionRequired, "the user must give a second factor")?;
            if session.user.has_factors {
                return Ok(Step::SecondFactor(Box::new(session)));
            }
            // The pages that add one are those of the browser's current account.
            self.store().choose_session(&session.id, now).await?;
            return Ok(Step::Enrol);
        }

        // Consent counts only for the account that the page showed.
        let answer = if progress.is_some() { answer } else { Answer::None };
        if let Some(items) = self.missing_consent(flow, client, &session, answer, now).await? {
            require(!flow.prompt.none, ConsentRequired, "the user has not consented to this request")?;
            return Ok(Step::Consent(Box::new(session), items));
        }
        if progress.is_some() && !is_current {
            self.store().choose_session(&session.id, now).await?;
        }
        // A client that polls in silence does not keep a session alive, unless it asks to.
        if !flow.prompt.none || flow.terms.has(SINGLE_LOGIN) {
            self.sessions.touch(&session, now);
        }
        let step = self.complete(flow, client, &session, now).await?;
        if !client.is_gateway() {
            self.sessions.note_opening(&session, &OpenedApp::new(&client.app), visitor.address, now);
        }
        // The gateway's own codes and silent renewals would bury the rest.
        if !client.is_gateway() && !flow.prompt.none {
            let event = Event::Granted { app: (&client.app).into(), scope: flow.terms.scope.clone() };
            self.store().audit(event, &actor, actor.as_subject(), now).await;
        }
        Ok(step)
    }

    /// Records an answer. Gives what to ask, if the user must be asked.
    async fn missing_consent(
        &self,
        flow: &Flow,
        client: &Client,
        session: &Session,
        answer: Answer,
        now: Timestamp,
    ) -> Result<Option<Vec<String>>> {
        let items = consent_items(&flow.terms, client);
        let user_id = &session.user.id;
        if answer == Answer::Consent {
            self.store().add_consent(user_id, &client.id, &items, now).await?;
            return Ok(None);
        }
        // RFC 8628 §5.4: the code may come from an attacker, so a device is confirmed every time.
        // RFC 8252 §8.6: so is a native app, since any program on the machine can take its name.
        let always_asks =
            flow.prompt.consent || flow.user_code().is_some() || (client.consent && flow.is_native(client));
        if always_asks {
            return Ok(Some(items));
        }
        if client.consent {
            let given = self.store().consent(user_id, &client.id).await?;
            if items.iter().any(|item| !given.contains(item)) {
                return Ok(Some(items));
            }
        }
        Ok(None)
    }

    async fn complete(&self, flow: &Flow, client: &Client, session: &Session, now: Timestamp) -> Result<Step> {
        let grant = Grant {
            id: token::random_id(),
            client_id: client.id.clone(),
            user_id: Some(session.user.id.clone()),
            session_id: Some(session.id.clone()),
            terms: Terms {
                authenticated_at: Some(session.authenticated_at),
                amr: session.amr.clone(),
                ..flow.terms.clone()
            },
        };
        match &flow.goal {
            Goal::Code(request) => Ok(Step::Reply(self.issue_code(request, client, grant, now).await?)),
            Goal::Page(page) => Ok(Step::Page(Some(page.clone()))),
            Goal::Device { user_code } => {
                self.answer_device(user_code, client, Some(&grant), now).await.map(|()| Step::DeviceGranted)
            }
        }
    }
}

/// The account to go on with, or the page that must come first.
fn pick_account(flow: &Flow, mut accounts: Vec<Session>) -> Result<std::result::Result<Session, Step>> {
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
            require(!(is_unclear && flow.prompt.none), AccountSelectionRequired, "several accounts are signed in")?;
            // A directory knows its users by more names than guichet does, so the hint may mean any of them.
            if is_unclear && flow.login_hint.is_some() && !flow.prompt.login {
                return Ok(Err(Step::Choose(accounts)));
            }
            hinted.or((!accounts.is_empty()).then_some(0))
        }
    };
    match position {
        Some(position) => Ok(Ok(accounts.swap_remove(position))),
        None if flow.prompt.none => Err(LoginRequired.because("the user is not signed in")),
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

fn needs_sign_in(flow: &Flow, client: &Client, session: &Session, now: Timestamp) -> bool {
    let too_old = flow.max_age.is_some_and(|age| now.since(session.authenticated_at) >= Duration::from_secs(age));
    flow.prompt.login || too_old || client.app.requirements.max_age.is_some()
}

/// OpenID Connect Core §3.1.2.1: each `prompt` has its own error.
fn cancellation(flow: &Flow) -> Error {
    if flow.prompt.select_account && flow.progress.is_none() {
        AccountSelectionRequired.because("the user chose no account")
    } else if flow.prompt.login || flow.max_age.is_some() {
        LoginRequired.because("the user did not sign in")
    } else if flow.prompt.consent {
        ConsentRequired.because("the user left before consenting")
    } else {
        AccessDenied.because("the user cancelled")
    }
}
