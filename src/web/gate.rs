//! The gate before the account pages and the admin console. A page gets a `SignedIn` only by passing it.

use std::ops::{Deref, DerefMut};
use std::time::Duration;

use axum::response::Response;
use axum::routing::{MethodFilter, on};
use http::{HeaderName, Method, StatusCode};

use super::endpoint::{Applicant, FRESH_TO_OPEN, Guarding, PageNeed, WebEndpoint};
use super::form::FormContext;
use super::request::RequestContext;
use super::sign_in::steps::resume_by_get;
use super::ui::builder::{Link, PageBuilder, Tab};
use super::ui::page::{Locale, add_header};
use super::{Notice, browser, unsent};
use crate::audit::Actor;
use crate::identity::{Error, Result, User, Users};
use crate::session::Session;
use crate::sign_in::{Hurdle, OwnPage};
use crate::telemetry::Reason;

/// How recent a sign-in must be to send the form of a page that needs a recent one.
const FRESH_TO_SEND: Duration = Duration::from_secs(900);

/// A request that has passed the gate, with the session that let it in.
pub struct SignedIn {
    form_context: FormContext,
    need: PageNeed,
    pub session: Session,
}

/// What the gate does with a request.
enum Admission {
    Admitted(Box<SignedIn>),
    /// A refusal, or a redirect to the sign-in pages.
    TurnedAway(Response),
}

