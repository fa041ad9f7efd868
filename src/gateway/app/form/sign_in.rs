//! One sign-in at an app's login page: find the form, post it, and keep the session.

use http::header::{AUTHORIZATION, CONTENT_TYPE, ORIGIN, REFERER};
use http::{HeaderName, HeaderValue, StatusCode};
use secrecy::ExposeSecret;
use url::Url;

use super::jar::CookieJar;
use super::leak::{MIN_SEARCHED_PASSWORD_BYTES, holds_password};
use super::outcome::{PostedLogin, Success};
use super::record::SignInRecord;
use super::submission::LoginForm;
use super::walk::{Landing, LoginPrompt, PageWalk, shown_path};
use crate::config::FormLogin;
use crate::gateway::access::identity_headers::basic_header;
use crate::gateway::app::client::AppClient;
use crate::gateway::app::error::SignInError;
use crate::session::is_session_password;
use crate::store::Credential;

/// A session that guichet has opened at an app.
#[derive(Clone)]
pub struct AppSession {
    pub(super) jar: CookieJar,
    pub(super) record: SignInRecord,
    /// Where the app sends a user who has just signed in.
    pub(super) landing: Url,
    /// Why the sign-in counts as a success.
    pub reason: &'static str,
}

impl AppSession {
    /// Roughly the memory that it takes in a cache.
    pub fn bytes(&self) -> usize {
        1024 + self.jar.bytes() + self.landing.as_str().len()
    }
}

/// Signs in once, and tells what it has done.
pub struct FormSignIn<'a> {
    client: &'a AppClient<'a>,
    settings: &'a FormLogin,
    walk: PageWalk<'a>,
}

impl<'a> FormSignIn<'a> {
    pub fn new(client: &'a AppClient<'a>, settings: &'a FormLogin) -> Self {
        Self { client, settings, walk: PageWalk::new(client, settings) }
    }

    pub fn into_steps(self) -> Vec<String> {
        self.walk.steps
    }

    pub async fn run(&mut self, credential: &Credential) -> Result<AppSession, SignInError> {
        let login_url = self.walk.login_url()?;
        let shown = self.walk.get(login_url.clone()).await?;
        let before = self.walk.jar.clone();
        let form = LoginForm::find(&shown.page, self.settings);
        let Success { landing, reason } = match &form {
            Some(form) => self.post_form(form, &shown, credential, &before).await?,
            None if shown.asks_for_basic => self.send_basic(&shown, credential, &before).await?,
            None => return Err(self.no_form(&shown)),
        };
        self.check_for_leaks(credential, &landing.url)?;

        let jar = std::mem::take(&mut self.walk.jar);
        let form = form.as_ref().map(|login| &login.form);
        let record = SignInRecord::learn(&login_url, &shown.url, form, &jar, &before);
        let record = record.after_landing(&landing.url, &landing.page, &self.client.mapping());
        let names: Vec<_> = jar.iter().map(|cookie| String::from_utf8_lossy(&cookie.name).into_owned()).collect();
        self.walk.note(format!("cookies for the browser: {}", list(&names)));
        Ok(AppSession { jar, record, landing: landing.url, reason })
    }

    fn no_form(&self, shown: &Landing) -> SignInError {
        let wanted = match &self.settings.password_field {
            Some(name) => format!("the field {name:?}"),
            None => "a password field".to_owned(),
        };
        let status = shown.status.as_str();
        SignInError::Unusable(format!("{} gives {status}, and no form with {wanted}", shown_path(&shown.url)))
    }

