//! `logout_paths`.

use http::Method;

use super::old_app::Style;
use super::start_signed_in;
use crate::gateway::{route, until_refused};
use crate::harness::{Browser, Site, free_port};

const LOGOUT: &str = "logout_paths = ['/logout', '/index.php?do=out']";

async fn is_signed_in(site: &Site, browser: &Browser) -> bool {
    browser.fetch(&site.url("{app}/.guichet/me")).await.status == 200
}

#[tokio::test]
async fn the_app_sees_its_own_logout_and_then_the_guichet_session_ends() {
    let (site, app, alice) = start_signed_in(Style::Redirects, LOGOUT).await;
    let before = alice.cookie_header(&site.url("{app}"));
    alice.get(&site.url("{app}/logout")).await.assert_says(200, "signed out");
    assert_eq!(app.state().requests.last().unwrap(), "GET /logout as alice");

    let thief = site.browser();
    let replayed = thief.request(Method::GET, &site.url("{app}/notes")).header("cookie", before);
    assert_eq!(thief.send(replayed).await.status, 401);
    assert!(alice.cookie(&site.url("{app}"), "SID").is_none());
    assert!(alice.open(&site.url("{app}/notes")).await.is_sign_in());
    assert_eq!(app.attempts(), 1);
}

#[tokio::test]
async fn a_script_that_logs_out_gets_the_apps_own_response() {
    let (site, _app, alice) = start_signed_in(Style::Redirects, LOGOUT).await;
    let request = alice.request(Method::POST, &site.url("{app}/logout"));
    let page = alice.send(request.header("sec-fetch-dest", "empty").header("sec-fetch-site", "same-origin")).await;
    assert_eq!((page.body.as_str(), page.header("clear-site-data")), ("Goodbye", Some("\"cache\"")));
    assert!(!is_signed_in(&site, &alice).await);
}

#[tokio::test]
async fn another_site_an_image_a_prefetch_or_another_page_signs_nobody_out() {
    let site = Site::start(&route("{app}", LOGOUT)).await;
    let alice = site.signed_in("alice").await;
    for (request, headers) in [
        ("GET /logout", "Sec-Fetch-Site: cross-site\r\n"),
        ("POST /logout", "Origin: {other}\r\n"),
        ("GET /logout", "Sec-Fetch-Site: same-origin\r\nSec-Fetch-Dest: image\r\n"),
        ("GET /logout", "Sec-Purpose: prefetch\r\n"),
        ("HEAD /logout", ""),
        ("GET /logout/help", ""),
        ("GET /index.php?do=outline", ""),
    ] {
        assert_eq!(site.status_of(Some(&alice), request, headers).await, 200);
        assert!(is_signed_in(&site, &alice).await, "{request} {headers}");
    }
    site.status_of(Some(&alice), "GET /index.php?token=1&do=out", "").await;
    until_refused(&site, &alice).await;
}

#[tokio::test]
async fn the_user_is_signed_out_even_when_the_app_is_down() {
    let site = Site::start(&route("{app}", &format!("{LOGOUT}\nto = 'http://127.0.0.1:{}'", free_port()))).await;
    let alice = site.signed_in("alice").await;
    alice.get(&site.url("{app}/logout")).await.assert_says(200, "signed out");
    assert!(!is_signed_in(&site, &alice).await);
}
