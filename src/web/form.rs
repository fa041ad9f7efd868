//! What pages with forms share: their words, and the problem that a posted form came back with.

use std::time::Duration;

use axum::response::Response;
use http::StatusCode;
use serde::{Deserialize, Serialize};

use super::Cookie;
use super::request::RequestContext;
use super::ui::builder::{Block, Link, PageBuilder};
use super::ui::form::{Field, Form};
use super::ui::page::{Locale, redirect};
use crate::base::clock::Timestamp;
use crate::base::zone::Zone;
use crate::identity::{Denial, DenialKind, Error, PasswordError, Result, Users};
use crate::telemetry::Reason;

const REPORT_LIFETIME: Duration = Duration::from_secs(60);

/// A request to a page with forms, and the problem to show if the posted form is refused.
pub struct FormContext {
    pub request: RequestContext,
    pub locale: Locale,
    problem: Option<Problem>,
}

/// One sentence about what a form did.
#[derive(Serialize, Deserialize)]
pub enum Report {
    Done(String),
    /// What it did not do, or what may come of it.
    Warning(String),
}

impl From<Report> for Block {
    fn from(report: Report) -> Self {
        match report {
            Report::Done(text) => Self::Done(text),
            Report::Warning(text) => Self::Problem(text),
        }
    }
}

/// Why a form is shown again.
pub struct Problem {
    pub status: StatusCode,
    /// The field that it is shown beside, if the page has it.
    pub field: &'static str,
    pub text: String,
    /// What the log says. A form that fails the CSRF check needs none.
    reason: Option<Reason>,
}

impl Problem {
    pub fn new(status: StatusCode, field: &'static str, text: String) -> Self {
        Self { status, field, text, reason: None }
    }

    pub fn because(self, reason: Reason) -> Self {
        Self { reason: Some(reason), ..self }
    }

    /// Gives the log the reason for the page that shows `problem`.
    pub fn explain(problem: Option<&Self>, response: Response) -> Response {
        Reason::attach(problem.and_then(|problem| problem.reason.clone()), response)
    }

    /// `wrong` is the message for a wrong answer.
    pub fn of_denial(denial: &Denial, field: &'static str, wrong: &str, locale: Locale) -> Self {
        let (status, text) = match denial.kind {
            DenialKind::Wrong => (StatusCode::UNAUTHORIZED, locale.say(wrong)),
            DenialKind::Throttled(wait) => {
                (StatusCode::TOO_MANY_REQUESTS, locale.say_of("sign-in-wait", &minutes(wait).to_string()))
            }
            DenialKind::Busy => (StatusCode::SERVICE_UNAVAILABLE, locale.say("sign-in-busy")),
            DenialKind::Unreachable => (StatusCode::SERVICE_UNAVAILABLE, locale.say("sign-in-unreachable")),
            DenialKind::NotAllowed => (StatusCode::FORBIDDEN, locale.say("sign-in-not-allowed")),
            DenialKind::NameTaken => (StatusCode::FORBIDDEN, locale.say("sign-in-name-taken")),
            DenialKind::PasswordExpired => (StatusCode::FORBIDDEN, locale.say("sign-in-password-expired")),
            DenialKind::Failed => (StatusCode::SERVICE_UNAVAILABLE, locale.say("sign-in-failed")),
        };
        Self::new(status, field, text).because(Reason { is_sign_in: true, ..(*denial.reason).clone() })
    }
}

impl FormContext {
    /// Drops a posted form that fails the CSRF check or `is_stale`, and has the page say so.
    pub fn new(mut request: RequestContext, is_stale: bool) -> Self {
        let locale = Locale::of(&request.headers);
        let mut problem = None;
        if request.method == http::Method::POST
            && let Some(key) = request.csrf_problem().or(is_stale.then_some("stale-form"))
        {
            request.form = None;
            problem = Some(Problem::new(StatusCode::FORBIDDEN, "", locale.say(key)));
        }
        Self { request, locale, problem }
    }

    /// Which of the page's forms was posted.
    pub fn action(&self) -> Option<&str> {
        self.request.posted("do")
    }

    pub fn posted(&self, name: &str) -> &str {
        self.request.posted(name).unwrap_or_default()
    }

    pub fn query(&self, name: &str) -> Option<&str> {
        self.request.query.get(name)
    }

