//! Looks at an app to find how its route must be written. Every request goes to the app, and to nothing else.

mod address;
mod logout;
mod scripts;

use std::fmt;

use url::Url;

pub use address::Reach;
pub use logout::SignInProof;

use super::error::SignInError;
use super::form::sign_in::FormSignIn;
use super::form::submission::LoginForm;
use super::form::walk::{Landing, PageWalk};
use super::http_auth::trial::find_guarded;
use super::page::ControlKind;
use super::trial::AppVisit;
use super::words;
use crate::config::{FormLogin, PagePath, Route};

const MAX_LOGIN_LINKS: usize = 3;
/// Where apps have a login that their start page does not link to.
const USUAL_PAGES: [&str; 4] = ["login", "login.php", "signin", "admin"];
/// A parameter with one of these in its name says where to go next, or differs from one visit to the next.
const PASSING_PARAMETERS: [&str; 10] =
    ["return", "next", "redirect", "continue", "target", "token", "nonce", "csrf", "reauth", "sid"];
const MAX_FIXED_VALUE_BYTES: usize = 24;

/// How an app asks a visitor who they are.
pub enum FoundLogin {
    Nothing,
    /// By HTTP authentication, with this scheme.
    Http {
        scheme: String,
        can_be_answered: bool,
    },
    /// The same on one page alone, after which a cookie counts.
    HttpAt {
        scheme: String,
        path: String,
    },
    Form {
        path: String,
    },
    /// A script sends it. It needs a browser unless its fields are plain and the script's URL was found.
    ScriptForm {
        path: String,
        action: Option<String>,
        needs_browser: bool,
    },
    /// It sends visitors to a provider of this protocol.
    Provider(&'static str),
}

impl AppVisit<'_> {
    /// `hint` is the app's own path of a page to look at first.
    pub async fn find_login(&self, hint: Option<&str>) -> Result<FoundLogin, SignInError> {
        let client = self.client();
        let settings = self.settings_at_root();
        let mut walk = PageWalk::new(&client, &settings);
        if let Some(hint) = hint {
            let page = walk.get(walk.url_of(&self.route().mount.in_app(PagePath::new(hint.to_owned())))?).await?;
            let no_login =
                || SignInError::Unusable(format!("{hint} gives {}, and asks for no login", page.status.as_str()));
            return self.login_on(&mut walk, &page, &settings).await.ok_or_else(no_login);
        }
        let start = walk.get(self.start.clone()).await?;
        if let Some(challenge) = start.challenge.as_ref().filter(|_| !start.page.has_password_field()) {
            return Ok(FoundLogin::Http {
                scheme: challenge.to_string(),
                can_be_answered: challenge.can_be_answered(),
            });
        }
        if let Some(found) = self.login_on(&mut walk, &start, &settings).await {
            return Ok(found);
        }
        let links = start.page.links.iter();
        let links =
            links.filter(|link| words::speaks_of_signing_in(&link.label) || words::speaks_of_signing_in(&link.url));
        let links = links.filter(|link| !words::speaks_of_other_forms(&link.url));
        let linked = links.filter_map(|link| walk.resolve(&link.url, &start)).take(MAX_LOGIN_LINKS);
        let usual = USUAL_PAGES.iter().filter_map(|page| self.start.join(page).ok());
        for url in Vec::from_iter(linked.chain(usual)) {
            if let Ok(page) = walk.get(url).await
                && let Some(found) = self.login_on(&mut walk, &page, &settings).await
            {
                return Ok(found);
            }
        }
        // A page that its scripts draw has hardly any text of its own.
        if start.page.text.len() < scripts::MAX_SHELL_TEXT_BYTES {
            let code = scripts::Code::of(&mut walk, &start).await;
            if code.makes_password_field() {
                let action = code.login_url(&walk, &start).map(|url| self.page_path(&url));
                return Ok(FoundLogin::ScriptForm { path: self.page_path(&start.url), action, needs_browser: true });
            }
        }
        Ok(FoundLogin::Nothing)
    }

    /// Does what signing in on this route does before any password is sent. It tells what was found.
    pub async fn check_login_page(&self) -> Result<String, SignInError> {
        let client = self.client();
        let Some(settings) = &client.route().form_login else {
            return match find_guarded(&client, std::slice::from_ref(&self.start)).await? {
                Some(page) if page.challenge.can_be_answered() => Ok(format!("asks for {}", page.challenge)),
                Some(page) => {
                    Err(SignInError::Unusable(format!("it asks for {}, which guichet cannot answer", page.challenge)))
                }
                None => Ok(format!("asks for no login at its start page, and {}", self.find_login(None).await?)),
            };
        };
        let mut sign_in = FormSignIn::new(&client, settings);
        if settings.in_browser {
            let page = sign_in.walk.get(sign_in.walk.login_url()?).await?;
            if !page.status.is_success() {
                return Err(SignInError::Unusable(format!("{} gives {}", settings.path, page.status.as_str())));
            }
            return Ok(format!("has a page at {}, whose form only a browser can try", settings.path));
        }
        let page = sign_in.open_page().await?;
        let Some(form) = &page.form else { return Ok(format!("asks for HTTP authentication at {}", settings.path)) };
        if settings.action.is_none() && is_sent_by_script(form) {
            let code = scripts::Code::of(&mut sign_in.walk, &page.shown).await;
            if let Some(url) = code.login_url(&sign_in.walk, &page.shown) {
                let cause = format!("a script sends its login form; try action = {:?}", self.page_path(&url));
                return Err(SignInError::Unusable(cause));
            }
        }
        Ok(format!("has its login form at {}", settings.path))
    }

