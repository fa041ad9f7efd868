//! A client that keeps cookies, follows redirects when asked to, and fills in forms. Every name leads to loopback.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use http::{HeaderMap, Method};
use reqwest::RequestBuilder;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use serde::{Deserialize, Serialize};
use url::Url;

use super::{Authority, PASSWORD, PATIENCE};

pub struct Browser {
    http: reqwest::Client,
    /// By host and name.
    jar: Mutex<BTreeMap<(String, String), String>>,
}

#[derive(Debug)]
pub struct Page {
    pub url: String,
    pub status: u16,
    pub version: http::Version,
    pub headers: HeaderMap,
    pub body: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Form {
    pub action: String,
    /// The origin of the page that it is on.
    pub origin: String,
    pub fields: Vec<(String, String)>,
}

/// Holds the port for URLs that name none. With 0, it is the usual one of their scheme.
struct Loopback(u16);

impl Resolve for Loopback {
    fn resolve(&self, _: Name) -> Resolving {
        let address = SocketAddr::from((Ipv4Addr::LOCALHOST, self.0));
        Box::pin(async move { Ok(Box::new([address].into_iter()) as Addrs) })
    }
}

impl Browser {
    pub fn new(authority: &Authority) -> Self {
        Self::build(reqwest::Client::builder(), authority.client_config(), 0)
    }

    /// One that goes to `port` for every URL that names no port.
    pub fn forwarded_to(port: u16, authority: &Authority) -> Self {
        Self::build(reqwest::Client::builder(), authority.client_config(), port)
    }

    /// One that connects anew for each request, so that a balancer can send each elsewhere.
    pub fn roaming(authority: &Authority) -> Self {
        Self::build(reqwest::Client::builder().pool_max_idle_per_host(0), authority.client_config(), 0)
    }

    /// One that can send a `Host` other than its URL's.
    pub fn speaking_http1(authority: &Authority) -> Self {
        let mut tls = authority.client_config();
        tls.alpn_protocols.clear();
        Self::build(reqwest::Client::builder(), tls, 0)
    }

    fn build(builder: reqwest::ClientBuilder, tls: rustls::ClientConfig, port: u16) -> Self {
        let builder = builder.tls_backend_preconfigured(tls);
        let builder = builder.dns_resolver(Arc::new(Loopback(port))).redirect(reqwest::redirect::Policy::none());
        Self { http: builder.no_proxy().timeout(PATIENCE).build().unwrap(), jar: Mutex::default() }
    }

    /// The same cookies on new connections, for a server that was restarted.
    pub fn reconnected(self, authority: &Authority) -> Self {
        Self { jar: self.jar, ..Self::new(authority) }
    }

    /// A request with this browser's cookies and nothing else, as a script would send it.
    pub fn request(&self, method: Method, url: &str) -> RequestBuilder {
        let (request, cookies) = (self.http.request(method, url), self.cookie_header(url));
        if cookies.is_empty() { request } else { request.header("cookie", cookies) }
    }

    pub fn navigation(&self, method: Method, url: &str) -> RequestBuilder {
        self.request(method, url).header("accept", "text/html").header("sec-fetch-mode", "navigate")
    }

    /// Sends one request, and keeps the cookies of its answer.
    pub async fn send(&self, request: RequestBuilder) -> Page {
        let response = request.send().await.unwrap();
        let (url, headers) = (response.url().clone(), response.headers().clone());
        for line in headers.get_all("set-cookie") {
            let Ok(cookie) = cookie::Cookie::parse(String::from_utf8_lossy(line.as_bytes())) else { continue };
            let removed = cookie.max_age().is_some_and(|age| !age.is_positive());
            self.set_cookie(url.as_str(), cookie.name(), (!removed).then(|| cookie.value()));
        }
        let (status, version) = (response.status().as_u16(), response.version());
        let body = String::from_utf8_lossy(&response.bytes().await.unwrap()).into_owned();
        Page { url: url.into(), status, version, headers, body }
    }

    pub async fn fetch(&self, url: &str) -> Page {
        self.send(self.request(Method::GET, url)).await
    }

    /// One navigation, with no redirect followed.
    pub async fn get(&self, url: &str) -> Page {
        self.send(self.navigation(Method::GET, url)).await
    }

    pub async fn open(&self, url: &str) -> Page {
        self.follow(self.get(url).await).await
    }

    pub async fn follow(&self, page: Page) -> Page {
        self.follow_until(page, |_| false).await
    }

    /// Follows redirects, but stops at the one whose destination `stops`.
    pub async fn follow_until(&self, mut page: Page, stops: impl Fn(&str) -> bool) -> Page {
        for _ in 0..20 {
            if !(301..=308).contains(&page.status) || stops(&page.location()) {
                return page;
            }
            page = self.get(&page.location()).await;
        }
        panic!("too many redirects, the last from {}", page.url);
    }

    /// Posts a form with `values` filled in, and follows no redirect.
    pub async fn submit(&self, form: &Form, values: &[(&str, &str)]) -> Page {
        let untouched = form.fields.iter().filter(|(name, _)| values.iter().all(|(given, _)| given != name));
        let fields: Vec<_> =
            untouched.map(|(name, value)| (name.as_str(), value.as_str())).chain(values.iter().copied()).collect();
        self.send(self.navigation(Method::POST, &form.action).header("origin", &form.origin).form(&fields)).await
    }

    /// Answers a sign-in page, and follows no redirect.
    pub async fn enter_password(&self, page: &Page, user: &str) -> Page {
        assert!(page.is_sign_in(), "this is not the sign-in page: {page:?}");
        self.submit(&page.form(), &[("username", user), ("password", PASSWORD)]).await
    }

