//! Every account and admin route, as nobody, as the wrong user, and with a forged form.

use http::Method;

use super::administrator;
use crate::gateway::ONE_APP;
use crate::harness::{Browser, Form, Site, repository};
use crate::provider::kit::client;

const ACTIONS: &str = "save end_session end_sessions revoke_token revoke_consent set_password remove_password add_totp add_passkey \
    remove_factor new_codes create_token invite create_link add_member add_group remove_group set_claim remove_claim \
    reset_factors disable enable remove_user rename unlock mail_link bulk end_ticked check_file import explain \
    revoke_issued";

/// Read from the routers' source, so that a new route is walked without being listed here.
fn paths(area: &str) -> Vec<String> {
    let read = |file: &str| std::fs::read_to_string(repository().join("src/web").join(file)).unwrap();
    let source = read(&format!("{area}/mod.rs"));
    let texts = format!("{source}{}", read("paths.rs"));
    let mut paths: Vec<String> =
        texts.split('"').filter(|text| text.starts_with(&format!("/{area}"))).map(str::to_owned).collect();
    paths.sort();
    paths.dedup();
    assert_eq!(paths.len(), source.matches("WebEndpoint::form(").count() + source.matches("gated(").count());
    paths.retain(|path| !["/account/link", "/account/setup", "/account/forgot"].contains(&path.as_str()));
    paths
}

/// Posts every action to `path`, with the hidden fields of `form`. Gives the statuses.
async fn post_everything(site: &Site, browser: &Browser, form: &Form, path: &str) -> Vec<u16> {
    let form = Form { action: site.url(&format!("{{auth}}{path}?name=alice&route={{app}}")), ..form.clone() };
    let mut statuses = Vec::new();
    for action in ACTIONS.split_whitespace() {
        let values = [
            ("do", action),
            ("username", "bob"),
            ("groups", "admins"),
            ("id", "admins"),
            ("name", "Changed"),
            ("sure", "yes"),
            ("action", "disable"),
            ("label", "Changed"),
        ];
        statuses.push(browser.submit(&form, &values).await.status);
    }
    statuses.dedup();
    statuses
}

async fn changes(site: &Site) -> Option<i64> {
    site.sql("SELECT (SELECT seq FROM feed_head) + (SELECT COUNT(*) FROM audit WHERE event NOT IN ('refused', 'app_opened'))").await
}

#[tokio::test]
async fn nobody_and_the_wrong_user_see_nothing_and_change_nothing() {
    let site = Site::start(&format!("{ONE_APP}{}", client("app", ""))).await;
    let (alice, bob, nobody) = (administrator(&site).await, site.signed_in("bob").await, site.browser());
    let bobs_form = bob.open(&site.url("{auth}/account")).await.form_for("save");
    let strangers_form = nobody.open(&site.url("{auth}/account")).await.form();
    let before = changes(&site).await;
    for path in [paths("account"), paths("admin")].concat() {
        let url = site.url(&format!("{{auth}}{path}?name=alice&client=app"));
        assert!(nobody.open(&url).await.is_sign_in(), "{path}");
        assert_eq!(post_everything(&site, &nobody, &strangers_form, &path).await, [303], "{path}");
        assert_eq!(alice.open(&url).await.status, 200, "{path}");
        assert_eq!(
            alice.send(alice.request(Method::GET, &url).header("sec-fetch-mode", "cors")).await.status,
            403,
            "{path}"
        );
        if path.starts_with("/admin") {
            bob.get(&url).await.assert_says(403, "You do not have access");
            assert_eq!(post_everything(&site, &bob, &bobs_form, &path).await, [403], "{path}");
        }
    }
    assert_eq!(changes(&site).await, before);
}

#[tokio::test]
async fn a_form_that_was_not_shown_to_this_user_on_this_site_changes_nothing() {
    let site = Site::start(ONE_APP).await;
    let (alice, bob, account) = (administrator(&site).await, site.signed_in("bob").await, site.url("{auth}/account"));
    let (own, bobs) = (alice.open(&account).await.form_for("save"), bob.open(&account).await.form_for("save"));
    let swapped = |name: &str| {
        let pick = |(key, value): &(String, String)| {
            (key.clone(), if key == name { bobs.value(name).unwrap().to_owned() } else { value.clone() })
        };
        Form { fields: own.fields.iter().map(pick).collect(), ..own.clone() }
    };
    let before = changes(&site).await;
    for form in [swapped("csrf"), swapped("shown_to"), Form { origin: site.url("{app}"), ..own.clone() }] {
        for path in [paths("account"), paths("admin")].concat() {
            let statuses = post_everything(&site, &alice, &form, &path).await;
            assert!(statuses == [403] || statuses == [303], "{path}: {statuses:?}");
        }
    }
    alice.get(&site.url("{auth}/admin/user?name=bob&do=disable")).await;
    assert_eq!(changes(&site).await, before);
    let page = alice.get(&account).await;
    assert!(page.header("content-security-policy").unwrap().starts_with("default-src 'none'"));
    assert_eq!(page.header("cross-origin-opener-policy"), Some("same-origin"));
}

#[tokio::test]
async fn the_console_follows_its_settings_and_a_lost_group_at_once() {
    let mut site = Site::start(&format!("{ONE_APP}[accounts]\nadmin_group = 'staff'")).await;
    let (alice, console) = (site.browser(), site.url("{auth}/admin/groups?q=x"));
    let page = alice.sign_in(&console, "alice").await;
    assert_eq!((page.status, &page.url), (200, &console));
    site.reload(&format!("{ONE_APP}[accounts]\nadmin_group = 'staff'\nadmin_requires_mfa = true")).await;
    alice.open(&console).await.assert_says(200, "Add a second factor");
    site.run(&["user", "set", "alice", "--remove-group", "staff"]).await.success();
    assert_eq!(alice.open(&console).await.status, 403);
}
