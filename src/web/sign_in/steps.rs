//! The pages of a flow, and the answer that ends it.

use askama::Template;
use axum::response::Response;
use http::header::REFERRER_POLICY;
use http::{HeaderValue, Method, StatusCode};

use crate::config::{Client, Origin};
use crate::identity::{PendingMfa, User};
use crate::oidc::{Flow, Reply, ResponseMode, Step};
use crate::session::Session;
use crate::telemetry::Reason;
use crate::web::Notice;
use crate::web::request::RequestContext;
use crate::web::ui::form::Problem;
use crate::web::ui::notice::source_of;
use crate::web::ui::page::{self, Allowances, Locale, SUBMIT_SCRIPT};

/// A flow that is about to be shown.
pub struct FlowPage<'a> {
    pub request: &'a RequestContext,
    pub flow: Flow,
    pub client: &'a Client,
    pub problem: Option<Problem>,
}

/// The hidden fields of a flow's form: the sealed flow and the CSRF token.
pub type Hidden = [(&'static str, String); 2];

#[derive(Template)]
#[template(path = "choose.html")]
struct ChoosePage<'a> {
    locale: Locale,
    title: String,
    app: String,
    problem: Option<String>,
    hidden: Hidden,
    cancel: Option<String>,
    users: Vec<&'a User>,
}

#[derive(Template)]
#[template(path = "consent.html")]
struct ConsentPage<'a> {
    locale: Locale,
    title: String,
    app: String,
    problem: Option<String>,
    hidden: Hidden,
    user: &'a str,
    user_code: Option<&'a str>,
    items: Vec<String>,
}

#[derive(Template)]
#[template(path = "form_post.html")]
struct FormPostPage<'a> {
    locale: Locale,
    title: String,
    action: &'a str,
    hidden: &'a [(String, String)],
}

impl FlowPage<'_> {
    pub fn locale(&self) -> Locale {
        locale_of(self.request, &self.flow)
    }

    pub async fn show(self, step: Step) -> Response {
        match step {
            Step::SignIn(name) => self.sign_in(name.as_deref()).await,
            Step::SecondFactor(session) => {
                self.second_factor(&PendingMfa::in_session(&session.id, &session.user, &session.amr), None).await
            }
            Step::Enrol => match self.request.provider().seal_flow(&self.flow) {
                Ok(sealed) => self.to_page(&format!("/account/protect?next={sealed}")),
                Err(_) => Notice::failure().show(self.locale()),
            },
            Step::Page(Some(page)) => self.to_page(&page),
            Step::Page(None) => Notice::failure().show(self.locale()),
            Step::Choose(accounts) => self.choose(&accounts),
            Step::Consent(session, items) => self.consent(&session, &items),
            Step::Reply(reply) => send_reply(self.request, &reply, self.locale()),
            Step::DeviceGranted => Notice::new(StatusCode::OK, "device-granted").show(self.locale()),
            Step::DeviceRefused(error) => {
                let notice = Notice::new(StatusCode::OK, "device-refused").detail(error.description);
                notice.because(error.reason().at_client(&self.client.id)).show(self.locale())
            }
        }
    }

    fn to_page(&self, page: &str) -> Response {
        page::redirect(StatusCode::SEE_OTHER, &self.request.config().issuer.url(page))
    }

    fn choose(self, accounts: &[Session]) -> Response {
        let locale = self.locale();
        let title = locale.say("choose-title");
        let app = self.app();
        let problem = self.problem();
        let users = accounts.iter().map(|account| &account.user).collect();
        self.render(&Allowances::default(), |hidden, cancel| ChoosePage {
            locale,
            title,
            app,
            problem,
            hidden,
            cancel,
            users,
        })
    }

    fn consent(mut self, session: &Session, items: &[String]) -> Response {
        self.flow.record_choice(session.id.clone(), self.request.now);
        let locale = self.locale();
        let app = self.app();
        let title = locale.say_of("consent-title", &app);
        let problem = self.problem();
        let user = &session.user.name;
        let user_code = self.flow.user_code();
        let items = items.iter().map(|item| describe(item, locale)).collect();
        self.render(&Allowances::default(), |hidden, _| ConsentPage {
            locale,
            title,
            app,
            problem,
            hidden,
            user,
            user_code,
            items,
        })
    }

    pub fn render<T: Template>(
        &self,
        allowances: &Allowances,
        page: impl FnOnce(Hidden, Option<String>) -> T,
    ) -> Response {
        let Ok(sealed) = self.request.provider().seal_flow(&self.flow) else {
            return Notice::failure().show(self.locale());
        };
        let cancel = self.cancel_address(&sealed);
        let render = |csrf| page::render(self.status(), &page([("flow", sealed), csrf], cancel), allowances);
        Problem::explain(self.problem.as_ref(), self.request.with_form(render))
    }

    /// A guarded app has no page to go back to.
    pub fn cancel_address(&self, sealed_flow: &str) -> Option<String> {
        (!self.client.is_gateway()).then(|| format!("{}&cancel=1", address_of(self.request, sealed_flow)))
    }

    pub fn status(&self) -> StatusCode {
        self.problem.as_ref().map_or(StatusCode::OK, |problem| problem.status)
    }

    pub fn problem(&self) -> Option<String> {
        self.problem.as_ref().map(|problem| problem.text.clone())
    }

    pub fn app(&self) -> String {
        if !self.client.is_gateway() {
            return self.client.app.title().to_owned();
        }
        let Some(origin) = self.flow.redirect_uri().and_then(Origin::of_uri) else {
            return self.locale().say("your-account");
        };
        // Anyone can write the request, so the route counts only if it is at the host that the user will be sent to.
        let config = self.request.config();
        let route = self.flow.route.and_then(|index| config.routes.get(index));
        let route =
            route.filter(|route| config.sites.at(&origin).is_some_and(|site| *site.origin == route.from.origin));
        route.and_then(|route| config.app_of(route).app.name.clone()).unwrap_or_else(|| origin.authority().to_owned())
    }
}

pub fn locale_of(request: &RequestContext, flow: &Flow) -> Locale {
    Locale { display: flow.display, ..Locale::in_locales(flow.ui_locales.as_deref(), &request.headers) }
}

pub fn address_of(request: &RequestContext, sealed_flow: &str) -> String {
    format!("{}?flow={sealed_flow}", request.config().issuer.url("/authorize"))
}

/// Has the browser carry `reply` to its client.
pub fn send_reply(request: &RequestContext, reply: &Reply, locale: Locale) -> Response {
    Reason::attach(reply.reason.clone(), carry(request, reply, locale))
}

fn carry(request: &RequestContext, reply: &Reply, locale: Locale) -> Response {
    if reply.mode == ResponseMode::Query {
        // RFC 9700 §4.12: 303, so that no browser posts the password on.
        let status = if request.method == Method::POST { StatusCode::SEE_OTHER } else { StatusCode::FOUND };
        return page::redirect(status, &reply.location());
    }
    let page = FormPostPage { locale, title: locale.say("returning-title"), action: &reply.uri, hidden: &reply.params };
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

pub fn describe(item: &str, locale: Locale) -> String {
    let (kind, name) = item.split_once(':').unwrap_or((item, ""));
    let is_standard =
        kind == "scope" && ["profile", "email", "address", "phone", "groups", "offline_access"].contains(&name);
    locale.say_of(&format!("grant-{}", if is_standard { name } else { kind }), name)
}
