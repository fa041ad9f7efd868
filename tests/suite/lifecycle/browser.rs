//! The console in a real browser. The pictures in the docs are the screenshots that this test saves.
//!
//! One store is enough: these are about another program.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::json;

use super::mailbox::Mailbox;
use crate::accounts::browser::inspect;
use crate::gateway::route;
use crate::harness::{Chromium, Site, free_port};
use crate::provider::kit::client;
use crate::sources::try_password;

const STAFF: &str = "Login;Full name;E-mail;Groups;Expires
carol;Carol Example;carol@example.com;staff, finance;
dave;Dave Example;dave@example.com;staff;
erin;Erin Example;erin@example.com;contractors;2099-06-30
frank;Frank Example;frank@example.com;staff, support;
grace;Grace Example;grace@example.com;staff, finance;
heidi;Heidi Example;heidi@example.com;support;
";

#[tokio::test]
#[ignore = "needs Chromium and axe-core: run scripts/test"]
async fn axe_finds_no_violation_in_the_console() {
    let mut site = Site::start("").await;
    let apps = [
        route("{app}", "name = 'Wiki'\nallow = ['group:staff', 'group:admins']\ndeny = ['user:dave']"),
        route("{app}/static", "allow = ['anyone']"),
        route("{other}", "name = 'Ledger'\nallow = ['group:finance']\nrequire_mfa = true"),
        route("{other}/help", &format!("name = 'Help desk'\nto = 'http://127.0.0.1:{}'", free_port())),
        client("app", "name = 'Dashboards'"),
    ];
    site.configure(&format!("{}{}", apps.concat(), Mailbox::new(&site).table()));
    site.crash_and_restart().await;
    site.run(&["user", "set", "alice", "--add-group", "admins", "--claim", "locale=en"]).await.success();
    // A working day's sign-ins, for the chart.
    let entry = |hours_ago: u64, number: u64| {
        let at =
            (SystemTime::now() - Duration::from_secs(hours_ago * 3600)).duration_since(UNIX_EPOCH).unwrap().as_millis();
        let event = if number == 5 { "sign_in_failed" } else { "signed_in" };
        format!("('{at:012x}{number}', {at}, '{event}', 'bob', '192.0.2.7', 'bob', 'pwd')")
    };
    let by_hour = (1..).zip([4, 6, 5, 3, 7, 11, 9, 4, 2, 1, 0, 0, 0, 1, 0, 0, 1, 1, 2, 2, 3, 5, 4]);
    let entries: Vec<String> =
        by_hour.flat_map(|(hour, count)| (0..count).map(move |number| entry(hour, number))).collect();
    site.sql(&format!(
        "INSERT INTO audit (id, at, event, actor, address, subject, detail) VALUES {}",
        entries.join(",")
    ))
    .await;
    site.signed_in("bob").await;
    try_password(&site, "bob", "a wrong guess").await;
    let chromium = Chromium::start().await;
    chromium.open(&site.url("{auth}/account/forgot")).await;
    inspect(&chromium, "forgot", "You will be sent a link").await;
    chromium.open(&site.url("{app}/")).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Hello, alice").await;

    chromium.open(&site.url("{auth}/admin/import")).await;
    for (content, name, text) in [
        ("Login;E-mail\nbob;nowhere\n", "admin-import", "What to correct"),
        (STAFF, "admin-import-preview", "Nothing is imported yet"),
    ] {
        site.write("staff.csv", content);
        chromium.find("[type=file]").await.send_keys(site.path("staff.csv").to_str().unwrap()).await.unwrap();
        chromium.click("form[enctype] button").await;
        inspect(&chromium, name, text).await;
    }
    chromium.click("main form button").await;
    chromium.wait_for_text("Users imported: 6").await;

    for (name, path, text) in [
        ("launcher", "/account", "Help desk"),
        ("admin-groups", "/admin/groups", "contractors"),
        ("admin-sessions", "/admin/sessions", "This browser"),
        ("admin-apps", "/admin/apps", "Dashboards"),
        ("admin-audit", "/admin/audit", "alice opened"),
        ("admin-overview", "/admin/overview", "Needs attention"),
        ("admin-user", "/admin/user?name=alice", "Delete the account"),
    ] {
        chromium.open(&site.url(&format!("{{auth}}{path}"))).await;
        inspect(&chromium, name, text).await;
    }
    chromium.click(".danger button").await;
    inspect(&chromium, "admin-confirm", "Delete alice?").await;

    chromium.open(&site.url("{auth}/admin/apps")).await;
    chromium.click("table a[href*='app.localhost']").await;
    chromium.fill("[name=username]", "dave\n").await;
    inspect(&chromium, "admin-app", "Refused").await;

    chromium.open(&site.url("{auth}/admin")).await;
    inspect(&chromium, "admin-users", "Alice Liddell").await;
    chromium.click("[data-ticks-all]").await;
    assert_eq!(chromium.script("return document.querySelectorAll('[name=ids]:checked').length").await, 8);

    chromium.open(&site.url("{auth}/admin/provisioning")).await;
    chromium.fill("[name=label]", "hr\n").await;
    inspect(&chromium, "admin-provisioning", "The new token").await;
    chromium.devtools("Browser.grantPermissions", json!({ "permissions": ["clipboardReadWrite"] })).await;
    chromium.click(".copy button").await;
    chromium.wait_for_text("Copied").await;
    let copied = chromium.script("return navigator.clipboard.readText()").await;
    assert_eq!(copied, chromium.find(".copy code").await.text().await.unwrap());
}
