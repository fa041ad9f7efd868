//! An app with accounts of its own, in each of the styles that real ones have. It is strict about what a browser sends.

use std::collections::HashMap;
use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex, MutexGuard};

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::response::{Html, IntoResponse, Response};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::{HeaderMap, Method, StatusCode, Uri};
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use crate::harness::free_port;

/// How the app asks for a login, and what it does with a wrong one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// It redirects to `/login`, and shows the form again after a wrong password.
    Redirects,
    /// It shows the form at whatever URL was asked for, and a wrong password gets a 401.
    FormInPlace,
    /// The same, but a wrong password gets a 200 with no form.
    PlainErrorPage,
    /// A wrong password gets the same redirect as a right one, and pages turn anonymous in silence.
    Anonymous,
    /// The same, but the wrong password gets a new cookie too, and `/login` shows its form to everyone.
    NewCookieAlways,
    /// A right password gets a page whose script leads on, and `/login` shows its form to everyone.
    LeadsOnByScript,
    /// Its form has no field for a name. The password says who it is.
    PasswordOnly,
    /// It asks for HTTP Basic at `/login` alone, and sets a cookie there.
    BasicAtLogin,
    /// It asks for HTTP Basic everywhere, and has no session.
    Basic,
}

pub struct OldApp {
    port: u16,
    state: Arc<Mutex<Inner>>,
    _server: JoinSet<()>,
}

/// What a test may read and change while the app runs.
pub struct Inner {
    style: Style,
    pub passwords: HashMap<String, String>,
    /// The user of each session, which is empty before a sign-in.
    pub sessions: HashMap<String, String>,
    /// Every password that was tried, right or wrong.
    pub attempts: Vec<String>,
    /// Each as `METHOD TARGET as USER`, but for those of signing in.
    pub requests: Vec<String>,
    /// The texts that `/edit` has taken. Its form has a token for one session.
    pub saved: Vec<String>,
    /// It answers each of those with this page, and 422.
    pub refusal: Option<&'static str>,
    pub action: String,
    /// What a signed-in user finds on each page.
    pub links: &'static str,
    /// It responds with this status to a posted login.
    pub failure: Option<StatusCode>,
    pub puts_password_in_cookie: bool,
    /// Nothing on `/` shows a visitor that they are signed out.
    pub has_public_home: bool,
    opened: usize,
}

impl OldApp {
    pub async fn start(style: Style) -> Self {
        let passwords = ["alice", "bob", "shared"].map(|user| (user.to_owned(), Self::password_of(user)));
        let state = Arc::new(Mutex::new(Inner {
            style,
            passwords: passwords.into(),
            sessions: HashMap::new(),
            attempts: Vec::new(),
            requests: Vec::new(),
            saved: Vec::new(),
            refusal: None,
            action: "/login?step=2&amp;lang=en".to_owned(),
            links: "<a href=/logout>Sign out</a>",
            failure: None,
            puts_password_in_cookie: false,
            has_public_home: false,
            opened: 0,
        }));
        let port = free_port();
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await.unwrap();
        let router = Router::new().fallback(respond).with_state(state.clone());
        let mut server = JoinSet::new();
        server.spawn(async move { axum::serve(listener, router).await.unwrap() });
        Self { port, state, _server: server }
    }

    pub fn password_of(user: &str) -> String {
        format!("{user}'s s3cret&=+%é")
    }

    pub fn origin(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    pub fn state(&self) -> MutexGuard<'_, Inner> {
        self.state.lock().unwrap()
    }

    pub fn attempts(&self) -> usize {
        self.state().attempts.len()
    }
}

async fn respond(
    State(state): State<Arc<Mutex<Inner>>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let mut app = state.lock().unwrap();
    let cookies = headers.get("cookie").map_or("", |value| value.to_str().unwrap());
    let session = cookies.split("; ").find_map(|pair| pair.strip_prefix("SID=")).unwrap_or_default();
    let user = match app.style {
        Style::Basic => app.check_basic(&headers),
        _ => app.sessions.get(session).cloned().filter(|user| !user.is_empty()),
    };
    match (app.style, uri.path(), user) {
        // A browser asks for it at a moment that no test controls, and guichet would sign in for it.
        (_, "/favicon.ico", _) => StatusCode::NOT_FOUND.into_response(),
        (_, "/", None) if app.has_public_home => Html("Welcome").into_response(),
        (Style::Basic, _, None) => basic_challenge(),
        (Style::BasicAtLogin, "/login", _) => match app.check_basic(&headers) {
            Some(user) => app.open_session(&user),
            None => basic_challenge(),
        },
        (_, "/login", _) if method == Method::POST => app.take_form(session, &uri, &body),
        (Style::Redirects | Style::PasswordOnly, "/login", _) | (_, "/login", None) => app.show_form(StatusCode::OK),
        (Style::NewCookieAlways | Style::LeadsOnByScript, "/login", Some(_)) => Html(app.form(session)).into_response(),
        (_, "/login", Some(_)) => redirect("/"),
        (_, path, Some(user)) => {
            app.requests.push(format!("{method} {uri} as {user}"));
            match path {
                "/logout" => {
                    app.sessions.remove(session);
                    ([("set-cookie", "SID=; Path=/; Max-Age=0")], "Goodbye").into_response()
                }
                "/edit" if method == Method::POST => app.save(session, &body),
                "/edit" => {
                    Html(format!("<form method=post><input type=hidden name=\"csrf_token\" value=\"for {session}\">"))
                        .into_response()
                }
                "/password" => Html("<form method=post><input type=password name=old><input type=password name=new>")
                    .into_response(),
                _ => Html(format!("<p>{uri} for {user}</p>{}", app.links)).into_response(),
            }
        }
        (Style::Redirects | Style::PasswordOnly | Style::LeadsOnByScript, path, None) => {
            redirect(&format!("/login?next={path}"))
        }
        (Style::FormInPlace | Style::PlainErrorPage, _, None) => app.show_form(StatusCode::OK),
        (Style::Anonymous, "/edit", None) if method == Method::POST => redirect("/"),
        (Style::Anonymous | Style::NewCookieAlways | Style::BasicAtLogin, _, None) => {
            Html("<p>A page for everyone</p><a href=/login>Sign in</a>").into_response()
        }
    }
}

