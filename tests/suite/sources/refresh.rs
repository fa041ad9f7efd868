//! What a change in the directory, or its absence, does to those who are signed in.

use super::slapd::{Slapd, group_dn, person, person_dn, usual_entries};
use super::{groups_at_app, listed, try_password};
use crate::accounts::is_in;
use crate::gateway::streams::{assert_echoes, socket};
use crate::gateway::{ONE_APP, route, until_refused};
use crate::harness::{PASSWORD, Site, Wire, eventually, pause};
use crate::provider::kit::{OFFLINE, Party, client};

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn leaving_a_group_closes_an_open_connection() {
    let slapd = Slapd::start(&usual_entries()).await;
    let site = Site::start(&format!("{}{}", route("{app}", "allow = ['group:staff']"), slapd.table(""))).await;
    let carol = site.signed_in("carol").await;
    let mut wire = socket(&site, &carol, "/").await;
    let feed_head = site.sql("SELECT seq FROM feed_head").await;
    pause(1000).await;
    assert_echoes(&mut wire).await;
    assert_eq!(site.sql("SELECT seq FROM feed_head").await, feed_head, "a refresh that finds no change writes none");

    slapd.modify(&group_dn("staff"), "delete", "member", &person_dn("carol")).await;
    wire.read_to_end().await;
    assert_eq!(carol.fetch(&site.url("{app}/")).await.status, 403);
    assert!(site.run(&["audit", "list"]).await.success().contains("-staff"));
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_locked_expired_filtered_or_deleted_entry_or_a_new_password_ends_sessions_and_tokens() {
    let names = ["locked", "expired", "filtered", "deleted", "changed", "guessed"];
    let slapd = Slapd::start(&names.map(|name| person(name, "objectClass: shadowAccount")).concat()).await;
    let table = slapd.table("user_filter = '(&(objectClass=person)(!(title=gone)))'");
    let site = Site::start(&format!("{ONE_APP}{}{table}", client("app", ""))).await;
    let (app, mut held) = (Party::new(&site, "app"), Vec::new());
    for name in names {
        let browser = site.signed_in(name).await;
        let asked = app.send(&browser, &[OFFLINE, &[("prompt", "consent")]].concat()).await;
        let token = app.exchange(&app.reply(&app.press(&browser, &asked, "decision", "allow").await)).await.refresh();
        assert!(app.is_active(&token).await);
        held.push((browser, token));
    }
    slapd.modify(&person_dn("guessed"), "add", "pwdAccountLockedTime", "20260101000000Z").await;
    slapd.modify(&person_dn("locked"), "add", "pwdAccountLockedTime", "000001010000Z").await;
    slapd.modify(&person_dn("expired"), "add", "shadowExpire", "1").await;
    slapd.modify(&person_dn("filtered"), "add", "title", "gone").await;
    slapd.modify(&person_dn("changed"), "replace", "userPassword", "another password").await;
    slapd.change(&format!("dn: {}\nchangetype: delete\n", person_dn("deleted"))).await;
    let (guessed, _) = held.pop().unwrap();
    for (browser, token) in &held {
        until_refused(&site, browser).await;
        assert!(!app.is_active(token).await);
    }
    assert!(is_in(&site, &guessed).await);
    try_password(&site, "expired", PASSWORD).await.assert_says(403, "may not sign in");
    try_password(&site, "changed", "another password").await.assert_says(200, "Hello, changed");
    assert!(site.run(&["user", "enable", "expired"]).await.failure().contains("until directory:corp lets them in"));

    slapd.modify(&person_dn("expired"), "delete", "shadowExpire", "1").await;
    try_password(&site, "expired", PASSWORD).await.assert_says(200, "Hello, expired");
    assert!(!is_in(&site, &held[1].0).await);
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_directory_that_is_down_is_no_wrong_password_and_takes_no_group_away() {
    let mut slapd = Slapd::start(&usual_entries()).await;
    let mut site = Site::start(&format!("{ONE_APP}{}", slapd.table(""))).await;
    let carol = site.signed_in("carol").await;
    slapd.stop();
    site.process().wait_for_log("cannot refresh the accounts of directory:corp").await;
    for _ in 0..7 {
        try_password(&site, "carol", PASSWORD).await.assert_says(503, "your password was not checked");
    }
    assert_eq!(site.sql("SELECT COUNT(*) FROM guesses").await, Some(0));
    assert_eq!(groups_at_app(&site, &carol).await, "staff");
    try_password(&site, "alice", PASSWORD).await.assert_says(200, "Hello, alice");

    slapd.resume().await;
    site.process().wait_for_log("can refresh the accounts of directory:corp again").await;
    try_password(&site, "carol", PASSWORD).await.assert_says(200, "Hello, carol");

    // Users can be found and groups cannot.
    site.reload(&format!("{ONE_APP}{}", slapd.table("group_base = 'ou=typo,dc=example,dc=test'"))).await;
    site.process().wait_for_log("noSuchObject").await;
    try_password(&site, "carol", PASSWORD).await.assert_says(503, "cannot be reached");
    assert_eq!(
        site.sql("SELECT COUNT(*) FROM guesses WHERE clear_at > (SELECT MAX(at) FROM audit) + 200000").await,
        Some(0)
    );
    assert_eq!(groups_at_app(&site, &carol).await, "staff");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_locked_entry_is_kept_out_while_groups_cannot_be_read() {
    let slapd = Slapd::start(&(person("kept", "") + &person("locked", ""))).await;
    let mut site = Site::start(&format!("{ONE_APP}{}", slapd.table(""))).await;
    let (kept, locked) = (site.signed_in("kept").await, site.signed_in("locked").await);
    site.reload(&format!("{ONE_APP}{}", slapd.table("group_base = 'ou=typo,dc=example,dc=test'"))).await;
    slapd.modify(&person_dn("locked"), "add", "pwdAccountLockedTime", "000001010000Z").await;
    until_refused(&site, &locked).await;
    assert!(is_in(&site, &kept).await);
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_server_that_lags_behind_a_new_password_signs_nobody_in_with_the_old_one() {
    let slapd = Slapd::start(&person("carol", "description: 200")).await;
    let table = slapd.table("attributes = { password_changed = 'description' }");
    let site = Site::start(&format!("{ONE_APP}{table}")).await;
    site.signed_in("carol").await;
    slapd.modify(&person_dn("carol"), "replace", "description", "100").await;
    assert!(try_password(&site, "carol", PASSWORD).await.is_sign_in());
    slapd.modify(&person_dn("carol"), "delete", "description", "100").await;
    try_password(&site, "carol", PASSWORD).await.assert_says(200, "Hello, carol");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn a_sign_in_that_is_under_way_when_its_directory_is_removed_fails() {
    let slapd = Slapd::start(&usual_entries()).await;
    let mut site = Site::start(&format!("{ONE_APP}{}", slapd.table(""))).await;
    let browser = site.browser();
    let form = browser.open(&site.url("{app}/")).await.form();
    let mut body = form_urlencoded::Serializer::new(String::new());
    body.extend_pairs(form.fields.iter().filter(|(name, _)| !["username", "password"].contains(&name.as_str())));
    let body = body.extend_pairs([("username", "carol"), ("password", PASSWORD)]).finish();
    let mut wire = Wire::announce_form(&site, &browser, &form, body.len()).await;
    site.reload(ONE_APP).await;
    wire.send(body).await;
    assert_eq!(wire.status().await, 403);
    site.process().wait_for_log("its source was removed").await;
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn what_an_administrator_adds_or_forbids_stays_and_what_the_directory_gives_is_not_theirs_to_change() {
    let slapd = Slapd::start(&usual_entries()).await;
    let site = Site::start(&format!("{ONE_APP}{}", slapd.table(""))).await;
    let carol = site.signed_in("carol").await;
    site.run(&["user", "set", "carol", "--add-group", "extra"]).await.success();
    for change in [["--remove-group", "staff"], ["--email", "boss@example.test"]] {
        let refused = site.run(&[&["user", "set", "carol"], &change[..]].concat()).await.failure();
        assert!(refused.contains("comes from directory:corp"), "{refused}");
    }
    slapd.modify(&person_dn("carol"), "replace", "mail", "not an address").await;
    slapd.modify(&group_dn("staff"), "delete", "member", &person_dn("carol")).await;
    eventually("the group is gone", async || groups_at_app(&site, &carol).await == "extra").await;
    eventually("the address is gone", async || listed(&site, "carol").await.unwrap()["email"].is_null()).await;

    site.run(&["user", "disable", "carol"]).await.success();
    slapd.modify(&group_dn("staff"), "add", "member", &person_dn("carol")).await;
    try_password(&site, "carol", PASSWORD).await.assert_says(403, "may not sign in");
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn the_accounts_of_a_removed_directory_are_kept_out_after_a_reload_or_a_restart() {
    let slapd = Slapd::start(&usual_entries()).await;
    let with_directory = format!("{ONE_APP}{}", slapd.table(""));
    let mut site = Site::start(&with_directory).await;
    let carol = site.signed_in("carol").await;
    site.reload(ONE_APP).await;
    until_refused(&site, &carol).await;

    site.reload(&with_directory).await;
    let carol = site.signed_in("carol").await;
    assert!(is_in(&site, &carol).await);
    site.configure(ONE_APP);
    site.crash_and_restart().await;
    assert!(!is_in(&site, &carol).await);
}

#[tokio::test]
#[ignore = "needs slapd: run scripts/test"]
async fn two_directories_keep_their_users_apart() {
    let (mut first, second) = (Slapd::start(&usual_entries()).await, Slapd::start(&person("carol", "")).await);
    let tables = first.table("") + &second.table("name = 'partner'\nname_suffix = '@partner'");
    let site = Site::start(&format!("{ONE_APP}{tables}")).await;
    assert_eq!(groups_at_app(&site, &site.signed_in("carol").await).await, "staff");
    first.stop();
    try_password(&site, "carol", PASSWORD).await.assert_says(503, "cannot be reached");
    try_password(&site, "carol@partner", PASSWORD).await.assert_says(200, "Hello, carol@partner");
    assert_eq!(site.app.last().header("remote-groups").unwrap_or_default(), "");
}
