//! `in_browser`, in Chromium.
//!
//! One store is enough: these are about a script.

use axum::response::{IntoResponse, Response};
use http::StatusCode;
use serde_json::json;

use super::sketch::{Asked, RIGHT, Sketch, html, redirect, signing_in, with_header};
use super::{start_before, store_login};
use crate::gateway::route;
use crate::harness::{Chromium, Site, pause};

const POLICY: &str = "default-src 'none'; script-src 'nonce-own' 'strict-dynamic'; connect-src 'self'";
const KEYS: &str = "form_login = { path = '/', action = '/api/in', in_browser = true }\ncredentials = 'old'";

/// It draws its form late and in a shadow root, keeps what is typed in variables, and keeps its token in `localStorage`.
const FRAMEWORK: &str = r#"<!doctype html><title>App</title><body><script nonce=own>
const make = (tag, parent, more) => parent.appendChild(Object.assign(document.createElement(tag), more));
const typed = {};
addEventListener("click", (event) => event.preventDefault());
function draw() {
  document.body.replaceChildren();
  if (localStorage.token) return make("p", document.body, { textContent: `Inside with ${localStorage.token} in ${document.compatMode}` });
  const root = make("div", document.body).attachShadow({ mode: "open" });
  for (const [key, type] of [["user", "text"], ["pass", "password"]]) {
    make("input", make("div", root), { type, oninput: (event) => {
      typed[key] = event.target.value;
      setTimeout(() => (button.disabled = !typed.pass), 100);
    } });
  }
  make("button", root, { textContent: "Show password" });
  const button = make("button", root, { textContent: "Enter", disabled: true, onclick: async () => {
    const answer = await fetch("api/in", { method: "POST", body: JSON.stringify(typed) }).then((response) => response.json());
    if (answer.token) (localStorage.token = answer.token), draw();
  } });
}
setTimeout(draw, 300);
</script>"#;

fn framework_app(asked: &Asked) -> Response {
    match asked.line().as_str() {
        "POST /api/in" if asked.has_right_login() => json!({ "token": "T" }).to_string().into_response(),
        "POST /api/in" if asked.field("pass") == "puzzling" => "{}".into_response(),
        "POST /api/in" => (StatusCode::FORBIDDEN, "Forbidden").into_response(),
        _ => with_header(html(FRAMEWORK), "content-security-policy", POLICY),
    }
}

async fn arrive(site: &Site, url: &str) -> Chromium {
    let chromium = Chromium::start().await;
    chromium.open(&site.url(url)).await;
    chromium.sign_in("alice").await;
    chromium
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn a_frameworks_form_is_filled_in_under_a_strict_policy_and_a_prefix_and_its_token_goes_with_the_user() {
    let app = Sketch::start(framework_app).await;
    let keys = format!("to = '{}'\nstrip_prefix = true\nrewrite_body = true\n{KEYS}", app.origin());
    let site = Site::start(&route("{app}/old", &keys)).await;
    store_login(&site, "alice", RIGHT).await;
    let chromium = arrive(&site, "{app}/old/").await;
    chromium.wait_for_text("Inside with T in CSS1Compat").await;
    assert_eq!(app.posts().len(), 1);

    chromium.script("localStorage.clear(); location.reload()").await;
    crate::harness::eventually("it signs in again", async || app.posts().len() == 2).await;
    chromium.wait_for_text("Inside").await;

    chromium.open(&site.url("{app}/.guichet/logout")).await;
    chromium.open(&site.url("{app}/old/")).await;
    chromium.sign_in("bob").await;
    chromium.wait_for_text("This app has accounts of its own").await;
    assert_eq!(chromium.script("return localStorage.length").await, 0);
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn the_button_is_pressed_once_and_a_failure_leaves_a_page_to_go_on_from() {
    let app = Sketch::start(framework_app).await;
    let site = start_before(&app, KEYS).await;
    store_login(&site, "alice", "a stale password").await;
    let chromium = arrive(&site, "{app}/").await;
    chromium.wait_for_text("no longer accepts").await;
    chromium.fill("[name=password]", "puzzling").await;
    chromium.click("button[type=submit]").await;

    let notice = chromium.find("html > [role=alert]").await;
    assert!(notice.text().await.unwrap().contains("could not be signed in"));
    chromium.screenshot("in-browser-failed").await;
    let typed = "return document.querySelector('div').shadowRoot.querySelector('[type=password]').value";
    assert_eq!(chromium.script(typed).await, "");
    chromium.driver.refresh().await.unwrap();
    chromium.click("[role=alert] a[href*=app-login]").await;
    assert_eq!(app.posts().len(), 2);

    chromium.fill("[name=password]", RIGHT).await;
    chromium.click("button[type=submit]").await;
    chromium.wait_for_text("Inside").await;
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn a_login_on_two_pages_is_filled_in_and_no_other_form_is() {
    let form = |action: &str, fields: &str, button: &str| {
        let page = html(format!("<form method=post action={action}>{fields}<button>{button}</button></form>"));
        with_header(page, "content-security-policy", "default-src 'none'; form-action 'self'")
    };
    let app = Sketch::start(move |asked| match (asked.line().as_str(), asked.uri.query()) {
        ("GET /login", None) => form("/who", "<input name=user>", "Next"),
        ("POST /who", _) => form(
            "/api/in",
            &format!("<input type=hidden name=user value={}><input type=password name=pass>", asked.field("user")),
            "Next",
        ),
        ("POST /api/in", _) if asked.has_right_login() => signing_in(redirect("/")),
        (_, Some("change")) => {
            form("/api/in", "<input type=password name=old><input type=password name=pass>", "Log in")
        }
        (_, Some("one")) => form("/api/in", "<input type=password name=pass autocomplete=new-password>", "OK"),
        (_, Some("add")) => form("/api/in", "<input name=user><input type=password name=pass>", "Create"),
        (_, Some("test")) => form("/api/in", "<input name=user><input type=password name=pass>", "Test login"),
        (_, Some("mail")) => {
            form("/api/in", "<a href=/logout>Leave</a><input name=user><input type=password name=pass>", "OK")
        }
        (_, Some("search")) => form("/api/in", "<input name=user>", "Find"),
        _ if asked.is_signed_in() => html("Inside"),
        _ => redirect("/login"),
    })
    .await;
    let site = start_before(&app, &KEYS.replace("path = '/'", "path = '/login'")).await;
    let chromium = arrive(&site, "{app}/").await;
    chromium.wait_for_text("Inside").await;
    for page in
        ["/login?change", "/login?one", "/login?add", "/login?search", "/login?mail", "/settings?test", "/users?add"]
    {
        chromium.script("sessionStorage.clear()").await;
        chromium.open(&site.url(&format!("{{app}}{page}"))).await;
        pause(700).await;
        assert_eq!(chromium.script("return document.querySelector('input')?.value").await, "", "{page}");
    }
    assert_eq!(app.posts().len(), 2);
}
