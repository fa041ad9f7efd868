//! What guichet learned while signing in to an app. It tells from that when the app's session has ended.

use encoding_rs::{Encoding, UTF_8};
use http::header::COOKIE;
use http::{HeaderMap, HeaderValue};
use serde::{Deserialize, Serialize};
use url::{Position, Url};

use super::jar::CookieJar;
use crate::base::clock::Timestamp;
use crate::base::token;
use crate::config::{Origin, PagePath, Scheme};
use crate::gateway::access::guard::Permit;
use crate::gateway::app::page::{HtmlForm, HtmlPage, Link};
use crate::gateway::app::words;
use crate::gateway::proxy::delivery::Unsaved;
use crate::gateway::request::target::Target;
use crate::gateway::rewrite::cookies::Owner;
use crate::gateway::rewrite::marker::short_digest;
use crate::gateway::rewrite::set_cookie::{path_matches, split_pair};
use crate::gateway::rewrite::urls::UrlMapping;
use crate::store::LoginMark;
use crate::web::cookies::{BOUND_FAMILY, pairs};

const MAX_WATCHED_COOKIES: usize = 8;
const MAX_LOGIN_URL_BYTES: usize = 512;

/// It travels in a cookie. It is not sealed, since changing it only makes guichet sign in once more or once less.
#[derive(Clone, Serialize, Deserialize)]
pub struct SignInRecord {
    /// Tells one sign-in from the next.
    pub id: String,
    /// The login that was used. Records that format 2 set have none.
    #[serde(default, rename = "with")]
    pub login_mark: Option<LoginMark>,
    /// A digest of the login form's signature. `None` if the login page asks for HTTP Basic.
    form: Option<String>,
    #[serde(default, rename = "sign")]
    form_sign: FormSign,
    /// The app gives a user who is signed in 401 or 403 too.
    #[serde(default, rename = "denied", skip_serializing_if = "std::ops::Not::not")]
    pub expects_denials: bool,
    /// The public path of the login page, unless signed-in users are shown other things there.
    login: Option<String>,
    /// Only a visitor who is signed out is offered a link to the login page.
    #[serde(rename = "links")]
    pub trusts_links: bool,
    /// Only a link that says "Sign in" counts, since the user's own name links there too.
    #[serde(default, rename = "labels", skip_serializing_if = "std::ops::Not::not")]
    reads_labels: bool,
    /// The name and the path of each cookie that signing in set.
    pub cookies: Vec<(String, String)>,
    /// Until then, nothing is taken for the end of the session.
    #[serde(rename = "paused")]
    pub paused_until: Timestamp,
    /// The path that signing in led to. It likely needs a session, where the start page may not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub landing: Option<String>,
    /// The browser had an earlier session at the app, whose forms may still be open.
    #[serde(default, rename = "later", skip_serializing_if = "std::ops::Not::not")]
    pub follows_another: bool,
    /// Why the app has not saved a form that was sent under this record. Only the copy in that kept form says so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unsaved: Option<Unsaved>,
    /// The character set of the app's pages, unless that is UTF-8.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    charset: Option<String>,
}

/// When the login form on a page shows that the session has ended.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum FormSign {
    #[default]
    Present,
    /// Pages may hold it in a dialog that is closed.
    Shown,
    /// Signed-in users get it too, in the same way.
    Never,
}

