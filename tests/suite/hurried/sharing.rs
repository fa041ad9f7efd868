//! One person at a time: after a logout or a change of user, no host shows anything of the last one.

use std::time::Duration;

use http::Method;
use serde_json::{Value, json};

use super::get_in_window;
use crate::accounts::NEW_PASSWORD;
use crate::gateway::{TWO_APPS, route, until_refused};
use crate::harness::{Chromium, Site, free_port, with_query};
use crate::lifecycle::mailbox::Mailbox;
use crate::provider::kit::{Party, client};

/// On the same site as `{app}`, which `{other}` is not.
const SIBLING: &str = "https://api.wiki.test:{port}";
const STORED: &str = "return [localStorage.getItem('token'), sessionStorage.getItem('token'), document.cookie]";

/// A page that the browser may keep for ten minutes, and that sets a cookie at a path of its own.
fn kept_page(site: &Site, origin: &str) -> String {
    let headers = [("header", "Cache-Control: private, max-age=600"), ("header", "Set-Cookie: mine=1; Path=/kept")];
    with_query(&site.url(&format!("{origin}/kept/page")), &headers)
}

/// Alice signs in, and leaves a page and a token on each of `origins`.
async fn leave_traces(site: &Site, chromium: &Chromium, origins: &[&str]) {
    chromium.open(&site.url("{auth}/account")).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("signed in as alice").await;
    for origin in origins {
        chromium.open(&kept_page(site, origin)).await;
        // Now with the app's cookie, so that the browser's copy fits its next request.
        chromium.driver.refresh().await.unwrap();
        chromium.wait_for_text("Hello, alice").await;
        chromium.script("localStorage.token = sessionStorage.token = 'alices'").await;
    }
}