    pub fn users_as(&self, name: &str) -> Users<'_> {
        self.request.users_as(name)
    }

    pub fn set_problem(&mut self, problem: Problem) {
        self.problem = Some(problem);
    }

    pub fn reject_field(&mut self, field: &'static str, key: &str) {
        let reason = Reason::new(format!("the form is shown again: {key}"));
        self.set_problem(Problem::new(StatusCode::BAD_REQUEST, field, self.locale.say(key)).because(reason));
    }

    /// Returns the result of a change. If the change was refused, returns `None` and notes why for the page to show.
    pub fn note_refusal<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        let locale = self.locale;
        let reason = match &outcome {
            // These quote what was typed, which may be a name that belongs to nobody.
            Err(Error::Refused(refused)) => format!("the change is refused, for its field {:?}", refused.field),
            Err(Error::Unknown(_)) => "there is no such user".to_owned(),
            Err(cause) => cause.to_string(),
            Ok(_) => String::new(),
        };
        let (field, text) = match outcome {
            Ok(made) => return Ok(Some(made)),
            Err(Error::Refused(refused)) => {
                let field = match refused.field {
                    "taken" => "username",
                    "token_name" => "label",
                    "web_url" => "url",
                    field => field,
                };
                (field, locale.say(&format!("refused-{}", refused.field)))
            }
            Err(Error::Unknown(_)) => ("username", locale.say("refused-unknown")),
            Err(Error::Password(PasswordError::TooShort(min_length))) => {
                ("new_password", locale.say_of("password-short", &min_length.to_string()))
            }
            Err(Error::Password(PasswordError::Guessable)) => ("new_password", locale.say("password-guessable")),
            Err(Error::Password(PasswordError::TooLong | PasswordError::ControlCharacter)) => {
                ("new_password", locale.say("password-unusable"))
            }
            Err(Error::Password(PasswordError::Busy)) => ("", locale.say("sign-in-busy")),
            Err(failure) => return Err(failure),
        };
        self.set_problem(Problem::new(StatusCode::BAD_REQUEST, field, text).because(Reason::new(reason)));
        Ok(None)
    }

    /// The address of one of the provider's pages.
    pub fn address(&self, path: &str, query: &[(&str, &str)]) -> String {
        let given = query.iter().filter(|(_, value)| !value.is_empty());
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
        let url = self.request.config().issuer.url(path);
        if query.is_empty() { url } else { format!("{url}?{query}") }
    }

    /// Redirects to a page that shows the message `done-KEY`, once.
    pub fn done(&self, path: &str, query: &[(&str, &str)], key: &str) -> Response {
        self.done_saying(path, query, vec![Report::Done(self.locale.say(&format!("done-{key}")))])
    }

    pub fn done_saying(&self, path: &str, query: &[(&str, &str)], reports: Vec<Report>) -> Response {
        let mut response = redirect(StatusCode::SEE_OTHER, &self.address(path, query));
        self.report_at(path, reports, &mut response);
        response
    }

    /// Has the page at `path` say something, when the browser next comes there.
    pub fn report_at(&self, path: &str, reports: Vec<Report>, response: &mut Response) {
        self.request.set_sealed(Cookie::Done, &(path, reports), REPORT_LIFETIME, response);
    }

    pub fn link(&self, key: &str, path: &str, query: &[(&str, &str)]) -> Link {
        Link { text: self.locale.say(key), address: self.address(path, query), marked: false }
    }

    /// A form that posts `do=ACTION`, with the button `do-ACTION`. When it comes back, it keeps what was typed.
    pub fn form(&self, action: &'static str, mut fields: Vec<Field>) -> Form {
        if let Some(problem) = &self.problem
            && self.action() == Some(action)
        {
            for field in &mut fields {
                field.problem = (field.name == problem.field).then(|| problem.text.clone());
                field.value = if field.kind == "password" { String::new() } else { self.posted(field.name).to_owned() };
            }
        }
        Form { fields, button: Some(self.locale.say(&format!("do-{action}"))), ..Form::default() }.with("do", action)
    }

    /// The same, with what each field held when the page was first shown, as `was_NAME`.
    pub fn edit_form(&self, action: &'static str, fields: Vec<Field>) -> Form {
        let is_shown_again = self.problem.is_some() && self.action() == Some(action);
        let mut originals = Vec::new();
        for field in &fields {
            let name = format!("was_{}", field.name);
            let value = if is_shown_again { self.posted(&name) } else { &field.value }.to_owned();
            originals.push((name, value));
        }
        let mut form = self.form(action, fields);
        form.hidden.extend(originals);
        form
    }

    /// A field with the label `field-NAME`.
    pub fn field(&self, name: &'static str, kind: &'static str, value: &str) -> Field {
        Field {
            name,
            label: self.locale.say(&format!("field-{name}")),
            kind,
            value: value.to_owned(),
            ..Field::default()
        }
    }

    pub fn show(&self, mut page: PageBuilder) -> Response {
        if let Some(problem) = &self.problem {
            // Only the sign-in page has a challenge to go with 401.
            page.status =
                if problem.status == StatusCode::UNAUTHORIZED { StatusCode::BAD_REQUEST } else { problem.status };
            let is_beside_a_field = page.forms().flat_map(|form| &form.fields).any(|field| field.problem.is_some());
            if !is_beside_a_field {
                page.blocks.insert(0, Block::Problem(problem.text.clone()));
            }
        }
        let reports = self.reports();
        let has_reports = !reports.is_empty();
        page.blocks.splice(..0, reports.into_iter().map(Block::from));
        let mut response = page.show(&self.request);
        if has_reports {
            Cookie::Done.clear(&mut response, self.request.origin());
        }
        Problem::explain(self.problem.as_ref(), response)
    }

    /// What the form that has led here did.
    fn reports(&self) -> Vec<Report> {
        match self.request.sealed_in::<(String, Vec<Report>)>(Cookie::Done) {
            Some((path, reports)) if path == self.request.path() && self.request.method == http::Method::GET => reports,
            _ => Vec::new(),
        }
    }

    pub fn zone(&self) -> &Zone {
        &self.request.config().time_zone
    }

    /// A message about a time.
    pub fn say_when(&self, key: &str, at: Timestamp) -> String {
        self.locale.say_of(key, &self.zone().time_text(at))
    }
}

fn minutes(wait: Duration) -> u64 {
    wait.as_secs().div_ceil(60).max(1)
}
