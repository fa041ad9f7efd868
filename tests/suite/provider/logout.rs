//! Logging out, and how clients and guarded apps come to know.

use http::Method;
use serde_json::Value;

use super::kit::{OFFLINE, Party, SILENT, Tokens, assert_error, client, part, start_signed_in, text};
use crate::gateway::ONE_APP;
use crate::harness::{App, Browser, Form, eventually, free_port};

const RETURNS: &str = "post_logout_redirect_uris = [\"{other}/bye\"]";

fn notified_at(uri: &str) -> String {
    client("app", &format!("backchannel_logout_uri = \"{uri}\""))
}

/// The logout tokens that `receiver` has got, once there are `count` of them.
pub async fn notices(receiver: &App, count: usize) -> Vec<String> {
    let posts = || receiver.seen().into_iter().filter(|seen| seen.method == "POST");
    eventually("the notices arrive", async || posts().count() >= count).await;
    posts().map(|seen| text(&form_urlencoded::parse(&seen.body).collect::<Value>(), "logout_token")).collect()
}

/// Gives the ID token that served as the hint.
async fn log_out(app: &Party, browser: &Browser) -> String {
    let hint = app.obtain(browser, &[]).await.id();
    browser.get(&app.logout_url(&[("id_token_hint", &hint)])).await.assert_says(200, "You are signed out");
    hint
}

#[tokio::test]
async fn a_logout_ends_every_account_of_the_browser_at_guarded_apps_too_and_spares_other_browsers() {
    let (site, app, browser) = start_signed_in(&(client("app", "") + ONE_APP)).await;
    let (guarded, elsewhere) = (site.url("{app}/"), site.signed_in("alice").await);
    browser.open(&guarded).await.assert_says(200, "Hello, alice");
    app.sign_in(&browser, "bob", &[("prompt", "login")]).await.code();
    let (name, value) = browser.cookie(&app.issuer, "sso").unwrap();
    log_out(&app, &browser).await;
    assert_eq!((browser.fetch(&guarded).await.status, browser.cookie(&app.issuer, "sso")), (401, None));
    browser.set_cookie(&app.issuer, &name, Some(&value));
    assert_eq!(app.ask(&browser, SILENT).await.error(), "login_required");
    assert_eq!(elsewhere.fetch(&guarded).await.status, 200);
}

#[tokio::test]
async fn only_offline_refresh_tokens_outlive_a_logout() {
    let (_site, app, browser) = start_signed_in(&client("app", "")).await;
    let (online, offline) = (app.obtain(&browser, &[]).await, app.obtain(&browser, OFFLINE).await);
    let unredeemed = app.ask(&browser, OFFLINE).await;
    log_out(&app, &browser).await;
    for token in [online.access(), online.id(), offline.access(), offline.id()] {
        assert!(!app.is_active(&token).await);
    }
    assert_error(&app.redeem(unredeemed.code(), &[]).await, 400, "invalid_grant");
    let renewed = Tokens::of(&app.refresh(&offline.refresh(), &[]).await);
    assert_eq!((app.is_active(&renewed.access()).await, app.is_active(&renewed.id()).await), (true, false));
}

#[tokio::test]
async fn a_user_is_asked_unless_the_hint_is_of_this_browsers_session() {
    let (site, app, browser) = start_signed_in(&client("app", RETURNS)).await;
    let back = site.url("{other}/bye");
    let elsewhere = app.exchange(&app.sign_in(&site.browser(), "alice", &[]).await).await.id();
    let question = browser.get(&app.logout_url(&[("id_token_hint", &elsewhere)])).await;
    question.assert_says(200, "Sign out?");
    let foreign = Form { origin: site.url("{other}"), ..question.form() };
    for (form, change) in [(&foreign, ("decision", "logout")), (&question.form(), ("csrf", "guessed"))] {
        browser.follow(browser.submit(form, &[change]).await).await.assert_says(200, "Sign out?");
    }
    let question = browser.get(&app.logout_url(&[("client_id", "app"), ("post_logout_redirect_uri", &back)])).await;
    app.ask(&browser, SILENT).await.code();
    assert_eq!(app.press(&browser, &question, "decision", "logout").await.location(), back);
    assert_eq!(app.ask(&browser, SILENT).await.error(), "login_required");
    assert!(app.is_active(&elsewhere).await);
}

#[tokio::test]
async fn a_logout_returns_only_to_an_address_of_the_client_that_it_proves() {
    let second = client("second", "post_logout_redirect_uris = [\"{other}/second\"]");
    let (site, app, browser) = start_signed_in(&(client("app", RETURNS) + &second)).await;
    let hint = app.obtain(&browser, &[]).await.id();
    let (own, others) = (site.url("{other}/bye"), site.url("{other}/second"));
    let (genuine, to) = (("id_token_hint", hint.as_str()), |uri| ("post_logout_redirect_uri", uri));
    let misdirected = ["//other.test", "/\\other.test", "https://notexample.com", &app.redirect_uri, &others];
    let mut requests: Vec<_> = misdirected.map(|uri| vec![genuine, to(uri)]).into();
    requests.extend([
        vec![genuine, ("client_id", "second"), to(&others)],
        vec![genuine, ("client_id", "second"), to(&own)],
        vec![("id_token_hint", "noise"), ("client_id", "app"), to(&own)],
        vec![genuine, to(&own), to(&others)],
    ]);
    for request in requests {
        let page = site.browser().get(&app.logout_url(&request)).await;
        page.assert_says(400, "You cannot be sent back");
        assert_eq!((page.header("location"), page.attributes("a", "href")), (None, vec![site.url("{auth}/account")]));
        assert!(!page.body.contains("<form") && !page.body.contains("http-equiv"));
    }
    assert!(app.is_active(&hint).await);
}

