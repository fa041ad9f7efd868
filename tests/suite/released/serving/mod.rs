//! Uses each thing that a released store holds, and each sealed value that its browsers hold.

mod apps;
mod lifecycle;

use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair};
use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use http::{HeaderMap, Method};
use serde_json::{Value, json};

use super::rows::{self, Cell};
use super::seal::SealKey;
use super::setup::{self, FORM_BODY, INTERNAL_HOST, KEY_FILE, LISTINGS, post_draft, without_times};
use super::thaw::Thawed;
use crate::accounts::authenticator::Authenticator;
use crate::accounts::lost_factor::remove_factor;
use crate::accounts::{CodeApp, NEW_PASSWORD, give_password, is_in};
use crate::certificates::internal::exported_root;
use crate::certificates::served;
use crate::harness::{PASSWORD, Page, eventually};
use crate::provider::kit::{Fields, Party, SILENT, STATE, Tokens, VERIFIER, assert_error, json_of, part, text};

/// One server serves all the checks, so those that add to the store or end something come late.
pub async fn check(old: &Thawed) {
    old.listings().await;
    old.wrong_guesses().await;
    old.sessions().await;
    old.keys_and_certificate().await;
    old.authenticator_app().await;
    old.passkeys().await;
    old.passwords_and_links().await;
    old.personal_tokens().await;
    old.tokens().await;
    old.codes().await;
    old.waiting_requests().await;
    old.devices().await;
    old.kept_forms().await;
    old.outside_accounts().await;
    old.logouts().await;
    if old.format >= 2 {
        old.app_cookies().await;
        old.form_logins().await;
        old.token_for_one_resource().await;
        old.internal_root().await;
        old.remembered_sessions().await;
        old.end_dates_and_names().await;
        old.scim().await;
        old.lapsed_session().await;
    }
    old.removed_factor().await;
    assert!(!old.site.log().contains("damaged"), "{}", old.site.log());
}

impl Thawed {
    async fn listings(&self) {
        for subject in LISTINGS {
            self.assert_repeats(&format!("{subject} list"), setup::listing(&self.site, subject).await);
        }
    }

    async fn wrong_guesses(&self) {
        // The directory of this configuration is down, so only the log tells a lockout from an unknown name.
        assert_eq!(give_password(&self.site, &self.site.browser(), "luke").await.status, 503);
        eventually("he is locked out", async || self.site.log().contains("locked out after too many")).await;
        self.browser("known to luke").sign_in(&self.site.url("{app}/"), "luke").await.assert_says(200, "Hello, luke");
    }

    async fn sessions(&self) {
        let alice = self.browser("alice");
        alice.fetch(&self.site.url("{app}/")).await.assert_says(200, "Hello, alice");
        assert_eq!(self.identity_at_app(), ["alice@example.com", "Alice Liddell", "admins,staff", "42"]);
        alice.get(&self.site.url("{auth}/account")).await.assert_says(200, "Codes left: 9");

        assert_eq!(alice.fetch(&self.site.url("{app}/tracker")).await.status, 200);
        let login = format!("Basic {}", BASE64.encode("aliddell:her tracker password"));
        assert_eq!(self.site.app.last().header("authorization"), Some(login));

        for (browser, path, status) in [
            ("alice", "/vault", 200),
            ("bob", "/vault", 200),
            ("bob", "/tracker", 403),
            ("stepping up", "/", 200),
            ("stepping up", "/vault", 401),
            ("signed out", "/", 401),
        ] {
            let page = self.browser(browser).fetch(&self.site.url(&format!("{{app}}{path}"))).await;
            assert_eq!(page.status, status, "{browser} at {path}");
        }
        let app = Party::new(&self.site, "app");
        let state = self.manifest.value("session state");
        assert_eq!(app.check_session(state, &self.site.url("{other}")).await, "unchanged");
    }

    async fn keys_and_certificate(&self) {
        let notified = Party::new(&self.site, "notified");
        self.assert_repeats("published keys", notified.keys().await);
        notified.verify(&notified.obtain(&self.browser("bob"), &[]).await.id()).await;

        assert_eq!(BASE64.encode(setup::acme_certificate(&self.site).await), self.manifest.value("certificate"));
        // No authority knows this account any more, so it can only be read as guichet would read it.
        let mut store = rows::connect(&self.site).await;
        let account = rows::read(&mut store, "acme_accounts").await.remove(0);
        let (Cell::Text(directory), Cell::Bytes(sealed)) = (&account["directory"], &account["sealed_credentials"])
        else {
            panic!("this is no ACME account: {account:?}");
        };
        let credentials = SealKey::new(&self.site.path(KEY_FILE), "acme").open(directory, sealed).unwrap();
        assert!(serde_json::from_slice::<instant_acme::AccountCredentials>(&credentials).is_ok());
    }

