//! Moves through an app's pages as a browser with no JavaScript would: it keeps cookies and follows redirects.

use bytes::Bytes;
use http::{HeaderName, HeaderValue, Method, StatusCode};
use url::Url;

use super::html::{HtmlPage, is_html};
use super::jar::{CookieJar, without_foreign_domain};
use crate::base::clock::Timestamp;
use crate::config::{FormLogin, Origin, PagePath};
use crate::gateway::app::basic::is_basic_challenge;
use crate::gateway::app::client::{AppClient, OwnRequest};
use crate::gateway::app::error::SignInError;
use crate::gateway::request::redact;
use crate::gateway::wire::response::ResponseHead;
use crate::policy::has_one_root;

const MAX_REDIRECTS: usize = 10;

/// The requests of one sign-in.
pub struct PageWalk<'a> {
    client: &'a AppClient<'a>,
    settings: &'a FormLogin,
    pub jar: CookieJar,
    /// What has been done, for people to read. It holds no password, cookie or query.
    pub steps: Vec<String>,
}

/// Where a request and its redirects have led.
pub struct Landing {
    pub url: Url,
    pub status: StatusCode,
    pub page: HtmlPage,
    pub body: Vec<u8>,
    pub was_redirected: bool,
    pub asks_for_basic: bool,
}

/// The parts of a request that hold a login. With a body, it is a POST.
#[derive(Clone, Default)]
pub struct LoginPrompt {
    pub headers: Vec<(HeaderName, HeaderValue)>,
    pub body: Option<Bytes>,
}

impl<'a> PageWalk<'a> {
    pub fn new(client: &'a AppClient<'a>, settings: &'a FormLogin) -> Self {
        Self { client, settings, jar: CookieJar::default(), steps: Vec::new() }
    }

    pub fn note(&mut self, step: impl Into<String>) {
        self.steps.push(step.into());
    }

    pub async fn get(&mut self, url: Url) -> Result<Landing, SignInError> {
        self.send(url, LoginPrompt::default()).await
    }

    /// Sends a request, and follows its redirects for as long as they stay in the app.
    pub async fn send(&mut self, mut url: Url, mut login: LoginPrompt) -> Result<Landing, SignInError> {
        for redirects in 0..=MAX_REDIRECTS {
            let (head, body) = self.fetch(&url, login.clone()).await?;
            let is_page = is_html(&head.fields) || head.fields.get("content-type").is_none();
            let page = HtmlPage::parse(&head.fields, if is_page { &body } else { b"" });
            let next = self.next_url(&head, &page, &url);
            let was_redirected = redirects > 0 || next.is_some();
            match next {
                Some(next) if self.is_in_app(&next) => {
                    if !matches!(head.status, StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT) {
                        login = LoginPrompt::default();
                    }
                    url = next;
                    continue;
                }
                Some(_) => self.note("that leads outside the app, and is not followed"),
                None => {}
            }
            let asks_for_basic = is_basic_challenge(&head);
            return Ok(Landing { url, status: head.status, page, body, was_redirected, asks_for_basic });
        }
        Err(SignInError::Unusable(format!("it redirects more than {MAX_REDIRECTS} times")))
    }

    pub fn login_url(&self) -> Result<Url, SignInError> {
        let url = format!("{}{}", self.client.mapping().public, self.login_path());
        Url::parse(&url).map_err(|cause| SignInError::Unusable(format!("form_login's path is not valid: {cause}")))
    }

    pub fn start_url(&self) -> Option<Url> {
        Url::parse(&format!("{}{}/", self.client.mapping().public, self.root().join("/"))).ok()
    }

    pub fn is_in_app(&self, url: &Url) -> bool {
        let root = self.root();
        let is_under_root = url.path().split('/').take(root.len()).eq(root.iter().copied());
        Origin::of(url).as_ref() == Some(self.client.mapping().public) && has_one_root(url.path()) && is_under_root
    }

    pub fn links_to_login(&self, landing: &Landing) -> bool {
        let login = PagePath::new(self.login_path());
        // An app whose form is at the address of its other pages links there all the time.
        let is_login_page = login.matches(landing.url.path(), landing.url.query());
        !is_login_page && landing.page.links_to(&login, &landing.url, &self.client.mapping())
    }

    fn login_path(&self) -> String {
        self.client.route().mount.public_path(&self.settings.path).to_string()
    }

    /// One server may hold several apps. This one lies under the segments that its route and its form share.
    fn root(&self) -> Vec<&'a str> {
        let login_path = self.login_path();
        let login_segments = login_path.split('?').next().unwrap_or_default().split('/');
        let route_segments = self.client.route().from.prefix.as_str().split('/');
        let shared = route_segments.zip(login_segments).take_while(|(one, other)| one == other);
        shared.map(|(segment, _)| segment).collect()
    }

    async fn fetch(&mut self, url: &Url, login: LoginPrompt) -> Result<(ResponseHead, Vec<u8>), SignInError> {
        let cookies = self.jar.merged_with(b"", url.path());
        let method = if login.body.is_some() { Method::POST } else { Method::GET };
        let asked = format!("{method} {}", shown_path(url));
        let request = OwnRequest { method, url, cookies: &cookies, headers: login.headers, body: login.body };
        let (head, body) = self.client.fetch(request).await?;
        self.note(format!("{asked}: {}", head.status.as_str()));
        if head.status.is_server_error() || head.status == StatusCode::TOO_MANY_REQUESTS {
            return Err(SignInError::Unusable(format!("{asked} gives {}", head.status.as_str())));
        }
        let mapping = self.client.mapping();
        for line in head.fields.get_all("set-cookie").map(HeaderValue::as_bytes) {
            let line = if mapping.route.map_responses { mapping.cookie(line) } else { line.to_vec() };
            let line = without_foreign_domain(&line, url.host_str().unwrap_or_default());
            self.jar.store(&line, url.path(), Timestamp::now());
        }
        Ok((head, body))
    }

    /// Where a response sends the browser: by `Location`, or by a refresh on a page that has no form.
    fn next_url(&self, head: &ResponseHead, page: &HtmlPage, url: &Url) -> Option<Url> {
        let text = |name| head.fields.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned());
        if head.status.is_redirection() {
            return self.client.mapping().resolve(&text("location")?, url);
        }
        if !page.forms.is_empty() {
            return None;
        }
        let refresh = text("refresh").or_else(|| page.refresh.clone())?;
        let (_, destination) = refresh.split_once('=')?;
        let next = self.client.mapping().resolve(destination.trim().trim_matches(['\'', '"']), url)?;
        (next != *url).then_some(next)
    }
}

/// A path as it may stand in the log.
pub fn shown_path(url: &Url) -> String {
    redact::path(url.path()).into_owned()
}