#[tokio::test]
async fn a_hint_ends_its_session_when_the_request_brings_no_cookie() {
    let (site, app, browser) = start_signed_in(&client("app", RETURNS)).await;
    let (hint, back) = (app.obtain(&browser, &[]).await.id(), site.url("{other}/bye"));
    let fields = [("id_token_hint", hint.as_str()), ("post_logout_redirect_uri", &back)];
    let post = app.http.navigation(Method::POST, &app.endpoint("/logout")).header("origin", site.url("{other}"));
    let resent = app.http.send(post.form(&fields)).await;
    assert!(resent.location().starts_with(&app.endpoint("/logout?")) && app.is_active(&hint).await);
    for _ in 0..2 {
        assert_eq!(app.http.get(&resent.location()).await.location(), back);
        assert_eq!(app.ask(&browser, SILENT).await.error(), "login_required");
    }
}

#[tokio::test]
async fn a_logout_at_a_guarded_app_tells_the_clients_of_that_session_and_no_others() {
    let channels = |path| {
        format!("backchannel_logout_uri = \"{{upstream}}/{path}\"\nfrontchannel_logout_uri = \"{{other}}/{path}?a=1\"")
    };
    let (site, app, browser) =
        start_signed_in(&(client("app", &channels("used")) + &client("idle", &channels("idle")) + ONE_APP)).await;
    let claims = app.obtain(&browser, &[]).await.claims();
    browser.open(&site.url("{app}/")).await.assert_says(200, "Hello, alice");
    let [frame] = browser.get(&site.url("{app}/.guichet/logout")).await.attributes("iframe", "src").try_into().unwrap();
    assert!(frame.starts_with(&site.url("{other}/used?a=1&iss=")) && frame.ends_with(&text(&claims, "sid")));

    eventually("no notice waits", async || site.sql("SELECT COUNT(*) FROM logout_notices").await == Some(0)).await;
    let [notice] = notices(&site.app, 1).await.try_into().unwrap();
    assert_eq!((&app.verify(&notice).await["sid"], &part(&notice, 0)["typ"]), (&claims["sid"], &"logout+jwt".into()));
    assert_eq!(app.ask(&browser, &[("id_token_hint", &notice)]).await.error(), "invalid_request");
}

#[tokio::test]
async fn a_notice_is_tried_again_with_a_new_token_follows_no_redirect_and_is_given_up_after_a_day() {
    let (mut site, app, browser) =
        start_signed_in(&notified_at("{upstream}/?status=307&header=Location:/elsewhere")).await;
    log_out(&app, &browser).await;
    let tries = notices(&site.app, 2).await;
    assert_ne!(part(&tries[0], 1)["jti"], part(&tries[1], 1)["jti"]);
    site.sql("UPDATE logout_notices SET created_at = created_at - 86400000, due_at = 0").await;
    eventually("it is given up", async || site.sql("SELECT COUNT(*) FROM logout_notices").await == Some(0)).await;
    site.process().wait_for_log("giving up").await;
    assert!(site.app.seen().iter().all(|seen| seen.target != "/elsewhere"));
}

#[tokio::test]
async fn a_notice_survives_a_crash() {
    let port = free_port();
    let (mut site, app, browser) = start_signed_in(&notified_at(&format!("http://127.0.0.1:{port}/"))).await;
    let hint = log_out(&app, &browser).await;
    site.process().wait_for_log("will try again").await;
    site.process().signal("KILL");
    site.process().exit_code().await;
    let receiver = App::start_on(port, None).await;
    site.serve().await;
    assert_eq!(app.verify(&notices(&receiver, 1).await[0]).await["sid"], part(&hint, 1)["sid"]);
}

#[tokio::test]
async fn a_session_that_an_administrator_ends_is_announced_too() {
    let (site, app, browser) = start_signed_in(&notified_at("{upstream}/")).await;
    let reply = app.ask(&browser, &[]).await;
    let (state, claims) = (reply.get("session_state").unwrap(), app.exchange(&reply).await.claims());
    let (origin, stranger) = (site.url("{other}"), Party::new(&site, "second"));
    for (party, state, origin) in
        [(&app, state, site.url("{app}")), (&stranger, state, origin.clone()), (&app, "x", origin.clone())]
    {
        assert_eq!(party.check_session(state, &origin).await, "error");
    }
    site.run(&["session", "revoke", "--user", "alice"]).await.success();
    assert_eq!(app.verify(&notices(&site.app, 1).await[0]).await["sub"], claims["sub"]);
    assert_eq!(app.check_session(state, &origin).await, "changed");
}

#[tokio::test]
async fn a_notice_that_the_client_refuses_is_not_sent_again() {
    let (mut site, app, browser) = start_signed_in(&notified_at("{upstream}/?status=400")).await;
    log_out(&app, &browser).await;
    site.process().wait_for_log("400 Bad Request; giving up").await;
    eventually("no notice waits", async || site.sql("SELECT COUNT(*) FROM logout_notices").await == Some(0)).await;
    assert_eq!(site.app.seen().len(), 1);
}

#[tokio::test]
async fn the_clients_are_told_before_the_user_is_sent_back() {
    let (site, app, browser) = start_signed_in(&(notified_at("{upstream}/?sleep=200") + RETURNS)).await;
    let (hint, back) = (app.obtain(&browser, &[]).await.id(), site.url("{other}/bye"));
    let logout = app.logout_url(&[("id_token_hint", &hint), ("post_logout_redirect_uri", &back)]);
    assert_eq!(browser.get(&logout).await.location(), back);
    assert_eq!((site.app.seen().len(), site.sql("SELECT COUNT(*) FROM logout_notices").await), (1, Some(0)));
}
