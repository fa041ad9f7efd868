//! The gate before the account pages and the admin console. A page gets a `SignedIn` only by passing it.

use std::ops::{Deref, DerefMut};
use std::time::Duration;

use axum::response::Response;
use axum::routing::{MethodFilter, MethodRouter, on};
use http::{HeaderName, Method, StatusCode};

use super::request::RequestContext;
use super::sign_in::authorize::resume_by_get;
use super::ui::builder::{Link, PageBuilder};
use super::ui::form::FormContext;
use super::ui::page::{Locale, add_header};
use super::{Cookie, Notice, browser};
use crate::identity::{Actor, Error, Result, User, Users};
use crate::session::Session;
use crate::telemetry::Reason;

/// How recent a sign-in must be to open a page that changes how the user signs in, and to send its form.
const FRESH_TO_OPEN: Duration = Duration::from_secs(300);
const FRESH_TO_SEND: Duration = Duration::from_secs(900);

/// Beyond this, a user who has a second factor must always have given it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    SignedIn,
    Fresh,
    Admin,
}

pub struct SignedIn {
    desk: FormContext,
    pub session: Session,
}

pub fn gated<F>(need: Need, page: fn(SignedIn) -> F) -> MethodRouter
where
    F: Future<Output = Result<Response>> + Send + 'static,
{
    on(MethodFilter::GET.or(MethodFilter::POST), move |visit: RequestContext| async move {
        let locale = Locale::of(&visit.headers);
        let outcome = match enter(visit, need).await {
            Ok(Ok(member)) => page(member).await,
            Ok(Err(elsewhere)) => Ok(elsewhere),
            Err(cause) => Err(cause),
        };
        conclude(outcome, locale)
    })
}

pub fn conclude(outcome: Result<Response>, locale: Locale) -> Response {
    let mut response = outcome.unwrap_or_else(|cause| match cause {
        Error::Unknown(_) => Notice::new(StatusCode::NOT_FOUND, "not-found").show(locale),
        cause => {
            tracing::error!("{cause}");
            Notice::failure().show(locale)
        }
    });
    // An app on the issuer's host could otherwise open these pages in a window and script them.
    add_header(&mut response, HeaderName::from_static("cross-origin-opener-policy"), "same-origin");
    response
}

async fn enter(visit: RequestContext, need: Need) -> Result<std::result::Result<SignedIn, Response>> {
    let (provider, locale) = (visit.provider(), Locale::of(&visit.headers));
    // Or fetch them.
    if browser::text(&visit.headers, "sec-fetch-mode").is_some_and(|mode| mode != "navigate") {
        let reason = Reason::new("a script asked for an account page");
        return Ok(Err(reason.given_for(Notice::new(StatusCode::FORBIDDEN, "forbidden").show(locale))));
    }
    let accounts = provider.sessions.in_browser(visit.cookie(Cookie::SingleSignOn), visit.now).await?;
    let Some(session) = accounts.into_iter().next() else { return Ok(Err(detour(&visit, None, false))) };
    let (user, settings) = (&session.user, &provider.config.accounts);
    if need == Need::Admin && !user.groups.contains(&settings.admin_group) {
        provider
            .audit_refusal(&Actor::at(visit.client, &user.name), &provider.config.issuer.url("/admin"), visit.now)
            .await;
        let notice = Notice::new(StatusCode::FORBIDDEN, "not-allowed").about(&user.name);
        let reason = Reason::of(&user.name, format!("the console is for the group \"{}\"", settings.admin_group));
        return Ok(Err(
            reason.given_for(notice.link("tab-account", provider.config.issuer.url("/account")).show(locale))
        ));
    }
    if (user.has_factors || need == Need::Admin && settings.admin_requires_mfa) && !session.is_multi_factor() {
        return Ok(Err(detour(&visit, None, true)));
    }
    provider.sessions.touch(&session, visit.now);
    // Another tab may have changed accounts since the form was shown.
    let is_anothers = visit.form.as_ref().is_some_and(|form| form.get("shown_to") != Some(&user.id));
    let member = SignedIn { desk: FormContext::new(visit, is_anothers), session };
    Ok(member.unless_fresh().filter(|_| need == Need::Fresh).map_or(Ok(member), Err))
}

/// Through the sign-in pages, and back to this one.
fn detour(visit: &RequestContext, again: Option<&User>, with_mfa: bool) -> Response {
    match visit.provider().page_flow(visit.target.clone(), again, with_mfa) {
        Some(flow) => resume_by_get(visit, &flow),
        None => Notice::failure().show(Locale::of(&visit.headers)),
    }
}

impl SignedIn {
    pub fn user(&self) -> &User {
        &self.session.user
    }

    pub fn users(&self) -> Users<'_> {
        self.users_as(&self.user().name)
    }

    /// The way to sign in again, when the sign-in is not recent.
    pub fn unless_fresh(&self) -> Option<Response> {
        let limit = if self.visit.method == Method::POST { FRESH_TO_SEND } else { FRESH_TO_OPEN };
        (self.visit.now.since(self.session.authenticated_at) >= limit)
            .then(|| detour(&self.visit, Some(self.user()), false))
    }

    /// A narrow page, for one task.
    pub fn sheet(&self, title: &str) -> PageBuilder {
        PageBuilder {
            hidden: vec![("shown_to", self.user().id.clone())],
            ..PageBuilder::new(self.locale, self.locale.say(title))
        }
    }

    /// A wide page under `tabs`, each a message and a path, of which `current` is marked.
    pub fn tabbed_sheet(&self, title: &str, tabs: &[(&str, &str)], current: &str) -> PageBuilder {
        let tab = |(key, path): &(&str, &str)| Link { marked: *path == current, ..self.link(key, path, &[]) };
        PageBuilder { tabs: tabs.iter().map(tab).collect(), ..self.sheet(title) }
    }
}

impl Deref for SignedIn {
    type Target = FormContext;

    fn deref(&self) -> &FormContext {
        &self.desk
    }
}

impl DerefMut for SignedIn {
    fn deref_mut(&mut self) -> &mut FormContext {
        &mut self.desk
    }
}