    async fn login_on(&self, walk: &mut PageWalk<'_>, page: &Landing, settings: &FormLogin) -> Option<FoundLogin> {
        let path = self.page_path(&page.url);
        if let Some(protocol) = provider_of(page) {
            return Some(FoundLogin::Provider(protocol));
        }
        if !page.page.has_password_field() {
            let challenge = page.challenge.as_ref()?;
            let scheme = challenge.to_string();
            return Some(match challenge.can_be_answered() {
                true => FoundLogin::HttpAt { scheme, path },
                false => FoundLogin::Http { scheme, can_be_answered: false },
            });
        }
        let form = LoginForm::find(&page.page, settings);
        if form.as_ref().is_some_and(|form| !is_sent_by_script(form)) {
            return Some(FoundLogin::Form { path });
        }
        let code = scripts::Code::of(walk, page).await;
        let action = code.login_url(walk, page).map(|url| self.page_path(&url));
        Some(match form {
            // Its `onsubmit` only checks the fields.
            Some(form) if action.is_none() && is_posted(&form) => FoundLogin::Form { path },
            form => {
                let needs_browser = form.is_none() || action.is_none() || code.does_more_than_post();
                FoundLogin::ScriptForm { path, action, needs_browser }
            }
        })
    }

    fn route(&self) -> &Route {
        self.client().route()
    }

    /// They make a walk stay in the route's part of the app.
    fn settings_at_root(&self) -> FormLogin {
        FormLogin::at(PagePath::new(self.route().mount.app_path(self.start.path()).into_owned()))
    }

    /// How a route names the page at `url`: by the app's own path, and the parameters that are always the same.
    fn page_path(&self, url: &Url) -> String {
        let is_fixed = |parameter: &&str| {
            let Some((name, value)) = form_urlencoded::parse(parameter.as_bytes()).next() else { return false };
            !is_passing(&name) && !value.contains('/') && value.len() <= MAX_FIXED_VALUE_BYTES
        };
        let query = Vec::from_iter(url.query().unwrap_or_default().split('&').filter(is_fixed)).join("&");
        let path = self.route().mount.app_path(url.path().split(';').next().unwrap_or_default());
        if query.is_empty() { path.into_owned() } else { format!("{path}?{query}") }
    }
}

impl fmt::Display for FoundLogin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nothing => write!(f, "shows no login"),
            Self::Http { scheme, .. } => write!(f, "asks for {scheme}"),
            Self::HttpAt { scheme, path } => write!(f, "asks for {scheme} at {path}"),
            Self::Form { path } => write!(f, "has a login form at {path}"),
            Self::ScriptForm { path, action: Some(action), .. } => {
                write!(f, "has a login at {path}, which a script seems to send to {action}")
            }
            Self::ScriptForm { path, .. } => write!(f, "has a login at {path}, which a script sends"),
            Self::Provider(protocol) => write!(f, "sends visitors to a provider of {protocol}"),
        }
    }
}

fn is_passing(parameter: &str) -> bool {
    let name = parameter.to_lowercase();
    PASSING_PARAMETERS.iter().any(|word| name.contains(word))
}

fn is_posted(form: &LoginForm) -> bool {
    form.destination().method.is_some_and(|method| method.eq_ignore_ascii_case("post"))
}

fn is_sent_by_script(form: &LoginForm) -> bool {
    let action = form.destination().action.unwrap_or_default();
    let has_no_action = matches!(action.trim(), "" | "#") || action.starts_with("javascript:");
    // A form that the server reads has a token, more often than not.
    let has_hidden_field = form.form.of_kind(ControlKind::Hidden).next().is_some();
    !is_posted(form) || (has_no_action && (form.form.has_script || !has_hidden_field))
}

/// The provider is never asked: the way there says enough.
fn provider_of(page: &Landing) -> Option<&'static str> {
    let mut controls = page.page.forms.iter().flat_map(|form| &form.controls);
    if controls.any(|control| control.name == "SAMLRequest") {
        return Some("SAML");
    }
    let exit = page.exit.as_ref()?;
    let has = |wanted: &str| exit.query_pairs().any(|(name, _)| name == wanted);
    let signs = [("SAMLRequest", "SAML"), ("client_id", "OpenID Connect"), ("service", "CAS")];
    signs.into_iter().find(|(parameter, _)| has(parameter)).map(|(_, protocol)| protocol)
}
