//! Has a released binary fill a store with one of everything. `scripts/freeze` runs this; the test suite does not.

mod apps;
mod lifecycle;

use std::fs;
use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD as BASE64;
use http::Method;
use serde_json::{Value, json};

use super::manifest::{Manifest, SavedBrowser};
use super::rows::{self, Cell};
use super::setup::{self, Engine, LISTINGS, Neighbours, post_draft, without_times};
use crate::accounts::authenticator::Authenticator;
use crate::accounts::{CodeApp, act, give_password};
use crate::app_sessions::old_app::{OldApp, Style};
use crate::certificates::pebble::Pebble;
use crate::harness::{Browser, Form, Output, PASSWORD, Site, eventually, with_query};
use crate::provider::kit::{CHALLENGE, Party, Tokens, json_of, text};
use crate::sources::forged::Forger;
use crate::sources::press;
use crate::sources::slapd::{Slapd, person_dn, usual_entries};

/// Of the harness's password, in every kind that `user import` takes.
const IMPORTED_HASHES: [(&str, &str); 9] = [
    ("apr1", "$apr1$WTe8JtnW$nPl6pz3YvJZB1LdLVZno8/"),
    ("argon2", "$argon2id$v=19$m=4096,t=3,p=4$c2l4dGVlbiBieXRlIHNhbA$B9ZCGFKfVakNZHStIRWCMFW6b0vaMBJz59WTcurrgyE"),
    ("bcrypt", "$2y$05$nKjBsrjiTePLGZLCJqVUN.OQuWsa02j6eSt0yB1mM5CgGokl4Z/2m"),
    ("des", "d6KgFaTbRuLEo"),
    ("md5", "$1$EN8cZZXV$PTo6GM6cXvsRs2uHKLyW41"),
    ("sha1", "{SHA}mN7MYuzjmaIu0w1JDvMzvn/ec4U="),
    ("salted-sha1", "{SSHA}rNcJKrDKu3F2cjvQngunhSRm766katKI"),
    ("sha256", "$5$rounds=1000$P/6lnpk2aNWjb5lB$qS2XgWEI/Cr3/ewd8FWOWSWcBv5nRYxo/LISmfhs49C"),
    (
        "sha512",
        "$6$9/S402.3SHtLgAZg$ekTXq83RBvFiTyti3BxiEwTX77HyRUiEnWB/7CrkW5S.NVu9tkQnjij9ZDuF7NiUncl.uTAJnalHzed88qXp60",
    ),
];

/// These hold a value only while an ACME order or an import is under way.
const TRANSIENT_COLUMNS: [&str; 3] = ["acme_certificates.challenge", "acme_certificates.answer", "users.import_id"];

struct Filler {
    site: Site,
    manifest: Manifest,
}

#[tokio::test]
async fn sqlite() {
    fill(Engine::Sqlite).await;
}

#[tokio::test]
async fn postgres() {
    fill(Engine::Postgres).await;
}

