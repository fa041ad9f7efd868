//! An app, a guichet with that app's recipe, and a browser.

use std::time::Instant;

use fantoccini::key::Key;
use serde_json::{Value, json};

use super::binds::BindRecorder;
use super::console;
use super::server::{Server, login_of, password_of};
use crate::harness::{Chromium, Output, PATIENCE, Site, eventually, pause, repository};

const PREFIX: &str = "/tools/old";

/// They happen with no prefix too.
const ERRORS_OF_OTHERS: [&str; 3] = [
    // Chromium asks for it by itself, and most of the apps have none.
    "/favicon.ico - ",
    // WordPress shows a picture from its makers' host, and the tests reach no other host.
    "https://s.w.org/",
    // phpMyAdmin's validator throws after a row is saved.
    "/jquery.validate.min.js?",
];

/// What the tests need to know of an app's pages.
pub struct App {
    /// Of its script in `apps/`, and of its recipe in `examples/`, unless it goes by [`SignIn::RemoteUser`].
    pub name: &'static str,
    pub sign_in: SignIn,
    /// A page that names the user who is signed in, and nobody else.
    pub deep_link: &'static str,
    /// JavaScript that gives the name on that page.
    pub shown_user: &'static str,
    /// The selector of the app's own "Sign out".
    pub logout: &'static str,
}

/// How the app learns who the user is.
#[derive(Clone, Copy, PartialEq)]
pub enum SignIn {
    /// At its login page, by a form or by HTTP Basic.
    Password,
    Header,
    /// By a session password, which it checks with guichet's LDAP server.
    Ldap,
    /// From its web server, which has the recipes in `examples/remote-user`.
    RemoteUser,
    /// It has no accounts, and so no recipe.
    Never,
}

/// The address that an app under a prefix takes for its own. Neither has the prefix.
#[derive(Clone, Copy, PartialEq)]
pub enum Address {
    Public,
    Internal,
}

/// The three of them, running.
pub struct Visit {
    pub app: &'static App,
    pub chromium: Chromium,
    pub site: Site,
    pub server: Server,
    /// It stands between the app and the LDAP server, if the app asks one.
    pub binds: Option<BindRecorder>,
    /// The public URL of the app's root, with no slash at the end.
    pub base: String,
    /// The origin that the app takes for its own.
    pub own_origin: String,
}

impl Visit {
    /// The recipe as it stands. Nobody has a stored login yet.
    pub async fn at_root(app: &'static App) -> Self {
        Self::start(app, "", Address::Public, "").await
    }

    /// The recipe under a prefix, with `more` keys on its route. Alice has signed in, and is at the deep link.
    pub async fn under_prefix(app: &'static App, address: Address, more: &str) -> Self {
        // An app that read either header would have been told its prefix.
        let untold = r#"request_headers = { X-Forwarded-Prefix = "", X-Script-Name = "" }"#;
        let host = if address == Address::Internal { "upstream" } else { "public" };
        let keys = format!("strip_prefix = true\nrewrite_body = true\nhost_header = \"{host}\"\n{untold}\n{more}");
        let is_in_recipe = |line: &&str| recipe(app).contains(&format!("\n{} =", line.split(" =").next().unwrap()));
        let keys = Vec::from_iter(keys.lines().filter(|line| !is_in_recipe(line))).join("\n");
        let visit = Self::start(app, PREFIX, address, &keys).await;
        visit.store_login("alice").await;
        visit.arrive("alice").await;
        visit.check_page().await;
        visit
    }

    /// With the route that `guichet add` writes for the app's `path`. It is given Alice's login, and stores none.
    pub async fn added(app: &'static App, path: &str, options: &[&str]) -> Self {
        let site = Site::new().await;
        let base = site.url("{app}");
        let server = Server::start(app.name, Some(&base)).await;
        site.configure("");
        let (to, from) = (format!("{}{path}", server.origin()), format!("{base}{path}"));
        let add =
            ["add", &to, "--from", &from, "--allow", "authenticated", "--login", login_of("alice"), "--password-stdin"];
        println!("{}", Output::of(site.command(&[&add, options].concat()), &password_of("alice")).await.success());
        let written = std::fs::read_to_string(site.path("guichet.toml")).unwrap();
        let site = site.launch(&written[written.find("[[route]]").unwrap()..]).await;
        let chromium = Chromium::start().await;
        Self { app, chromium, site, server, binds: None, own_origin: base.clone(), base }
    }

