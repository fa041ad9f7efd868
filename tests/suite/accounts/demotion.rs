//! What an administrator has made is listed when they are one no longer, and can be revoked.

use http::Method;
use serde_json::Value;

use super::{act, administrator};
use crate::gateway::ONE_APP;
use crate::harness::{Browser, Site};
use crate::lifecycle::scim::Scim;

const WARNING: &str = "bob is no longer an administrator";

/// alice and bob are administrators, and each has made a SCIM token and a link. Gives her browser, then his and hers.
async fn start() -> (Site, Browser, [(Scim, String); 2]) {
    let site = Site::start(ONE_APP).await;
    let alice = administrator(&site).await;
    site.run(&["user", "set", "bob", "--add-group", "admins"]).await.success();
    let make = async |browser: &Browser, name: &str| {
        let token =
            act(&site, browser, "/admin/provisioning", "create_token", &[("label", name)]).await.secrets().remove(0);
        let link = act(&site, browser, "/admin/invite", "invite", &[("username", name)]).await.secrets().remove(0);
        (Scim::with_token(&site, &token), link)
    };
    let made = [make(&site.signed_in("bob").await, "his").await, make(&alice, "hers").await];
    (site, alice, made)
}

async fn statuses(site: &Site, (scim, link): &(Scim, String)) -> (u16, u16) {
    (scim.send(Method::GET, "Users", Value::Null).await.status, site.browser().get(link).await.status)
}

#[tokio::test]
async fn the_console_lists_it_and_offers_to_revoke_it() {
    let (site, alice, [his, hers]) = start().await;
    alice.open(&site.url("{auth}/admin/provisioning")).await.assert_says(200, "Made by bob");
    assert!(!alice.open(&site.url("{auth}/admin/overview")).await.body.contains(WARNING));

    let demoted = act(&site, &alice, "/admin/user?name=bob", "remove_group", &[("id", "admins")]).await;
    demoted.assert_says(200, WARNING);
    alice.open(&site.url("{auth}/admin/overview")).await.assert_says(200, WARNING);
    let review = demoted.attributes("a", "href").into_iter().find(|link| link.contains("/admin/issued")).unwrap();
    let page = alice.get(&review).await;
    page.assert_says(200, "Invitation and reset links: 1");
    assert!(page.body.contains(">his<") && !page.body.contains(">hers<"));
    assert_eq!(statuses(&site, &his).await, (200, 200));

    let done = alice.follow(alice.submit(&page.form_for("revoke_issued"), &[]).await).await;
    assert!(done.status == 200 && !done.body.contains(WARNING));
    assert_eq!((statuses(&site, &his).await, statuses(&site, &hers).await), ((401, 410), (200, 200)));
}

#[tokio::test]
async fn so_does_each_command_that_takes_the_console_away() {
    for command in ["user set bob --remove-group admins", "user disable bob", "user remove bob"] {
        let (site, alice, [his, hers]) = start().await;
        let told = site.run(&Vec::from_iter(command.split(' '))).await.stderr;
        assert!(
            told.contains("the SCIM token \"his\"; 1 link for his") && told.contains("revoke-issued bob"),
            "{told}"
        );
        alice.open(&site.url("{auth}/admin")).await.assert_says(200, WARNING);

        site.run(&["user", "revoke-issued", "bob"]).await.success();
        assert_eq!((statuses(&site, &his).await, statuses(&site, &hers).await), ((401, 410), (200, 200)));
        assert!(site.run(&["user", "revoke-issued", "bob"]).await.failure().contains("no SCIM token or link"));
    }
}
