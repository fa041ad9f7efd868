//! With `in_browser`, which requests get the password in the place of a placeholder.

use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::Method;
use serde_json::json;

use super::sketch::{Asked, RIGHT, Sketch, html};
use super::{is_marked_refused, start_before, store_login};
use crate::gateway::route;
use crate::harness::{Browser, Page, Site};

const OWN: &str = "form_login = { path = '/', action = '/api/in', in_browser = true }\ncredentials = 'old'";
const FORM_TYPE: &str = "application/x-www-form-urlencoded";

/// It names a user whom it does not know.
fn telling_app(asked: &Asked) -> Response {
    match asked.method {
        Method::GET => html("<p>The app"),
        _ if asked.field("fail") == "1" => "Invalid user".into_response(),
        _ if asked.field("user") != "alice" => {
            format!("Hello, {}", asked.field("user").replace('<', "&lt;")).into_response()
        }
        _ if asked.has_right_login() => json!({ "ok": true }).to_string().into_response(),
        _ => json!({ "ok": false }).to_string().into_response(),
    }
}

async fn ask(site: &Site, browser: &Browser, origin: &str) -> Page {
    let request = browser.request(Method::POST, &site.url("{app}/.guichet/app-sign-in?return_to=/"));
    browser.send(request.header("origin", site.url(origin)).form(&[("want", "login")])).await
}

async fn placeholder(site: &Site, browser: &Browser) -> String {
    ask(site, browser, "{app}").await.json()["password"].as_str().unwrap().to_owned()
}

async fn post(site: &Site, browser: &Browser, path: &str, kind: &str, body: &str) -> Page {
    let request = browser.request(Method::POST, &site.url(&format!("{{app}}{path}")));
    browser.send(request.header("content-type", kind).body(body.to_owned())).await
}