    async fn start(app: &'static App, prefix: &str, address: Address, keys: &str) -> Self {
        let site = Site::new().await;
        let public = site.url("{app}");
        let told = (address == Address::Public).then_some(public.as_str());
        let binds = if app.sign_in == SignIn::Ldap { Some(BindRecorder::start(site.ldap_port).await) } else { None };
        let server = Server::start_with_ldap(app.name, told, binds.as_ref().map(|binds| binds.port)).await;
        let own_origin = told.map_or(server.origin(), str::to_owned);

        let base = format!("{public}{prefix}");
        let recipe = recipe(app)
            .replace("http://app.localhost:8080", &base)
            .replace("auth.localhost:8080", "auth.localhost:{port}")
            .replace("127.0.0.1:3389", "127.0.0.1:{ldap_port}");
        let recipe = recipe.replace("http://127.0.0.1:8000", &server.origin());
        let site = site.launch(&format!("{recipe}{keys}\n")).await;

        let chromium = Chromium::start().await;
        chromium.driver.set_window_size(1400, 1000).await.unwrap();
        Self { app, chromium, site, server, binds, base, own_origin }
    }

    pub async fn store_login(&self, user: &str) {
        if self.app.sign_in == SignIn::Password {
            let login = login_of(user);
            let set = ["credential", "set", &self.base, "--user", user, "--login", login, "--password-stdin"];
            Output::of(self.site.command(&set), &password_of(user)).await.success();
        }
    }

