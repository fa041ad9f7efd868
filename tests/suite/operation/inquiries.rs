//! Asking about a user, and about who used an app.

use serde_json::{Value, json};

use crate::accounts::CodeApp;
use crate::gateway::route;
use crate::harness::{Cluster, Site, eventually};
use crate::provider::kit::{Party, client};
use crate::sources::try_password;

fn config() -> String {
    let routes = [
        route("{app}", "name = 'Wiki'"),
        route("{app}/admin", "allow = ['group:staff']"),
        route("{other}", "allow = ['group:staff']"),
    ];
    routes.concat() + &client("app", "allow = ['user:alice']")
}

async fn json_of(site: &Site, arguments: &str) -> Value {
    let arguments: Vec<&str> = arguments.split(' ').chain(["--json"]).collect();
    serde_json::from_str(&site.run(&arguments).await.success()).unwrap()
}

/// Who opened what, in order.
async fn openings(site: &Site, filters: &str) -> Vec<String> {
    let entries = json_of(site, format!("audit list --event app_opened {filters}").trim()).await;
    let line = |entry: &Value| format!("{} {}", entry["user"].as_str().unwrap(), entry["detail"].as_str().unwrap());
    entries.as_array().unwrap().iter().rev().map(line).collect()
}

#[tokio::test]
async fn user_show_tells_all_about_one_user() {
    let site = Site::start(&config()).await;
    let seed = CodeApp::enrol(&site, &site.signed_in("alice").await).await.seed;
    let alice = json_of(&site, "user show ALICE").await;
    assert_eq!(
        (&alice["status"], &alice["groups"], &alice["source"]),
        (&json!("active"), &json!(["staff"]), &json!(null))
    );
    assert_eq!((&alice["factors"][0]["kind"], &alice["recovery_codes"]), (&json!("totp"), &json!(10)));
    assert!(alice["last_sign_in"].is_string() && alice["locked_until"].is_null());
    assert_eq!(alice["sessions"].as_array().unwrap().len(), 1);
    assert_eq!(alice["apps"], json!(["client app", "{app} (Wiki)", "{app}/admin", "{other}"].map(|app| site.url(app))));
    assert!(!alice.to_string().contains(&seed));

    for _ in 0..5 {
        try_password(&site, "bob", "wrong").await;
    }
    let bob = site.run(&["user", "show", "bob"]).await.success();
    for line in
        ["source          local\n", "last sign-in    -\n", "lockout         until 20", "apps            {app} (Wiki)\n"]
    {
        assert!(bob.contains(&site.url(line)), "{bob}");
    }
    site.run(&["user", "disable", "bob"]).await.success();
    assert_eq!(json_of(&site, "user show bob").await["apps"], json!([]));
    assert!(site.run(&["user", "show", "nobody"]).await.failure().contains("nobody"));
}

#[tokio::test]
async fn each_session_and_app_has_one_entry_which_filters_find() {
    let mut site = Site::start(&config()).await;
    let (alice, bob) = (site.signed_in("alice").await, site.signed_in("bob").await);
    for url in ["{app}/admin", "{other}/", "{app}/again", "{other}/again"] {
        alice.open(&site.url(url)).await.assert_says(200, "Hello, alice");
    }
    assert_eq!(bob.open(&site.url("{other}/")).await.status, 403);
    Party::new(&site, "app").obtain(&alice, &[]).await;
    // A new process has forgotten what it recorded.
    site.stop().await;
    site.serve().await;
    assert_eq!(alice.reconnected(&site.authority).fetch(&site.url("{app}/")).await.status, 200);
    site.stop().await;

    let all =
        ["alice {app} (Wiki)", "bob {app} (Wiki)", "alice {other}", "alice client app"].map(|line| site.url(line));
    assert_eq!(openings(&site, "").await, all);
    assert_eq!(openings(&site, "--app WIKI --since 7d").await, all[..2]);
    assert_eq!(openings(&site, "--app {other}/").await, all[2..3]);
    assert_eq!(openings(&site, "--user BOB --until 2999-01-01").await, all[1..2]);
    for filters in ["--until 1h", "--since 2999-01-01T10:00:00+02:00", "--app %", "--user nobody"] {
        assert_eq!(openings(&site, filters).await, [""; 0], "{filters}");
    }
    let at_other = json_of(&site, "audit list --app other.localhost --user bob").await;
    assert_eq!((&at_other[0]["event"], at_other.as_array().unwrap().len()), (&json!("refused"), 1));
    assert!(site.run(&["audit", "list", "--since", "monday"]).await.stderr.contains("write it as 2026-03-09"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn nodes_that_both_serve_a_session_record_its_app_once() {
    let mut cluster = Cluster::start(2, &config()).await;
    let browser = cluster.site.signed_in("alice").await;
    for _ in 0..4 {
        assert_eq!(browser.fetch(&cluster.site.url("{app}/")).await.status, 200);
    }
    eventually("it is recorded", async || !openings(&cluster.site, "").await.is_empty()).await;
    for node in &mut cluster.nodes {
        node.process().signal("TERM");
        node.process().exit_code().await;
    }
    assert_eq!(openings(&cluster.site, "").await.len(), 1);
}

#[tokio::test]
async fn a_command_that_makes_two_users_share_an_address_says_so() {
    let site = Site::start("").await;
    let unshared = site.run(&["user", "set", "alice", "--email", "Alice@example.com"]).await;
    assert_eq!((unshared.code, unshared.stderr.as_str()), (0, ""));
    for (command, name) in [("set", "bob"), ("invite", "carol")] {
        let output = site.run(&["user", command, name, "--email", "ALICE@example.com"]).await;
        assert!(output.code == 0 && output.stderr.contains("shares ALICE@example.com with alice"), "{output:?}");
    }
}
