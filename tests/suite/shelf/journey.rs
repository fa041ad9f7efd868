//! One sign-in and one sign-out: what must hold for every app that has accounts.

use std::time::Duration;

use http::Method;

use super::visit::{App, Visit};
use crate::harness::eventually;

pub async fn run(app: &'static App) {
    let visit = Visit::at_root(app).await;
    visit.store_login("alice").await;
    visit.arrive("alice").await;
    continue_as_alice(&visit).await;
}

/// The rest of the journey, from Alice's arrival at the deep link.
pub async fn continue_as_alice(visit: &Visit) {
    the_apps_session_comes_back(visit).await;
    the_apps_logout_ends_everything(visit).await;

    visit.store_login("bob").await;
    visit.arrive("bob").await;

    // This time the app hears of no logout, so Bob's session in it lives on.
    let cookies = cookies(visit).await;
    visit.chromium.open(&visit.site.url("{app}/.guichet/logout")).await;
    assert!(is_session_of(visit, &cookies, "bob").await);
    visit.arrive("alice").await;
}

/// The text in `field` is typed into the form at `path`, and sent with `button` after the app's session has ended. The
/// second time, guichet's has ended too. `is_saved` says whether the app has it.
pub async fn nothing_typed_is_lost(
    app: &'static App,
    path: &str,
    field: &str,
    button: &str,
    is_saved: impl AsyncFn(&Visit, &str) -> bool,
) {
    let visit = Visit::at_root(app).await;
    visit.store_login("alice").await;
    visit.arrive("alice").await;
    for (text, has_guichet_ended) in [("Déjà vu, an hour later", false), ("Déjà vu, the next morning", true)] {
        visit.open(path).await;
        visit.type_in(field, text).await;
        visit.server.end_sessions().await;
        if has_guichet_ended {
            visit.site.age_sessions(Duration::from_secs(9 * 3600)).await;
            let status = "return fetch('/.guichet/me').then(response => response.status)";
            eventually("the session has expired", async || visit.chromium.script(status).await == 401).await;
        }
        visit.press(button).await;
        if has_guichet_ended {
            visit.wait_until("location.hostname == 'auth.localhost'").await;
            visit.chromium.sign_in("alice").await;
        } else {
            visit.wait_for_text("Your form was not saved").await;
            visit
                .wait_until(&format!("[...document.querySelectorAll('textarea')].some(one => one.value == {text:?})"))
                .await;
            visit.chromium.screenshot(&format!("shelf-{}-not-saved", app.name)).await;
            assert!(!is_saved(&visit, text).await);
            visit.press("button").await;
        }
        visit.wait_until("location.hostname == 'app.localhost' && !location.pathname.startsWith('/.guichet')").await;
        eventually("the app has saved the text", async || is_saved(&visit, text).await).await;
    }
}

pub async fn the_apps_session_comes_back(visit: &Visit) {
    let before = cookies(visit).await;
    assert!(is_session_of(visit, &before, "alice").await);
    visit.server.end_sessions().await;
    assert!(!is_session_of(visit, &before, "alice").await);

    visit.open(visit.app.deep_link).await;
    visit.wait_at_deep_link("alice").await;
}

pub async fn the_apps_logout_ends_everything(visit: &Visit) {
    let cookies = cookies(visit).await;
    assert!(is_session_of(visit, &cookies, "alice").await);
    assert!(has_guichet_session(visit, "alice").await);

    visit.press(visit.app.logout).await;
    eventually("the guichet session has ended", async || !has_guichet_session(visit, "alice").await).await;
    assert!(!is_session_of(visit, &cookies, "alice").await, "the app did not see the logout");
}

pub async fn has_guichet_session(visit: &Visit, user: &str) -> bool {
    visit.site.run(&["session", "list"]).await.success().contains(user)
}

/// The browser's cookies for the current page, as a header.
pub async fn cookies(visit: &Visit) -> String {
    let cookies = visit.chromium.driver.get_all_cookies().await.unwrap();
    cookies.iter().map(|cookie| format!("{}={}", cookie.name(), cookie.value())).collect::<Vec<_>>().join("; ")
}

/// Asks the app itself, without guichet, whether these cookies sign `user` in.
pub async fn is_session_of(visit: &Visit, cookies: &str, user: &str) -> bool {
    let browser = visit.site.browser();
    let request = browser.navigation(Method::GET, &format!("{}{}", visit.server.origin(), visit.app.deep_link));
    let host = visit.own_origin.trim_start_matches("http://");
    let page = browser.send(request.header("host", host).header("cookie", cookies)).await;

    // A login form may remember the last name.
    let asks_for_password = page.attributes("input", "type").iter().any(|kind| kind == "password");
    page.status == 200 && !asks_for_password && page.body.to_lowercase().contains(visit.account(user))
}
