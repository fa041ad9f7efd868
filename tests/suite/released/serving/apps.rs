//! Apps' own sessions: the markers and the records that a release has set, and the logins that it has stored.

use crate::released::thaw::Thawed;

impl Thawed {
    pub(super) async fn app_cookies(&self) {
        let home = self.site.url("{app}/");
        let cleo = self.browser("with an app's cookie");
        cleo.get(&home).await.assert_says(200, "Hello, cleo");
        assert_eq!(self.site.app.last().header("cookie").unwrap(), "basket=of-cleo");

        // The next user gets neither a cookie whose session had ended before the upgrade, nor one whose session ends now.
        self.site.run(&["session", "revoke", "--user", "cleo"]).await.success();
        crate::gateway::until_refused(&self.site, &cleo).await;
        for browser in [cleo, self.browser("with a cookie of an ended session")] {
            self.site.app.forget();
            browser.sign_in(&home, "fred").await.assert_says(200, "Hello, fred");
            assert!(!self.site.app.seen().iter().any(|seen| seen.mentions("basket")));
            assert_eq!(browser.cookie(&home, "basket"), None);
        }
    }

    pub(super) async fn form_logins(&self) {
        let notes = self.site.url("{app}/old/notes");
        let otto = self.browser("refused by the old app");
        otto.open(&notes).await.assert_says(200, "no longer accepts the stored password");
        otto.get(&self.site.url("{app}/shared/")).await.assert_says(502, "refused the shared login");
        assert_eq!(self.old_app.attempts(), 0, "a refused login is not tried again");

        let session = self.manifest.value("session at the old app").to_owned();
        self.old_app.state().sessions.insert(session, "alice".to_owned());
        let olga = self.browser("signed in to the old app");
        olga.get(&notes).await.assert_says(200, "/notes for alice");
        assert_eq!(self.old_app.attempts(), 0, "the session at the app goes on");

        self.old_app.state().sessions.clear();
        olga.get(&notes).await.assert_says(200, "/notes for alice");
        assert_eq!(self.old_app.attempts(), 1, "the stored login opens a new one");
    }
}
