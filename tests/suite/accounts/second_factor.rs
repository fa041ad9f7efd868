//! Codes, recovery codes, and stepping up.

use http::Method;
use serde_json::json;

use super::{CodeApp, NEW_PASSWORD, act, age_sign_ins, give_password, is_in};
use crate::gateway::{ONE_APP, route};
use crate::harness::{Form, Output, Site, query_value};
use crate::provider::kit::{OFFLINE, Party, SILENT, client};

const MFA: &str = "urn:guichet:acr:mfa";
const PASSWORD_ONLY: &str = "urn:guichet:acr:password";

fn config() -> String {
    [
        ONE_APP.to_owned(),
        route("{app}/vault", "require_mfa = true\naccept_tokens = true"),
        client("app", ""),
        client("strict", "require_mfa = true"),
    ]
    .concat()
}

#[tokio::test]
async fn a_sign_in_that_lacks_its_second_factor_opens_nothing() {
    let site = Site::start(&config()).await;
    let mut app = CodeApp::enrol(&site, &site.signed_in("alice").await).await;
    let browser = site.browser();
    let page = give_password(&site, &browser, "alice").await;
    page.assert_says(200, "Confirm that it is you");
    assert!(page.header("set-cookie").is_none() && !is_in(&site, &browser).await);
    let resumed = format!("{}?flow={}", site.url("{auth}/authorize"), page.form().value("flow").unwrap());
    for url in [site.url("{app}/"), site.url("{auth}/account"), site.url("{auth}/account/totp"), resumed] {
        assert!(browser.open(&url).await.is_sign_in(), "{url}");
    }
    assert_eq!(Party::new(&site, "app").ask(&browser, SILENT).await.error(), "login_required");
    browser.submit(&page.form(), &[("code", "")]).await.assert_says(401, "This code is wrong");

    let (thief, code) = (site.browser(), app.code());
    let own_form = thief.open(&site.url("{app}/")).await.form();
    let stolen = [("halfway", page.form().value("halfway").unwrap().to_owned()), ("code", code.clone())];
    assert_eq!(
        thief.submit(&own_form, &stolen.each_ref().map(|(name, value)| (*name, value.as_str()))).await.status,
        403
    );
    let spaced = format!(" {} {} ", &code[..3], &code[3..]);
    browser.follow(browser.submit(&page.form(), &[("code", &spaced)]).await).await.assert_says(200, "Hello, alice");

    let late = site.browser();
    let page = give_password(&site, &late, "alice").await;
    Output::of(site.command(&["user", "passwd", "alice", "--password-stdin"]), NEW_PASSWORD).await.success();
    assert!(
        late.submit(&page.form(), &[("code", &app.recovery_codes[0])]).await.is_sign_in(),
        "the password changed meanwhile"
    );
}

#[tokio::test]
async fn each_code_works_once_even_when_it_is_sent_many_times_together() {
    let site = Site::start(&config()).await;
    let alice = site.signed_in("alice").await;
    let mut app = CodeApp::enrol(&site, &alice).await;
    let bobs = CodeApp::enrol(&site, &site.signed_in("bob").await).await;
    assert!(!site.stored_bytes().contains(&app.recovery_codes[0].replace('-', "")));
    let browser = site.browser();
    let form = give_password(&site, &browser, "alice").await.form();
    for code in [app.code(), app.recovery_codes[0].to_uppercase()] {
        let racers = (0..3).map(|_| {
            let mut fields = form.afresh().fields;
            fields.retain(|(name, _)| name != "code");
            fields.push(("code".into(), code.clone()));
            browser.navigation(Method::POST, &form.action).form(&fields).send()
        });
        let answers = racers.collect::<tokio::task::JoinSet<_>>().join_all().await;
        assert_eq!(answers.iter().filter(|answer| answer.as_ref().unwrap().status() == 303).count(), 1);
    }
    assert_eq!(browser.submit(&form, &[("code", &bobs.recovery_codes[0])]).await.status, 401);
    alice.open(&site.url("{auth}/account")).await.assert_says(200, "Codes left: 9");

    let fresh = act(&site, &alice, "/account/recovery", "new_codes", &[]).await.secrets();
    assert_eq!(browser.submit(&form, &[("code", &app.recovery_codes[1])]).await.status, 401);
    assert_eq!(browser.submit(&form, &[("code", &fresh[1])]).await.status, 303);
}