impl SignInRecord {
    /// From the walk up to the POST. `shown_at` is where asking for `login_url` led.
    pub(super) fn learn(
        login_url: &Url,
        shown_at: &Url,
        form: Option<&HtmlForm>,
        jar: &CookieJar,
        before: &CookieJar,
    ) -> Self {
        let mut login = shown_at.clone();
        if shown_at != login_url {
            // A parameter that says where to go back to differs each time.
            let fixed = shown_at.query_pairs().filter(|(_, value)| !value.contains('/'));
            login.query_pairs_mut().clear().extend_pairs(fixed);
        }
        let login = login[Position::BeforePath..Position::AfterQuery].to_owned();

        // An app that keeps its session's id at the sign-in has changed no cookie.
        let mut watched: Vec<_> = jar.changed_since(before).collect();
        if watched.is_empty() {
            watched.extend(jar.iter());
        }
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            id: token::encode(token::random::<6>()),
            login_mark: None,
            form: form.map(digest_of),
            form_sign: if form.is_some_and(|form| form.hiddenness() == 0) {
                FormSign::Shown
            } else {
                FormSign::Present
            },
            expects_denials: false,
            login: (login.len() <= MAX_LOGIN_URL_BYTES).then_some(login),
            trusts_links: true,
            reads_labels: false,
            cookies: watched
                .iter()
                .take(MAX_WATCHED_COOKIES)
                .map(|cookie| (text(&cookie.name), text(&cookie.path)))
                .collect(),
            paused_until: Timestamp::from_millis(0),
            landing: None,
            follows_another: false,
            unsaved: None,
            charset: None,
        }
    }

    /// What the page for a signed-in user shows is no symptom.
    pub(super) fn after_landing(mut self, url: &Url, page: &HtmlPage, mapping: &UrlMapping) -> Self {
        if self.is_login_url(url, mapping.public) {
            self.login = None;
        }
        if self.is_form_on(page) {
            self.form_sign = FormSign::Never;
        }
        self.reads_labels = self.has_link_in(page, url, mapping);
        self.trusts_links = !self.is_linked_from(page, url, mapping);
        self.landing = Some(url.path().to_owned()).filter(|path| path != "/" && path.len() <= MAX_LOGIN_URL_BYTES);
        self.charset = (page.encoding != UTF_8).then(|| page.encoding.name().to_owned());
        self
    }

    /// The same, with only the symptoms that leave no doubt.
    pub fn without_hints(&self) -> Self {
        Self { trusts_links: false, expects_denials: true, cookies: Vec::new(), ..self.clone() }
    }

    /// Routes that sign in to the same form with the same logins share a record.
    pub fn cookie_name(permit: &Permit) -> String {
        let route = permit.route();
        let login_path = route.form_login.as_ref().map(|settings| route.mount.public_path(&settings.path));
        let app = format!("{} {} {}", permit.target().origin, route.app_name(), login_path.unwrap_or_default());
        format!("{BOUND_FAMILY}login_{}", short_digest(app.as_bytes()))
    }

    pub fn read(headers: &HeaderMap, owner: Owner, permit: &Permit) -> Option<Self> {
        let wanted = Self::cookie_name(permit);
        let (_, value) =
            pairs(headers).map(split_pair).find(|(name, value)| *name == wanted.as_bytes() && owner.owns(value))?;
        let record = Self::decode(value)?;
        // The browser may have written it, and each link and cookie is compared with these.
        let is_login_short = record.login.as_ref().is_none_or(|login| login.len() <= MAX_LOGIN_URL_BYTES);
        if !is_login_short || record.cookies.len() > MAX_WATCHED_COOKIES {
            return None;
        }
        // The session at the app is another account's, once the user's login has been changed or removed.
        let login = permit.login()?;
        record.login_mark.is_none_or(|mark| mark == login).then_some(record)
    }

    /// The character set in which a browser with these cookies has posted its forms, if that is not UTF-8.
    pub fn encoding_in(headers: &HeaderMap) -> Option<&'static Encoding> {
        let records = pairs(headers).filter(|pair| pair.starts_with(BOUND_FAMILY.as_bytes()));
        let record = records.filter_map(|pair| Self::decode(split_pair(pair).1)).next()?;
        Encoding::for_label(record.charset?.as_bytes())
    }

    fn decode(value: &[u8]) -> Option<Self> {
        let (_, encoded) = std::str::from_utf8(value).ok()?.split_once('.')?;
        serde_json::from_slice(&token::decode(encoded)?).ok()
    }

    /// It ends with the browser, as most apps' sessions do. `None` for a token, whose script keeps no cookies.
    pub fn set_cookie(&self, owner: Owner, permit: &Permit) -> Option<HeaderValue> {
        Self::cookie_line(permit, &self.encode(owner)?, "")
    }

    /// `headers`, with a record that says why their form was not saved.
    pub fn noted_in(&self, cause: Unsaved, headers: &HeaderMap, owner: Owner, permit: &Permit) -> Option<HeaderMap> {
        let noted = Self { unsaved: Some(cause), ..self.clone() };
        let pair = format!("{}={}", Self::cookie_name(permit), noted.encode(owner)?);
        // The first of one name is the one that is read.
        let cookies = Vec::from_iter([pair.as_bytes()].into_iter().chain(pairs(headers))).join(b"; ".as_slice());
        let mut marked = headers.clone();
        marked.insert(COOKIE, cookies.try_into().ok()?);
        Some(marked)
    }

    fn encode(&self, owner: Owner) -> Option<String> {
        Some(format!("{}.{}", owner.tag()?, token::encode(serde_json::to_vec(self).ok()?)))
    }

    /// Has the browser's next request use the latest session at the app, and not the one that it has.
    pub fn remove_cookie(permit: &Permit) -> Option<HeaderValue> {
        Self::cookie_line(permit, "", "; Max-Age=0")
    }

    fn cookie_line(permit: &Permit, value: &str, lifetime: &str) -> Option<HeaderValue> {
        let secure = if permit.target().origin.scheme == Scheme::Https { "; Secure" } else { "" };
        let name = Self::cookie_name(permit);
        format!("{name}={value}; Path=/; HttpOnly; SameSite=Lax{secure}{lifetime}").try_into().ok()
    }

    /// False when the app has asked for a login, or the browser has lost every cookie of the sign-in for `target`.
    pub fn may_be_alive(&self, cookie_header: &[u8], target: &Target) -> bool {
        self.unsaved != Some(Unsaved::AskedForLogin) && self.has_cookies_in(cookie_header, target)
    }

    fn has_cookies_in(&self, cookie_header: &[u8], target: &Target) -> bool {
        let sent: Vec<&[u8]> = cookie_header.split(|byte| *byte == b';').map(|pair| split_pair(pair).0).collect();
        let mut expected =
            self.cookies.iter().filter(|(_, path)| path_matches(path.as_bytes(), target.uri.path())).peekable();
        expected.peek().is_none() || expected.any(|(name, _)| sent.contains(&name.as_bytes()))
    }

    pub fn is_login_page(&self, target: &Target) -> bool {
        self.login_page().is_some_and(|login| login.matches(target.uri.path(), target.uri.query()))
    }

    /// The login page asks by HTTP authentication.
    pub(super) fn has_no_form(&self) -> bool {
        self.form.is_none()
    }

    pub(super) fn is_form_on(&self, page: &HtmlPage) -> bool {
        let counts = |form: &&HtmlForm| match self.form_sign {
            FormSign::Present => true,
            FormSign::Shown => form.hiddenness() == 0,
            FormSign::Never => false,
        };
        let forms = page.all_forms();
        forms.filter(counts).any(|form| Some(digest_of(form)) == self.form)
    }

    pub(super) fn login_page(&self) -> Option<PagePath> {
        self.login.clone().map(PagePath::new)
    }

    pub(super) fn is_login_url(&self, url: &Url, public: &Origin) -> bool {
        let is_login_page = self.login_page().is_some_and(|login| login.matches(url.path(), url.query()));
        is_login_page && Origin::of(url).as_ref() == Some(public)
    }

    pub(super) fn is_linked_from(&self, page: &HtmlPage, url: &Url, mapping: &UrlMapping) -> bool {
        if !self.reads_labels {
            return self.has_link_in(page, url, mapping);
        }
        let says_so = |link: &Link| words::speaks_of_signing_in(&link.label);
        self.login_page().is_some_and(|login| page.has_link(says_so, &login, url, mapping))
    }

    /// Whatever the link says.
    pub(super) fn has_link_in(&self, page: &HtmlPage, url: &Url, mapping: &UrlMapping) -> bool {
        self.login_page().is_some_and(|login| page.links_to(&login, url, mapping))
    }
}

fn digest_of(form: &HtmlForm) -> String {
    short_digest(form.signature().as_bytes())
}