    /// What the app calls a user of guichet.
    pub fn account<'a>(&self, user: &'a str) -> &'a str {
        match self.app.sign_in {
            SignIn::Header | SignIn::Ldap | SignIn::RemoteUser => user,
            SignIn::Password | SignIn::Never => login_of(user),
        }
    }

    pub async fn open(&self, path: &str) {
        self.chromium.open(&format!("{}{path}", self.base)).await;
    }

    /// Opens the deep link with no session, and signs in to guichet.
    pub async fn arrive(&self, user: &str) {
        self.open(self.app.deep_link).await;
        self.wait_until("location.hostname == 'auth.localhost'").await;
        self.chromium.sign_in(user).await;
        self.wait_until("location.hostname == 'app.localhost' && document.readyState == 'complete'").await;
        self.wait_at_deep_link(user).await;
    }

    /// Waits until the browser is at the deep link, and the app says that `user` is signed in.
    pub async fn wait_at_deep_link(&self, user: &str) {
        let url = json!(format!("{}{}", self.base, self.app.deep_link));
        self.wait_until(&format!("location.href.startsWith({url}) && document.readyState == 'complete'")).await;
        if self.app.sign_in != SignIn::Never {
            self.wait_until(&format!("{}.toLowerCase().includes('{}')", self.app.shown_user, self.account(user))).await;
        }
    }

    /// Waits until some JavaScript is true. A failure says what the browser shows.
    pub async fn wait_until(&self, condition: &str) {
        let deadline = Instant::now() + PATIENCE;
        let script = format!("return Boolean({condition})");
        while !self.chromium.driver.execute(&script, Vec::new()).await.is_ok_and(|holds| holds == true) {
            if Instant::now() > deadline {
                self.fail(&format!("gave up waiting until {condition}")).await;
            }
            pause(100).await;
        }
    }

    pub async fn wait_for_text(&self, text: &str) {
        self.wait_until(&format!("document.body.innerText.includes({})", json!(text))).await;
    }

    /// Clicks an element, even one in a closed menu.
    pub async fn press(&self, selector: &str) {
        let element = format!("document.querySelector({})", json!(selector));
        self.wait_until(&element).await;
        self.chromium.script(&format!("{element}.click()")).await;
    }

    /// Clicks an element, and checks the page that it leads to.
    pub async fn follow(&self, selector: &str) {
        self.chromium.script("window.isPreviousPage = true").await;
        self.press(selector).await;
        self.wait_until("!window.isPreviousPage && document.readyState == 'complete'").await;
        self.check_page().await;
    }

    /// Opens one of the app's paths, and checks the page.
    pub async fn browse(&self, path: &str) {
        self.open(path).await;
        self.check_page().await;
    }

    /// Text with URLs that guichet would rewrite if they were the page's own.
    pub fn text_with_urls(&self) -> String {
        format!(r#"Déjà <a href="/notes">vu</a> url(/a.png) {}/notes"#, self.own_origin)
    }

    /// Types over what a field holds.
    pub async fn type_in(&self, selector: &str, text: &str) {
        self.wait_until(&format!("document.querySelector({})?.checkVisibility()", json!(selector))).await;
        let field = self.chromium.find(selector).await;
        field.send_keys(&format!("{}a", Key::Control)).await.unwrap();
        field.send_keys(text).await.unwrap();
    }

    pub async fn wait_until_saved(&self, text: &str) {
        let mut saved = String::new();
        eventually("the app saves the edit", async || {
            saved = self.server.saved().await;
            saved.contains("Déjà")
        })
        .await;
        assert_eq!(saved, text);
    }

    /// An editor that showed anything but the saved text would save that the next time.
    pub async fn assert_field_holds(&self, selector: &str, text: &str) {
        let value = self.chromium.find(selector).await.prop("value").await.unwrap().unwrap();
        assert_eq!(value.trim(), text);
    }

    /// No request has failed and no script has thrown, and nothing on the page goes round guichet.
    pub async fn check_page(&self) {
        self.wait_until(&format!("location.href.startsWith({})", json!(self.base))).await;
        self.wait_for_requests().await;

        let mut faults = console::take_errors(&self.chromium).await;
        faults.retain(|error| ERRORS_OF_OTHERS.iter().all(|known| !error.contains(known)));
        let urls = self.chromium.script(URLS_OF_PAGE).await;
        let urls = urls.as_array().unwrap().iter().filter_map(Value::as_str);
        let internal = urls.filter(|url| url.starts_with(&self.server.origin()));
        faults.extend(internal.map(|url| format!("{url} is the app's internal address")));
        if !faults.is_empty() {
            self.fail(&faults.join("\n")).await;
        }
    }

    /// Waits until the page's scripts have stopped fetching.
    pub async fn wait_for_requests(&self) {
        let mut before = Value::Null;
        eventually("the page has all that it needs", async || {
            pause(300).await;
            let count = self.chromium.script("return performance.getEntriesByType('resource').length").await;
            std::mem::replace(&mut before, count) == before
        })
        .await;
    }

    async fn fail(&self, why: &str) -> ! {
        self.chromium.screenshot(&format!("shelf-{}-failed", self.app.name)).await;
        let url = self.chromium.url().await;
        let text = self.chromium.script("return document.body.innerText.slice(0, 600)").await;
        let errors = console::take_errors(&self.chromium).await;
        panic!("{why}\nat {url}\nwhich says {text}\nand has the errors {errors:#?}");
    }
}

/// All that the page has fetched, and the targets of its links and forms, but for links that a user wrote.
const URLS_OF_PAGE: &str = "
    const fetched = performance.getEntriesByType('resource').map(entry => entry.name);
    const links = [...document.links].filter(link => link.textContent.trim() != link.href).map(link => link.href);
    return [...fetched, ...links, ...[...document.forms].map(form => form.getAttribute('action'))];
";

fn recipe(app: &App) -> String {
    if app.sign_in == SignIn::Never {
        let route = "from = \"http://app.localhost:8080\"\nto = \"http://127.0.0.1:8000\"";
        return format!("[[route]]\n{route}\nallow = [\"authenticated\"]\n");
    }
    let folder = if app.sign_in == SignIn::RemoteUser { "remote-user" } else { app.name };
    std::fs::read_to_string(repository().join("examples").join(folder).join("guichet.toml")).unwrap()
}
