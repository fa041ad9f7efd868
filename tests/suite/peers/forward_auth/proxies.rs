//! Each test runs behind each proxy. Those from conda-forge are run by `scripts/shelf`.

use std::path::PathBuf;

use http::Method;

use super::{Guichet, INJECTED};
use crate::harness::{Process, Site, Wire, eventually, program, repository};
use crate::peers::example;

macro_rules! behind_each_proxy {
    ($($test:ident),* $(,)?) => {
        behind_each_proxy!(nginx (program("nginx")) ["-p", ".", "-c", "nginx.conf", "-e", "stderr"] $($test)*);
        behind_each_proxy!(caddy (program("caddy")) ["run"] $($test)*);
        // The last version that skips the empty headers of a response.
        behind_each_proxy!(conda_caddy_skipping (from_conda("caddy", "2.11.1")) ["run"] $($test)*);
        behind_each_proxy!(conda_caddy (from_conda("caddy", "2.11.2")) ["run"] $($test)*);
        behind_each_proxy!(conda_traefik (from_conda("traefik", "3.7.1")) ["--configFile=traefik.yml"] $($test)*);
    };
    ($proxy:ident $program:tt $arguments:tt $($test:ident)*) => {
        mod $proxy {
            use super::*;
            $(
                #[tokio::test]
                #[ignore = "needs the proxy: run scripts/test, or scripts/shelf for those from conda-forge"]
                async fn $test() {
                    #[allow(unused_parens, reason = "they make the expression one token")]
                    let (mut site, _proxy) = start($program, &$arguments).await;
                    super::$test(&mut site).await;
                }
            )*
        }
    };
}

behind_each_proxy!(
    a_user_signs_in_posts_and_signs_out,
    strangers_and_outsiders_are_told_why_not,
    forged_headers_never_reach_the_app,
    a_client_cannot_have_its_identity_dropped,
    the_app_gets_its_own_cookies_and_no_others,
    a_client_cannot_choose_what_is_judged,
    ambiguous_paths_never_reach_the_app,
    a_websocket_opens_from_its_own_origin_only,
    a_client_never_sees_an_answer_meant_for_the_proxy,
    a_token_never_reaches_the_app,
    office_is_not_let_in,
    nothing_passes_while_guichet_is_down,
);

fn from_conda(name: &str, version: &str) -> PathBuf {
    let path = repository().join(format!("target/conda/{name}-{version}/bin/{name}"));
    assert!(path.exists(), "{} is not installed; run scripts/shelf", path.display());
    path
}

async fn start(proxy: PathBuf, arguments: &[&str]) -> (Site, Process) {
    let site = Guichet::start().await.site;
    let proxy = Process::serving(&mut example::command(&site, proxy, arguments), site.port).await;
    // Traefik listens before it has read its routes.
    eventually("the proxy has its routes", async || site.status_of(None, "GET /", "").await == 401).await;
    (site, proxy)
}

async fn a_user_signs_in_posts_and_signs_out(site: &mut Site) {
    let target = format!("/admin/a%2Fb?a=1&a=2&q=x%26y+z&long={}", "x".repeat(6000));
    let (browser, wanted) = (site.browser(), site.url("{app}") + &target);
    let page = browser.sign_in(&wanted, "alice").await;
    page.assert_says(200, "Hello, alice");
    let seen = site.app.last();
    assert_eq!([page.url, seen.target.clone()], [wanted.clone(), target]);
    let told = ["remote-name", "remote-email", "remote-groups"].map(|name| seen.header(name).unwrap());
    assert_eq!(told, ["Alice Liddell", "alice@example.com", "staff"]);

    browser.send(browser.request(Method::POST, &wanted).body("text=1")).await.assert_says(200, "Hello, alice");
    assert_eq!(site.app.last().body, b"text=1");
    assert_eq!(browser.fetch(&site.url("{app}/.guichet/me")).await.json()["user"], "alice");

    let cookies = format!("Cookie: {}\r\n", browser.cookie_header(&wanted));
    let logout = browser.navigation(Method::POST, &site.url("{app}/.guichet/logout")).form(&[("token", "unused")]);
    browser.send(logout).await.assert_says(200, "You are signed out");
    assert_eq!(site.status_of(None, "GET /", &cookies).await, 401);
    assert!(browser.open(&wanted).await.is_sign_in());
}