#[tokio::test]
async fn the_password_is_escaped_for_a_form_for_json_for_multipart_and_for_basic() {
    let app = Sketch::start(telling_app).await;
    let mut site = start_before(&app, OWN).await;
    let alice = site.signed_in("alice").await;
    for (kind, body) in [(FORM_TYPE, "user=alice&pass=@"), ("text/plain", r#"{"user": "alice", "pass": "@"}"#)] {
        let body = body.replace('@', &placeholder(&site, &alice).await);
        post(&site, &alice, "/api/in", kind, &body).await.assert_says(200, "true");
    }
    let part = "--b\r\nContent-Disposition: form-data; name=\"pass\"\r\n\r\n@\r\n--b--\r\n";
    post(
        &site,
        &alice,
        "/api/in",
        "multipart/form-data; boundary=b",
        &part.replace('@', &placeholder(&site, &alice).await),
    )
    .await;
    assert_eq!(app.seen().pop().unwrap().body, part.replace('@', RIGHT));

    let typed = placeholder(&site, &alice).await;
    for sent in [format!("Basic {}", BASE64_STANDARD.encode(format!("alice:{RIGHT}"))), String::new()] {
        alice.send(alice.request(Method::GET, &site.url("{app}/api/in")).basic_auth("alice", Some(&typed))).await;
        assert_eq!(app.seen().pop().unwrap().header("authorization"), sent);
    }
    assert!(!site.stop().await.contains("s3cret"));
}

#[tokio::test]
async fn a_placeholder_serves_once_in_its_own_session_and_at_the_action_alone() {
    let app = Sketch::start(telling_app).await;
    let site = start_before(&app, OWN).await;
    let (alice, elsewhere) = (site.signed_in("alice").await, site.signed_in("alice").await);
    assert_eq!(ask(&site, &alice, "{other}").await.status, 403);
    assert_eq!(ask(&site, &site.browser(), "{app}").await.status, 401);

    let typed = placeholder(&site, &alice).await;
    let body = format!("user=alice&pass={typed}");
    // The digits after the start say when it ends.
    let prolonged = body.replace("Guichet00", "Guichet01");
    let in_a_text = format!("user=alice&pass=is+{}", placeholder(&site, &alice).await);
    for (browser, path, body) in [
        (&elsewhere, "/api/in", &body),
        (&alice, "/api/notes", &body),
        (&alice, "/api/in;/../notes", &body),
        (&alice, "/api/in", &prolonged),
        (&alice, &format!("/api/in?{body}"), &String::new()),
        (&alice, "/api/in", &in_a_text),
    ] {
        assert!(post(&site, browser, path, FORM_TYPE, body).await.status >= 400, "{path} {body}");
    }
    let foreign = alice.request(Method::POST, &site.url("{app}/api/in")).header("origin", site.url("{other}"));
    assert_eq!(alice.send(foreign.header("content-type", FORM_TYPE).body(body.clone())).await.status, 403);
    assert!(app.posts().is_empty());

    assert_eq!(post(&site, &alice, "/api/in", FORM_TYPE, &body).await.status, 200);
    assert_eq!(post(&site, &alice, "/api/in", FORM_TYPE, &body).await.status, 403);
    assert_eq!(app.posts().len(), 1);
}

#[tokio::test]
async fn a_response_that_holds_the_password_does_not_reach_the_browser() {
    let app = Sketch::start(telling_app).await;
    let site = start_before(&app, OWN).await;
    store_login(&site, "alice", "long<enough").await;
    let alice = site.signed_in("alice").await;
    let page = post(&site, &alice, "/api/in", FORM_TYPE, &format!("user={}", placeholder(&site, &alice).await)).await;
    assert!(page.status == 502 && !page.body.contains("enough"), "{page:?}");
}

#[tokio::test]
async fn a_shared_password_goes_only_into_the_field_and_the_call_that_the_route_names() {
    let app = Sketch::start(telling_app).await;
    let keys = |more: &str| {
        let form = format!("form_login = {{ path = '/', action = '/rpc', in_browser = true{more} }}");
        route("{app}", &format!("to = '{}'\nbasic_user = 'alice'\nbasic_password = {RIGHT:?}\n{form}", app.origin()))
    };
    let site = Site::start(&keys(", user_field = 'user', password_field = 'pass', fields = { call = 'login' }")).await;
    let bob = site.signed_in("bob").await;
    for (body, status) in [
        ("call=login&user=@&pass=x", 403),
        ("call=login&user=@&pass=@", 403),
        ("call=save&user=alice&pass=@", 403),
        ("call=login&call=save&user=alice&pass=@", 403),
        ("user=alice&pass=@", 403),
        ("call=login&CALL[]=save&user=alice&pass=@", 403),
        ("call=login&user=root&pass=@", 403),
        (r#"{"call": "login", "x": "&call=save&note=", "pass": "@"}"#, 403),
        (&format!("call=login&pass=@{}&call=save", "&a".repeat(1000)), 403),
        ("call=login&user=alice&pass=@", 200),
    ] {
        let body = body.replace('@', &placeholder(&site, &bob).await);
        assert_eq!(post(&site, &bob, "/rpc", FORM_TYPE, &body).await.status, status, "{body}");
    }
    let body = format!("call=login&user=alice&pass={}", placeholder(&site, &bob).await);
    assert_eq!(post(&site, &bob, "/rpc?call=save", FORM_TYPE, &body).await.status, 403);
    assert_eq!(app.posts().len(), 1);

    // The app refuses this. That is Bob's doing, and keeps nobody else out.
    post(&site, &bob, "/rpc", FORM_TYPE, &format!("call=login&fail=1&pass={}", placeholder(&site, &bob).await)).await;
    assert!(ask(&site, &bob, "{app}").await.json()["notice"].is_object());
    placeholder(&site, &site.signed_in("alice").await).await;
    site.configure(&keys(""));
    assert!(site.run(&["check"]).await.failure().contains("needs password_field"));
}

#[tokio::test]
async fn a_refusal_marks_the_login_and_the_script_is_sent_to_ask_for_another() {
    let app = Sketch::start(telling_app).await;
    let site = start_before(&app, OWN).await;
    store_login(&site, "alice", "a stale password").await;
    let alice = site.signed_in("alice").await;
    let tabs = [placeholder(&site, &alice).await, placeholder(&site, &alice).await];
    for typed in tabs {
        post(&site, &alice, "/api/in", FORM_TYPE, &format!("user=alice&pass={typed}")).await;
    }
    assert!(is_marked_refused(&site).await && app.posts().len() == 1);
    assert!(ask(&site, &alice, "{app}").await.json()["go"].as_str().unwrap().contains("app-login"));
}