    async fn internal_root(&self) {
        let roots = exported_root(&self.site).await;
        let exported = std::fs::read_to_string(self.site.path("root.pem")).unwrap();
        assert_eq!(exported.trim(), self.manifest.value("internal root"));
        assert!(served(self.site.port, INTERNAL_HOST, roots).await.is_some());
    }

    async fn authenticator_app(&self) {
        let recovery_codes: Vec<&str> = self.manifest.value("recovery codes").split(' ').collect();
        let used = self.manifest.value("used recovery code");
        assert_eq!(self.submit("asked for a code", &[("code", used)]).await.status, 401);
        self.submit("asked for a code", &[("code", recovery_codes[0])]).await.assert_says(200, "Hello, alice");
        let page = self.submit("stepping up", &[("code", recovery_codes[1])]).await;
        assert_eq!((page.status, page.url), (200, self.site.url("{app}/vault")));

        let browser = self.site.browser();
        let page = give_password(&self.site, &browser, "alice").await;
        let code = CodeApp::with_seed(self.manifest.value("seed")).code();
        browser.follow(browser.submit(&page.form(), &[("code", &code)]).await).await.assert_says(200, "Hello, alice");

        let code = CodeApp::with_seed(self.manifest.value("seed being added")).code();
        assert_eq!(self.submit("adding an authenticator app", &[("code", &code)]).await.secrets().len(), 10);
    }

    async fn passkeys(&self) {
        let sign_in = async |key: &Authenticator| {
            let browser = self.site.browser();
            key.sign_in(&browser, &browser.open(&self.site.url("{app}/")).await).await
        };
        assert_eq!(sign_in(&self.stored_passkey(5)).await.status, 401, "the stored counter is 5 already");
        let signature = self.manifest.value("passkey signature");
        self.submit("using a passkey", &[("credential", signature)]).await.assert_says(200, "Hello, bob");
        sign_in(&self.stored_passkey(7)).await.assert_says(200, "Hello, bob");

        let attestation = self.manifest.value("passkey attestation");
        assert_eq!(self.submit("adding a passkey", &[("credential", attestation)]).await.secrets().len(), 10);
    }

    async fn passwords_and_links(&self) {
        let users = self.manifest.outputs["user list"].as_array().unwrap();
        let imported: Vec<String> =
            users.iter().map(|user| text(user, "name")).filter(|name| name.starts_with("imported-")).collect();
        assert_eq!(imported.len(), 10);
        for name in imported {
            let page = self.site.browser().sign_in(&self.site.url("{app}/"), &name).await;
            page.assert_says(200, &format!("Hello, {name}"));
        }
        assert_eq!(give_password(&self.site, &self.site.browser(), "dora").await.status, 503);
        eventually("she is disabled", async || self.site.log().contains("the user is disabled")).await;

        for (link, name) in [("invitation link", "ivan"), ("reset link", "rita")] {
            let browser = self.site.browser();
            let form = browser.get(self.manifest.value(link)).await.form_for("set_password");
            browser.submit(&form, &[("new_password", NEW_PASSWORD), ("again", NEW_PASSWORD)]).await;
            browser.open(&self.site.url("{app}/")).await.assert_says(200, &format!("Hello, {name}"));
        }
    }

    async fn personal_tokens(&self) {
        for (token, method, path, status) in [
            ("personal token that may write", Method::POST, "/vault", 200),
            ("personal token that may write", Method::GET, "/", 401),
            ("multi-factor personal token", Method::GET, "/vault", 200),
            ("multi-factor personal token", Method::POST, "/vault", 403),
            ("password-only personal token", Method::GET, "/", 200),
            ("password-only personal token", Method::GET, "/vault", 403),
            ("access token", Method::GET, "/vault", 200),
        ] {
            let script = self.site.browser();
            let request = script.request(method.clone(), &self.site.url(&format!("{{app}}{path}")));
            let page = script.send(request.bearer_auth(self.manifest.value(token))).await;
            assert_eq!(page.status, status, "{token}: {method} {path}");
        }
    }

