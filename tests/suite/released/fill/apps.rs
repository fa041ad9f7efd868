//! What browsers and the store hold of apps' own sessions.

use super::Filler;
use crate::app_sessions::old_app::OldApp;
use crate::gateway::until_refused;
use crate::harness::{Output, with_query};

impl Filler {
    /// An app's cookie with its marker, in a session that lives and in one that has ended.
    pub(super) async fn app_cookies(&mut self) {
        for (name, user) in [("with an app's cookie", "cleo"), ("with a cookie of an ended session", "enzo")] {
            self.site.add_user(user, &[]).await;
            let browser = self.site.signed_in(user).await;
            let order = format!("Set-Cookie: basket=of-{user}; Path=/; HttpOnly");
            browser.get(&with_query(&self.site.url("{app}/"), &[("header", &order)])).await;
            assert!(browser.cookie(&self.site.url("{app}"), "guichet_app_").is_some());
            if user == "enzo" {
                self.command(&["session", "revoke", "--user", user]).await;
                until_refused(&self.site, &browser).await;
            }
            self.save(name, &browser, None);
        }
    }

    /// A login that works, one that the app has refused, and a shared one that it has refused.
    pub(super) async fn form_logins(&mut self, app: &OldApp) {
        for (user, password) in [("olga", OldApp::password_of("alice")), ("otto", "a stale password".to_owned())] {
            self.site.add_user(user, &[]).await;
            let set = ["credential", "set", "old", "--user", user, "--login", "alice", "--password-stdin"];
            Output::of(self.site.command(&set), &password).await.success();
        }
        let notes = self.site.url("{app}/old/notes");
        let olga = self.site.browser();
        olga.sign_in(&notes, "olga").await.assert_says(200, "/notes for alice");
        self.note("session at the old app", &olga.cookie(&notes, "SID").unwrap().1);
        self.save("signed in to the old app", &olga, None);

        let otto = self.site.browser();
        otto.sign_in(&notes, "otto").await.assert_says(200, "no longer accepts the stored password");
        otto.get(&self.site.url("{app}/shared/")).await.assert_says(502, "refused the shared login");
        self.save("refused by the old app", &otto, None);
        assert_eq!(app.attempts(), 3);
    }
}
