//! The page on which a user gives guichet their login at an app.

use axum::response::Response;
use http::StatusCode;

use super::Locale;
use super::ui::builder::{Block, PageBuilder};
use super::ui::form::{Field, Form};

/// It is shown on the app's own host, where a password manager knows the login.
pub struct AppLoginPage {
    pub locale: Locale,
    /// What the user calls the app.
    pub app: String,
    pub login: String,
    /// The login is kept with the session, and not for good.
    pub is_for_session: bool,
    /// Ties the form to the session that it was shown to.
    pub ticket: String,
    pub problem: Option<LoginProblem>,
}

/// Why the page is shown, or shown again.
#[derive(Clone, Copy)]
pub enum LoginProblem {
    /// The app has refused the stored login.
    NoLongerWorks,
    /// The app has refused what was just typed.
    Refused,
    Unusable,
    StaleForm,
    AppFailed,
}

impl AppLoginPage {
    pub fn show(self) -> Response {
        let locale = self.locale;
        let mut page = PageBuilder::new(locale, locale.say_of("app-login-title", &self.app));
        if let Some(problem) = self.problem {
            let (status, key) = match problem {
                LoginProblem::NoLongerWorks => (StatusCode::OK, "app-login-stale"),
                LoginProblem::Refused => (StatusCode::BAD_REQUEST, "app-login-refused"),
                LoginProblem::Unusable => (StatusCode::BAD_REQUEST, "app-login-unusable"),
                LoginProblem::StaleForm => (StatusCode::FORBIDDEN, "stale-form"),
                LoginProblem::AppFailed => (StatusCode::BAD_GATEWAY, "app-login-failed"),
            };
            page.status = status;
            page.add(Block::Problem(locale.say(key)));
        }
        page.text(if self.is_for_session { "app-login-session-text" } else { "app-login-text" });
        let field = |name, kind, label| Field { name, kind, label: locale.say(label), ..Field::default() };
        let login = Field { value: self.login, ..field("login", "text", "app-login-name") };
        let password = field("password", "password", "app-login-password");
        let fields = vec![
            login.attributes("required autocomplete=\"username\" autocapitalize=\"none\" spellcheck=\"false\""),
            password.attributes("required autofocus autocomplete=\"current-password\""),
        ];
        let form = Form { fields, button: Some(locale.say("continue")), ..Form::default() };
        page.add(Block::Form(form.with("ticket", self.ticket)));
        page.render()
    }
}
