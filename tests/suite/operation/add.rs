//! `guichet add`, and the same look in `guichet doctor`.
//!
//! One store is enough: neither needs any.

use std::net::{Ipv4Addr, TcpListener};

use axum::response::{IntoResponse, Response};
use http::StatusCode;

use crate::app_sessions::sketch::{Asked, FORM, RIGHT, Sketch, html, redirect, usual, with_header};
use crate::gateway::route;
use crate::harness::{Output, Site, free_port};

type Pages = fn(&Asked) -> Response;

async fn empty_site() -> Site {
    let site = Site::new().await;
    site.configure("# Mine.\n");
    site
}

async fn add(site: &Site, to: &str, from: &str, more: &[&str]) -> Output {
    let arguments = [&["add", to, "--from", from, "--allow", "group:staff"], more].concat();
    Output::of(site.command(&arguments), RIGHT).await
}

fn challenging(challenge: &str) -> Response {
    with_header(StatusCode::UNAUTHORIZED.into_response(), "www-authenticate", challenge)
}

fn with_script(asked: &Asked, page: &str, script: &'static str) -> Response {
    match asked.uri.path() {
        "/app.js" => script.into_response(),
        _ => html(format!("{page}<script src=app.js></script>")),
    }
}

#[tokio::test]
async fn it_finds_each_kind_of_login_and_a_dry_run_writes_nothing() {
    let site = empty_site().await;
    let before = std::fs::read(site.path("guichet.toml")).unwrap();
    let kinds: [(Pages, &str); 13] = [
        (|_| html("<p>Hello"), "shows no login"),
        (|_| challenging("Basic realm=x"), "credentials = "),
        (|_| challenging("Digest realm=\"x\", nonce=\"1\""), "asks for HTTP Digest"),
        (|_| challenging("Negotiate"), "asks for Negotiate"),
        (usual, "form_login = { path = \"/login\" }"),
        (
            |asked| html(if asked.uri.query().is_some() { FORM } else { "<a href='?do=in&returnto=Main'>Sign in</a>" }),
            "form_login = { path = \"/?do=in\" }",
        ),
        (
            |asked| with_script(asked, &FORM.replace("action=/login", ""), "x.open('POST', 'api/login')"),
            "{ path = \"/\", action = \"/api/login\" }",
        ),
        (
            |asked| with_script(asked, "", "h('input', {type: 'password'}); post('/api/session', JSON.stringify(it))"),
            "action = \"/api/session\", in_browser = true",
        ),
        (|_| redirect("https://idp.invalid/a?client_id=1&response_type=code"), "provider of OpenID Connect"),
        (|_| redirect("https://idp.invalid/sso?SAMLRequest=1"), "provider of SAML"),
        (|_| redirect("https://idp.invalid/cas/login?service=x"), "provider of CAS"),
        (
            |asked| {
                if asked.header("host").starts_with("127.") {
                    html("Hello")
                } else {
                    StatusCode::BAD_REQUEST.into_response()
                }
            },
            "host_header = \"upstream_only\"",
        ),
        (|asked| html(format!("<a href=http://{}/a>", asked.header("host"))), "shows no login"),
    ];
    for (pages, found) in kinds {
        let app = Sketch::start(pages).await;
        let said = add(&site, &app.origin(), "{app}", &["--dry-run"]).await.success();
        assert!(said.contains(found), "{found} is not in {said}");
        assert!(app.posts().is_empty());
    }
    assert_eq!(std::fs::read(site.path("guichet.toml")).unwrap(), before);
}

#[tokio::test]
async fn it_tells_an_app_that_knows_its_prefix_from_one_that_does_not() {
    let site = empty_site().await;
    for (base, is_stripped) in [("/old", false), ("", true)] {
        let app = Sketch::start(move |asked| match asked.uri.path().strip_prefix(base) {
            Some("/app.js") => "run()".into_response(),
            _ => html(format!("<script src={base}/app.js></script>")),
        })
        .await;
        let said = add(&site, &app.origin(), "{app}/old", &["--dry-run"]).await.success();
        assert_eq!(said.contains("strip_prefix = true\nrewrite_body = true"), is_stripped, "{said}");
    }
}

