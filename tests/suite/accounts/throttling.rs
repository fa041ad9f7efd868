//! What people may type to sign in, and what happens when it is wrong too often.

use http::Method;

use super::{CodeApp, give_password};
use crate::gateway::ONE_APP;
use crate::harness::{Browser, Form, PASSWORD, Page, Site};

async fn site() -> Site {
    Site::start(&format!("{ONE_APP}[server]\ntrusted_proxies = ['127.0.0.1']")).await
}

fn request(browser: &Browser, form: &Form, from: &str, values: &[(&str, &str)]) -> reqwest::RequestBuilder {
    let kept =
        form.fields.iter().filter(|(_, value)| !value.is_empty()).map(|(name, value)| (name.as_str(), value.as_str()));
    browser
        .navigation(Method::POST, &form.action)
        .header("x-forwarded-for", from)
        .form(&kept.chain(values.iter().copied()).collect::<Vec<_>>())
}

async fn attempt(site: &Site, browser: &Browser, from: &str, name: &str, password: &str) -> Page {
    let authorize = site.browser().get(&site.url("{app}/")).await.location() + "&prompt=login";
    let mut form = browser.get(&authorize).await.form();
    form.fields.retain(|(name, _)| name != "username");
    browser.send(request(browser, &form, from, &[("username", name), ("password", password)])).await
}

#[tokio::test]
async fn a_name_or_an_unambiguous_e_mail_address_signs_in_however_it_is_typed() {
    let site = site().await;
    for typed in ["Alice", " alice\u{a0}", "ALICE@Example.com ", "ａｌｉｃｅ"] {
        site.browser().sign_in(&site.url("{app}/"), typed).await.assert_says(200, "Hello, alice");
    }
    site.run(&["user", "set", "bob", "--email", "Alice@example.com"]).await.success();
    assert_eq!(give_password(&site, &site.browser(), "alice@example.com").await.status, 401);
    site.add_user("alice@example.com", &[]).await;
    site.browser().sign_in(&site.url("{app}/"), "alice@example.com").await.assert_says(200, "Hello, alice@example.com");
}

#[tokio::test]
async fn five_failures_stop_an_account_known_or_not_but_not_a_browser_that_its_user_has_used() {
    let mut site = site().await;
    let (own, bobs, stranger) = (site.signed_in("alice").await, site.signed_in("bob").await, site.browser());
    for name in ["alice", "nobody"] {
        for n in 1..=5 {
            assert_eq!(attempt(&site, &stranger, &format!("192.0.2.{n}"), name, "wrong").await.status, 401);
        }
    }
    site.crash_and_restart().await;
    let [own, bobs, stranger] = [own, bobs, stranger].map(|browser| browser.reconnected(&site.authority));
    for (browser, name) in [(&stranger, "ALICE"), (&stranger, "nobody"), (&bobs, "alice")] {
        let page = attempt(&site, browser, "192.0.2.9", name, PASSWORD).await;
        page.assert_says(429, "Please wait 5 min");
        assert!(page.header("retry-after").unwrap().parse::<u32>().unwrap() > 240);
    }
    assert_eq!(attempt(&site, &stranger, "192.0.2.9", "bob", PASSWORD).await.status, 303);
    assert_eq!(attempt(&site, &own, "192.0.2.1", "alice", PASSWORD).await.status, 303);

    site.sql("UPDATE guesses SET clear_at = clear_at - 300000").await;
    for expected in [401, 429] {
        assert_eq!(
            attempt(&site, &stranger, "192.0.2.9", "alice", "wrong").await.status,
            expected,
            "one more after each wait"
        );
    }
    for expected in [401, 401, 401, 401, 401, 429] {
        assert_eq!(
            attempt(&site, &own, "192.0.2.1", "alice", "wrong").await.status,
            expected,
            "her own browser has a count too"
        );
    }
    site.run(&["user", "enable", "alice"]).await.success();
    assert_eq!(attempt(&site, &stranger, "192.0.2.9", "alice", PASSWORD).await.status, 303);
}

#[tokio::test]
async fn failures_at_five_accounts_stop_their_source_and_a_success_does_not_clear_it() {
    let site = site().await;
    let (own, sprayer, from) = (site.signed_in("alice").await, site.browser(), "2001:db8::1");
    for n in [1, 1, 1, 2, 3, 4, 5] {
        assert_eq!(attempt(&site, &site.browser(), from, "bob", PASSWORD).await.status, 303);
        assert_eq!(attempt(&site, &sprayer, from, &format!("user{n}"), "wrong").await.status, 401);
    }
    assert_eq!(attempt(&site, &sprayer, "2001:db8::2", "alice", PASSWORD).await.status, 429);
    assert_eq!(attempt(&site, &own, from, "alice", PASSWORD).await.status, 303);
    assert_eq!(attempt(&site, &sprayer, "192.0.2.1", "alice", PASSWORD).await.status, 303);
}

#[tokio::test]
async fn guesses_sent_together_are_counted_and_right_passwords_sent_together_are_not() {
    let site = site().await;
    let browser = site.browser();
    let form = browser.open(&site.url("{app}/")).await.form();
    let count = async |password, status: u16| {
        let racers = (0..24).map(|_| {
            request(&browser, &form.afresh(), "192.0.2.1", &[("username", "bob"), ("password", password)]).send()
        });
        let answers = racers.collect::<tokio::task::JoinSet<_>>().join_all().await;
        answers.iter().filter(|answer| answer.as_ref().unwrap().status() == status).count()
    };
    assert_eq!(count(PASSWORD, 303).await, 24);
    // Up to eight are hashed at once, on a machine with many cores.
    assert!((5..=12).contains(&count("wrong", 401).await));
}

#[tokio::test]
async fn codes_are_throttled_and_the_password_does_not_clear_their_count() {
    let site = site().await;
    let own = site.signed_in("alice").await;
    let (mut app, thief) = (CodeApp::enrol(&site, &own).await, site.browser());
    let code = app.code();
    for (n, (typed, expected)) in [("000000", 401); 5].into_iter().chain([(code.as_str(), 429)]).enumerate() {
        let (from, form) = (format!("192.0.2.{n}"), give_password(&site, &thief, "alice").await.form());
        assert_eq!(thief.send(request(&thief, &form, &from, &[("code", typed)])).await.status, expected);
    }
    let form = attempt(&site, &own, "192.0.2.1", "alice", PASSWORD).await.form();
    assert_eq!(own.submit(&form, &[("code", &code)]).await.status, 303);
}