async fn assert_back_shows_nothing_of_alice(chromium: &Chromium, steps: usize) {
    for _ in 0..steps {
        chromium.driver.back().await.unwrap();
        assert!(!chromium.text().await.contains("Hello, alice"), "{}", chromium.url().await);
    }
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn a_logout_clears_every_host_and_one_that_is_down_stops_nothing() {
    let routes = [route("{app}", ""), route(SIBLING, "clear_storage = true"), route("{other}", "clear_storage = true")];
    let site = Site::start_https(&(routes.concat() + &route("https://down.wiki.test:{port}", ""))).await;
    let chromium = Chromium::start_resolving(&format!("MAP down.wiki.test 127.0.0.1:{}", free_port())).await;
    leave_traces(&site, &chromium, &[SIBLING, "{other}", "{app}"]).await;
    // The browser opened it from another network.
    let down = site.url("https://down.wiki.test:{port}");
    let columns = "browser_id, user_id, session_id, cookie_tag, is_reachable, opened_at";
    site.sql(&format!(
        "INSERT INTO opened_hosts (origin, {columns}) SELECT '{down}', {columns} FROM opened_hosts LIMIT 1"
    ))
    .await;

    chromium.open(&site.url("{app}/.guichet/logout")).await;
    chromium.wait_for_text("alice is no longer signed in").await;
    assert_eq!(chromium.script("return document.querySelector('a').href").await, site.url("{app}/"));
    assert_eq!(site.sql("SELECT COUNT(*) FROM opened_hosts").await, Some(1));
    assert_back_shows_nothing_of_alice(&chromium, 3).await;

    site.app.forget();
    chromium.open(&kept_page(&site, "{other}")).await;
    chromium.sign_in("bob").await;
    chromium.wait_for_text("Hello, bob").await;
    for (origin, token) in [("{other}", Value::Null), (SIBLING, Value::Null), ("{app}", json!("alices"))] {
        chromium.open(&kept_page(&site, origin)).await;
        chromium.wait_for_text("Hello, bob").await;
        assert_eq!(chromium.script(STORED).await, json!([token, token, "mine=1"]), "{origin}");
    }
    // Only the second request to {other} has such a cookie, and that is bob's own.
    assert!(site.app.seen().iter().filter(|seen| seen.mentions("mine=")).count() <= 1);
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn with_no_javascript_a_logout_reaches_more_hosts_than_a_browser_follows_redirects() {
    let origins = Vec::from_iter((0..22).map(|number| format!("http://host{number}.localhost:{{port}}")));
    let site = Site::start(&origins.iter().map(|origin| route(origin, "")).collect::<String>()).await;
    let chromium = Chromium::start().await;
    leave_traces(&site, &chromium, &Vec::from_iter(origins.iter().map(String::as_str))).await;
    chromium.devtools("Emulation.setScriptExecutionDisabled", json!({ "value": true })).await;
    chromium.open(&site.url("{auth}/logout")).await;
    chromium.click("button").await;
    chromium.wait_for_text("alice is no longer signed in").await;
    assert_eq!(site.sql("SELECT COUNT(*) FROM opened_hosts").await, Some(0));
    chromium.open(&kept_page(&site, &origins[21])).await;
    chromium.wait_for_text("User name").await;
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn whoever_signs_in_next_is_the_user_everywhere() {
    for way in ["a link", "another account", "after idling", "after a revocation"] {
        println!("{way}");
        let tables = [
            route("{app}", ""),
            route("{other}", "clear_storage = true"),
            client("app", "redirect_uris = ['{upstream}/']"),
        ];
        let site = Site::start(&tables.concat()).await;
        let chromium = Chromium::start().await;
        leave_traces(&site, &chromium, &["{app}", "{other}"]).await;
        match way {
            "a link" => {
                chromium.open(site.run(&["user", "link", "bob"]).await.success().lines().last().unwrap()).await;
                chromium.wait_for_text("alice is signed in on this browser").await;
                chromium.fill("[name=new_password]", NEW_PASSWORD).await;
                chromium.fill("[name=again]", &format!("{NEW_PASSWORD}\n")).await;
                chromium.wait_for_text("Your account is ready").await;
            }
            "another account" => {
                let party = Party { redirect_uri: site.url("{upstream}/"), ..Party::new(&site, "app") };
                chromium.open(&party.url(&[("prompt", "select_account")])).await;
                chromium.click("[name=other]").await;
                chromium.sign_in("bob").await;
                chromium.wait_for_text("Hello, stranger").await;
            }
            _ => {
                match way {
                    "after idling" => site.age_sessions(Duration::from_secs(9 * 3600)).await,
                    _ => drop(site.run(&["session", "revoke", "--user", "alice"]).await.success()),
                }
                chromium.open(&site.url("{auth}/account")).await;
                chromium.sign_in("bob").await;
                chromium.wait_for_text("signed in as bob").await;
            }
        }
        assert_back_shows_nothing_of_alice(&chromium, 3).await;
        for origin in ["{app}", "{other}"] {
            chromium.open(&kept_page(&site, origin)).await;
            chromium.wait_for_text("Hello, bob").await;
        }
        assert_eq!(chromium.script(STORED).await[0], Value::Null);
    }
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn the_same_user_keeps_their_drafts_and_nobody_elses_ticket_destroys_them() {
    let site = Site::start(&[route("{app}", ""), route("{other}", "clear_storage = true")].concat()).await;
    let chromium = Chromium::start().await;
    leave_traces(&site, &chromium, &["{other}"]).await;
    let bob = site.signed_in("bob").await;
    bob.open(&site.url("{other}/")).await;
    let frames = get_in_window(&bob, &site.url("{app}/.guichet/logout")).await.attributes("iframe", "src");
    chromium.open(&frames[0]).await;

    site.age_sessions(Duration::from_secs(9 * 3600)).await;
    chromium.open(&site.url("{auth}/account")).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("signed in as alice").await;
    chromium.open(&site.url("{other}/kept/next")).await;
    assert_eq!(chromium.script(STORED).await, json!(["alices", "alices", "mine=1"]));
    assert!(site.app.last().mentions("mine=1"));
}

#[tokio::test]
#[ignore = "needs Chromium and aiosmtpd: run scripts/test"]
async fn a_reset_and_a_change_of_account_end_at_the_deep_link_with_its_fragment() {
    let mut site = Site::start("").await;
    let mut mailbox = Mailbox::new(&site);
    mailbox.start(&site, "starttls").await;
    site.configure(&format!("{TWO_APPS}{}", mailbox.table()));
    site.crash_and_restart().await;
    let chromium = Chromium::start().await;
    let deep_link = site.url("{other}/notes?id=7#third");
    chromium.open(&deep_link).await;
    chromium.sign_in("bob").await;
    chromium.wait_for_text("The account bob may not").await;
    chromium.click("a.button").await;
    chromium.click("a[href*=forgot]").await;
    chromium.wait_for_text("You will be sent a link").await;
    chromium.fill("[name=username]", "alice\n").await;
    chromium.wait_for_text("Check your mail").await;

    chromium.open(&mailbox.next().await.link()).await;
    chromium.fill("[name=new_password]", NEW_PASSWORD).await;
    chromium.fill("[name=again]", &format!("{NEW_PASSWORD}\n")).await;
    chromium.wait_for_text("Hello, alice").await;
    assert_eq!(chromium.url().await, deep_link);
}

#[tokio::test]
async fn an_apps_sign_out_works_after_the_session_has_expired_and_from_a_script() {
    for (has_expired, by_script) in [(true, false), (true, true), (false, true)] {
        let front_channel = "frontchannel_logout_uri = '{upstream}/front'\nredirect_uris = ['{upstream}/']";
        let site =
            Site::start(&(route("{app}/wiki", "logout_paths = ['/wiki/out']") + &client("app", front_channel))).await;
        let alice = site.browser();
        alice.sign_in(&site.url("{app}/wiki/"), "alice").await;
        Party { redirect_uri: site.url("{upstream}/"), ..Party::new(&site, "app") }.obtain(&alice, &[]).await;
        if has_expired {
            site.age_sessions(Duration::from_secs(9 * 3600)).await;
            until_refused(&site, &alice).await;
        }

        let out = site.url("{app}/wiki/out");
        let page = if by_script {
            assert_eq!(
                alice.send(alice.request(Method::POST, &out).header("sec-fetch-dest", "empty")).await.status,
                200
            );
            get_in_window(&alice, &site.url("{app}/wiki/login")).await
        } else {
            let page = get_in_window(&alice, &out).await;
            assert_eq!(page.attributes("a", "href"), [site.url("{app}/wiki/")]);
            page
        };
        assert!(page.attributes("iframe", "src")[0].contains("/front?iss="), "{has_expired} {by_script}");
        assert_eq!(site.sql("SELECT COUNT(*) FROM sessions").await, Some(0));
        assert!(alice.follow(get_in_window(&alice, &site.url("{app}/wiki/")).await).await.is_sign_in());
    }
}
