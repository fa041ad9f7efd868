//! The device grant.

use serde_json::{Value, json};

use super::kit::{Party, Tokens, assert_error, client, json_of, public_client, start_signed_in, text};
use crate::harness::{Browser, Page, Site};

struct Device {
    party: Party,
    answer: Value,
}

/// alice is signed in, and the public client `tv`, which is for staff, waits for a user.
async fn waiting() -> (Site, Device, Browser) {
    let tv = public_client("tv", "redirect_uris = []\nallow = [\"group:staff\"]");
    let (site, _, browser) = start_signed_in(&(client("app", "") + &tv)).await;
    let device = Device::start(&site).await;
    (site, device, browser)
}

impl Device {
    async fn start(site: &Site) -> Self {
        let party = Party::public(site, "tv");
        let answer = json_of(&party.call("/device/authorize", &[("scope", "openid offline_access")]).await, 200);
        Self { party, answer }
    }

    fn user_code(&self) -> String {
        text(&self.answer, "user_code")
    }

    async fn poll(&self) -> Page {
        self.poll_as(&self.party).await
    }

    async fn poll_as(&self, party: &Party) -> Page {
        let grant = ("grant_type", "urn:ietf:params:oauth:grant-type:device_code");
        party.call("/token", &[grant, ("device_code", &text(&self.answer, "device_code"))]).await
    }

    async fn type_code(&self, browser: &Browser, typed: &str) -> Page {
        let form = browser.get(&text(&self.answer, "verification_uri")).await.form();
        browser.follow(browser.submit(&form, &[("user_code", typed)]).await).await
    }

    async fn decide(&self, browser: &Browser, decision: &str) -> Page {
        self.party.press(browser, &self.type_code(browser, &self.user_code()).await, "decision", decision).await
    }
}

#[tokio::test]
async fn a_device_collects_its_tokens_once_after_the_user_has_compared_the_code() {
    let (site, device, _) = waiting().await;
    let (browser, party, code) = (site.browser(), &device.party, device.user_code());
    assert_eq!((&device.answer["interval"], &device.answer["expires_in"]), (&json!(5), &json!(600)));
    let filled = browser.get(&text(&device.answer, "verification_uri_complete")).await;
    assert_eq!(filled.form().value("user_code"), Some(code.as_str()));

    let sign_in = device.type_code(&browser, &code.to_lowercase().replace('-', " ")).await;
    let consent = party.enter_password(&browser, &sign_in, "alice").await;
    consent.assert_says(200, &code);
    assert_error(&device.poll().await, 400, "authorization_pending");
    party.press(&browser, &consent, "decision", "allow").await.assert_says(200, "The device is connected");

    assert_error(&device.poll_as(&Party::new(&site, "app")).await, 400, "invalid_grant");
    let (one, other) = tokio::join!(device.poll(), device.poll());
    let (won, lost) = if one.status == 200 { (one, other) } else { (other, one) };
    assert_error(&lost, 400, "invalid_grant");
    let tokens = Tokens::of(&won);
    assert_eq!(party.verify(&tokens.id()).await["sub"], party.userinfo(&tokens.access()).await.json()["sub"]);
    Tokens::of(&party.refresh(&tokens.refresh(), &[]).await);

    let next = Device::start(&site).await;
    next.type_code(&browser, &next.user_code()).await.assert_says(200, "Allow tv?");
}

#[tokio::test]
async fn a_hasty_device_must_wait_five_seconds_longer() {
    let (site, device, _) = waiting().await;
    assert_error(&device.poll().await, 400, "authorization_pending");
    // The last poll is put in the future, so that the next is hasty however slow the machine.
    site.sql("UPDATE device_requests SET polled_at = polled_at + 300000").await;
    assert_error(&device.poll().await, 400, "slow_down");
    assert_eq!(site.sql("SELECT poll_interval FROM device_requests").await, Some(10));
    site.sql("UPDATE device_requests SET polled_at = polled_at - 10000").await;
    assert_error(&device.poll().await, 400, "authorization_pending");
}

#[tokio::test]
async fn a_refusal_is_final() {
    let (_site, device, browser) = waiting().await;
    let other_tab = device.type_code(&browser, &device.user_code()).await;
    device.decide(&browser, "deny").await.assert_says(200, "The device is not connected");
    device.party.press(&browser, &other_tab, "decision", "allow").await.assert_says(200, "is not connected");
    device.type_code(&browser, &device.user_code()).await.assert_says(400, "wrong or has expired");
    assert_error(&device.poll().await, 400, "access_denied");
}

#[tokio::test]
async fn a_device_gets_nothing_from_a_user_who_lacks_access_or_has_lost_it() {
    let (site, device, alices) = waiting().await;
    let bobs = site.browser();
    let sign_in = device.type_code(&bobs, &device.user_code()).await;
    device.party.enter_password(&bobs, &sign_in, "bob").await.assert_says(200, "is not connected");
    assert_error(&device.poll().await, 400, "access_denied");

    let device = Device::start(&site).await;
    device.decide(&alices, "allow").await.assert_says(200, "is connected");
    site.run(&["user", "set", "alice", "--remove-group", "staff"]).await.success();
    assert_error(&device.poll().await, 400, "access_denied");
}

#[tokio::test]
async fn an_expired_code_can_be_neither_typed_allowed_nor_collected() {
    let (site, device, browser) = waiting().await;
    let (consent, granted) = (device.type_code(&browser, &device.user_code()).await, Device::start(&site).await);
    granted.decide(&browser, "allow").await.assert_says(200, "is connected");
    site.sql("UPDATE device_requests SET expires_at = expires_at - 600000").await;
    device.type_code(&browser, &device.user_code()).await.assert_says(400, "wrong or has expired");
    device.party.press(&browser, &consent, "decision", "allow").await.assert_says(200, "is not connected");
    for device in [device, granted] {
        assert_error(&device.poll().await, 400, "expired_token");
    }
}

#[tokio::test]
async fn ten_wrong_codes_stop_an_address_and_other_sites_cannot_type_any() {
    let (_site, device, browser) = waiting().await;
    let code = device.user_code();
    assert_eq!(device.party.post("/device", &[("user_code", &code)]).await.status, 403);
    for _ in 0..10 {
        assert_eq!(device.type_code(&browser, &code).await.status, 200);
        assert_eq!(device.type_code(&browser, &format!("{code}B")).await.status, 400);
    }
    device.type_code(&browser, &code).await.assert_says(429, "too many wrong codes");
}

#[tokio::test]
async fn a_device_cannot_insist_on_one_user() {
    let (_site, device, _) = waiting().await;
    let fields = [("scope", "openid"), ("claims", r#"{"id_token":{"sub":{"value":"x"}}}"#)];
    assert_error(&device.party.call("/device/authorize", &fields).await, 400, "invalid_request");
}
