//! Tells from an app's pages whether a posted login has signed in.

use http::StatusCode;
use memchr::memmem;
use url::Url;

use super::submission::LoginForm;
use super::walk::{Landing, PageWalk};
use crate::gateway::app::error::SignInError;

/// The page that shows that a sign-in has worked, and why it does.
pub struct Success {
    pub landing: Landing,
    pub reason: &'static str,
}

/// A login that has just been posted.
pub struct PostedLogin<'w, 'a> {
    pub walk: &'w mut PageWalk<'a>,
    pub form: &'w LoginForm,
    /// The user's name at the app.
    pub login: &'w str,
    pub has_new_cookie: bool,
}

impl PostedLogin<'_, '_> {
    /// `result` is where the POST has led.
    pub async fn outcome(&mut self, result: Landing) -> Result<Success, SignInError> {
        self.check_for_refusal(&result)?;
        let led_to_page = result.was_redirected && result.status.is_success();
        // Some apps give a wrong password a cookie and a redirect too, but their page then still offers a login.
        if led_to_page && self.has_new_cookie && !self.walk.links_to_login(&result) {
            let reason = "it set a cookie, and redirected to a page without the login form";
            return Ok(Success { landing: result, reason });
        }

        // Some apps respond to a wrong password with a plain page, and some to a right one.
        self.walk.note("that shows neither a success nor a failure");
        if led_to_page {
            self.walk.note("the page that the POST led to is asked for with no cookie");
            let as_anonymous = self.get_anonymously(result.url.clone()).await?;
            if self.form.is_on(&as_anonymous.page) {
                return Ok(Success { landing: result, reason: "it redirected to a page that needs a login" });
            }
            if self.has_new_cookie && self.shows_more(&result, &as_anonymous) {
                let reason = "it set a cookie, which changes the page that it led to";
                return Ok(Success { landing: result, reason });
            }
        }
        if let Some(start_page) = self.start_page_behind_login().await {
            return Ok(Success { landing: start_page, reason: "its start page needs a login, and now opens" });
        }
        // This comes last, since some apps end a session when they show their form.
        self.walk.note("the login page is asked for again");
        let again = self.walk.get(self.walk.login_url()?).await?;
        if !self.form.is_on(&again.page) && !again.status.is_client_error() {
            return Ok(Success { landing: again, reason: "its login page no longer shows the form" });
        }
        Err(SignInError::Refused("its login page still shows the form".to_owned()))
    }

    fn check_for_refusal(&self, result: &Landing) -> Result<(), SignInError> {
        let status = result.status.as_str();
        if self.form.is_on(&result.page) {
            return Err(SignInError::Refused("it shows its login form again".to_owned()));
        }
        if result.was_redirected || !result.status.is_client_error() {
            return Ok(());
        }
        match result.status {
            StatusCode::NOT_FOUND | StatusCode::METHOD_NOT_ALLOWED => {
                Err(SignInError::Unusable(format!("the form's action gives {status}")))
            }
            _ => Err(SignInError::Refused(format!("it responds to the form with {status}"))),
        }
    }

    /// Whether the user gets what an anonymous visitor does not. Pages differ by tokens and times, so they are not compared whole.
    fn shows_more(&self, as_user: &Landing, as_anonymous: &Landing) -> bool {
        let controls = |landing: &Landing| landing.page.links.len() + landing.page.forms.len();
        let names_user = |landing: &Landing| memmem::find(&landing.body, self.login.as_bytes()).is_some();
        as_anonymous.status.is_client_error()
            || controls(as_user) > controls(as_anonymous)
            || (names_user(as_user) && !names_user(as_anonymous))
    }

    /// For an app that leads on by a script, and shows its form even to a user who is signed in.
    ///
    /// A failure here counts as a no, since the password must not be tried again for it.
    async fn start_page_behind_login(&mut self) -> Option<Landing> {
        self.walk.note("the start page is asked for, with the cookies and without");
        let url = self.walk.start_url()?;
        let as_user = self.walk.get(url.clone()).await.ok()?;
        if !as_user.status.is_success() || self.form.is_on(&as_user.page) || self.walk.links_to_login(&as_user) {
            return None;
        }
        let as_anonymous = self.get_anonymously(url).await.ok()?;
        self.form.is_on(&as_anonymous.page).then_some(as_user)
    }

    async fn get_anonymously(&mut self, url: Url) -> Result<Landing, SignInError> {
        let jar = std::mem::take(&mut self.walk.jar);
        let landing = self.walk.get(url).await;
        self.walk.jar = jar;
        landing
    }
}
