//! A new name for a user. Apps know people by their names, so an old one goes to nobody else by accident.

use crate::gateway::{ONE_APP, until_refused};
use crate::harness::{Output, PASSWORD, Site};
use crate::sources::{listed, try_password};

#[tokio::test]
async fn a_renamed_user_keeps_their_id_and_their_old_name_until_it_is_freed() {
    let site = Site::start(ONE_APP).await;
    let (alice, before) = (site.signed_in("alice").await, listed(&site, "alice").await.unwrap());
    site.run(&["user", "rename", "alice", "aliddell"]).await.success();
    until_refused(&site, &alice).await;
    try_password(&site, "aliddell", PASSWORD).await.assert_says(200, "Hello, aliddell");
    try_password(&site, "alice", PASSWORD).await.assert_says(401, "is wrong");
    let after = listed(&site, "aliddell").await.unwrap();
    assert_eq!((&after["id"], &after["groups"]), (&before["id"], &before["groups"]));

    let add = async || Output::of(site.command(&["user", "add", "Alice", "--password-stdin"]), PASSWORD).await;
    assert!(add().await.failure().contains("user free-name"));
    for (name, says) in [("ALICE", "user free-name"), ("aliddell", "another user has"), ("a,b", "letters")] {
        assert!(site.run(&["user", "rename", "bob", name]).await.failure().contains(says), "{name}");
    }
    for (old, new) in [("aliddell", "alice"), ("alice", "aliddell")] {
        site.run(&["user", "rename", old, new]).await.success();
    }
    site.run(&["user", "free-name", "alice"]).await.success();
    add().await.success();
    assert!(site.run(&["user", "free-name", "bob"]).await.failure().contains("no renamed user"));
}

#[tokio::test]
async fn a_users_history_follows_them_and_not_their_name() {
    let site = Site::start(ONE_APP).await;
    let admin = super::administrator(&site).await;
    site.signed_in("bob").await;
    site.run(&["user", "rename", "bob", "robert"]).await.success();
    let listed = site.run(&["audit", "list", "--user", "robert", "--event", "signed-in"]).await.success();
    assert!(listed.contains("signed_in"), "{listed}");

    site.add_user("joanna", &[]).await;
    site.add_user("jo", &[]).await;
    site.run(&["user", "remove", "jo"]).await.success();
    site.run(&["user", "rename", "joanna", "jo"]).await.success();
    let history = admin.get(&site.url("{auth}/admin/user?name=jo")).await;
    assert!(history.body.contains("joanna") && !history.body.contains("was deleted"), "{history:?}");
}