    async fn tokens(&self) {
        let app = Party::new(&self.site, "app");
        for name in ["access token", "refresh token", "client's own token"] {
            self.assert_repeats(name, app.introspect(self.manifest.value(name)).await);
        }
        let mut userinfo = app.userinfo(self.manifest.value("access token")).await.json();
        if self.format == 1 {
            // That release called no address verified, not even one that the operator had set.
            assert_eq!(std::mem::replace(&mut userinfo["email_verified"], false.into()), true);
        }
        self.assert_repeats("userinfo", userinfo);
        // A key that has been retired since signed it.
        let hint = ("id_token_hint", self.manifest.value("id token"));
        app.ask(&self.browser("alice"), &[SILENT[0], hint]).await.code();

        let renewed = Tokens::of(&app.refresh(self.manifest.value("refresh token"), &[]).await);
        let claims = app.verify(&renewed.id()).await;
        let old_claims = part(self.manifest.value("id token"), 1);
        for name in ["sub", "sid", "amr", "acr", "auth_time", "email"] {
            assert_eq!(claims.get(name), Some(&old_claims[name]), "{name}");
        }
        assert_error(&app.refresh(self.manifest.value("used refresh token"), &[]).await, 400, "invalid_grant");
        assert!(!app.is_active(&renewed.access()).await, "a replay ends the grant");

        assert_error(&setup::present_assertion(&self.site, &self.client_key, "used").await, 401, "invalid_client");
        json_of(&setup::present_assertion(&self.site, &self.client_key, "new").await, 200);
    }

    async fn token_for_one_resource(&self) {
        for (path, status) in [("/vault", 200), ("/", 401)] {
            let script = self.site.browser();
            let request = script.request(Method::GET, &self.site.url(&format!("{{app}}{path}")));
            let page = script.send(request.bearer_auth(self.manifest.value("token for one resource"))).await;
            assert_eq!(page.status, status, "{path}");
        }
    }

    async fn codes(&self) {
        let app = Party::new(&self.site, "app");
        let tokens = Tokens::of(&app.redeem(self.manifest.value("code"), &[("code_verifier", VERIFIER)]).await);
        assert_eq!(tokens.claims()["nonce"], "a-nonce-7Hq2");

        let token = self.manifest.value("token of the used code");
        assert!(app.is_active(token).await);
        assert_error(&app.redeem(self.manifest.value("used code"), &[]).await, 400, "invalid_grant");
        assert!(!app.is_active(token).await, "a replay ends the grant");
    }

    async fn waiting_requests(&self) {
        let app = Party::new(&self.site, "app");
        // No page comes between, since her consent is remembered.
        let reply = app.reply(&app.open(&self.browser("alice"), self.manifest.value("pushed request")).await);
        assert_eq!((reply.get("state"), reply.get("tenant")), (Some(STATE), Some("blue")));
        assert_eq!(app.exchange(&reply).await.0["scope"], "openid email");

        let fred = self.browser("asked for consent");
        let allowed = fred.submit(self.form("asked for consent"), &[("decision", "allow")]).await;
        let reply = app.reply(&app.follow(&fred, allowed).await);
        assert_eq!((reply.get("state"), reply.get("tenant")), (Some(STATE), Some("green")));
        app.exchange(&reply).await;

        let page = self.submit("signing in to the account page", &[("username", "fred"), ("password", PASSWORD)]).await;
        assert_eq!((page.status, page.url), (200, self.site.url("{auth}/account")));
    }

    async fn devices(&self) {
        let tv = Party::public(&self.site, "tv");
        assert_error(&setup::poll(&tv, self.manifest.value("denied device code")).await, 400, "access_denied");
        assert_eq!(self.submit("asked about a device", &[("decision", "allow")]).await.status, 200);
        // A device that polls again within seconds is told to slow down.
        self.site.sql("UPDATE device_requests SET polled_at = polled_at - 60000").await;
        for name in ["allowed device code", "waiting device code"] {
            let tokens = Tokens::of(&setup::poll(&tv, self.manifest.value(name)).await);
            assert_eq!(tokens.claims()["sub"], self.manifest.outputs["userinfo"]["sub"]);
        }
    }

    async fn kept_forms(&self) {
        let assert_delivered = |page: Page, path: &str| {
            page.assert_says(200, "Hello, fred");
            let seen = self.site.app.last();
            assert_eq!((seen.method.as_str(), seen.target.as_str(), seen.body.as_slice()), ("POST", path, FORM_BODY));
            assert_eq!(seen.header("content-type").unwrap(), "text/x-draft");
        };
        let password = [("username", "fred"), ("password", PASSWORD)];
        assert_delivered(self.submit("signing in with a kept form", &password).await, "/kept");
        assert_delivered(self.submit("asked about a kept form", &[("decision", "allow")]).await, "/asked");
        let browser = self.browser("delivering a kept form");
        assert_delivered(browser.get(&self.site.url("{app}/released")).await, "/released");

        // Nobody is asked, since the old cookie says who was signed in last.
        let browser = self.browser("lapsed at the app");
        assert_delivered(browser.follow(post_draft(&self.site, &browser, "/new").await).await, "/new");
    }

