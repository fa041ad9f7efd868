//! The test plays the proxy.

use http::Method;

use super::{Guichet, INJECTED};
use crate::harness::{Browser, Page, Wire};

const ENDPOINTS: [&str; 3] = ["/auth", "/auth-request", "/envoy"];
const NAVIGATION: (&str, &str) = ("sec-fetch-mode", "navigate");

impl Guichet {
    /// Also listens where the proxy would, so that a browser can sign in.
    async fn without_proxy() -> Self {
        let mut guichet = Self::start().await;
        guichet.restart_with("listen = [", "listen = [\"127.0.0.1:{port}\", ").await;
        guichet
    }

    async fn restart_with(&mut self, old: &str, new: &str) {
        self.site.configure(&std::fs::read_to_string(self.site.path("guichet.toml")).unwrap().replace(old, new));
        self.site.crash_and_restart().await;
    }

    async fn cookies_of(&self, user: &str) -> String {
        self.site.signed_in(user).await.cookie_header(&self.site.url("{app}"))
    }

    /// Asks about `METHOD TARGET` at the app's host, in the way of the proxy that uses `endpoint`.
    async fn ask(&self, endpoint: &str, method_and_target: &str, headers: &[(&str, &str)]) -> Page {
        let (method, target) = method_and_target.split_once(' ').unwrap();
        let (browser, host) = (self.site.browser(), self.site.url("app.localhost:{port}"));
        let url = format!("http://127.0.0.1:{}{endpoint}", self.forward_auth);
        let request = match endpoint {
            "/envoy" => browser.request(method.parse().unwrap(), &format!("{url}{target}")).header("host", host),
            _ => described(&browser, &url, [method, &host, target]),
        };
        let headers = [&[("x-forwarded-proto", "http")], headers].concat();
        browser.send(headers.into_iter().fold(request, |request, (name, value)| request.header(name, value))).await
    }

    /// Every endpoint refuses with `status`, but for nginx's, which says 403 for all but 401.
    async fn assert_refused(&self, status: u16, method_and_target: &str, headers: &[(&str, &str)]) {
        for endpoint in ["/auth", "/auth-request", "/envoy", "/refusal"] {
            let answer = self.ask(endpoint, method_and_target, headers).await;
            let expected = if endpoint == "/auth-request" && status != 401 { 403 } else { status };
            assert_eq!(answer.status, expected, "{endpoint}: {method_and_target} with {headers:?}");
            assert_eq!([answer.header("remote-user"), answer.header("authorization")], [None, None]);
        }
    }

    async fn raw_status(&self, path: &str, headers: &[&str]) -> u16 {
        let mut wire = Wire::connect(self.forward_auth).await;
        wire.send(self.site.url(&format!("GET {path} HTTP/1.1\r\n{}\r\n\r\n", headers.join("\r\n")))).await;
        wire.status().await
    }
}

fn described(browser: &Browser, url: &str, [method, host, target]: [&str; 3]) -> reqwest::RequestBuilder {
    let request = browser.request(Method::GET, url).header("x-forwarded-method", method);
    request.header("x-forwarded-host", host).header("x-forwarded-uri", target)
}

#[tokio::test]
async fn a_yes_holds_the_identity_and_only_the_cookies_of_the_app() {
    let guichet = Guichet::without_proxy().await;
    let cookies = format!("a=1; {}; b=2", guichet.cookies_of("alice").await);
    for endpoint in ENDPOINTS {
        let yes = guichet.ask(endpoint, "POST /admin?x=1", &[("cookie", &cookies), ("authorization", "Own")]).await;
        assert_eq!(yes.status, 200, "{endpoint}");
        let names = ["remote-user", "remote-name", "remote-email", "remote-groups", "cookie", "authorization"];
        let expected = ["alice", "Alice Liddell", "alice@example.com", "staff", "a=1; b=2", "Own"];
        assert_eq!(names.map(|name| yes.header(name).unwrap()), expected);
        assert!(yes.header("cache-control").unwrap().contains("no-store"));
    }
}

#[tokio::test]
async fn a_yes_for_a_stranger_holds_every_header_empty() {
    let guichet = Guichet::start().await;
    for endpoint in ENDPOINTS {
        let yes = guichet.ask(endpoint, "GET /public", &[("remote-user", "")]).await;
        assert_eq!(yes.status, 200, "{endpoint}");
        let identity = ["remote-user", "remote-name", "remote-email", "remote-groups", "guichet-assertion", "x-login"];
        for name in identity.into_iter().chain(["cookie", "authorization"]) {
            assert_eq!(yes.all_headers(name), [""], "{endpoint}: {name}");
        }
    }
}

