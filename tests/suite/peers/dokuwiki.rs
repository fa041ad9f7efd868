//! `examples/dokuwiki`: Debian's DokuWiki behind the gateway, in Chromium.

use super::example;
use crate::harness::{Chromium, Output, Process, Site, free_port, pause, program};

async fn start() -> (Site, Process, Chromium) {
    let port = free_port();
    let site = example::launch(Site::new().await, "dokuwiki", &[(8000, port)], "").await;
    let wiki = Process::serving(&mut example::command(&site, program("sh"), &["serve"]), port).await;
    store_login(&site, "alice", "editor").await;
    (site, wiki, Chromium::start().await)
}

async fn store_login(site: &Site, user: &str, login: &str) {
    let set = site.command(&["credential", "set", "dokuwiki", "--user", user, "--login", login, "--password-stdin"]);
    Output::of(set, &format!("{login}-password")).await.success();
}

#[tokio::test]
#[ignore = "needs DokuWiki and Chromium: run scripts/test"]
async fn an_edit_submitted_after_the_session_expired_is_saved_once() {
    let (mut site, wiki, chromium) = start().await;
    let text = "Déjà écrit & not lost: 100% + more";
    chromium.open(&site.url("{app}/doku.php?id=notes&do=edit")).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Wiki Editor").await;
    chromium.fill("#wiki__text", text).await;

    // The limit is short only while the session is meant to run out, so a slow machine cannot expire the next one.
    let config = std::fs::read_to_string(site.path("guichet.toml")).unwrap();
    site.reload(&format!("{config}\n[session]\nidle = \"1s\"")).await;
    pause(3000).await;
    chromium.click("#edbtn__save").await;
    chromium.find("[name=password]").await;
    let page = site.path("wiki/pages/notes.txt");
    assert!(!page.exists());
    site.reload(&config).await;

    chromium.sign_in("alice").await;
    chromium.wait_for_text(text).await;
    chromium.screenshot("dokuwiki").await;
    chromium.driver.refresh().await.unwrap();
    chromium.wait_for_text(text).await;
    assert_eq!(std::fs::read_to_string(page).unwrap(), text);
    let changes = std::fs::read_to_string(site.path("wiki/meta/notes.changes")).unwrap();
    let authors: Vec<_> = changes.lines().map(|change| change.split('\t').nth(4).unwrap()).collect();
    assert_eq!(authors, ["editor"]);
    assert_eq!(wiki.log().matches("POST /doku.php").count(), 1, "DokuWiki would hide a second, equal save");
}

#[tokio::test]
#[ignore = "needs DokuWiki and Chromium: run scripts/test"]
async fn the_next_user_of_a_browser_gets_their_own_account() {
    let (site, _wiki, chromium) = start().await;
    let home = site.url("{app}/doku.php");
    chromium.open(&home).await;
    chromium.sign_in("alice").await;
    chromium.wait_for_text("Wiki Editor").await;

    chromium.open(&site.url("{app}/.guichet/logout")).await;
    chromium.open(&home).await;
    chromium.sign_in("bob").await;
    chromium.fill("[name=login]", "reviewer").await;
    chromium.fill("[name=password]", "reviewer-password").await;
    chromium.click("button[type=submit]").await;
    chromium.wait_for_text("Wiki Reviewer").await;
}
