//! Accounts and sessions as they begin, change and end.

use serde_json::json;

use crate::accounts::{NEW_PASSWORD, give_password};
use crate::harness::eventually;
use crate::lifecycle::mailbox::Mailbox;
use crate::lifecycle::scim::Scim;
use crate::released::thaw::Thawed;
use crate::sources::forged::post_logout;

impl Thawed {
    pub(super) async fn remembered_sessions(&self) {
        for (name, lasts) in [("remembered", true), ("not remembered", false)] {
            let browser = self.browser(name);
            let start = browser.get(&self.site.url("{app}/")).await;
            let callback = browser.follow_until(start, |next| next.contains("/.guichet/callback")).await;
            let page = browser.get(&callback.location()).await;
            let lines = page.all_headers("set-cookie");
            let line = lines.iter().find(|line| line.contains("guichet_session")).unwrap();
            assert_eq!(line.contains("Max-Age"), lasts, "{name}: {line}");
        }
    }

    pub(super) async fn end_dates_and_names(&self) {
        self.site.signed_in("tess").await.fetch(&self.site.url("{app}/")).await.assert_says(200, "Hello, tess");
        assert_eq!(self.identity_at_app()[2], "staff");
        let shown = self.site.run(&["user", "show", "tess"]).await.success();
        assert!(shown.contains("staff until 2098-01-31T00:00:00Z"), "{shown}");

        assert_ne!(give_password(&self.site, &self.site.browser(), "xavier").await.status, 303);
        assert!(self.site.run(&["user", "enable", "xavier"]).await.failure().contains("--expires never"));
        assert!(self.site.run(&["user", "rename", "bob", "maiden"]).await.failure().contains("free-name"));
    }

    pub(super) async fn scim(&self) {
        let scim = Scim::with_token(&self.site, self.manifest.value("scim token"));
        let listed = self.site.run(&["scim", "list-tokens", "--json"]).await.success();
        assert!(listed.contains(r#""created_by": "command:"#), "{listed}");
        for name in ["scim user", "scim group"] {
            self.assert_repeats(name, scim.get(self.manifest.value(name)).await);
        }
        self.site.browser().sign_in(&self.site.url("{app}/"), "hugo").await.assert_says(200, "Hello, hugo");
    }

    /// A logout at the provider still reaches the client of a session that had expired before the upgrade.
    pub(super) async fn lapsed_session(&self) {
        let claims = self.provider.logout_claims(&json!({ "sub": "lars" }));
        assert_eq!(post_logout(&self.site, &self.provider.signer.sign(&claims)).await, 200);
        let id = self.manifest.value("lapsed session");
        eventually("the client hears of the lapsed session", async || self.was_notified_of(id)).await;
    }

    pub async fn waiting_mail(&self) {
        let mut mailbox = Mailbox::new(&self.site);
        mailbox.port = self.smtp_port;
        mailbox.start(&self.site, "plain").await;
        self.site.sql("UPDATE mail SET due_at = 0").await;

        for user in ["mona", "rolf"] {
            let address = json!([format!("{user}@example.test")]);
            let find = || mailbox.received().into_iter().find(|message| message.0["to"] == address);
            eventually(&format!("{user} gets a message"), async || find().is_some()).await;
            let link = find().unwrap().link();
            assert!(user != "mona" || link == self.manifest.value("mailed invitation link"));

            let browser = self.site.browser();
            let form = browser.get(&link).await.form_for("set_password");
            browser.submit(&form, &[("new_password", NEW_PASSWORD), ("again", NEW_PASSWORD)]).await;
            browser.open(&self.site.url("{app}/")).await.assert_says(200, &format!("Hello, {user}"));
        }
    }
}
