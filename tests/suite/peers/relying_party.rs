//! `examples/relying-party`.

use super::example;
use crate::harness::{Process, Site, free_port, program};

#[tokio::test]
#[ignore = "needs Node.js: run scripts/test"]
async fn validates_the_id_token_twice_and_calls_userinfo() {
    let port = free_port();
    let site = example::launch(Site::new().await, "relying-party", &[(8081, port)], "").await;
    std::os::unix::fs::symlink(example::installed("node_modules"), site.path("node_modules")).unwrap();
    site.write("package.json", r#"{ "type": "module" }"#);
    let _server = Process::serving(&mut example::command(&site, program("node"), &["server.mjs"]), port).await;
    let (browser, home) = (site.browser(), format!("http://localhost:{port}/"));

    let consent = browser.sign_in(&home, "alice").await;
    let refused = browser.submit(&consent.form(), &[("decision", "deny")]).await;
    browser.follow(refused).await.assert_says(400, "the provider answered access_denied");

    let consent = browser.open(&home).await;
    let callback = browser.submit(&consent.form(), &[("decision", "allow")]).await.location();
    site.browser().get(&callback).await.assert_says(400, "this browser did not start this sign-in");
    let learned = browser.get(&callback).await.json();
    assert_eq!(learned["idToken"]["aud"], "relying-party");
    assert_eq!(learned["introspection"]["active"], true);
    assert_eq!(learned["introspection"]["sub"], learned["idToken"]["sub"]);
    assert_eq!(learned["userInfo"]["email"], "alice@example.com");
    browser.get(&callback).await.assert_says(400, "invalid_grant");
}