#[tokio::test]
async fn a_route_steps_a_user_up_and_a_cookie_from_before_gains_nothing() {
    let site = Site::start(&config()).await;
    let (laptop, phone, vault) =
        (site.signed_in("alice").await, site.signed_in("alice").await, site.url("{app}/vault/x?y=1"));
    let thief = site.browser();
    for (url, part) in [(&vault, "session"), (&site.url("{auth}"), "sso")] {
        let (name, value) = laptop.cookie(url, part).unwrap();
        thief.set_cookie(url, &name, Some(&value));
    }
    assert_eq!(laptop.fetch(&vault).await.status, 401);
    let weakened = laptop.get(&vault).await.location().replace("acr_values", "ignored");
    laptop.open(&weakened).await.assert_says(200, "Add a second factor");
    assert_eq!(laptop.fetch(&vault).await.status, 401);

    let choice = laptop.open(&vault).await;
    choice.assert_says(200, "Add a second factor");
    let page = laptop.get(choice.attributes("a", "href").iter().find(|link| link.contains("/totp")).unwrap()).await;
    let mut app = CodeApp::scan(&page);
    let mistyped = laptop.submit(&page.form(), &[("code", "12345"), ("label", "My phone")]).await;
    assert_eq!(
        (mistyped.status, mistyped.secrets(), mistyped.form().value("label")),
        (400, page.secrets(), Some("My phone"))
    );
    let codes = laptop.submit(&mistyped.form(), &[("code", &app.code())]).await;
    let page = laptop.open(&codes.attributes("a", "href")[0]).await;
    assert_eq!((page.status, &page.url), (200, &vault));

    assert_eq!(thief.fetch(&vault).await.status, 401);
    assert!(thief.open(&vault).await.is_sign_in());

    let posted =
        phone.send(phone.navigation(Method::POST, &vault).header("origin", site.url("{app}")).body("draft")).await;
    let asked = phone.follow(posted).await;
    assert!(!asked.is_sign_in());
    phone.follow(phone.submit(&asked.form(), &[("code", &app.code())]).await).await.assert_says(200, "Hello, alice");
    assert_eq!(site.app.last().body, b"draft");
}

#[tokio::test]
async fn a_client_asks_for_a_second_factor_and_its_tokens_tell_the_truth() {
    let mut site = Site::start(&config()).await;
    let (browser, app, strict) = (site.signed_in("alice").await, Party::new(&site, "app"), Party::new(&site, "strict"));
    let codes = CodeApp::enrol(&site, &site.signed_in("alice").await).await.recovery_codes;
    age_sign_ins(&site).await;
    let weak = app.obtain(&browser, &[OFFLINE[0], ("acr_values", &format!("other {PASSWORD_ONLY} {MFA}"))]).await;
    assert_eq!((&weak.claims()["acr"], &weak.claims()["amr"]), (&json!(PASSWORD_ONLY), &json!(["pwd"])));
    let essential = |acr| json!({ "id_token": { "acr": { "essential": true, "values": [acr] } } }).to_string();
    for (party, name, value) in
        [(&strict, "", String::new()), (&app, "acr_values", MFA.to_owned()), (&app, "claims", essential(MFA))]
    {
        assert_eq!(party.ask(&browser, &[SILENT[0], (name, &value)]).await.error(), "interaction_required");
    }
    let asked = strict.send(&browser, &[]).await;
    let claims =
        strict.exchange(&strict.reply(&browser.submit(&asked.form(), &[("code", &codes[0])]).await)).await.claims();
    assert_eq!((&claims["acr"], &claims["amr"]), (&json!(MFA), &json!(["pwd", "otp", "mfa"])));
    assert_eq!(claims["auth_time"], weak.claims()["auth_time"], "no password was given again");
    assert_eq!(app.obtain(&browser, &[("claims", &essential(PASSWORD_ONLY))]).await.claims()["acr"], PASSWORD_ONLY);

    site.reload(&client("app", "require_mfa = true")).await;
    assert_eq!(app.refresh(&weak.refresh(), &[]).await.json()["error"], "invalid_grant");
}

