//! Trac, by HTTP Basic. It reads the password only at `/login`, and then goes by a cookie.

use super::journey;
use super::visit::{Address, App, SignIn, Visit};

pub const TRAC: App = App {
    name: "trac",
    sign_in: SignIn::Password,
    deep_link: "/wiki/TracGuide?action=history",
    shown_user: "document.querySelector('#metanav .trac-author-user').textContent",
    logout: "#logout button",
};

#[tokio::test]
#[ignore = "needs Trac and Chromium: run scripts/test"]
async fn one_sign_in_and_one_sign_out() {
    journey::run(&TRAC).await;
}

#[tokio::test]
#[ignore = "needs Trac and Chromium: run scripts/test"]
async fn under_a_prefix() {
    let visit = Visit::under_prefix(&TRAC, Address::Public, "").await;
    visit.follow("#mainnav a[href$='/timeline']").await;
    visit.follow("#mainnav a[href$='/newticket']").await;

    let text = visit.text_with_urls();
    visit.browse("/wiki/Notes?action=edit").await;
    visit.type_in("#text", &text).await;
    visit.follow("[name=save]").await;
    visit.wait_until_saved(&text).await;
    visit.follow("#modifypage [type=submit]").await;
    visit.assert_field_holds("#text", &text).await;

    visit.browse(TRAC.deep_link).await;
    journey::the_apps_logout_ends_everything(&visit).await;
}
