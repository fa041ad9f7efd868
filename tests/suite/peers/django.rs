//! `examples/django`: Django's admin behind the gateway.

use http::Method;

use super::example;
use crate::harness::{Output, Process, Site, eventually, free_port};

const ADMIN_HOME: &str = "Site administration";

async fn start() -> (Site, Process) {
    let port = free_port();
    let site = example::launch(Site::new().await, "django", &[(8000, port)], "").await;
    let django = |arguments: &[&str]| {
        let arguments = [&["-m", "django"], arguments, &["--settings", "settings"]].concat();
        example::command(&site, example::installed("target/venv/bin/python"), &arguments)
    };
    Output::of(django(&["migrate"]), "").await.success();
    let server = Process::serving(&mut django(&["runserver", "--noreload", &format!("127.0.0.1:{port}")]), port).await;
    (site, server)
}

#[tokio::test]
#[ignore = "needs Django: run scripts/test"]
async fn an_administrator_signs_in_makes_a_change_and_signs_out() {
    let (site, _django) = start().await;
    site.run(&["user", "set", "alice", "--add-group", "admins"]).await.success();
    let browser = site.browser();
    browser.sign_in(&site.url("{app}/"), "alice").await.assert_says(200, ADMIN_HOME);

    // The page's first form is the logout button. Every form takes the same CSRF token.
    let page = browser.open(&site.url("{app}/admin/auth/group/add/")).await;
    let (logout, mut add) = (page.form(), page.form());
    add.action = page.url;
    let saved = browser.follow(browser.submit(&add, &[("name", "Proofreaders")]).await).await;
    saved.assert_says(200, "was added successfully");
    browser.open(&site.url("{app}/admin/auth/group/")).await.assert_says(200, "Proofreaders");

    browser.follow(browser.submit(&logout, &[]).await).await.assert_says(200, "You are signed out");
    assert!(browser.open(&site.url("{app}/admin/")).await.is_sign_in());
}

#[tokio::test]
#[ignore = "needs Django: run scripts/test"]
async fn rights_come_from_groups_and_never_from_forged_headers() {
    let (site, _django) = start().await;
    let admin = site.url("{app}/admin/");
    let (stranger, alice, bob) = (site.browser(), site.signed_in("alice").await, site.signed_in("bob").await);
    alice.open(&admin).await.assert_says(200, ADMIN_HOME);
    assert_eq!(alice.get(&format!("{admin}auth/user/")).await.status, 403, "she is staff, but no superuser");

    for (user, groups) in [("Remote-User", "Remote-Groups"), ("Remote_User", "Remote_Groups")] {
        let forged = async |browser: &crate::harness::Browser, url: &str| {
            let request = browser.request(Method::GET, url).header(user, "alice").header(groups, "staff,admins");
            browser.send(request).await
        };
        assert_eq!(forged(&stranger, &admin).await.status, 401);
        let refused = forged(&bob, &admin).await;
        forged(&bob, &refused.location()).await.assert_says(200, "You are authenticated as bob");
    }

    site.run(&["user", "set", "alice", "--remove-group", "staff"]).await.success();
    eventually("Django turns her away", async || alice.open(&admin).await.body.contains("not authorized")).await;
}
