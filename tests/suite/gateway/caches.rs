//! Each cache that can say yes, against each kind of withdrawal. docs/internals/architecture.md lists the caches.

use http::Method;

use super::route;
use crate::app_sessions::old_app::{OldApp, Style};
use crate::harness::{Browser, Output, Site, eventually};
use crate::provider::kit::{Party, client};

/// Each has its own caches: identity headers; a signed assertion; a stored login; a session at the app.
const PATHS: [&str; 4] = ["/headers", "/assertion", "/basic", "/form"];

/// What the caller brings.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Cookie,
    AccessToken,
    PersonalToken,
}

const ALL_WAYS: [Way; 3] = [Way::Cookie, Way::AccessToken, Way::PersonalToken];

/// A site at which Alice has come in by every way to every path, so that every cache holds her.
struct Warm {
    site: Site,
    old_app: OldApp,
    browser: Browser,
    access_token: String,
    personal_token: String,
}

fn config(old_app: &OldApp, more_keys: &str) -> String {
    let form =
        format!("to = '{}'\nstrip_prefix = true\nform_login.path = '/login'\ncredentials = 'old'", old_app.origin());
    let keys = ["", "assertion = true", "credentials = 'old'", &form];
    let one = |(path, keys): (&str, &str)| {
        route(&format!("{{app}}{path}"), &format!("allow = ['group:staff']\naccept_tokens = true\n{keys}\n{more_keys}"))
    };
    PATHS.into_iter().zip(keys).map(one).collect::<String>() + &client("app", "resources = ['{app}']")
}

impl Warm {
    async fn start() -> Self {
        let old_app = OldApp::start(Style::Redirects).await;
        let site = Site::start(&config(&old_app, "")).await;
        let set = site.command(&["credential", "set", "old", "--user", "alice", "--password-stdin"]);
        Output::of(set, &OldApp::password_of("alice")).await.success();
        let browser = site.browser();
        browser.sign_in(&site.url("{app}/headers/"), "alice").await;
        let asked = [("scope", "openid"), ("resource", &site.url("{app}"))];
        let access_token = Party::new(&site, "app").obtain(&browser, &asked).await.access();
        let created = site.run(&["token", "create", "--user", "alice", "--url", "{app}"]).await.success();
        let warm = Self { site, old_app, browser, access_token, personal_token: created.trim().to_owned() };
        warm.assert_ended(&[], &[]).await;
        warm
    }

    async fn gets_in(&self, way: Way, path: &str) -> bool {
        let url = self.site.url(&format!("{{app}}{path}/export"));
        let script = self.site.browser();
        let with_token = |token| script.send(script.request(Method::GET, &url).bearer_auth(token));
        let page = match way {
            Way::Cookie => self.browser.fetch(&url).await,
            Way::AccessToken => with_token(&self.access_token).await,
            Way::PersonalToken => with_token(&self.personal_token).await,
        };
        assert!([200, 401, 403].contains(&page.status), "{way:?} at {path}: {}", page.status);
        page.status == 200
    }

    /// These ways are shut at these paths, and everything else is still open.
    async fn assert_ended(&self, ways: &[Way], paths: &[&str]) {
        if let (Some(way), Some(path)) = (ways.first(), paths.first()) {
            eventually("the withdrawal has reached the server", async || !self.gets_in(*way, path).await).await;
        }
        for way in ALL_WAYS {
            for path in PATHS {
                let has_ended = ways.contains(&way) && paths.contains(&path);
                assert_eq!(self.gets_in(way, path).await, !has_ended, "{way:?} at {path}");
            }
        }
    }
}

#[tokio::test]
async fn no_cache_outlives_a_command_that_withdraws_access() {
    let sessions = [Way::Cookie, Way::AccessToken];
    let cases: [(&str, &[Way], &[&str]); 8] = [
        ("session revoke --user alice", &sessions, &PATHS),
        ("user disable alice", &ALL_WAYS, &PATHS),
        ("user remove alice", &ALL_WAYS, &PATHS),
        ("user reset-factors alice", &ALL_WAYS, &PATHS),
        ("user passwd alice --password-stdin", &ALL_WAYS, &PATHS),
        ("user set alice --expires 1s", &ALL_WAYS, &PATHS),
        ("user set alice --remove-group staff", &ALL_WAYS, &PATHS),
        ("credential remove old --user alice", &ALL_WAYS, &["/basic", "/form"]),
    ];
    for (command, ways, paths) in cases {
        println!("{command}");
        let warm = Warm::start().await;
        Output::of(warm.site.command(&Vec::from_iter(command.split(' '))), "lamp gravel otter moon").await.success();
        warm.assert_ended(ways, paths).await;
    }
}

#[tokio::test]
async fn no_cache_outlives_a_revoked_token_or_a_logout() {
    let warm = Warm::start().await;
    let listed = warm.site.run(&["token", "list", "--user", "alice", "--json"]).await.success();
    let id = serde_json::from_str::<serde_json::Value>(&listed).unwrap()[0]["id"].as_str().unwrap().to_owned();
    warm.site.run(&["token", "revoke", "--", &id]).await.success();
    warm.assert_ended(&[Way::PersonalToken], &PATHS).await;

    Party::new(&warm.site, "app").call("/revoke", &[("token", &warm.access_token)]).await;
    warm.assert_ended(&[Way::AccessToken, Way::PersonalToken], &PATHS).await;

    let (name, value) = warm.browser.cookie(&warm.site.url("{app}"), "guichet_session").unwrap();
    warm.browser.get(&warm.site.url("{app}/.guichet/logout")).await;
    warm.browser.set_cookie(&warm.site.url("{app}"), &name, Some(&value));
    warm.assert_ended(&ALL_WAYS, &PATHS).await;
}

#[tokio::test]
async fn no_cache_outlives_a_rule_that_a_reload_brings_or_the_end_of_a_membership() {
    let mut warm = Warm::start().await;
    warm.site.reload(&config(&warm.old_app, "deny = ['user:alice']")).await;
    warm.assert_ended(&ALL_WAYS, &PATHS).await;

    warm.site.reload(&config(&warm.old_app, "")).await;
    warm.assert_ended(&[], &[]).await;
    warm.site.run(&["user", "set", "alice", "--add-group", "staff", "--until", "1s"]).await.success();
    warm.assert_ended(&ALL_WAYS, &PATHS).await;
}