async fn strangers_and_outsiders_are_told_why_not(site: &mut Site) {
    let (stranger, bob, admin) = (site.browser(), site.signed_in("bob").await, site.url("{app}/admin"));
    site.app.forget();
    for method in [Method::GET, Method::HEAD, Method::PUT] {
        let answer = stranger.send(stranger.request(method, &admin)).await;
        assert_eq!((answer.status, answer.header("set-cookie")), (401, None));
        assert_eq!(answer.all_headers("www-authenticate"), ["Session"]);
    }
    let form = stranger.navigation(Method::POST, &admin).form(&[("text", "lost")]);
    stranger.send(form).await.assert_says(401, "Nothing was sent");
    bob.get(&admin).await.assert_says(403, "The account bob may not open this page");
    assert_eq!(site.status_of(Some(&bob), "DELETE /news", "").await, 405);
    assert!(site.app.seen().is_empty());
}

async fn forged_headers_never_reach_the_app(site: &mut Site) {
    let bob = site.signed_in("bob").await;
    let overwritten = ["Remote-User", "REMOTE-GROUPS", "remote-email", "Remote-Name", "Guichet-Assertion"];
    let others = ["Remote_User", "Remote.User", "RemoteUser", "X-Forwarded-User", "X-Login", "X-Original-URL"];
    for (browser, request, user) in [(Some(&bob), "GET /", "bob"), (None, "GET /public", "")] {
        for name in overwritten.into_iter().chain(others) {
            let status = site.status_of(browser, request, &format!("{name}: forged\r\n{name}: forged\r\n")).await;
            // nginx drops a name with _ or . by itself.
            assert!(status == 200 || status == 400, "{name}: {status}");
            assert!(!site.app.last().mentions("forged"), "{name}");
            assert!(status == 400 || site.app.last().header("remote-user").unwrap_or_default() == user);
        }
    }
    assert_eq!(site.status_of(None, "GET /", "Remote-User: alice\r\n").await, 401);
}

async fn a_client_cannot_have_its_identity_dropped(site: &mut Site) {
    let alice = site.signed_in("alice").await;
    for more in ["Connection: Remote-Groups\r\n", "Connection: upgrade, remote-groups\r\nUpgrade: websocket\r\n"] {
        assert_eq!(site.status_of(Some(&alice), "GET /", more).await, 200);
        assert_eq!(site.app.last().header("remote-groups").as_deref(), Some("staff"), "{more}");
    }
}

async fn the_app_gets_its_own_cookies_and_no_others(site: &mut Site) {
    let (alice, app) = (site.signed_in("alice").await, site.url("{app}/"));
    assert_eq!(site.app.last().header("cookie").unwrap_or_default(), "");
    let large = "x".repeat(7000);
    alice.set_cookie(&app, "large", Some(&large));
    for request in ["GET /", "GET /public"] {
        assert_eq!(site.status_of(Some(&alice), request, "Cookie: second=line\r\n").await, 200);
        assert_eq!(site.app.last().header("cookie").unwrap(), format!("large={large}; second=line"));
    }
    assert!(site.app.seen().iter().all(|seen| !seen.mentions("guichet_")));
}

async fn a_client_cannot_choose_what_is_judged(site: &mut Site) {
    for (request, claim, status) in [
        ("GET /admin", "X-Forwarded-Uri: /public", 401),
        ("GET /admin", "X-Forwarded-Host: other.localhost:{port}", 401),
        ("DELETE /news", "X-Forwarded-Method: GET", 405),
        ("GET /office", "X-Forwarded-For: 10.0.0.1", 403),
    ] {
        assert_eq!(site.status_of(None, request, &format!("{claim}\r\n")).await, status, "{claim}");
    }
    for (target, host) in [("/admin", "app.localhost:1"), ("{app}/admin", "other.localhost:{port}")] {
        let mut wire = Wire::connect(site.port).await;
        wire.send(site.url(&format!("GET {target} HTTP/1.1\r\nHost: {host}\r\n\r\n"))).await;
        assert_eq!(wire.status().await, 401, "{target} at {host}");
    }
    assert!(site.app.seen().is_empty());
}