    async fn outside_accounts(&self) {
        self.browser("carol").fetch(&self.site.url("{app}/")).await.assert_says(200, "Hello, carol");
        assert_eq!(self.identity_at_app(), ["carol@example.test", "carol in full", "staff", "7"]);
        let code = self.manifest.value("carol's recovery code");
        self.submit("carol, asked for a code", &[("code", code)]).await.assert_says(200, "Hello, carol");

        let erin = self.browser("erin");
        erin.fetch(&self.site.url("{app}/")).await.assert_says(200, "Hello, erin@example.test");
        assert_eq!(self.identity_at_app()[2..], ["partners", "9"]);

        // What the provider gave before is known as such, and goes when it is no longer given.
        let location = self.manifest.value("request to the provider").parse().unwrap();
        let redirect = Page {
            url: self.site.url("{auth}"),
            status: 303,
            version: http::Version::HTTP_11,
            headers: HeaderMap::from_iter([(http::header::LOCATION, location)]),
            body: String::new(),
        };
        let claims = json!({ "email": "erin@example.test", "groups": ["guests"] });
        let back = self.provider.approve(&redirect, &claims, |claims| self.provider.signer.sign(claims));
        self.browser("at the provider").open(&back).await.assert_says(200, "Hello, erin@example.test");
        assert_eq!(self.identity_at_app()[2..], ["guests", ""]);
    }

    async fn logouts(&self) {
        let name = "two accounts, signing out";
        let browser = self.browser(name);
        assert!(is_in(&self.site, &browser).await);
        let page = browser.submit(self.form(name), &[("decision", "logout")]).await;
        assert_eq!(page.location(), self.site.url("{other}/bye"));
        assert!(!is_in(&self.site, &self.browser(name)).await);

        self.site.sql("UPDATE logout_notices SET due_at = 0").await;
        for session in ["ended session", "session to end"] {
            let id = self.manifest.value(session);
            eventually(&format!("the client hears of the {session}"), async || self.was_notified_of(id)).await;
        }
    }

    /// The release did not note which factor had opened a session.
    async fn removed_factor(&self) {
        let (on_phone, at_desk) = (self.browser("bob"), self.site.browser());
        assert!(is_in(&self.site, &on_phone).await);
        self.stored_passkey(8).sign_in(&at_desk, &at_desk.open(&self.site.url("{app}/")).await).await;
        remove_factor(&self.site, &at_desk).await.assert_says(200, "It is removed");
        assert!(!is_in(&self.site, &on_phone).await);
    }

    fn stored_passkey(&self, counter: u32) -> Authenticator {
        let bytes = |name| BASE64.decode(self.manifest.value(name)).unwrap();
        Authenticator {
            key: EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_ASN1_SIGNING, &bytes("passkey")).unwrap(),
            id: bytes("passkey id"),
            user_handle: self.manifest.value("passkey user handle").into(),
            counter,
            ..Authenticator::new()
        }
    }

    fn was_notified_of(&self, session_id: &str) -> bool {
        let mut notices = self.site.app.seen().into_iter().filter(|seen| seen.target.starts_with("/backchannel"));
        notices.any(|seen| {
            let fields: Value = form_urlencoded::parse(&seen.body).collect();
            part(&text(&fields, "logout_token"), 1)["sid"] == session_id
        })
    }

    /// Posts the form that a saved browser shows, and gives the page at the end.
    async fn submit(&self, name: &str, values: Fields<'_>) -> Page {
        let browser = self.browser(name);
        browser.follow(browser.submit(self.form(name), values).await).await
    }

    fn identity_at_app(&self) -> [String; 4] {
        let seen = self.site.app.last();
        ["remote-email", "remote-name", "remote-groups", "x-staff-number"]
            .map(|name| seen.header(name).unwrap_or_default())
    }

    #[track_caller]
    fn assert_repeats(&self, name: &str, output: Value) {
        let output = without_times(output);
        let released = &self.manifest.outputs[name];
        assert!(includes(&output, released), "{name} was {released:#}\nand is now {output:#}");
    }
}

/// Whether `new` says all that `old` does. Its objects may have more members.
fn includes(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(name, old)| new.get(name).is_some_and(|new| includes(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && old.iter().all(|old| new.iter().any(|new| includes(new, old)))
        }
        _ => new == old,
    }
}
