//! The consent page: what it says, what is remembered, and whose answer counts.

use super::kit::{Party, SILENT, client, public_client, start, start_signed_in};
use crate::harness::{Browser, Page, Site};

const ASKING: &str = "consent = true\nname = \"Photo <Lab>\"\nscopes = [\"albums\"]\nextra_claims = [\"team\"]";

/// alice is signed in, and the client `asking` has not been allowed anything.
async fn asking() -> (Site, Party, Browser) {
    let (site, _, browser) = start_signed_in(&(client("app", "") + &client("asking", ASKING))).await;
    let party = Party::new(&site, "asking");
    (site, party, browser)
}

async fn allow(party: &Party, browser: &Browser, page: &Page) {
    party.reply(&party.press(browser, page, "decision", "allow").await).code();
}

#[tokio::test]
async fn the_page_names_the_client_the_user_and_all_that_is_asked() {
    let (_site, party, browser) = asking().await;
    let scope = ("scope", "openid profile email offline_access albums unknown");
    let page = party.send(&browser, &[scope, ("claims", r#"{"id_token":{"phone_number":null,"email":null}}"#)]).await;
    let items = ["recognise", "your name", "e-mail", "after you sign out", "“albums”", "“phone_number”", "“team”"];
    for said in items.into_iter().chain(["Allow Photo <Lab>?", "signed in as alice"]) {
        page.assert_says(200, said);
    }
    assert_eq!(page.body.matches("<li>").count(), items.len());
    assert!(!page.body.contains("<Lab>") && page.header("x-frame-options") == Some("DENY"));
}

#[tokio::test]
async fn consent_is_remembered_for_that_user_and_asked_again_for_more() {
    let (site, party, browser) = asking().await;
    allow(&party, &browser, &party.send(&browser, &[("scope", "openid email")]).await).await;
    party.ask(&browser, SILENT).await.code();
    party.sign_in(&site.browser(), "alice", &[("scope", "email")]).await.code();
    for more in [("scope", "openid email groups"), ("claims", r#"{"userinfo":{"name":null}}"#)] {
        assert_eq!(party.ask(&browser, &[("prompt", "none"), more]).await.error(), "consent_required");
    }
    party.send(&browser, &[("prompt", "consent")]).await.assert_says(200, "Allow Photo");
    let bobs = site.browser();
    party.enter_password(&bobs, &party.send(&bobs, &[]).await, "bob").await.assert_says(200, "Allow Photo");
}

#[tokio::test]
async fn a_refusal_gives_access_denied_and_grants_nothing() {
    let (_site, party, browser) = asking().await;
    let page = party.send(&browser, &[]).await;
    assert_eq!(party.reply(&party.press(&browser, &page, "decision", "deny").await).error(), "access_denied");
    assert_eq!(party.ask(&browser, SILENT).await.error(), "consent_required");
}

#[tokio::test]
async fn an_old_page_neither_consents_for_the_next_user_nor_loses_its_refusal() {
    let (site, party, browser) = asking().await;
    let shown_to_alice = party.send(&browser, &[]).await;
    site.run(&["session", "revoke", "--user", "alice"]).await.success();
    Party::new(&site, "app").sign_in(&browser, "bob", &[]).await.code();
    let shown_to_bob = party.press(&browser, &shown_to_alice, "decision", "allow").await;
    shown_to_bob.assert_says(200, "signed in as bob");
    allow(&party, &browser, &shown_to_bob).await;

    for stale in [&[("decision", "deny")][..], &[("decision", "deny"), ("csrf", "stale")]] {
        assert_eq!(party.reply(&browser.submit(&shown_to_alice.form(), stale).await).error(), "access_denied");
    }
}

#[tokio::test]
async fn neither_another_site_nor_a_link_can_consent() {
    let (site, party, browser) = asking().await;
    let form = party.send(&browser, &[]).await.form();
    let foreign = crate::harness::Form { origin: site.url("{other}"), ..form.clone() };
    assert_eq!(browser.submit(&foreign, &[("decision", "allow")]).await.status, 403);
    assert_eq!(browser.submit(&form, &[("decision", "allow"), ("csrf", "guessed")]).await.status, 403);
    let fields = form.fields.iter().map(|(name, value)| format!("&{name}={value}"));
    let link = party.endpoint(&format!("/authorize?decision=allow{}", String::from_iter(fields)));
    browser.get(&link).await.assert_says(200, "Allow Photo");
    assert_eq!(party.ask(&browser, SILENT).await.error(), "consent_required");
}

#[tokio::test]
async fn a_native_app_is_confirmed_every_time_and_a_web_app_once() {
    let uris = r#"redirect_uris = ["http://127.0.0.1/cb", "com.example.app:/done", "https://client.test/cb"]"#;
    let (site, _, browser) = start(&public_client("app", &format!("consent = true\n{uris}"))).await;
    let party = |uri: &str| Party { redirect_uri: uri.to_owned(), ..Party::public(&site, "app") };
    let web = party("https://client.test/cb");
    allow(&web, &browser, &web.enter_password(&browser, &web.send(&browser, &[]).await, "alice").await).await;
    web.ask(&browser, SILENT).await.code();
    for native in [party("http://127.0.0.1:53111/cb"), party("com.example.app:/done")] {
        allow(&native, &browser, &native.send(&browser, &[]).await).await;
        assert_eq!(native.ask(&browser, SILENT).await.error(), "consent_required");
    }
}