async fn ambiguous_paths_never_reach_the_app(site: &mut Site) {
    let bob = site.signed_in("bob").await;
    site.app.forget();
    let dots = ["/public/../admin", "/public/%2e%2e/admin", "/public/..;/admin", "/public%2f..%2fadmin"];
    let spellings = ["//admin", "/ADMIN", "/%61dmin", "/admin;x", "/admin.", "/\\admin", "/admin#x", "/admin%00"];
    for path in dots.into_iter().chain(spellings).chain(["/.guichet/../admin", "/admin/../.guichet/me"]) {
        let status = site.status_of(Some(&bob), &format!("GET {path}"), "").await;
        // Traefik resolves dot segments before it asks, so the last one is the page that it then names.
        assert!([400, 403].contains(&status) || path == "/admin/../.guichet/me", "{path} gives {status}");
    }
    assert!(site.app.seen().is_empty());
}

async fn a_websocket_opens_from_its_own_origin_only(site: &mut Site) {
    let alice = site.signed_in("alice").await;
    let from =
        |origin| format!("Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Key: k\r\nOrigin: {origin}\r\n");
    site.app.forget();
    assert_eq!(site.status_of(Some(&alice), "GET /?do=socket", &from("{other}")).await, 403);
    assert_eq!(site.status_of(None, "GET /?do=socket", &from("{app}")).await, 401);
    assert!(site.app.seen().is_empty());

    let mut socket = site.wire(Some(&alice), "GET /?do=socket", &from("{app}")).await;
    assert_eq!(socket.status().await, 101);
    socket.send("echo").await;
    assert_eq!(socket.read_until("echo").await, "echo");
    assert_eq!(site.app.last().header("remote-user").unwrap(), "alice");
}

async fn a_client_never_sees_an_answer_meant_for_the_proxy(site: &mut Site) {
    let alice = site.signed_in("alice").await;
    let question = [("method", "GET"), ("proto", "http"), ("host", "app.localhost:{port}"), ("uri", "/legacy")];
    let paths = ["/auth", "/auth-request", "/refusal", "/envoy/legacy", "/.guichet/ask", "/.guichet/auth"];
    let urls = ["{app}", "{auth}"].into_iter().flat_map(|origin| paths.map(|path| format!("{origin}{path}")));
    for url in urls.chain(["{app}/legacy?status=401", "{app}/legacy?status=403", "{app}/legacy"].map(str::to_owned)) {
        let request = question.iter().fold(alice.request(Method::GET, &site.url(&url)), |request, (name, value)| {
            request.header(format!("x-forwarded-{name}"), site.url(value))
        });
        let answer = alice.send(request).await;
        assert_eq!([answer.header("authorization"), answer.header("remote-user")], [None, None], "{url}");
    }
    assert_eq!(site.app.last().header("authorization").unwrap(), INJECTED);
}

async fn a_token_never_reaches_the_app(site: &mut Site) {
    let token =
        site.run(&["token", "create", "--user", "alice", "--url", "{app}/api"]).await.success().trim().to_owned();
    for start in ["Authorization: Bearer", "Guichet-Token:"] {
        assert_eq!(site.status_of(None, "GET /api", &format!("{start} {token}\r\n")).await, 200, "{start}");
        assert_eq!(site.app.last().header("remote-user").unwrap(), "alice");
        assert!(!site.app.last().mentions(&token), "{start}");
    }
}

async fn office_is_not_let_in(site: &mut Site) {
    let word = site.browser();
    let get = async |url: &str| word.send(word.request(Method::GET, url).header("user-agent", "ms-office")).await;
    let page = get(&get(&site.url("{app}/report")).await.location()).await;
    assert!(page.status == 200 && site.app.seen().is_empty());
    assert_eq!(word.sign_in(&page.url, "alice").await.url, site.url("{app}/report"));
}

async fn nothing_passes_while_guichet_is_down(site: &mut Site) {
    let alice = site.signed_in("alice").await;
    site.app.forget();
    site.process().signal("KILL");
    site.process().exit_code().await;
    for request in ["GET /", "GET /public"] {
        assert!(matches!(site.status_of(Some(&alice), request, "").await, 500 | 502), "{request}");
    }
    assert!(site.app.seen().is_empty());
}
