//! Tomcat's example of FORM authentication. The form stands in for any protected page, and needs a session first.

use super::journey;
use super::visit::{Address, App, SignIn, Visit};

pub const TOMCAT: App = App {
    name: "tomcat",
    sign_in: SignIn::Password,
    deep_link: "/examples/jsp/security/protected/index.jsp?role=role1",
    shown_user: "document.querySelector('b').textContent",
    logout: "a[href*=logoff]",
};

#[tokio::test]
#[ignore = "needs Tomcat and Chromium: run scripts/test"]
async fn one_sign_in_and_one_sign_out() {
    journey::run(&TOMCAT).await;
}

#[tokio::test]
#[ignore = "needs Tomcat and Chromium: run scripts/test"]
async fn under_a_prefix() {
    let visit = Visit::under_prefix(&TOMCAT, Address::Internal, "").await;
    visit.browse("/examples").await;
    visit.follow("a[href=servlets]").await;
    visit.follow("a[href='servlet/SessionExample']").await;

    // The examples store nothing but the attributes of a session.
    let text = visit.text_with_urls();
    visit.type_in("[name=dataname]", "note").await;
    visit.type_in("[name=datavalue]", &text).await;
    visit.follow("[type=submit]").await;
    visit.wait_for_text(&format!("note = {text}")).await;

    visit.browse(TOMCAT.deep_link).await;
    journey::the_apps_logout_ends_everything(&visit).await;
}