/// Serves `page` to users who meet `need`.
pub fn gated<F>(path: &'static str, need: PageNeed, page: fn(SignedIn) -> F) -> WebEndpoint
where
    F: Future<Output = Result<Response>> + Send + 'static,
{
    let handler = on(MethodFilter::GET.or(MethodFilter::POST), move |request: RequestContext| async move {
        let locale = Locale::of(&request.headers);
        let outcome = match admit(request, need).await {
            Ok(Admission::Admitted(signed_in)) if signed_in.action().is_some() => {
                let sessions = signed_in.request.sessions().clone();
                let outcome = page(*signed_in).await;
                sessions.catch_up().await;
                outcome
            }
            Ok(Admission::Admitted(signed_in)) => page(*signed_in).await,
            Ok(Admission::TurnedAway(response)) => Ok(response),
            Err(cause) => Err(cause),
        };
        conclude(outcome, locale)
    });
    WebEndpoint::new(path, Guarding::Gate(need), WebEndpoint::FORM, handler)
}

/// Turns an error into its page, and adds the header that every account page needs.
pub fn conclude(outcome: Result<Response>, locale: Locale) -> Response {
    let mut response = match outcome {
        Ok(response) => response,
        Err(Error::Unknown(_)) => Notice::new(StatusCode::NOT_FOUND, "not-found").show(locale),
        Err(cause) => {
            tracing::error!("{cause}");
            Notice::failure().show(locale)
        }
    };
    // An app on the issuer's host could otherwise open these pages in a window and script them.
    add_header(&mut response, HeaderName::from_static("cross-origin-opener-policy"), "same-origin");
    response
}

async fn admit(request: RequestContext, need: PageNeed) -> Result<Admission> {
    // An app on the issuer's host could otherwise read these pages with `fetch`.
    let is_from_script = browser::text(&request.headers, "sec-fetch-mode").is_some_and(|mode| mode != "navigate");
    if is_from_script {
        let response = Notice::new(StatusCode::FORBIDDEN, "forbidden").show(Locale::of(&request.headers));
        let reason = Reason::new("a script asked for an account page");
        return Ok(Admission::TurnedAway(reason.given_for(response)));
    }

    let Some(session) = request.accounts().await?.into_iter().next() else {
        return Ok(Admission::TurnedAway(redirect_to_sign_in(&request, None, None, false)));
    };
    let user = &session.user;
    let applicant = Applicant {
        groups: &user.groups,
        has_factors: user.has_factors,
        multi_factor: session.is_multi_factor(),
        is_fresh: is_fresh(&request, &session),
    };
    let hurdle = need.hurdle(&request.config().accounts, &applicant);
    match hurdle {
        Some(Hurdle::Refusal) => return Ok(Admission::TurnedAway(refuse_console(&request, user).await)),
        Some(Hurdle::SecondFactor) => {
            return Ok(Admission::TurnedAway(redirect_to_sign_in(&request, None, None, true)));
        }
        Some(Hurdle::NewSignIn) | None => {}
    }

    request.sessions().touch(&session, request.now);
    // Another tab may have changed accounts since the form was shown.
    let shown_to_another_user = request.form.as_ref().is_some_and(|form| form.get("shown_to") != Some(&user.id));
    let signed_in = SignedIn { form_context: FormContext::new(request, shown_to_another_user), need, session };

    if hurdle == Some(Hurdle::NewSignIn) {
        return Ok(Admission::TurnedAway(signed_in.reauthenticate()));
    }
    Ok(Admission::Admitted(Box::new(signed_in)))
}

fn is_fresh(request: &RequestContext, session: &Session) -> bool {
    let max_age = if request.method == Method::POST { FRESH_TO_SEND } else { FRESH_TO_OPEN };
    request.now.since(session.authenticated_at) < max_age
}

/// Audits and refuses a request for the console from a user who is no administrator.
async fn refuse_console(request: &RequestContext, user: &User) -> Response {
    let config = request.config();
    let actor = Actor::user(request.client, user);
    request.sessions().note_refusal(&actor, &config.issuer.url("/admin"), request.now).await;

    let notice = Notice::new(StatusCode::FORBIDDEN, "not-allowed")
        .about(&user.name)
        .link("tab-account", config.issuer.url("/account"))
        .second_link("switch-account", config.issuer.url("/logout"));
    let reason = Reason::of(&user.name, format!("the console is for the group \"{}\"", config.accounts.admin_group));
    reason.given_for(notice.show(Locale::of(&request.headers)))
}

/// Sends the browser through the sign-in pages and back to this one. `again` is a user who must sign in once more.
fn redirect_to_sign_in(
    request: &RequestContext,
    again: Option<&User>,
    keeps_form_for: Option<&str>,
    with_mfa: bool,
) -> Response {
    let flow = OwnPage::flow(unsent::return_target(request, keeps_form_for), again, with_mfa);
    resume_by_get(request, &flow.widen())
}

impl SignedIn {
    pub fn user(&self) -> &User {
        &self.session.user
    }

    pub fn users(&self) -> Users<'_> {
        Users { actor: Actor::user(self.request.client, self.user()), ..self.users_as(&self.user().name) }
    }

    /// Whether the user signed in recently enough to change how someone signs in.
    pub fn is_fresh(&self) -> bool {
        is_fresh(&self.request, &self.session)
    }

    /// Has the user sign in again, and then return to this page.
    pub fn reauthenticate(&self) -> Response {
        // The console's forms hold no secret.
        let keeps_form_for = (self.need == PageNeed::Admin).then_some(self.user().id.as_str());
        redirect_to_sign_in(&self.request, Some(self.user()), keeps_form_for, false)
    }

    /// Has the user give a second factor, or add their first, and then return to this page.
    pub fn ask_for_second_factor(&self) -> Response {
        redirect_to_sign_in(&self.request, None, Some(&self.user().id), true)
    }

    pub fn show(&self, mut page: PageBuilder) -> Response {
        page.blocks.splice(..0, unsent::blocks(self, &self.user().id));
        self.form_context.show(page)
    }

    /// A narrow page, for one task.
    pub fn new_page(&self, title: &str) -> PageBuilder {
        PageBuilder {
            hidden: vec![("shown_to", self.user().id.clone())],
            carries_fragment: self.query("next").is_some(),
            ..PageBuilder::new(self.locale, self.locale.say(title))
        }
    }

    /// A menu. Each entry is a message, a path and an icon, and the one at `current` is marked.
    pub fn tabs(&self, entries: &[(&str, &str, &'static str)], current: &str) -> Vec<Tab> {
        let tab = |&(key, path, icon): &(&str, &str, &'static str)| Tab {
            link: Link { marked: path == current, ..self.link(key, path, &[]) },
            icon,
            style: "",
        };
        entries.iter().map(tab).collect()
    }
}

impl Deref for SignedIn {
    type Target = FormContext;

    fn deref(&self) -> &FormContext {
        &self.form_context
    }
}

impl DerefMut for SignedIn {
    fn deref_mut(&mut self) -> &mut FormContext {
        &mut self.form_context
    }
}