#[tokio::test]
async fn an_identity_header_that_the_yes_would_leave_empty_is_refused() {
    let guichet = Guichet::start().await;
    for endpoint in ENDPOINTS {
        for name in ["remote-user", "remote-name", "remote-email", "remote-groups", "guichet-assertion"] {
            let status = guichet.ask(endpoint, "GET /public", &[(name, "root")]).await.status;
            assert!([400, 403].contains(&status), "{endpoint}: {name} gives {status}");
        }
    }
}

#[tokio::test]
async fn injected_credentials_replace_the_clients_and_a_personal_token_is_withheld() {
    let guichet = Guichet::without_proxy().await;
    let cookies = guichet.cookies_of("bob").await;
    let token = guichet.site.run(&["token", "create", "--user", "alice", "--url", "{app}/api"]).await.success();
    let bearer = format!("Bearer {}", token.trim());
    for endpoint in ENDPOINTS {
        let yes = guichet.ask(endpoint, "GET /legacy", &[("cookie", &cookies), ("authorization", "Own")]).await;
        assert_eq!([yes.header("authorization"), yes.header("x-login")], [Some(INJECTED), Some("bob")]);
        assert_eq!(yes.header("guichet-assertion").unwrap().split('.').count(), 3);
        let yes = guichet.ask(endpoint, "GET /api", &[("authorization", &bearer)]).await;
        assert_eq!([yes.header("authorization"), yes.header("remote-user")], [Some(""), Some("alice")]);
    }
}

#[tokio::test]
async fn a_stranger_is_sent_to_sign_in_but_nginx_hears_only_401() {
    let guichet = Guichet::start().await;
    for endpoint in ["/auth", "/envoy", "/refusal"] {
        let redirect = guichet.ask(endpoint, "GET /", &[NAVIGATION]).await;
        assert!(redirect.location().starts_with(&guichet.site.url("{auth}/authorize?")), "{endpoint}");
        assert!(redirect.header("set-cookie").is_some());
        guichet.ask(endpoint, "POST /", &[NAVIGATION]).await.assert_says(401, "Nothing was sent");
    }
    let answer = guichet.ask("/auth-request", "GET /", &[NAVIGATION]).await;
    assert_eq!((answer.status, answer.header("location"), answer.header("set-cookie")), (401, None, None));
    guichet.assert_refused(401, "GET /", &[]).await;
}

#[tokio::test]
async fn groups_methods_networks_and_origins_are_judged() {
    let guichet = Guichet::without_proxy().await;
    guichet.assert_refused(403, "GET /admin", &[("cookie", &guichet.cookies_of("bob").await)]).await;
    guichet.assert_refused(405, "DELETE /news", &[]).await;
    guichet.assert_refused(403, "GET /office", &[("x-forwarded-for", "10.0.0.1, 192.0.2.1")]).await;
    assert_eq!(guichet.ask("/auth", "GET /office", &[("x-forwarded-for", "10.0.0.1")]).await.status, 200);
    guichet.assert_refused(403, "GET /public", &[("sec-websocket-key", "k"), ("origin", "http://evil.test")]).await;
}

#[tokio::test]
async fn the_page_for_nginx_never_says_yes() {
    let guichet = Guichet::without_proxy().await;
    let answer = guichet.ask("/refusal", "GET /legacy", &[("cookie", &guichet.cookies_of("alice").await)]).await;
    assert_eq!((answer.status, answer.header("authorization"), answer.header("remote-user")), (403, None, None));
}

#[tokio::test]
async fn an_untrusted_peer_is_refused_whatever_it_claims() {
    let mut guichet = Guichet::without_proxy().await;
    let cookies = guichet.cookies_of("alice").await;
    guichet.restart_with("127.0.0.1/32", "10.0.0.0/8").await;
    guichet.assert_refused(403, "GET /legacy", &[("cookie", &cookies), ("x-forwarded-for", "10.0.0.1")]).await;
    guichet.assert_refused(403, "GET /public", &[]).await;
}

