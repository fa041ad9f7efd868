//! The pages of a flow, and the answer that ends it.

use askama::Template;
use axum::response::Response;
use http::header::{REFERRER_POLICY, WWW_AUTHENTICATE};
use http::{HeaderValue, Method, StatusCode};

use super::Notice;
use super::notice::source_of;
use super::page::{self, Allowances, Look, SUBMIT_SCRIPT};
use super::visit::Visit;
use crate::config::{Client, Origin};
use crate::identity::User;
use crate::oidc::{Flow, Reply, ResponseMode, Step};
use crate::session::Session;

/// A flow that is about to be shown.
pub struct Stage<'a> {
    pub visit: &'a Visit,
    pub flow: Flow,
    pub client: &'a Client,
    /// The status and message when the page comes back with a problem.
    pub setback: Option<(StatusCode, &'static str)>,
}

type Hidden = [(&'static str, String); 2];

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage<'a> {
    look: Look,
    title: String,
    app: String,
    problem: Option<&'static str>,
    hidden: Hidden,
    cancel: Option<String>,
    username: &'a str,
}

#[derive(Template)]
#[template(path = "choose.html")]
struct ChoosePage<'a> {
    look: Look,
    title: String,
    app: String,
    problem: Option<&'static str>,
    hidden: Hidden,
    cancel: Option<String>,
    users: Vec<&'a User>,
}

#[derive(Template)]
#[template(path = "consent.html")]
struct ConsentPage<'a> {
    look: Look,
    title: String,
    app: String,
    problem: Option<&'static str>,
    hidden: Hidden,
    user: &'a str,
    user_code: Option<&'a str>,
    items: Vec<String>,
}

#[derive(Template)]
#[template(path = "form_post.html")]
struct FormPostPage<'a> {
    look: Look,
    title: String,
    action: &'a str,
    hidden: &'a [(String, String)],
}

impl Stage<'_> {
    pub fn show(self, step: Step) -> Response {
        match step {
            Step::SignIn(name) => self.sign_in(name.as_deref()),
            Step::Choose(accounts) => self.choose(&accounts),
            Step::Consent(session, items) => self.consent(&session, &items),
            Step::Reply(reply) => carry(self.visit, &reply, self.look()),
            Step::DeviceGranted => Notice::new(StatusCode::OK, "device-granted").show(self.look()),
            Step::DeviceRefused(error) => {
                Notice::new(StatusCode::OK, "device-refused").detail(error.description).show(self.look())
            }
        }
    }

    pub fn sign_in(self, name: Option<&str>) -> Response {
        let (look, username) = (self.look(), name.or(self.flow.login_hint.as_deref()).unwrap_or_default());
        let (title, app, problem) = (look.say("sign-in-title"), self.app(), self.problem());
        let mut response =
            self.render(|hidden, cancel| SignInPage { look, title, app, problem, hidden, cancel, username });
        if response.status() == StatusCode::UNAUTHORIZED {
            page::add_header(&mut response, WWW_AUTHENTICATE, "Form");
        }
        response
    }

    fn choose(self, accounts: &[Session]) -> Response {
        let (look, users) = (self.look(), accounts.iter().map(|account| &account.user).collect());
        let (title, app, problem) = (look.say("choose-title"), self.app(), self.problem());
        self.render(|hidden, cancel| ChoosePage { look, title, app, problem, hidden, cancel, users })
    }

    fn consent(mut self, session: &Session, items: &[String]) -> Response {
        self.flow.record_choice(session.id.clone(), self.visit.now);
        let (look, app, problem) = (self.look(), self.app(), self.problem());
        let (title, user, user_code) = (look.say_of("consent-title", &app), &session.user.name, self.flow.user_code());
        let items = items.iter().map(|item| describe(item, look)).collect();
        self.render(|hidden, _| ConsentPage { look, title, app, problem, hidden, user, user_code, items })
    }

    fn render<T: Template>(&self, page: impl FnOnce(Hidden, Option<String>) -> T) -> Response {
        let Ok(sealed) = self.visit.provider().seal_flow(&self.flow) else {
            return Notice::failure().show(self.look());
        };
        // A guarded app has no page to go back to.
        let cancel = (!self.client.is_gateway()).then(|| format!("{}&cancel=1", address_of(self.visit, &sealed)));
        let status = self.setback.map_or(StatusCode::OK, |(status, _)| status);
        self.visit
            .with_form(|csrf| page::render(status, &page([("flow", sealed), csrf], cancel), &Allowances::default()))
    }

    fn look(&self) -> Look {
        Look { display: self.flow.display, ..Look::in_locales(self.flow.ui_locales.as_deref(), &self.visit.headers) }
    }

    fn problem(&self) -> Option<&'static str> {
        self.setback.map(|(_, key)| key)
    }

    fn app(&self) -> String {
        let host = self.flow.redirect_uri().filter(|_| self.client.is_gateway()).and_then(Origin::of_uri);
        host.map_or_else(|| self.client.name.clone(), |origin| origin.authority().to_owned())
    }
}

pub fn address_of(visit: &Visit, sealed_flow: &str) -> String {
    format!("{}?flow={sealed_flow}", visit.provider().config.issuer.url("/authorize"))
}

/// Has the browser carry `reply` to its client.
pub fn carry(visit: &Visit, reply: &Reply, look: Look) -> Response {
    if reply.mode == ResponseMode::Query {
        // RFC 9700 §4.12: 303, so that no browser posts the password on.
        let status = if visit.method == Method::POST { StatusCode::SEE_OTHER } else { StatusCode::FOUND };
        return page::redirect(status, &reply.location());
    }
    let page = FormPostPage { look, title: look.say("returning-title"), action: &reply.uri, hidden: &reply.params };
    // A client may ask with prompt=none from a frame of its own.
    let framed_by = Origin::of_uri(&reply.uri).as_ref().map(source_of);
    let mut response = page::render(
        StatusCode::OK,
        &page,
        &Allowances { script: Some(SUBMIT_SCRIPT), framed_by, ..Allowances::default() },
    );
    response.headers_mut().insert(REFERRER_POLICY, HeaderValue::from_static("strict-origin"));
    response
}

fn describe(item: &str, look: Look) -> String {
    let (kind, name) = item.split_once(':').unwrap_or((item, ""));
    let is_standard =
        kind == "scope" && ["profile", "email", "address", "phone", "groups", "offline_access"].contains(&name);
    look.say_of(&format!("grant-{}", if is_standard { name } else { kind }), name)
}
