//! The audit log holds real changes, each with its change, and no flood pushes other entries out.

use super::{audited, break_table};
use crate::accounts::{act, administrator, is_in};
use crate::gateway::ONE_APP;
use crate::harness::{Site, eventually};
use crate::sources::listed;

#[tokio::test]
async fn what_changes_nothing_is_not_audited() {
    let site = Site::start(ONE_APP).await;
    let (alice, bob) = (administrator(&site).await, site.signed_in("bob").await);
    let count = "SELECT (SELECT seq FROM feed_head) + (SELECT COUNT(*) FROM audit WHERE event <> 'app_opened')";
    let before = site.sql(count).await;
    for action in ["revoke_consent", "end_session", "revoke_token", "forget_login", "save"] {
        assert_eq!(act(&site, &bob, "/account", "save", &[("do", action), ("id", "x")]).await.status, 200, "{action}");
    }
    for action in ["enable", "unlock", "rename", "save", "add_group"] {
        let values = [("do", action), ("groups", "staff"), ("username", "alice")];
        assert_eq!(act(&site, &alice, "/admin/user?name=alice", "save", &values).await.status, 200, "{action}");
    }
    assert_eq!(site.sql(count).await, before);
}

#[tokio::test]
async fn a_change_whose_entry_cannot_be_stored_is_not_made() {
    let site = Site::start(&crate::gateway::route("{app}", "accept_tokens = true")).await;
    let (bob, before) = (site.signed_in("bob").await, listed(&site, "bob").await);
    break_table(&site, "audit").await;
    for command in [
        &["user", "set", "bob", "--add-group", "admins"][..],
        &["user", "disable", "bob"],
        &["user", "rename", "bob", "robert"],
        &["user", "link", "bob"],
        &["user", "invite", "carol"],
        &["token", "create", "--user", "bob", "--url", "{app}"],
        &["scim", "create-token", "hr"],
        &["key", "rotate"],
    ] {
        assert!(site.run(command).await.failure().contains("broken"), "{command:?}");
    }
    let made = "SELECT (SELECT COUNT(*) FROM links) + (SELECT COUNT(*) FROM personal_tokens) + (SELECT COUNT(*) FROM scim_tokens)";
    assert_eq!(
        (listed(&site, "bob").await, listed(&site, "carol").await, site.sql(made).await),
        (before, None, Some(0))
    );
    assert!(is_in(&site, &bob).await);
}

#[tokio::test]
async fn a_flood_is_trimmed_and_takes_no_other_entry_with_it() {
    let mut site = Site::start(ONE_APP).await;
    site.stop().await;
    let now = crate::provider::kit::now() * 1000;
    site.sql(&format!(
        "WITH RECURSIVE n(i) AS (SELECT 100000 UNION ALL SELECT i + 1 FROM n WHERE i < 200599)
         INSERT INTO audit (id, at, event, actor, address, subject, detail)
         SELECT 'f' || i, {now}, CASE WHEN i < 110600 THEN 'user_changed' ELSE 'signed_in' END, 'bob', '',
                CASE WHEN i < 110600 THEN 'bob' ELSE 'u' || (i % 100) END, '' FROM n"
    ))
    .await;
    site.serve().await;
    let flood = "SELECT COUNT(*) FROM audit WHERE event = 'user_changed'";
    eventually("the flood is trimmed", async || site.sql(flood).await == Some(10_000)).await;
    assert_eq!(site.sql("SELECT COUNT(*) FROM audit WHERE id = 'f110599' OR event = 'signed_in'").await, Some(90_001));
    assert_eq!(audited(&site, "user_added").await.len(), 2);
    // A search reads the log in windows, and goes on through those that hold nothing.
    assert_eq!(site.run(&["audit", "list", "--search", "+staff"]).await.success().lines().count(), 2);
}

#[tokio::test]
async fn no_name_breaks_or_drives_the_terminal() {
    let site = Site::start(ONE_APP).await;
    let groups: Vec<String> = (0..1000).map(|number| format!("--add-group={number:064}")).collect();
    let arguments: Vec<&str> = ["user", "set", "bob", "--name", "Bob\u{202e}nimda"]
        .into_iter()
        .chain(groups.iter().map(String::as_str))
        .collect();
    site.run(&arguments).await.success();
    site.sql("UPDATE users SET email = 'a\u{9b}2J\u{2066}@example.com' WHERE name = 'alice'").await;
    for command in [
        "user list",
        "user list --json",
        "user show bob",
        "user show alice --json",
        "audit list",
        "explain {app} --user alice --json",
    ] {
        let shown = site.run(&Vec::from_iter(command.split(' '))).await.success();
        assert!(!shown.contains(['\u{202e}', '\u{9b}', '\u{2066}']), "{command}");
    }
    assert!(site.run(&["user", "list"]).await.success().lines().filter(|line| line.len() > 300).count() == 1);
    assert_eq!(listed(&site, "bob").await.unwrap()["display_name"], "Bob\u{202e}nimda");
}