async fn fill(engine: Engine) {
    let given = |name| PathBuf::from(std::env::var_os(name).expect("run scripts/freeze"));
    let release = given("GUICHET_FREEZE_FOLDER");
    let store_file = release.join(engine.store_file());
    assert!(!store_file.exists(), "{store_file:?} exists, and a released store never changes");

    let mut site = engine.empty_site().await;
    site.binary = given("GUICHET_FREEZE_BINARY");
    let pebble = Pebble::start(&site, json!({})).await;
    let slapd = Slapd::start(&usual_entries()).await;
    let provider = Forger::start(json!({})).await;
    let old_app = OldApp::start(Style::Redirects).await;
    let acme_table: toml::Table = pebble.table().parse().unwrap();
    let neighbours = Neighbours {
        acme_directory: acme_table["acme"]["directory_url"].as_str().unwrap().to_owned(),
        http_port: pebble.http_port,
        ldap_port: slapd.port,
        provider_issuer: provider.issuer.clone(),
        old_app: old_app.origin(),
        ..Neighbours::absent()
    };
    let client_key = setup::configure(&site, &release, &neighbours);
    site.serve().await;
    site.process().wait_for_log("obtained a certificate").await;

    let mut filler = Filler { site, manifest: Manifest::default() };
    filler.note("acme directory", &neighbours.acme_directory);
    filler.note("provider issuer", &neighbours.provider_issuer);
    // First, since it restarts the server.
    filler.lapsed_session(&provider).await;
    filler.users().await;
    let alice = filler.authenticator_app().await;
    filler.passkeys().await;
    filler.personal_tokens(&alice).await;
    filler.grants(&alice).await;
    filler.waiting_requests(&alice).await;
    json_of(&setup::present_assertion(&filler.site, &client_key, "used").await, 200);
    filler.kept_forms().await;
    filler.directory_accounts(&slapd).await;
    filler.provider_accounts(&provider).await;
    filler.logouts().await;
    filler.app_cookies().await;
    filler.form_logins(&old_app).await;
    filler.remembered_sessions().await;
    filler.end_dates_and_names().await;
    filler.scim().await;
    filler.mail().await;
    filler.keys_and_certificate().await;
    // Last, since wrong guesses are forgiven within minutes.
    filler.wrong_guesses().await;
    filler.save("alice", &alice, None);
    filler.stop(engine).await;

    match engine {
        Engine::Sqlite => fs::write(store_file, fs::read(filler.site.path("data/guichet.db")).unwrap()).unwrap(),
        Engine::Postgres => fs::write(store_file, filler.site.database().dump()).unwrap(),
    }
    let manifest = serde_json::to_string_pretty(&filler.manifest).unwrap();
    fs::write(release.join(engine.manifest_file()), manifest + "\n").unwrap();
}

impl Filler {
    async fn users(&mut self) {
        self.site.add_usual_users().await;
        self.command(&["user", "set", "alice", "--add-group", "admins", "--claim", "staff_number=42"]).await;
        for name in ["dora", "fred", "luke", "pia", "rita", "sam"] {
            self.site.add_user(name, &[]).await;
        }
        self.command(&["user", "disable", "dora"]).await;
        let invitation = self.command(&["user", "invite", "ivan", "--group", "staff"]).await;
        self.note("invitation link", &invitation);
        let reset = self.command(&["user", "link", "rita"]).await;
        self.note("reset link", &reset);
        let credential = ["credential", "set", "tracker", "--user", "alice", "--login", "aliddell", "--password-stdin"];
        Output::of(self.site.command(&credential), "her tracker password").await.success();

        let mut lines = IMPORTED_HASHES.map(|(kind, hash)| format!("imported-{kind}:{hash}\n")).concat();
        // DES reads eight bytes, so the hash that replaces it is of a kind of its own.
        lines.push_str("imported-and-upgraded:d6KgFaTbRuLEo\n");
        self.site.write("htpasswd", &lines);
        self.command(&["user", "import", "--htpasswd", "htpasswd"]).await;
        self.site.signed_in("imported-and-upgraded").await;
    }

    /// Gives a browser in which alice has given both factors.
    async fn authenticator_app(&mut self) -> Browser {
        let password_only = self.site.signed_in("alice").await;
        let alice = self.site.signed_in("alice").await;
        let mut app = CodeApp::enrol(&self.site, &alice).await;
        self.note("seed", &app.seed);
        self.note("recovery codes", &app.recovery_codes[1..].join(" "));
        self.note("used recovery code", &app.recovery_codes[0]);
        for code in [app.code(), app.recovery_codes[0].clone()] {
            let browser = self.site.browser();
            let page = give_password(&self.site, &browser, "alice").await;
            assert_eq!(browser.submit(&page.form(), &[("code", &code)]).await.status, 303);
        }
        alice.open(&self.site.url("{app}/vault")).await.assert_says(200, "Hello, alice");

        let page = password_only.open(&self.site.url("{app}/vault")).await;
        self.save("stepping up", &password_only, Some(page.form()));
        let halfway = self.site.browser();
        let page = give_password(&self.site, &halfway, "alice").await;
        self.save("asked for a code", &halfway, Some(page.form()));

        let sam = self.site.signed_in("sam").await;
        let page = sam.open(&self.site.url("{auth}/account/totp")).await;
        self.note("seed being added", &CodeApp::scan(&page).seed);
        self.save("adding an authenticator app", &sam, Some(page.form()));
        alice
    }

