//! What a second factor has opened ends when it is removed.

use http::Method;

use super::authenticator::Authenticator;
use super::passkeys::enrolled;
use super::{CodeApp, act, give_password, is_in};
use crate::gateway::route;
use crate::gateway::streams::socket;
use crate::harness::{Browser, Page, Site};
use crate::provider::kit::{OFFLINE, Party, client};

async fn start() -> Site {
    let routes =
        [route("{app}", "accept_tokens = true"), route("{app}/vault", "accept_tokens = true\nrequire_mfa = true")];
    Site::start(&(routes.concat() + &client("app", ""))).await
}

/// Removes the user's oldest factor.
pub async fn remove_factor(site: &Site, browser: &Browser) -> Page {
    let account = browser.open(&site.url("{auth}/account")).await;
    let removal = account.attributes("a", "href").into_iter().find(|link| link.contains("/account/factor")).unwrap();
    browser.follow(browser.submit(&browser.get(&removal).await.form(), &[]).await).await
}

async fn signed_in_with(site: &Site, key: &Authenticator) -> Browser {
    let browser = site.browser();
    key.sign_in(&browser, &browser.open(&site.url("{app}/")).await).await.assert_says(200, "Hello, alice");
    browser
}

async fn make_token(site: &Site, browser: &Browser) -> String {
    act(site, browser, "/account/token", "create_token", &[("url", &site.url("{app}"))]).await.secrets().remove(0)
}

async fn status_with(site: &Site, token: &str, path: &str) -> u16 {
    let script = site.browser();
    script.send(script.request(Method::GET, &site.url(&format!("{{app}}{path}"))).bearer_auth(token)).await.status
}

#[tokio::test]
async fn a_lost_passkey_takes_its_sessions_and_tokens_along_and_no_others() {
    let site = start().await;
    let (desk, lost) = enrolled(&site, "alice").await;
    let mut kept = Authenticator::new();
    kept.create(&desk, &desk.open(&site.url("{auth}/account/passkey")).await).await;
    let (phone, tablet) = (signed_in_with(&site, &lost).await, signed_in_with(&site, &kept).await);
    let app = Party::new(&site, "app");
    let refresh_token = app.obtain(&phone, OFFLINE).await.refresh();
    let tokens = [make_token(&site, &phone).await, make_token(&site, &tablet).await];
    assert_eq!(status_with(&site, &tokens[0], "/vault").await, 200);
    let mut stream = socket(&site, &phone, "/").await;

    remove_factor(&site, &desk).await.assert_says(200, "It is removed");
    assert!(!is_in(&site, &phone).await && is_in(&site, &tablet).await);
    assert_eq!(stream.read_to_end().await, "");
    assert_eq!(app.refresh(&refresh_token, &[]).await.status, 400);
    assert_eq!((status_with(&site, &tokens[0], "/").await, status_with(&site, &tokens[1], "/vault").await), (401, 200));
    desk.open(&site.url("{app}/vault")).await.assert_says(200, "Hello, alice");
}

#[tokio::test]
async fn a_refresh_token_ends_with_the_factor_though_its_session_is_long_over() {
    let site = start().await;
    let (desk, lost) = enrolled(&site, "alice").await;
    let (phone, app) = (signed_in_with(&site, &lost).await, Party::new(&site, "app"));
    let refresh_token = app.obtain(&phone, OFFLINE).await.refresh();
    phone.get(&site.url("{app}/.guichet/logout")).await;
    let renewed = crate::provider::kit::Tokens::of(&app.refresh(&refresh_token, &[]).await);

    remove_factor(&site, &desk).await;
    assert_eq!(app.refresh(&renewed.refresh(), &[]).await.status, 400);
}

#[tokio::test]
async fn after_the_last_factor_nothing_counts_as_two() {
    let site = start().await;
    let (desk, vault) = (site.signed_in("alice").await, site.url("{app}/vault"));
    let code_app = CodeApp::enrol(&site, &desk).await;
    desk.open(&vault).await.assert_says(200, "Hello, alice");
    let recovered = site.browser();
    let asked = give_password(&site, &recovered, "alice").await;
    recovered.follow(recovered.submit(&asked.form(), &[("code", &code_app.recovery_codes[0])]).await).await;
    assert!(is_in(&site, &recovered).await);
    let (token, app) = (make_token(&site, &desk).await, Party::new(&site, "app"));
    let access_token = app.obtain(&desk, &[]).await.access();

    remove_factor(&site, &desk).await.assert_says(200, "It is removed");
    assert!(is_in(&site, &desk).await && !is_in(&site, &recovered).await);
    assert_eq!(desk.fetch(&vault).await.status, 401);
    assert_eq!((status_with(&site, &token, "/").await, status_with(&site, &token, "/vault").await), (200, 403));
    assert!(!app.is_active(&access_token).await);
    assert_eq!(app.obtain(&desk, &[]).await.claims()["amr"], serde_json::json!(["pwd"]));
}
