//! A form at a `form_login` app whose own session has ended is saved, or else said not to be and given back.

use std::time::Duration;

use http::Method;

use super::{get_in_window, submit_in_window};
use crate::app_sessions::old_app::{OldApp, Style};
use crate::app_sessions::start_signed_in;
use crate::gateway::until_refused;
use crate::harness::{Browser, Form, Page, Site};

const TEXT: &str = "An hour's <b>work</b>";

/// Posts the form of `/edit` as a browser would, and follows where that leads.
async fn save(site: &Site, browser: &Browser, editor: &Page) -> Page {
    save_text(site, browser, editor, TEXT).await
}

async fn save_text(site: &Site, browser: &Browser, editor: &Page, text: &str) -> Page {
    let fields = [("text", text), ("csrf_token", editor.form().value("csrf_token").unwrap())]
        .map(|(name, value)| (name, value.to_owned()));
    let request = browser.navigation(Method::POST, &site.url("{app}/edit")).header("origin", site.url("{app}"));
    browser.follow(browser.send(request.header("referer", &editor.url).form(&fields)).await).await
}

async fn send_again(browser: &Browser, told: &Page) -> Page {
    let forms = told.form();
    let first = Form { fields: forms.fields[..2].to_vec(), ..forms };
    browser.follow(browser.submit(&first, &[]).await).await
}

fn saved(app: &OldApp) -> Vec<String> {
    app.state().saved.clone()
}

#[tokio::test]
async fn when_the_apps_session_alone_has_ended_the_user_is_told_and_can_send_it_again() {
    for style in [Style::Redirects, Style::FormInPlace, Style::Anonymous, Style::NewCookieAlways, Style::BasicAtLogin] {
        println!("{style:?}");
        let (site, app, alice) = start_signed_in(style, "").await;
        let editor = alice.get(&site.url("{app}/edit")).await;
        app.state().sessions.clear();
        app.state().has_public_home = style == Style::Redirects;
        let told = save(&site, &alice, &editor).await;
        told.assert_says(409, "was not saved");
        told.assert_says(409, TEXT);
        assert!(!told.body.contains("<b>") && !told.body.contains("csrf_token") && saved(&app).is_empty());
        assert_eq!(site.signed_in("bob").await.get(&told.url).await.status, 410);

        send_again(&alice, &told).await.assert_says(200, "Saved");
        assert_eq!(saved(&app), [TEXT]);
    }
}

#[tokio::test]
async fn a_kept_form_is_delivered_whether_or_not_the_apps_session_has_ended_too() {
    for has_ended in [false, true] {
        let (site, app, alice) = start_signed_in(Style::Redirects, "").await;
        let editor = alice.get(&site.url("{app}/edit")).await;
        site.age_sessions(Duration::from_secs(9 * 3600)).await;
        until_refused(&site, &alice).await;
        if has_ended {
            app.state().sessions.clear();
        }
        let sign_in = save(&site, &alice, &editor).await;
        alice.follow(alice.enter_password(&sign_in, "alice").await).await.assert_says(200, "Saved");
        assert_eq!((saved(&app), app.attempts()), (vec![TEXT.to_owned()], 1 + usize::from(has_ended)));
    }
}

#[tokio::test]
async fn a_form_that_the_new_session_refuses_too_is_given_back() {
    let (site, app, alice) = start_signed_in(Style::Redirects, "").await;
    // The page that it came from has no form any more.
    let editor = Page { url: site.url("{app}/gone"), ..alice.get(&site.url("{app}/edit")).await };
    site.age_sessions(Duration::from_secs(9 * 3600)).await;
    until_refused(&site, &alice).await;
    app.state().sessions.clear();
    let sign_in = save(&site, &alice, &editor).await;
    let told = alice.follow(alice.enter_password(&sign_in, "alice").await).await;
    told.assert_says(409, "refuses a form from before");
    told.assert_says(409, TEXT);
}

#[tokio::test]
async fn a_form_from_before_another_tab_signed_in_to_the_app_is_given_back_and_can_be_sent_again() {
    let (site, app, alice) = start_signed_in(Style::Redirects, "").await;
    let editor = alice.get(&site.url("{app}/edit")).await;
    app.state().sessions.clear();
    alice.get(&site.url("{app}/notes")).await.assert_says(200, "/notes for alice");
    let told = save(&site, &alice, &editor).await;
    told.assert_says(409, TEXT);
    send_again(&alice, &told).await.assert_says(200, "Saved");
    assert_eq!((saved(&app), app.attempts()), (vec![TEXT.to_owned()], 2));
}

#[tokio::test]
async fn an_apps_own_reason_to_refuse_a_form_reaches_the_user() {
    let (site, app, alice) = start_signed_in(Style::Redirects, "").await;
    app.state().sessions.clear();
    let editor = alice.get(&site.url("{app}/edit")).await;
    app.state().refusal = Some("Too long: <form><textarea name=text></textarea></form>");
    save(&site, &alice, &editor).await.assert_says(422, "Too long");

    app.state().refusal = Some("The page is locked");
    let told = save(&site, &alice, &editor).await;
    told.assert_says(409, TEXT);
    send_again(&alice, &told).await.assert_says(422, "The page is locked");
}

#[tokio::test]
async fn a_large_form_is_saved_once_whether_or_not_the_apps_session_has_ended() {
    let (site, app, alice) = start_signed_in(Style::Redirects, "").await;
    let editor = alice.get(&site.url("{app}/edit")).await;
    let text = "x".repeat(1_500_000);
    save_text(&site, &alice, &editor, &text).await.assert_says(200, "Saved");
    app.state().sessions.clear();
    save_text(&site, &alice, &editor, &text).await.assert_says(200, "Saved");
    assert!(saved(&app) == [text.as_str(); 2] && app.attempts() == 2);
}

#[tokio::test]
async fn a_form_that_is_discarded_is_said_to_be() {
    let (site, app, alice) = start_signed_in(Style::Redirects, "").await;
    let editor = alice.get(&site.url("{app}/edit")).await;
    app.state().sessions.clear();
    let form = save(&site, &alice, &editor).await.form();
    let form = Form { fields: form.fields[..2].to_vec(), ..form };
    let answer = submit_in_window(&alice, &form, &[("decision", "deny")]).await;
    get_in_window(&alice, &answer.location()).await.assert_says(200, "The form is discarded");
}

#[tokio::test]
async fn a_form_from_another_site_gets_no_token_and_is_not_offered_again() {
    let (site, app, alice) = start_signed_in(Style::Redirects, "").await;
    let (name, _) = alice.cookie(&site.url("{app}"), "applogin").unwrap();
    for loses_record in [false, true] {
        app.state().sessions.clear();
        if loses_record {
            alice.set_cookie(&site.url("{app}"), &name, None);
        }
        let request = alice.navigation(Method::POST, &site.url("{app}/edit")).header("origin", site.url("{other}"));
        let request =
            request.header("referer", site.url("{app}/edit")).form(&[("text", "forged"), ("csrf_token", "x")]);
        let told = alice.send(request).await;
        assert!(told.status == 409 && !told.body.contains("<form") && saved(&app).is_empty());
    }
}

#[tokio::test]
async fn a_script_is_told_that_nothing_was_saved_and_its_next_try_works() {
    let (site, app, alice) = start_signed_in(Style::Redirects, "").await;
    app.state().sessions.clear();
    let put = || alice.send(alice.request(Method::PUT, &site.url("{app}/notes")).body("text"));
    put().await.assert_says(409, "Not saved");
    put().await.assert_says(200, "/notes for alice");
}
