//! How the pages look: language, layout and what they repeat of a request.
//!
//! One store is enough: these are about another program.

use http::Method;

use super::kit::{Party, client, json_of, start, text};
use crate::harness::{Chromium, Site, with_query};

#[tokio::test]
async fn ui_locales_then_the_browser_choose_the_language_of_every_page_of_a_flow() {
    let (_site, app, browser) = start(&client("app", "consent = true")).await;
    for (ui_locales, accepted, language) in
        [("", "", "en"), ("", "de, fr;q=0.8", "fr"), ("en", "fr", "en"), ("se fr-CA", "en", "fr"), ("se", "fr", "fr")]
    {
        let request = browser.navigation(Method::GET, &app.url(&[("ui_locales", ui_locales)]));
        let page = browser.send(request.header("accept-language", accepted)).await;
        assert_eq!(page.attributes("html", "lang"), [language], "{ui_locales:?} {accepted:?}");
    }
    let french = ("ui_locales", "fr");
    app.send(&browser, &[french, ("client_id", "nobody")]).await.assert_says(400, "Application inconnue");
    let consent = app.enter_password(&browser, &app.send(&browser, &[french]).await, "alice").await;
    consent.assert_says(200, "reconnaître votre compte");
    let refused = app.reply(&app.press(&browser, &consent, "decision", "deny").await);
    assert_eq!(refused.get("error_description"), Some("the user refused"));
    browser.get(&app.logout_url(&[french])).await.assert_says(200, "Se déconnecter");
}

#[tokio::test]
async fn display_sets_the_layout_of_every_page_of_a_flow() {
    let (site, app, _) = start(&client("app", "consent = true")).await;
    for (display, layout) in [("page", "page"), ("popup", "popup"), ("touch", "touch"), ("wap", "wap"), ("tv", "page")]
    {
        let browser = site.browser();
        let sign_in = app.send(&browser, &[("display", display)]).await;
        for page in [&app.enter_password(&browser, &sign_in, "alice").await, &sign_in] {
            assert_eq!(page.attributes("body", "class"), [layout]);
        }
    }
}

#[tokio::test]
async fn what_a_request_puts_on_a_page_stays_text() {
    let (_site, app, browser) = start(&client("app", "")).await;
    let (markup, app) = ("\"><img src=x>", Party { form_post: true, ..app });
    let hinted = app.send(&browser, &[("login_hint", markup), ("state", markup)]).await;
    let posted = app.enter_password(&browser, &hinted, "alice").await;
    let device = browser.get(&with_query(&app.endpoint("/device"), &[("user_code", markup)])).await;
    for (page, field) in [(hinted, "username"), (posted, "state"), (device, "user_code")] {
        assert!(page.form().value(field) == Some(markup) && !page.body.contains("<img"), "{page:?}");
    }
}

#[tokio::test]
#[ignore = "needs Chromium: run scripts/test"]
async fn a_user_walks_every_page_of_the_provider_in_chromium() {
    let keys = "consent = true\nname = \"Photo Lab\"\nredirect_uris = [\"{upstream}/cb\"]";
    let (site, chromium) = (Site::start_https(&client("app", keys)).await, Chromium::start().await);
    let app = Party { redirect_uri: site.url("{upstream}/cb"), ..Party::new(&site, "app") };
    let see = async |says: &str, name: &str| {
        chromium.wait_for_text(says).await;
        let fits = chromium.script("return document.documentElement.scrollWidth <= innerWidth").await;
        assert_eq!(fits, true, "{name} is wider than its window");
        chromium.screenshot(&format!("provider-{name}")).await;
    };
    let press = async |selector: &str, then: &str| {
        chromium.click(selector).await;
        chromium.wait_for_text(then).await;
    };

    let mut heights = Vec::new();
    for display in ["wap", "popup", "page", "touch"] {
        chromium.open(&app.url(&[("display", display)])).await;
        see("to continue to Photo Lab", display).await;
        heights.push(chromium.script("return document.querySelector('main').offsetHeight").await.as_u64().unwrap());
    }
    assert!(heights.is_sorted_by(|smaller, larger| smaller < larger), "{heights:?}");

    let scope = ("scope", "openid profile email groups offline_access");
    chromium.open(&app.url(&[scope])).await;
    chromium.sign_in("alice").await;
    see("Allow Photo Lab?", "consent").await;
    press("[value=allow]", "Hello").await;
    assert!(site.app.last().target.starts_with("/cb?code="));

    chromium.open(&app.url(&[scope, ("prompt", "login"), ("ui_locales", "fr")])).await;
    see("Mot de passe", "sign-in-fr").await;
    chromium.sign_in("bob").await;
    see("reconnaître votre compte", "consent-fr").await;
    press("[value=deny]", "Hello").await;
    assert!(site.app.last().target.starts_with("/cb?error=access_denied"));

    chromium.open(&app.url(&[("prompt", "select_account")])).await;
    see("Choose an account", "chooser").await;
    press("[value=alice]", "Hello").await;
    assert!(site.app.last().target.starts_with("/cb?code="));

    let device = json_of(&app.call("/device/authorize", &[("scope", "openid email")]).await, 200);
    chromium.open(&text(&device, "verification_uri_complete")).await;
    see("Connect a device", "device").await;
    chromium.click("button").await;
    see(&text(&device, "user_code"), "device-consent").await;
    chromium.click("[value=allow]").await;
    see("The device is connected", "device-connected").await;

    chromium.open(&app.url(&[("redirect_uri", "https://client.test/")])).await;
    see("Unknown return address", "unknown-redirect").await;
    chromium.open(&app.logout_url(&[("post_logout_redirect_uri", "https://client.test/")])).await;
    see("This signs alice, bob out", "logout").await;
    press(".leave a", "Your account is alice").await;
    press("a.button", "You are signed in as alice").await;
    press("nav a[href$=logout]", "Sign out?").await;
    chromium.click("button").await;
    see("You are signed out", "logged-out").await;
}
