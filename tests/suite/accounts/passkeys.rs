//! Passkeys, alone and after a password.

use serde_json::json;

use super::authenticator::Authenticator;
use super::{act, give_password, is_in};
use crate::gateway::ONE_APP;
use crate::harness::{Browser, Site};
use crate::provider::kit::{Party, client};

pub async fn enrolled(site: &Site, user: &str) -> (Browser, Authenticator) {
    let (browser, mut key) = (site.signed_in(user).await, Authenticator::new());
    let page = key.create(&browser, &browser.open(&site.url("{auth}/account/passkey")).await).await;
    assert_eq!(page.secrets().len(), 10);
    (browser, key)
}

#[tokio::test]
async fn a_passkey_is_a_second_factor_or_a_whole_sign_in_and_tokens_say_which() {
    let site = Site::start(&format!("{ONE_APP}{}", client("app", ""))).await;
    let ((_, key), app) = (enrolled(&site, "alice").await, Party::new(&site, "app"));
    let (alone, after_password) = (site.browser(), site.browser());
    key.sign_in(&alone, &alone.open(&site.url("{app}/")).await).await.assert_says(200, "Hello, alice");
    key.sign_in(&after_password, &give_password(&site, &after_password, "alice").await)
        .await
        .assert_says(200, "Hello, alice");
    for (browser, amr) in [(alone, json!(["pop", "mfa"])), (after_password, json!(["pwd", "pop", "mfa"]))] {
        let claims = app.obtain(&browser, &[]).await.claims();
        assert_eq!((&claims["amr"], &claims["acr"]), (&amr, &json!("urn:guichet:acr:mfa")));
    }
}

#[tokio::test]
async fn an_answer_that_is_wrong_in_any_one_way_is_refused() {
    let site = Site::start(ONE_APP).await;
    let ((_, mut key), (_, bobs), url) =
        (enrolled(&site, "alice").await, enrolled(&site, "bob").await, site.url("{app}/"));
    let status = async |key: &Authenticator| {
        let browser = site.browser();
        key.sign_in(&browser, &browser.open(&url).await).await.status
    };
    key.verifies_user = false;
    assert_eq!(status(&key).await, 401, "no PIN");
    (key.verifies_user, key.origin) = (true, Some(site.url("http://x.auth.localhost:{port}")));
    assert_eq!(status(&key).await, 401, "another origin");
    key.origin = None;
    assert_eq!(status(&Authenticator { id: key.id.clone(), ..Authenticator::new() }).await, 401, "another key");
    assert_eq!(status(&Authenticator::new()).await, 401, "an unknown passkey");
    let own_handle = std::mem::replace(&mut key.user_handle, bobs.user_handle.clone());
    assert_eq!(status(&key).await, 401, "another user's handle");
    key.user_handle = own_handle;

    let (browser, thief) = (site.browser(), site.browser());
    assert_eq!(
        bobs.sign_in(&browser, &give_password(&site, &browser, "alice").await).await.status,
        401,
        "bob's, after her password"
    );
    let page = browser.open(&url).await;
    let (answer, ceremony) = (key.sign(&page), page.form().value("ceremony").unwrap().to_owned());
    let stolen = [("credential", answer.as_str()), ("ceremony", &ceremony)];
    assert_eq!(thief.submit(&thief.open(&url).await.form(), &stolen).await.status, 401, "in another browser");
    for expected in [303, 401] {
        assert_eq!(browser.submit(&page.form().afresh(), &stolen).await.status, expected, "a replay");
    }
    key.counter = 7;
    assert_eq!([status(&key).await, status(&key).await], [200, 401], "a clone, whose counter lags");
    key.counter = 8;
    site.run(&["user", "disable", "alice"]).await.success();
    assert_eq!(status(&key).await, 401, "a disabled user");
}

#[tokio::test]
async fn one_passkey_belongs_to_one_account_and_must_verify_its_user() {
    let site = Site::start(ONE_APP).await;
    let ((_, mut hers), bob) = (enrolled(&site, "alice").await, site.signed_in("bob").await);
    let url = site.url("{auth}/account/passkey");
    hers.create(&bob, &bob.open(&url).await).await.assert_says(400, "added already");
    let mut lax = Authenticator { verifies_user: false, ..Authenticator::new() };
    lax.create(&bob, &bob.open(&url).await).await.assert_says(400, "was not accepted");
    assert_eq!(site.sql("SELECT COUNT(*) FROM factors").await, Some(1));
}

#[tokio::test]
async fn a_password_can_go_once_a_passkey_has_worked_alone_and_the_last_way_in_stays() {
    let site = Site::start(ONE_APP).await;
    let (by_password, key) = enrolled(&site, "alice").await;
    act(&site, &by_password, "/account/password", "set_password", &[("do", "remove_password"), ("sure", "yes")]).await;
    assert_eq!(site.sql("SELECT COUNT(password_hash) FROM users").await, Some(2));

    let browser = site.browser();
    key.sign_in(&browser, &browser.open(&site.url("{app}/")).await).await;
    let question = act(&site, &browser, "/account/password", "remove_password", &[]).await;
    assert_eq!(site.sql("SELECT COUNT(password_hash) FROM users").await, Some(2));
    let page = browser.follow(browser.submit(&question.form(), &[]).await).await;
    page.assert_says(200, "You have none, and sign in with a passkey");
    assert_eq!(give_password(&site, &site.browser(), "alice").await.status, 401);
    let removal = page.attributes("a", "href").into_iter().find(|link| link.contains("/account/factor")).unwrap();
    browser.submit(&browser.get(&removal).await.form(), &[]).await.assert_says(400, "no way to sign in");
    assert!(is_in(&site, &browser).await);
}

#[tokio::test]
async fn a_passkey_that_becomes_synced_still_works() {
    let site = Site::start(ONE_APP).await;
    let key = Authenticator { is_synced: true, ..enrolled(&site, "alice").await.1 };
    let (alone, after_password) = (site.browser(), site.browser());
    key.sign_in(&alone, &alone.open(&site.url("{app}/")).await).await.assert_says(200, "Hello, alice");
    let asked = give_password(&site, &after_password, "alice").await;
    key.sign_in(&after_password, &asked).await.assert_says(200, "Hello, alice");
}
