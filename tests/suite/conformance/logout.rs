//! The four logout and session plans.

use serde_json::{Value, json};

use super::checks::endpoints_are_https;
use super::run::{Login, Run};
use crate::harness::{App, Authority, Page, Process, eventually, free_port};
use crate::provider::kit::{Fields, SILENT, STATE, Signer, merged, names, now, secret_of, text, unsigned, words};

#[tokio::test]
async fn rp_initiated_logout_discovery_endpoint_verification() {
    publishes_logout_with(&[]).await;
}

#[tokio::test]
async fn rp_initiated_logout() {
    let (run, login) = logged_in("").await;
    let page = log_out(&run, &login, &[]).await;
    assert_returned(&run, &page.location(), &[("state", STATE)]).await;
}

#[tokio::test]
async fn rp_initiated_logout_bad_post_logout_redirect_uri() {
    let (run, login) = logged_in("").await;
    never_redirects(&run, &login, &[("post_logout_redirect_uri", &run.site.url("{other}/elsewhere"))]).await;
}

#[tokio::test]
async fn rp_initiated_logout_modified_id_token_hint() {
    let (run, login) = logged_in("").await;
    never_redirects(&run, &login, &[("id_token_hint", &unsigned(&login.claims))]).await;
}

#[tokio::test]
async fn rp_initiated_logout_no_id_token_hint() {
    let (run, login) = logged_in("").await;
    never_redirects(&run, &login, &[("id_token_hint", "")]).await;
}

#[tokio::test]
async fn rp_initiated_logout_no_params() {
    ends_on_a_page(&[("id_token_hint", ""), ("post_logout_redirect_uri", ""), ("state", "")]).await;
}

#[tokio::test]
async fn rp_initiated_logout_no_post_logout_redirect_uri() {
    ends_on_a_page(&[("post_logout_redirect_uri", "")]).await;
}

#[tokio::test]
async fn rp_initiated_logout_no_state() {
    let (run, login) = logged_in("").await;
    assert_returned(&run, &log_out(&run, &login, &[("state", "")]).await.location(), &[]).await;
}

#[tokio::test]
async fn rp_initiated_logout_only_state() {
    ends_on_a_page(&[("id_token_hint", ""), ("post_logout_redirect_uri", "")]).await;
}

#[tokio::test]
async fn rp_initiated_logout_query_added_to_post_logout_redirect_uri() {
    let (run, login) = logged_in("").await;
    never_redirects(&run, &login, &[("post_logout_redirect_uri", &run.site.url("{other}/bye?foo=bar"))]).await;
}

#[tokio::test]
async fn rp_initiated_logout_bad_id_token_hint() {
    let (run, login) = logged_in("").await;
    never_redirects(&run, &login, &[("id_token_hint", &Signer::secret(&secret_of("first")).sign(&login.claims))]).await;
}

#[tokio::test]
async fn backchannel_logout_discovery_endpoint_verification() {
    publishes_logout_with(&["backchannel_logout_supported", "backchannel_logout_session_supported"]).await;
}

#[tokio::test]
async fn backchannel_rp_initiated_logout() {
    let port = free_port();
    let (mut run, login) = logged_in(&format!("backchannel_logout_uri = \"https://127.0.0.1:{port}/notice\"")).await;
    let (receiver, _server) = trusted_tls13_receiver(&mut run, port).await;
    assert_returned(&run, &log_out(&run, &login, &[]).await.location(), &[("state", STATE)]).await;

    eventually("the client is told", async || !receiver.seen().is_empty()).await;
    let notice = receiver.last();
    assert_eq!((notice.method.as_str(), notice.target.as_str()), ("POST", "/notice"));
    assert_eq!(notice.header("content-type").unwrap(), "application/x-www-form-urlencoded");
    let fields: Value = form_urlencoded::parse(&notice.body).collect();
    assert_eq!(names(&fields), words("logout_token"));
    let claims = run.party.verify(&text(&fields, "logout_token")).await;
    assert_eq!(names(&claims), words("iss aud iat exp jti events sub sid"));
    assert_eq!(claims["events"], json!({ "http://schemas.openid.net/event/backchannel-logout": {} }));
    assert_eq!((&claims["sub"], &claims["sid"]), (&login.claims["sub"], &login.claims["sid"]));
    assert!((now() - claims["iat"].as_i64().unwrap()).abs() <= 300);
}

#[tokio::test]
async fn frontchannel_logout_discovery_endpoint_verification() {
    publishes_logout_with(&["frontchannel_logout_supported", "frontchannel_logout_session_supported"]).await;
}