#[tokio::test]
async fn with_a_login_it_proves_signing_in_and_out_and_the_route_that_it_writes_works() {
    let app = Sketch::start(|asked| match asked.uri.path() {
        "/logout" => with_header(html("Goodbye"), "set-cookie", "id=; Max-Age=0; Path=/"),
        _ => usual(asked),
    })
    .await;
    let mut site = empty_site().await;
    let wrong = add(&site, &app.origin(), "{app}", &["--login", "eve", "--password-stdin"]).await.failure();
    assert!(wrong.contains("nothing has been written") && wrong.contains("refused"), "{wrong}");

    let said = add(&site, &app.origin(), "{app}", &["--login", "alice", "--password-stdin"]).await.success();
    assert!(said.contains("signing out at /logout works") && !said.contains("s3cret"), "{said}");
    assert!(add(&site, &app.origin(), "{app}", &[]).await.failure().contains("has a route for"));
    site.add_usual_users().await;
    site.serve().await;
    let alice = site.browser();
    let asked = alice.sign_in(&site.url("{app}/notes"), "alice").await;
    alice.follow(alice.submit(&asked.form(), &[("password", RIGHT)]).await).await.assert_says(200, "Inside at /notes");
    alice.get(&site.url("{app}/logout")).await.assert_says(200, "signed out");
}

#[tokio::test]
async fn a_logout_link_is_followed_to_the_form_that_really_signs_out() {
    let app = Sketch::start(|asked| match asked.line().as_str() {
        "GET /logout" => html("<form method=post action=/login><input type=submit name=out value=Logout></form>"),
        "POST /login" if asked.field("out") == "Logout" => {
            with_header(html("Bye"), "set-cookie", "id=; Max-Age=0; Path=/")
        }
        _ => usual(asked),
    })
    .await;
    let options = ["--login", "alice", "--password-stdin", "--dry-run"];
    let said = add(&empty_site().await, &app.origin(), "{app}", &options).await.success();
    assert!(said.contains("logout_paths = [\"/logout\", \"/login?out=Logout\"]"), "{said}");
}

#[tokio::test]
async fn the_rest_of_the_file_keeps_every_byte_however_it_is_saved() {
    let (site, app) = (empty_site().await, Sketch::start(usual).await);
    let path = site.path("guichet.toml");
    let text = std::fs::read_to_string(&path).unwrap();
    let utf_16 = format!("\u{feff}{text}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let others = [format!("{text}# No line end"), text.replace('\n', "\r\n"), text.replace('\n', "\r")];
    for saved in others.map(String::into_bytes).into_iter().chain([utf_16]) {
        std::fs::write(&path, &saved).unwrap();
        add(&site, &app.origin(), "{app}", &[]).await.success();
        assert!(std::fs::read(&path).unwrap().starts_with(&saved));
        assert!(site.run(&["route", "list"]).await.success().contains("group:staff"));
    }
}

#[tokio::test]
async fn an_app_that_is_down_or_a_route_that_would_break_the_file_writes_nothing() {
    let (site, app) = (Site::new().await, Sketch::start(usual).await);
    site.configure(&format!("{}[[test]]\nurl = '{{app}}/a'\nexpect = 'allow'", route("{app}", "allow = ['anyone']")));
    let before = std::fs::read(site.path("guichet.toml")).unwrap();
    assert!(
        add(&site, &format!("http://127.0.0.1:{}", free_port()), "{other}", &[])
            .await
            .failure()
            .contains("cannot reach")
    );
    assert!(add(&site, &app.origin(), "{app}/a", &[]).await.failure().contains("nothing has been written"));
    assert_eq!(std::fs::read(site.path("guichet.toml")).unwrap(), before);
}

#[tokio::test]
async fn doctor_fetches_the_form_and_sends_no_password() {
    let (site, app) = (
        Site::new().await,
        Sketch::start(|asked| if asked.uri.path() == "/gone" { html("No") } else { usual(asked) }).await,
    );
    for (path, code, said) in
        [("/login", 0, "has its login form at /login"), ("/gone", 1, "no form with a password field")]
    {
        site.configure(&route("{app}", &format!("to = '{}'\nform_login.path = '{path}'", app.origin())));
        let output = site.run(&["doctor"]).await;
        assert!(output.code == code && output.stdout.contains(said), "{output:?}");
    }
    assert!(app.posts().is_empty());
}

#[tokio::test]
async fn doctor_warns_of_an_app_that_gets_identity_headers_and_listens_beyond_loopback() {
    let site = Site::new().await;
    for (address, keys, warns) in [
        (Ipv4Addr::UNSPECIFIED, "", true),
        (Ipv4Addr::UNSPECIFIED, "assertion = true", false),
        (Ipv4Addr::LOCALHOST, "", false),
    ] {
        let listener = TcpListener::bind((address, free_port())).unwrap();
        site.configure(&route(
            "{app}",
            &format!("to = 'http://127.0.0.1:{}'\n{keys}", listener.local_addr().unwrap().port()),
        ));
        let output = site.run(&["doctor"]).await;
        assert_eq!((output.code, output.stderr.contains("also listens on 0.0.0.0")), (0, warns), "{output:?}");
    }
}