    /// For an app that reads HTTP Basic on its login page alone, and goes by a cookie everywhere else.
    async fn send_basic(
        &mut self,
        shown: &Landing,
        credential: &Credential,
        before: &CookieJar,
    ) -> Result<Success, SignInError> {
        self.walk.note("the page asks for HTTP Basic in place of a form");
        let headers = vec![header(AUTHORIZATION, &basic_header(credential))?];
        let landing = self.walk.send(shown.url.clone(), LoginPrompt { headers, body: None }).await?;
        if landing.status == StatusCode::UNAUTHORIZED && !landing.was_redirected {
            return Err(SignInError::Refused("it responds with 401".to_owned()));
        }
        if landing.asks_for_basic || self.walk.jar.changed_since(before).next().is_none() {
            let cause = "it wants HTTP Basic on every request; replace form_login with credentials";
            return Err(SignInError::Unusable(cause.to_owned()));
        }
        Ok(Success { landing, reason: "it took the login by HTTP Basic, and set a cookie" })
    }

    async fn post_form(
        &mut self,
        form: &LoginForm,
        shown: &Landing,
        credential: &Credential,
        before: &CookieJar,
    ) -> Result<Success, SignInError> {
        self.walk.note(format!("found the login form, of {} on the page", shown.page.forms.len()));
        self.walk.note(format!("  user field: {}", list(form.user_field.as_slice())));
        self.walk.note(format!("  password field: {:?}", form.password_field));
        self.walk.note(format!("  other fields: {}", list(&form.other_fields(self.settings))));

        let action = self.action_of(form, shown)?;
        let submission = form.fill_in(self.settings, credential);
        let headers = vec![
            header(CONTENT_TYPE, &submission.content_type)?,
            header(ORIGIN, self.client.mapping().public.as_str())?,
            header(REFERER, shown.url.as_str())?,
        ];
        let result = self.walk.send(action, LoginPrompt { headers, body: Some(submission.body.into()) }).await?;
        let has_new_cookie = self.walk.jar.changed_since(before).next().is_some();
        PostedLogin { walk: &mut self.walk, form, login: &credential.login, has_new_cookie }.outcome(result).await
    }

    fn action_of(&self, form: &LoginForm, shown: &Landing) -> Result<Url, SignInError> {
        // With GET the password would be in the URL, and so in the app's log.
        if !form.form.method.eq_ignore_ascii_case("post") {
            return Err(SignInError::Unusable("its login form is not sent by POST; it may need JavaScript".to_owned()));
        }
        let action = match form.form.action.trim() {
            "" => Some(shown.url.clone()),
            action => self.client.mapping().resolve_in_page(action, &shown.url, shown.page.base.as_deref()),
        };
        match action {
            Some(action) if self.walk.is_in_app(&action) => Ok(action),
            _ => Err(SignInError::Unusable(
                "its login form posts outside the app, so the password was not sent".to_owned(),
            )),
        }
    }

    /// The cookies and the landing URL are all that the browser gets of a sign-in.
    fn check_for_leaks(&self, credential: &Credential, landing: &Url) -> Result<(), SignInError> {
        let password = credential.password.expose_secret();
        if password.len() < MIN_SEARCHED_PASSWORD_BYTES || credential.login.contains(password) {
            return Ok(());
        }
        // A session password opens nothing that the browser's own session does not, and ends with it.
        let is_in_cookie = !is_session_password(password)
            && self.walk.jar.iter().any(|cookie| holds_password(&cookie.value, password));
        if is_in_cookie || holds_password(landing.as_str().as_bytes(), password) {
            return Err(SignInError::Unusable(
                "it puts the password in a cookie or a URL, which the browser would get".to_owned(),
            ));
        }
        Ok(())
    }
}

fn header(name: HeaderName, value: &str) -> Result<(HeaderName, HeaderValue), SignInError> {
    match value.try_into() {
        Ok(value) => Ok((name, value)),
        Err(_) => Err(SignInError::Unusable(format!("the header {name} cannot be sent"))),
    }
}

/// The names come from the app, so they are quoted and escaped.
fn list(names: &[String]) -> String {
    if names.is_empty() {
        return "none".to_owned();
    }
    Vec::from_iter(names.iter().map(|name| format!("{name:?}"))).join(", ")
}
