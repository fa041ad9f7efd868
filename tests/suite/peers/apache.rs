//! `examples/apache`: mod_auth_openidc as a client of the provider.

use super::example;
use crate::harness::{Browser, Process, Site, eventually, free_port, program};

struct Apache {
    site: Site,
    process: Process,
    home: String,
}

impl Apache {
    async fn start(more: &str) -> Self {
        let (site, port) = (Site::new().await, free_port());
        let ports = [(8000, site.app.port), (8081, port)];
        let site = example::launch(site, "apache", &ports, more).await;
        let mut command = example::command(&site, program("apache2"), &["-d", ".", "-f", "httpd.conf", "-DFOREGROUND"]);
        Self { process: Process::serving(&mut command, port).await, site, home: format!("http://127.0.0.1:{port}/") }
    }

    async fn signed_in(&self, user: &str) -> Browser {
        let browser = self.site.browser();
        browser.sign_in(&self.home, user).await.assert_says(200, &format!("Hello, {user}"));
        browser
    }

    fn at_issuer(&self, path: &str) -> String {
        format!("http://localhost:{}{path}", self.site.port)
    }

    /// Killed, it would leave its semaphores and shared memory behind.
    async fn stop(mut self) {
        self.process.signal("TERM");
        assert_eq!(self.process.exit_code().await, Some(0));
    }
}

#[tokio::test]
#[ignore = "needs Apache with mod_auth_openidc: run scripts/test"]
async fn signs_in_judges_by_claims_and_signs_out() {
    let apache = Apache::start("").await;
    let (alice, admin) = (apache.signed_in("alice").await, format!("{}admin", apache.home));
    assert_eq!(apache.site.app.last().header("OIDC_CLAIM_email").unwrap(), "alice@example.com");
    assert_eq!(alice.get(&admin).await.status, 200);
    assert_eq!(apache.signed_in("bob").await.get(&admin).await.status, 401);

    let after_logout = alice.open(&format!("{0}oidc?logout={0}", apache.home)).await;
    assert!(after_logout.is_sign_in(), "{after_logout:?}");
    apache.stop().await;
}

#[tokio::test]
#[ignore = "needs Apache with mod_auth_openidc: run scripts/test"]
async fn refreshes_an_access_token_that_is_about_to_expire() {
    // Less than the margin in httpd.conf, so that each request refreshes.
    let apache = Apache::start("[tokens]\naccess_lifetime = \"5m\"").await;
    let (alice, mut tokens) = (apache.signed_in("alice").await, Vec::new());
    for _ in 0..3 {
        alice.get(&apache.home).await.assert_says(200, "Hello, alice");
        let token = apache.site.app.last().header("OIDC_access_token").unwrap();
        let userinfo = alice.request(http::Method::GET, &apache.at_issuer("/userinfo")).bearer_auth(&token);
        assert_eq!(alice.send(userinfo).await.json()["preferred_username"], "alice");
        assert!(!tokens.contains(&token));
        tokens.push(token);
    }
    apache.stop().await;
}

#[tokio::test]
#[ignore = "needs Apache with mod_auth_openidc: run scripts/test"]
async fn a_logout_at_the_provider_ends_that_session_by_the_back_channel() {
    let apache = Apache::start("").await;
    let (leaving, staying) = (apache.signed_in("alice").await, apache.signed_in("alice").await);
    let question = leaving.open(&apache.at_issuer("/logout")).await;
    leaving.submit(&question.form(), &[("decision", "logout")]).await.assert_says(200, "You are signed out");
    eventually("Apache forgets the session", async || leaving.fetch(&apache.home).await.status != 200).await;
    assert!(leaving.open(&apache.home).await.is_sign_in());
    staying.get(&apache.home).await.assert_says(200, "Hello, alice");
    apache.stop().await;
}