    /// Opens `url`, signs in where it leads, and gives the page at the end.
    pub async fn sign_in(&self, url: &str, user: &str) -> Page {
        let page = self.open(url).await;
        self.follow(self.enter_password(&page, user).await).await
    }

    pub fn cookie_header(&self, url: &str) -> String {
        let (host, jar) = (host_of(url), self.jar.lock().unwrap());
        let own = jar.iter().filter(|((owner, _), _)| *owner == host);
        own.map(|((_, name), value)| format!("{name}={value}")).collect::<Vec<_>>().join("; ")
    }

    /// The name and value of the cookie at `url` whose name holds `part`.
    pub fn cookie(&self, url: &str, part: &str) -> Option<(String, String)> {
        let (host, jar) = (host_of(url), self.jar.lock().unwrap());
        let found = jar.iter().find(|((owner, name), _)| *owner == host && name.contains(part));
        found.map(|((_, name), value)| (name.clone(), value.clone()))
    }

    pub fn set_cookie(&self, url: &str, name: &str, value: Option<&str>) {
        let (key, mut jar) = ((host_of(url), name.to_owned()), self.jar.lock().unwrap());
        match value {
            Some(value) => jar.insert(key, value.to_owned()),
            None => jar.remove(&key),
        };
    }

    pub fn forget_cookies(&self, url: &str) {
        let host = host_of(url);
        self.jar.lock().unwrap().retain(|(owner, _), _| *owner != host);
    }
}

impl Page {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    pub fn all_headers(&self, name: &str) -> Vec<&str> {
        self.headers.get_all(name).iter().map(|value| value.to_str().unwrap()).collect()
    }

    /// Whole, and otherwise as it was sent.
    #[track_caller]
    pub fn location(&self) -> String {
        let location = self.header("location").unwrap_or_else(|| panic!("this is no redirect: {self:?}"));
        if Url::parse(location).is_ok() { location.to_owned() } else { self.resolve(location) }
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("this is not JSON: {self:?}"))
    }

    pub fn is_sign_in(&self) -> bool {
        self.body.contains("name=\"password\"")
    }

    #[track_caller]
    pub fn assert_says(&self, status: u16, text: &str) {
        let shown = self.body.split("</style>").last().unwrap();
        assert!(
            self.status == status && unescape(shown).contains(text),
            "not {status} {text:?} but {}: {shown}",
            self.status
        );
    }

    /// The page's first form, with the values of its inputs.
    #[track_caller]
    pub fn form(&self) -> Form {
        let form = *self.tags("form").first().unwrap_or_else(|| panic!("this page has no form: {self:?}"));
        let field = |input| Some((attribute(input, "name")?, attribute(input, "value").unwrap_or_default()));
        Form {
            action: self.resolve(&attribute(form, "action").unwrap_or_default()),
            origin: Url::parse(&self.url).unwrap().origin().ascii_serialization(),
            fields: self.tags("input").into_iter().filter_map(field).collect(),
        }
    }

    /// The first form that posts `do=ACTION`, with the values of its own inputs.
    #[track_caller]
    pub fn form_for(&self, action: &str) -> Form {
        let marker = format!("name=\"do\" value=\"{action}\"");
        let html = self.body.split("</form>").find(|html| html.contains(&marker));
        let body = html.unwrap_or_else(|| panic!("no form posts {action}: {self:?}")).to_owned();
        Self { body, url: self.url.clone(), headers: HeaderMap::new(), ..*self }.form()
    }

    /// What the page shows to be copied: a link, a token, a seed or recovery codes.
    pub fn secrets(&self) -> Vec<String> {
        self.body.split("<code>").skip(1).map(|rest| unescape(rest.split('<').next().unwrap())).collect()
    }

    /// The values of one attribute on every element of a kind.
    pub fn attributes(&self, element: &str, name: &str) -> Vec<String> {
        self.tags(element).into_iter().filter_map(|tag| attribute(tag, name)).collect()
    }

    pub fn resolve(&self, address: &str) -> String {
        Url::parse(&self.url).unwrap().join(address).unwrap().into()
    }

    fn tags(&self, element: &str) -> Vec<&str> {
        let tags = self.body.split('<').filter_map(|rest| rest.strip_prefix(element)?.split('>').next());
        tags.filter(|tag| tag.is_empty() || tag.starts_with(char::is_whitespace)).collect()
    }
}

impl Form {
    /// As if it had been shown once more, so that sending it is no double click.
    pub fn afresh(&self) -> Self {
        static SHOWINGS: AtomicUsize = AtomicUsize::new(0);
        let mut form = self.clone();
        let (_, once) = form.fields.iter_mut().find(|(name, _)| name == "once").unwrap();
        *once = SHOWINGS.fetch_add(1, Ordering::Relaxed).to_string();
        form
    }

    pub fn value(&self, name: &str) -> Option<&str> {
        self.fields.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }
}

fn host_of(url: &str) -> String {
    Url::parse(url).unwrap().host_str().unwrap().to_owned()
}

fn attribute(tag: &str, name: &str) -> Option<String> {
    Some(unescape(tag.replace('\n', " ").split_once(&format!(" {name}=\""))?.1.split('"').next()?))
}

fn unescape(text: &str) -> String {
    let entities = [("&#34;", "\""), ("&#39;", "'"), ("&#60;", "<"), ("&#62;", ">"), ("&amp;", "&"), ("&#38;", "&")];
    entities.into_iter().fold(text.to_owned(), |text, (entity, letter)| text.replace(entity, letter))
}