    async fn passkeys(&mut self) {
        let bob = self.site.signed_in("bob").await;
        let mut key = Authenticator::new();
        key.create(&bob, &bob.open(&self.site.url("{auth}/account/passkey")).await).await;
        key.counter = 5;
        let browser = self.site.browser();
        key.sign_in(&browser, &browser.open(&self.site.url("{app}/")).await).await.assert_says(200, "Hello, bob");
        self.save("bob", &browser, None);
        self.note("passkey", &BASE64.encode(key.key.to_pkcs8v1().unwrap()));
        self.note("passkey id", &BASE64.encode(&key.id));
        self.note("passkey user handle", key.user_handle.as_str().unwrap());

        key.counter = 6;
        let browser = self.site.browser();
        let page = browser.open(&self.site.url("{app}/")).await;
        self.note("passkey signature", &key.sign(&page));
        self.save("using a passkey", &browser, Some(page.form()));

        let pia = self.site.signed_in("pia").await;
        let page = pia.open(&self.site.url("{auth}/account/passkey")).await;
        self.note("passkey attestation", &Authenticator::new().attest(&page));
        self.save("adding a passkey", &pia, Some(page.form_for("add_passkey")));
    }

    async fn personal_tokens(&mut self, alice: &Browser) {
        let create = ["token", "create", "--user", "alice", "--url", "{app}/vault", "--label", "backups"];
        let writing = self.command(&create).await;
        self.note("personal token that may write", &writing);
        let fred = self.site.signed_in("fred").await;
        for (browser, name) in [(alice, "multi-factor personal token"), (&fred, "password-only personal token")] {
            // The harness ticks every box of a form, so these may only read.
            let page =
                act(&self.site, browser, "/account/token", "create_token", &[("url", &self.site.url("{app}"))]).await;
            self.note(name, &page.secrets()[0]);
        }
    }

