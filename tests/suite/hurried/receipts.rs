//! A form that is sent twice is acted on once, and its response goes to nobody else.

use http::Method;

use super::{get_in_window, submit_in_window};
use crate::accounts::{CodeApp, act, administrator, is_in};
use crate::gateway::{ONE_APP, route};
use crate::harness::{PASSWORD, Site, query_value};
use crate::provider::kit::{Party, client};
use crate::sources::listed;

const TOKENS: &str = "SELECT COUNT(*) FROM personal_tokens";

#[tokio::test]
async fn many_sendings_at_once_make_one_token_and_a_new_page_makes_another() {
    let site = Site::start(&route("{app}", "accept_tokens = true")).await;
    let alice = site.signed_in("alice").await;
    let page = site.url("{auth}/account/token");
    let form = alice.get(&page).await.form();
    let values = [("url", &*site.url("{app}"))];
    let send = || alice.submit(&form, &values);
    let (first, second, third) = tokio::join!(send(), send(), send());
    assert!(first.secrets().len() == 1 && first.secrets() == second.secrets() && second.secrets() == third.secrets());
    assert_eq!((send().await.secrets(), site.sql(TOKENS).await), (first.secrets(), Some(1)));
    assert!(!site.stored_bytes().contains(&first.secrets()[0]));

    assert_ne!(alice.submit(&alice.get(&page).await.form(), &values).await.secrets(), first.secrets());
    assert_eq!(site.sql(TOKENS).await, Some(2));
}

#[tokio::test]
async fn a_secret_is_shown_again_only_to_the_session_that_made_it() {
    let site = Site::start(&route("{app}", "accept_tokens = true")).await;
    let alice = site.signed_in("alice").await;
    let page = site.url("{auth}/account/token");
    let form = alice.get(&page).await.form();
    let values = [("url", &*site.url("{app}"))];
    let result = submit_in_window(&alice, &form, &values).await.location();
    assert_eq!(alice.get(&result).await.secrets().len(), 1);

    let by_script = alice.request(Method::GET, &result).header("sec-fetch-mode", "same-origin");
    assert_eq!(alice.send(by_script).await.location(), page);
    assert_eq!(site.signed_in("alice").await.get(&result).await.location(), page);
    site.run(&["session", "revoke", "--user", "alice"]).await.success();
    assert_eq!(alice.get(&result).await.location(), page);
    assert!(alice.follow(alice.submit(&form, &values).await).await.is_sign_in());
    alice.sign_in(&page, "bob").await;
    assert_eq!(alice.get(&result).await.location(), page);
}

#[tokio::test]
async fn a_second_click_on_a_code_signs_in_with_a_new_authorization_code() {
    let site = Site::start(&(ONE_APP.to_owned() + &client("app", ""))).await;
    let mut phone = CodeApp::enrol(&site, &site.signed_in("alice").await).await;
    let (browser, party) = (site.browser(), Party::new(&site, "app"));
    let form = browser.enter_password(&browser.open(&party.url(&[])).await, "alice").await.form();
    let code = phone.code();
    let first = submit_in_window(&browser, &form, &[("code", &code)]).await;
    party.exchange(&party.reply(&first)).await;

    // The browser has dropped the first response, with its cookie.
    let (name, _) = browser.cookie(&form.action, "guichet_sso").unwrap();
    browser.set_cookie(&form.action, &name, None);
    let second = party.follow(&browser, submit_in_window(&browser, &form, &[("code", &code)]).await).await;
    assert_ne!(query_value(&second.location(), "code"), query_value(&first.location(), "code"));
    party.exchange(&party.reply(&second)).await;

    // Nothing brings a session back that has ended.
    site.run(&["session", "revoke", "--user", "alice"]).await.success();
    browser.set_cookie(&form.action, &name, None);
    browser.follow(submit_in_window(&browser, &form, &[("code", &code)]).await).await.assert_says(401, "used already");
    assert!(!is_in(&site, &browser).await);
}

#[tokio::test]
async fn a_form_that_is_sent_again_after_a_change_is_acted_on_again() {
    let site = Site::start(ONE_APP).await;
    let alice = administrator(&site).await;
    let form = alice.get(&site.url("{auth}/admin/user?name=bob")).await.form_for("disable");
    alice.submit(&form, &[]).await;
    site.run(&["user", "enable", "bob"]).await.success();
    let page = alice.follow(alice.submit(&form, &[]).await).await;
    page.assert_says(200, "The change is saved");
    assert_eq!(listed(&site, "bob").await.unwrap()["disabled"], true);
    assert!(!alice.get(&page.url).await.body.contains("The change is saved"), "it is said once");
}

#[tokio::test]
async fn a_double_click_on_a_wrong_password_is_one_guess() {
    let site = Site::start(ONE_APP).await;
    let browser = site.browser();
    let form = browser.open(&site.url("{app}/")).await.form();
    let send = || submit_in_window(&browser, &form, &[("username", "alice"), ("password", "wrong")]);
    let (first, second) = tokio::join!(send(), send());
    assert_eq!(first.location(), second.location());
    assert_eq!(site.sql("SELECT COUNT(*) FROM audit WHERE event = 'sign_in_failed'").await, Some(1));

    let refused = get_in_window(&browser, &first.location()).await;
    refused.assert_says(401, "is wrong");
    let signed_in = submit_in_window(&browser, &refused.form(), &[("password", PASSWORD)]).await;
    browser.follow(signed_in).await.assert_says(200, "Hello, alice");
}

#[tokio::test]
async fn a_token_for_a_route_that_needs_a_second_factor_asks_for_that_first() {
    let site = Site::start(&[ONE_APP, &route("{other}", "accept_tokens = true\nrequire_mfa = true")].concat()).await;
    let alice = site.signed_in("alice").await;
    let asked = act(&site, &alice, "/account/token", "create_token", &[("url", &site.url("{other}"))]).await;
    asked.assert_says(200, "Add a second factor");
    assert_eq!(site.sql(TOKENS).await, Some(0));

    let link = |page: &crate::harness::Page, part| {
        page.attributes("a", "href").into_iter().find(|url| url.contains(part)).unwrap()
    };
    let key = alice.get(&link(&asked, "/totp")).await;
    assert!(link(&key, "otpauth://totp/").contains(&key.secrets()[0].replace(' ', "")));
    let codes = alice.submit(&key.form(), &[("code", &CodeApp::scan(&key).code())]).await;
    let back = alice.open(&link(&codes, "flow=")).await;
    let token = alice.submit(&back.form_for("create_token"), &[]).await.secrets().remove(0);
    let script = site.browser();
    assert_eq!(script.send(script.request(Method::GET, &site.url("{other}/")).bearer_auth(token)).await.status, 200);
}