impl Inner {
    fn new_session(&mut self, user: &str) -> String {
        self.opened += 1;
        let id = format!("s{}", self.opened);
        self.sessions.insert(id.clone(), user.to_owned());
        id
    }

    fn show_form(&mut self, status: StatusCode) -> Response {
        let id = self.new_session("");
        (status, [("set-cookie", format!("SID={id}; Path=/"))], Html(self.form(&id))).into_response()
    }

    /// A search form comes first, and a form for new users after it. The token is tied to the cookie.
    fn form(&self, id: &str) -> String {
        let name = if self.style == Style::PasswordOnly { "" } else { "<input name=who>" };
        format!(
            "<form action=/search><input name=q></form>\
             <form method=post action='{}'><input type=hidden name=token value='for&#32;{id}'>{name}\
             <input type=password name=secret><select name=realm><option>guests<option selected>staff</select>\
             <input type=submit name=go value=In><input type=submit name=cancel value=Cancel></form>\
             <form method=post action=/join><input name=a><input type=password name=b><input type=password name=c>",
            self.action
        )
    }

    fn take_form(&mut self, session: &str, uri: &Uri, body: &[u8]) -> Response {
        if let Some(status) = self.failure {
            return status.into_response();
        }
        let mut form: HashMap<_, _> = form_urlencoded::parse(body).into_owned().collect();
        let password = form.remove("secret").unwrap_or_default();
        let name = form.remove("who");
        self.attempts.push(password.clone());

        let expected = [("token", format!("for {session}")), ("realm", "staff".into()), ("go", "In".into())];
        let is_as_browser_sends = form == expected.map(|(name, value)| (name.to_owned(), value)).into()
            && uri.query() == Some("step=2&lang=en");
        let owner = self.passwords.iter().find(|(_, own)| **own == password).map(|(user, _)| user.clone());
        match owner {
            Some(user) if is_as_browser_sends && (self.style == Style::PasswordOnly || name == Some(user.clone())) => {
                self.open_session(&user)
            }
            _ if self.style == Style::FormInPlace => self.show_form(StatusCode::UNAUTHORIZED),
            _ if self.style == Style::PlainErrorPage => Html("Invalid name or password").into_response(),
            _ if self.style == Style::Anonymous => redirect("/"),
            _ if self.style == Style::NewCookieAlways => self.open_session(""),
            _ => self.show_form(StatusCode::OK),
        }
    }

    fn save(&mut self, session: &str, body: &[u8]) -> Response {
        let mut form: HashMap<_, _> = form_urlencoded::parse(body).into_owned().collect();
        if form.get("csrf_token") != Some(&format!("for {session}")) {
            return (StatusCode::FORBIDDEN, "The token is wrong").into_response();
        }
        if let Some(page) = self.refusal {
            return (StatusCode::UNPROCESSABLE_ENTITY, Html(page)).into_response();
        }
        self.saved.extend(form.remove("text"));
        Html("Saved").into_response()
    }

    fn open_session(&mut self, user: &str) -> Response {
        let mut cookies = vec!["SID=gone; Path=/; Max-Age=0".to_owned()];
        cookies.push(format!("SID={}; Path=/; HttpOnly", self.new_session(user)));
        if self.puts_password_in_cookie {
            cookies.push(format!("remember={}", BASE64_STANDARD.encode(format!("{user}::{}", self.passwords[user]))));
        }
        let mut response = match self.style {
            Style::LeadsOnByScript => Html("<script>location.href = '/'</script>").into_response(),
            _ => redirect("/"),
        };
        for cookie in cookies {
            response.headers_mut().append("set-cookie", cookie.parse().unwrap());
        }
        response
    }

    fn check_basic(&mut self, headers: &HeaderMap) -> Option<String> {
        let encoded = headers.get("authorization")?.to_str().unwrap().strip_prefix("Basic ")?;
        let pair = String::from_utf8(BASE64_STANDARD.decode(encoded).unwrap()).unwrap();
        let (user, password) = pair.split_once(':').unwrap();
        self.attempts.push(password.to_owned());
        (self.passwords.get(user)? == password).then(|| user.to_owned())
    }
}

fn redirect(location: &str) -> Response {
    (StatusCode::FOUND, [("location", location)]).into_response()
}

fn basic_challenge() -> Response {
    (StatusCode::UNAUTHORIZED, [("www-authenticate", "Basic realm=\"old\"")]).into_response()
}