#[tokio::test]
async fn a_code_alone_revives_no_session_and_answers_no_demand_for_a_password() {
    let site = Site::start(&config()).await;
    let (browser, strict) = (site.signed_in("alice").await, Party::new(&site, "strict"));
    let codes = CodeApp::enrol(&site, &site.signed_in("alice").await).await.recovery_codes;
    let step_up = strict.send(&browser, &[]).await.form();
    let demanding = strict.send(&browser, &[("prompt", "login")]).await.form();
    let page = browser.submit(&step_up, &[("flow", demanding.value("flow").unwrap()), ("code", &codes[0])]).await;
    assert!(page.is_sign_in());

    site.run(&["session", "revoke", "--user", "alice"]).await.success();
    assert!(browser.submit(&step_up, &[("code", &codes[1])]).await.is_sign_in());
    assert_eq!(site.sql("SELECT COUNT(*) FROM sessions").await, Some(0));
}

#[tokio::test]
async fn changing_factors_needs_a_fresh_sign_in_with_the_factor_that_exists() {
    let site = Site::start(&config()).await;
    let (alice, password_only) = (site.signed_in("alice").await, site.signed_in("alice").await);
    let early = password_only.open(&site.url("{auth}/account/totp")).await;
    let app = CodeApp::enrol(&site, &alice).await;
    let answer = password_only.submit(&early.form(), &[("code", &CodeApp::scan(&early).code())]).await;
    password_only.follow(answer).await.assert_says(200, "Confirm that it is you");

    let account = alice.open(&site.url("{auth}/account")).await;
    let removal = account.attributes("a", "href").into_iter().find(|link| link.contains("/account/factor")).unwrap();
    let form = alice.get(&removal).await.form();
    let bob = site.signed_in("bob").await;
    let bobs_fields = bob.open(&site.url("{auth}/account")).await.form_for("save").fields;
    bob.submit(&Form { fields: bobs_fields, ..form.clone() }, &[("do", "remove_factor")]).await;
    age_sign_ins(&site).await;
    for path in ["totp", "passkey", "recovery", "protect", "token"] {
        assert!(alice.open(&site.url(&format!("{{auth}}/account/{path}"))).await.is_sign_in(), "{path}");
    }
    let again = alice.follow(alice.submit(&form, &[]).await).await;
    assert_eq!(site.sql("SELECT COUNT(*) FROM factors").await, Some(1));

    let asked = alice.enter_password(&again, "alice").await;
    let page = alice.follow(alice.submit(&asked.form(), &[("code", &app.recovery_codes[0])]).await).await;
    assert_eq!(page.url, removal + "&unsent=1");
    alice.submit(&page.form(), &[]).await;
    assert_eq!(
        site.sql("SELECT (SELECT COUNT(*) FROM factors) + (SELECT COUNT(*) FROM recovery_codes)").await,
        Some(0)
    );
    assert!(query_value(&give_password(&site, &site.browser(), "alice").await.location(), "code").is_some());
}

#[tokio::test]
async fn a_token_is_as_strong_as_the_sign_in_that_made_it() {
    let tool = client("tool", "resources = ['{app}/vault']");
    let lax = config().replacen("require_mfa = true\n", "", 1) + &tool;
    let mut site = Site::start(&lax).await;
    let alice = site.signed_in("alice").await;
    let create = async |site: &Site| {
        act(site, &alice, "/account/token", "create_token", &[("url", &site.url("{app}/vault"))]).await
    };
    let mut personal = create(&site).await.secrets();
    site.reload(&(config() + &tool)).await;
    create(&site).await.assert_says(200, "Add a second factor");

    let tool = Party::new(&site, "tool");
    for expected in [403, 200] {
        for token in [personal[0].clone(), tool.obtain(&alice, &[]).await.access()] {
            assert_eq!(
                site.status_of(None, "GET /vault", &format!("Authorization: Bearer {token}\r\n")).await,
                expected
            );
        }
        CodeApp::enrol(&site, &alice).await;
        personal = create(&site).await.secrets();
    }
}

#[tokio::test]
async fn a_stream_ends_when_its_route_comes_to_need_a_second_factor() {
    let mut site = Site::start(ONE_APP).await;
    let mut events = site.wire(Some(&site.signed_in("alice").await), "GET /?do=events", "").await;
    assert_eq!(events.status().await, 200);
    let tests = ["mfa = true\nexpect = 'allow'", "expect = 'login'"]
        .map(|keys| format!("[[test]]\nurl = '{{app}}'\ngroups = []\n{keys}\n"));
    site.reload(&(route("{app}", "require_mfa = true") + &tests.concat())).await;
    events.read_to_end().await;
}