    async fn grants(&mut self, alice: &Browser) {
        let app = Party::new(&self.site, "app");
        let asked = [
            ("scope", "openid profile email groups offline_access reports"),
            ("claims", r#"{"id_token":{"email":null},"userinfo":{"name":null}}"#),
            ("acr_values", "urn:guichet:acr:mfa"),
        ];
        let reply = app.reply(&app.press(alice, &app.send(alice, &asked).await, "decision", "allow").await);
        self.note("session state", reply.get("session_state").unwrap());
        let first = app.exchange(&reply).await;
        let second = Tokens::of(&app.refresh(&first.refresh(), &[]).await);
        self.note("used refresh token", &first.refresh());
        self.note("refresh token", &second.refresh());
        self.note("access token", &second.access());
        self.note("id token", &second.id());
        self.record("userinfo", app.userinfo(&second.access()).await.json());

        let own = Tokens::of(&app.own_token("reports").await);
        self.note("client's own token", &own.access());
        for name in ["access token", "refresh token", "client's own token"] {
            self.record(name, app.introspect(self.manifest.value(name)).await);
        }

        let vault = self.site.url("{app}/vault");
        let narrow = Tokens::of(&app.redeem(app.ask(alice, &[]).await.code(), &[("resource", &vault)]).await);
        self.note("token for one resource", &narrow.access());

        let reply = app.ask(alice, &[]).await;
        self.note("used code", reply.code());
        self.note("token of the used code", &app.exchange(&reply).await.access());
        let reply = app.ask(alice, &[("code_challenge", CHALLENGE), ("code_challenge_method", "S256")]).await;
        self.note("code", reply.code());
    }

    async fn waiting_requests(&mut self, alice: &Browser) {
        let app = Party::new(&self.site, "app");
        let pushed =
            json_of(&app.call("/par", &app.request(&[("scope", "openid email"), ("tenant", "blue")])).await, 201);
        let reference = [("client_id", "app"), ("request_uri", &text(&pushed, "request_uri"))];
        self.note("pushed request", &with_query(&app.endpoint("/authorize"), &reference));

        let browser = self.site.signed_in("fred").await;
        let consent = app.send(&browser, &[("tenant", "green"), ("max_age", "86400"), ("display", "popup")]).await;
        self.save("asked for consent", &browser, Some(consent.form()));
        let browser = self.site.browser();
        let page = browser.open(&self.site.url("{auth}/account")).await;
        self.save("signing in to the account page", &browser, Some(page.form()));

        let tv = Party::public(&self.site, "tv");
        for (name, decision) in [("allowed", Some("allow")), ("denied", Some("deny")), ("waiting", None)] {
            let device = json_of(&tv.call("/device/authorize", &[("scope", "openid offline_access")]).await, 200);
            let device_code = text(&device, "device_code");
            self.note(&format!("{name} device code"), &device_code);
            let entry = alice.get(&text(&device, "verification_uri_complete")).await;
            let question = alice.follow(alice.submit(&entry.form(), &[]).await).await;
            if let Some(decision) = decision {
                tv.press(alice, &question, "decision", decision).await;
                continue;
            }
            setup::poll(&tv, &device_code).await.assert_says(400, "authorization_pending");
            self.save("asked about a device", alice, Some(question.form()));
        }
    }

    /// One form at each step between the app's page and the app.
    async fn kept_forms(&mut self) {
        let lapsed = self.site.signed_in("fred").await;
        let app = self.site.url("{app}");
        let (session_cookie, _) = lapsed.cookie(&app, "session").unwrap();
        lapsed.set_cookie(&app, &session_cookie, None);
        self.save("lapsed at the app", &lapsed, None);

        lapsed.forget_cookies(&self.site.url("{auth}"));
        let sign_in = lapsed.follow(post_draft(&self.site, &lapsed, "/kept").await).await;
        self.save("signing in with a kept form", &lapsed, Some(sign_in.form()));

        for (name, path) in [("asked about a kept form", "/asked"), ("delivering a kept form", "/released")] {
            let browser = self.site.browser();
            let question = browser.sign_in(&post_draft(&self.site, &browser, path).await.location(), "fred").await;
            if path == "/released" {
                assert_eq!(browser.submit(&question.form(), &[("decision", "allow")]).await.status, 303);
            }
            self.save(name, &browser, Some(question.form()));
        }
    }

    async fn directory_accounts(&mut self, slapd: &Slapd) {
        let carol = self.site.signed_in("carol").await;
        self.note("carol's recovery code", &CodeApp::enrol(&self.site, &carol).await.recovery_codes[0]);
        self.save("carol", &carol, None);
        let halfway = self.site.browser();
        let page = give_password(&self.site, &halfway, "carol").await;
        self.save("carol, asked for a code", &halfway, Some(page.form()));

        self.site.signed_in("dave").await;
        slapd.change(&format!("dn: {}\nchangetype: delete\n", person_dn("dave"))).await;
        let suspended = "SELECT COUNT(*) FROM users WHERE disabled = 2";
        eventually("dave is kept out", async || self.site.sql(suspended).await == Some(1)).await;
    }

    async fn provider_accounts(&mut self, provider: &Forger) {
        let claims = json!({ "email": "erin@example.test", "groups": ["partners"], "employee_id": "9" });
        let (erin, page) = provider.sign_in(&self.site, claims).await;
        page.assert_says(200, "Hello, erin@example.test");
        self.save("erin", &erin, None);

        let browser = self.site.browser();
        self.note("request to the provider", &press(&self.site, &browser, "own").await.location());
        self.save("at the provider", &browser, None);
    }

    async fn logouts(&mut self) {
        let notified = Party::new(&self.site, "notified");
        let gone = self.site.signed_in("fred").await;
        let tokens = notified.obtain(&gone, &[]).await;
        self.note("ended session", &text(&tokens.claims(), "sid"));
        self.save("signed out", &gone, None);
        gone.get(&notified.logout_url(&[("id_token_hint", &tokens.id())])).await.assert_says(200, "You are signed out");

        let shared = self.site.signed_in("fred").await;
        self.note("session to end", &text(&notified.obtain(&shared, &[]).await.claims(), "sid"));
        notified.sign_in(&shared, "luke", &[("prompt", "login")]).await.code();
        let back = self.site.url("{other}/bye");
        let question =
            shared.get(&notified.logout_url(&[("client_id", "app"), ("post_logout_redirect_uri", &back)])).await;
        self.save("two accounts, signing out", &shared, Some(question.form()));
    }

    async fn keys_and_certificate(&mut self) {
        let app = Party::new(&self.site, "app");
        let before = app.keys().await;
        self.command(&["key", "rotate"]).await;
        eventually("the new keys are published", async || app.keys().await != before).await;
        self.record("published keys", app.keys().await);
        self.note("certificate", &BASE64.encode(setup::acme_certificate(&self.site).await));
        let root = self.command(&["ca", "export"]).await;
        self.note("internal root", &root);
    }

    async fn wrong_guesses(&mut self) {
        let known = self.site.signed_in("luke").await;
        let auth = self.site.url("{auth}");
        let (session_cookie, _) = known.cookie(&auth, "sso").unwrap();
        known.set_cookie(&auth, &session_cookie, None);
        known.forget_cookies(&self.site.url("{app}"));
        self.save("known to luke", &known, None);

        let stranger = self.site.browser();
        let form = stranger.open(&self.site.url("{app}/")).await.form();
        let [flow, csrf] = ["flow", "csrf"].map(|name| (name, form.value(name).unwrap()));
        let fields = [flow, csrf, ("username", "luke"), ("password", &PASSWORD[1..])];
        for _ in 0..5 {
            let request = stranger.navigation(Method::POST, &form.action).header("x-forwarded-for", "192.0.2.1");
            assert_eq!(stranger.send(request.form(&fields)).await.status, 401);
        }
    }

    /// Stops the server, and checks that nothing was left out.
    async fn stop(&mut self, engine: Engine) {
        self.site.stop().await;
        self.manifest.frozen_at = UNIX_EPOCH.elapsed().unwrap().as_millis().try_into().unwrap();
        for subject in LISTINGS {
            self.record(&format!("{subject} list"), setup::listing(&self.site, subject).await);
        }

        let mut store = rows::connect(&self.site).await;
        for table in rows::tables(&mut store, engine).await {
            let rows = rows::read(&mut store, &table).await;
            for column in rows.first().unwrap_or_else(|| panic!("{table} is empty")).keys() {
                let name = format!("{table}.{column}");
                let is_filled = rows.iter().any(|row| row[column] != Cell::Null);
                assert!(is_filled || TRANSIENT_COLUMNS.contains(&name.as_str()), "{name} is always null");
            }
        }
        rows::close(store).await;
        assert!(!self.site.path("data/guichet.db-wal").exists(), "a part of the store is still in its log");
    }

    async fn command(&self, arguments: &[&str]) -> String {
        self.site.run(arguments).await.success().trim().to_owned()
    }

    fn note(&mut self, name: &str, value: &str) {
        self.manifest.values.insert(name.to_owned(), value.to_owned());
    }

    fn record(&mut self, name: &str, output: Value) {
        self.manifest.outputs.insert(name.to_owned(), without_times(output));
    }

    fn save(&mut self, name: &str, browser: &Browser, form: Option<Form>) {
        let origins = ["{auth}", "{app}"].map(|origin| self.site.url(origin));
        let cookies = origins.map(|origin| (origin.clone(), browser.cookie_header(&origin))).into();
        self.manifest.browsers.insert(name.to_owned(), SavedBrowser { cookies, form });
    }
}