#[tokio::test]
async fn frontchannel_rp_initiated_logout() {
    let (run, login) = logged_in("frontchannel_logout_uri = \"{other}/frame\"").await;
    let page = log_out(&run, &login, &[]).await;
    let [frame] = page.attributes("iframe", "src").try_into().unwrap();
    assert_address(
        &frame,
        &run.site.url("{other}/frame"),
        &[("iss", &run.party.issuer), ("sid", &text(&login.claims, "sid"))],
    );
    assert!(page.header("content-security-policy").unwrap().ends_with(&run.site.url("frame-src {other}")));
    let refresh = page.attributes("meta", "content").pop().unwrap();
    assert_returned(&run, refresh.strip_prefix("0; url=").unwrap(), &[("state", STATE)]).await;
}

#[tokio::test]
async fn session_management_discovery_endpoint_verification() {
    let run = publishes_logout_with(&[]).await;
    assert_eq!(run.metadata["check_session_iframe"], run.party.endpoint("/session"));
}

#[tokio::test]
async fn session_management_rp_initiated_logout() {
    let (run, login) = logged_in("").await;
    let frame = run.browser.get(&text(&run.metadata, "check_session_iframe")).await;
    assert_eq!((frame.status, frame.header("x-frame-options")), (200, None));
    assert!(frame.header("content-security-policy").unwrap().contains("frame-ancestors *"));
    assert!(login.reply.0.keys().eq(["code", "iss", "session_state", "state"]));

    let (state, origin) = (login.reply.get("session_state").unwrap(), run.site.url("{other}"));
    assert!(!state.contains(' '));
    assert_eq!(run.party.check_session(state, &origin).await, "unchanged");
    assert_returned(&run, &log_out(&run, &login, &[]).await.location(), &[("state", STATE)]).await;
    assert_eq!(run.party.check_session(state, &origin).await, "changed");
}

async fn publishes_logout_with(flags: &[&str]) -> Run {
    let run = Run::start("").await;
    assert_eq!(run.metadata["end_session_endpoint"], run.party.endpoint("/logout"));
    endpoints_are_https(&run.metadata);
    assert!(flags.iter().all(|flag| run.metadata[flag] == true));
    run
}

async fn logged_in(keys: &str) -> (Run, Login) {
    let run = Run::start(keys).await;
    let login = run.log_in(&[]).await;
    (run, login)
}

/// The plans' normal request, with `changes`.
async fn log_out(run: &Run, login: &Login, changes: Fields<'_>) -> Page {
    let (hint, back) = (login.tokens.id(), run.site.url("{other}/bye"));
    let normal = [("id_token_hint", hint.as_str()), ("post_logout_redirect_uri", &back), ("state", STATE)];
    run.party.open(&run.browser, &run.party.logout_url(&merged(&normal, changes))).await
}

async fn never_redirects(run: &Run, login: &Login, changes: Fields<'_>) {
    let question = log_out(run, login, changes).await;
    question.assert_says(200, "Sign out?");
    run.party.ask(&run.browser, SILENT).await.code();
    assert_stays(run, &run.party.press(&run.browser, &question, "decision", "logout").await).await;
}

async fn ends_on_a_page(changes: Fields<'_>) {
    let (run, login) = logged_in("").await;
    let mut page = log_out(&run, &login, changes).await;
    if changes.contains(&("id_token_hint", "")) {
        page = run.party.press(&run.browser, &page, "decision", "logout").await;
    }
    assert_stays(&run, &page).await;
}

async fn assert_stays(run: &Run, page: &Page) {
    page.assert_says(200, "You are signed out");
    assert!(page.header("location").is_none() && !page.body.contains(&run.site.url("{other}")));
    run.expect_error(SILENT, "login_required").await;
}

async fn assert_returned(run: &Run, address: &str, query: Fields<'_>) {
    assert_address(address, &run.site.url("{other}/bye"), query);
    run.expect_error(SILENT, "login_required").await;
}

#[track_caller]
fn assert_address(address: &str, base: &str, query: Fields<'_>) {
    let (start, rest) = address.split_once('?').unwrap_or((address, ""));
    let found: Value = form_urlencoded::parse(rest.as_bytes()).collect();
    assert_eq!((start, found), (base, query.iter().copied().collect()));
}

/// A client's server that speaks only TLS 1.3, and the provider started again so as to trust it.
async fn trusted_tls13_receiver(run: &mut Run, port: u16) -> (App, Process) {
    let site = &mut run.site;
    let (certificate, key) = site.authority.issue(&site.path(""), "receiver", &["127.0.0.1"]);
    let tls = rustls::ServerConfig::builder_with_provider(Authority::crypto());
    let tls = tls.with_protocol_versions(&[&rustls::version::TLS13]).unwrap().with_no_client_auth();
    let receiver = App::start_on(port, Some(tls.with_single_cert(vec![certificate], key).unwrap())).await;
    site.process().signal("KILL");
    site.process().exit_code().await;
    let mut server = Process::spawn(site.command(&["serve"]).env("SSL_CERT_FILE", site.path("ca.pem")));
    server.wait_for_log("listening on").await;
    (receiver, server)
}