#[tokio::test]
async fn only_routes_marked_for_forward_auth_are_answered() {
    let guichet = Guichet::start().await;
    guichet.assert_refused(404, "GET /proxied", &[]).await;
    guichet.assert_refused(404, "GET /.guichet/me", &[]).await;
    for host in ["Host: auth.localhost:{port}", "Host: unknown.localhost:{port}"] {
        assert_eq!(guichet.raw_status("/envoy/keys", &[host, "X-Forwarded-Proto: http"]).await, 404, "{host}");
    }
}

#[tokio::test]
async fn the_ordinary_listener_answers_no_question() {
    let guichet = Guichet::start().await;
    let (browser, host) = (guichet.site.browser(), guichet.site.url("other.localhost:{port}"));
    for path in ["/auth", "/auth-request", "/envoy/", "/.guichet/auth"] {
        let request = described(&browser, &format!("http://127.0.0.1:{}{path}", guichet.listener), ["GET", &host, "/"]);
        let answer = browser.send(request.header("host", &host).header("x-forwarded-proto", "http")).await;
        assert_eq!((answer.status, answer.header("remote-user")), (404, None), "{path}");
    }
}

#[tokio::test]
async fn a_header_that_the_proxy_would_pass_on_is_refused() {
    let guichet = Guichet::start().await;
    let spellings = ["remote_user", "remote.groups", "remoteuser", "guichet_assertion", "x_forwarded_for"];
    let others = ["x-forwarded-user", "oidc_claim_sub", "x-login", "x-original-url", "x-rewrite-url", "proxy"];
    for name in spellings.into_iter().chain(others) {
        guichet.assert_refused(400, "GET /public", &[(name, "forged")]).await;
    }
    let method_override = [("x-http-method-override", "DELETE")];
    guichet.assert_refused(400, "GET /news", &method_override).await;
    assert_eq!(guichet.ask("/auth", "GET /public", &method_override).await.status, 200, "no rule here minds");
    let from_proxies = [("x-real-ip", "192.0.2.1"), ("x-forwarded-port", "80"), ("forwarded", "for=192.0.2.1")];
    assert_eq!(guichet.ask("/auth", "GET /public", &from_proxies).await.status, 200);
}

#[tokio::test]
async fn a_question_that_is_incomplete_or_doubled_is_refused() {
    let guichet = Guichet::start().await;
    let whole = [
        "Host: guichet",
        "X-Forwarded-Proto: http",
        "X-Forwarded-Method: GET",
        "X-Forwarded-Host: app.localhost:{port}",
        "X-Forwarded-Uri: /public",
    ];
    assert_eq!(guichet.raw_status("/auth?the=query", &whole).await, 200);
    for line in &whole[1..] {
        let without: Vec<_> = whole.into_iter().filter(|other| other != line).collect();
        assert_eq!(guichet.raw_status("/auth", &without).await, 400, "without {line}");
    }
    for line in whole[2..].iter().chain(&["X-Forwarded-Proto: ftp", "X-Forwarded-For: nobody"]) {
        assert_eq!(guichet.raw_status("/auth", &[&whole[..], &[line]].concat()).await, 400, "with {line}");
    }
    for path in ["/", "/auth/", "/authx", "/envoyx/public"] {
        assert_eq!(guichet.raw_status(path, &whole).await, 404, "{path}");
    }
}

#[tokio::test]
async fn a_method_or_a_target_with_two_readings_is_refused() {
    let guichet = Guichet::start().await;
    let targets = ["/public/../admin", "/public/%2e%2e/admin", "//admin", "/ADMIN", "/public#x", "public", "http://a/"];
    let questions = targets.map(|target| format!("GET {target}"));
    for question in questions.iter().map(String::as_str).chain(["get /public", "G(T /public"]) {
        assert_eq!(guichet.ask("/auth", question, &[]).await.status, 400, "{question}");
        assert_eq!(guichet.ask("/auth-request", question, &[]).await.status, 403, "{question}");
    }
    let envoy = ["Host: app.localhost:{port}", "X-Forwarded-Proto: http"];
    assert_eq!(guichet.raw_status("/envoy/public/../admin", &envoy).await, 400);
}

#[tokio::test]
async fn envoy_is_not_misled_by_the_headers_that_other_proxies_send() {
    let guichet = Guichet::start().await;
    let host = guichet.site.url("other.localhost:{port}");
    let claims = [("x-forwarded-uri", "/public"), ("x-forwarded-host", &host), ("x-forwarded-method", "GET")];
    assert_eq!(guichet.ask("/envoy", "GET /admin", &claims).await.status, 401);
    assert_eq!(guichet.ask("/envoy", "DELETE /news", &claims).await.status, 405);
}
