//! Signing in at npm's oidc-provider.

use std::process::Command;

use serde_json::{Value, json};

use super::{groups_at_app, listed, press};
use crate::accounts::{CodeApp, is_in};
use crate::gateway::streams::socket;
use crate::gateway::{ONE_APP, until_refused};
use crate::harness::{Browser, Page, Process, Site, eventually, free_port, pause, program, query_value, repository};

/// Node.js does not resolve `*.localhost`, and must reach guichet for a logout.
const ISSUER: &str = "http://localhost:{port}/auth";

struct Peer {
    name: &'static str,
    port: u16,
    process: Process,
}

impl Peer {
    async fn start(site: &Site, name: &'static str, port: u16) -> Self {
        let mut command = Command::new(program("node"));
        command.arg(repository().join("tests/peers/oidc-provider.mjs")).arg(port.to_string());
        command.arg(site.url(&format!("{ISSUER}/providers/{name}"))).arg(site.path("accounts.json"));
        Self { name, port, process: Process::serving(&mut command, port).await }
    }

    fn table(&self, keys: &str) -> String {
        let Self { name, port, .. } = self;
        format!(
            "[[identity_provider]]\nname = '{name}'\nlabel = 'The {name}'\nissuer = 'http://127.0.0.1:{port}'\n\
             client_id = 'guichet'\nclient_secret = 'a secret with + and %41 and :'\n{keys}\n"
        )
    }

    /// Answers the provider's pages, and gives the first of anyone else's.
    async fn answer(&self, browser: &Browser, redirect: Page, login: &str) -> Page {
        let mut page = browser.follow(redirect).await;
        while page.url.starts_with(&format!("http://127.0.0.1:{}/", self.port)) {
            page = browser.follow(browser.submit(&page.form(), &[("login", login), ("password", "any")]).await).await;
        }
        page
    }

    async fn sign_in(&self, site: &Site, login: &str) -> (Browser, Page) {
        let browser = site.browser();
        let page = self.answer(&browser, press(site, &browser, self.name).await, login).await;
        (browser, page)
    }
}

fn config(tables: &str) -> String {
    format!("issuer = '{ISSUER}'\n{ONE_APP}{tables}")
}

fn accounts() -> Value {
    let verified = |email: &str| json!({ "email": email, "email_verified": true, "preferred_username": "alice" });
    json!({
        "carol": {
            "email": "carol@example.test", "email_verified": true, "name": "Carol Ö", "preferred_username": "carol",
            "groups": ["Sales", "admins", "staff"], "staff": { "number": 7 },
        },
        "dave": verified("dave@example.test"),
        "twin": verified("carol@example.test"),
        "stranger": verified("eve@example.test.elsewhere.test"),
        "liar": { "email": "boss@example.test", "email_verified": false },
    })
}

async fn start(keys: &str) -> (Site, Peer) {
    let site = Site::new().await;
    site.write("accounts.json", &accounts().to_string());
    let peer = Peer::start(&site, "partner", free_port()).await;
    (site.launch(&config(&peer.table(keys))).await, peer)
}

#[tokio::test]
#[ignore = "needs Node.js: run scripts/test"]
async fn the_rule_decides_who_enters_and_the_map_what_they_are_given() {
    let keys = "allow = ['domain:Example.test']\ngroup_map = { Sales = 'sales' }\nclaims = { number = 'staff.number' }";
    let (site, peer) = start(keys).await;
    let (carol, page) = peer.sign_in(&site, "carol").await;
    page.assert_says(200, "Hello, carol@example.test");
    assert_eq!(groups_at_app(&site, &carol).await, "sales");
    let account = listed(&site, "carol@example.test").await.unwrap();
    assert_eq!((&account["display_name"], &account["claims"]["number"]), (&json!("Carol Ö"), &json!("7")));

    for login in ["stranger", "liar"] {
        peer.sign_in(&site, login).await.1.assert_says(403, "may not sign in");
    }
    eventually("the cause is logged", async || site.log().contains("the address is not verified")).await;
    peer.sign_in(&site, "twin").await.1.assert_says(200, "Hello, carol@example.test-2");
    assert_eq!(site.sql("SELECT COUNT(*) FROM outside_accounts").await, Some(2));

    // She changes her address there, and keeps her account here.
    site.write("accounts.json", &accounts().to_string().replace("carol@", "caroline@"));
    peer.sign_in(&site, "carol").await.1.assert_says(200, "Hello, carol@example.test");
    assert_eq!(site.app.last().header("remote-email").unwrap(), "caroline@example.test");
}

#[tokio::test]
#[ignore = "needs Node.js: run scripts/test"]
async fn two_providers_each_have_a_button_and_the_same_sub_is_two_people() {
    let keys = "allow = ['authenticated']\nname_claim = 'preferred_username'";
    let (mut site, partner) = start(keys).await;
    let school = Peer::start(&site, "school", free_port()).await;
    site.reload(&config(&(partner.table(keys) + &school.table(&format!("{keys}\nkeep_groups = ['*']"))))).await;
    let page = site.browser().open(&site.url("{app}/")).await;
    assert!(
        page.is_sign_in() && page.body.contains("Sign in with The partner") && page.body.contains("with The school")
    );

    assert_eq!(groups_at_app(&site, &partner.sign_in(&site, "carol").await.0).await, "");
    assert_eq!(groups_at_app(&site, &school.sign_in(&site, "carol").await.0).await, "Sales,staff");
    partner.sign_in(&site, "dave").await.1.assert_says(200, "Hello, alice@partner");
    assert!(listed(&site, "carol@partner").await.is_some() && listed(&site, "carol@school").await.is_some());

    site.reload(&config(&school.table(&format!("{keys}\nname_suffix = ''")))).await;
    school.sign_in(&site, "dave").await.1.assert_says(403, "Another account here has your user name");
}

#[tokio::test]
#[ignore = "needs Node.js: run scripts/test"]
async fn the_only_way_in_is_taken_at_once_and_a_new_key_is_fetched() {
    let (site, peer) = start("allow = ['authenticated']").await;
    for name in ["alice", "bob"] {
        site.run(&["user", "remove", name]).await.success();
    }
    let enter = async |peer: &Peer| {
        let browser = site.browser();
        let at_provider = |url: &str| url.starts_with("http://127.0.0.1");
        let redirect = browser.follow_until(browser.get(&site.url("{app}/deep?a=1")).await, at_provider).await;
        assert_eq!(query_value(&redirect.location(), "code_challenge_method").unwrap(), "S256");
        peer.answer(&browser, redirect, "carol").await.assert_says(200, "Hello, carol@example.test");
        assert_eq!(site.app.last().target, "/deep?a=1");
    };
    enter(&peer).await;
    let port = peer.port;
    drop(peer);
    let (peer, ()) = tokio::join!(Peer::start(&site, "partner", port), pause(2100));
    enter(&peer).await;
}

#[tokio::test]
#[ignore = "needs Node.js: run scripts/test"]
async fn a_logout_there_ends_that_session_and_its_streams_here() {
    let (site, peer) = start("allow = ['authenticated']").await;
    let (laptop, phone) = (peer.sign_in(&site, "carol").await.0, peer.sign_in(&site, "carol").await.0);
    let mut wire = socket(&site, &laptop, "/").await;
    let page = laptop.open(&format!("http://127.0.0.1:{}/session/end", peer.port)).await;
    laptop.submit(&page.form(), &[("logout", "yes")]).await;
    assert!(!is_in(&site, &laptop).await, "{}{}", peer.process.log(), site.log());
    wire.read_to_end().await;
    assert!(is_in(&site, &phone).await);
}

#[tokio::test]
#[ignore = "needs Node.js: run scripts/test"]
async fn a_second_factor_is_asked_after_the_provider_and_new_rules_apply_at_once() {
    let (mut site, peer) = start("allow = ['authenticated']\ngroup_map = { Sales = 'sales' }").await;
    let (carol, dave) = (peer.sign_in(&site, "carol").await.0, peer.sign_in(&site, "dave").await.0);
    let enrolling = carol.open(&site.url(&format!("{ISSUER}/account/totp"))).await;
    let mut app = CodeApp::scan(&enrolling);
    assert_eq!(carol.submit(&enrolling.form(), &[("code", &app.code())]).await.secrets().len(), 10);
    let (browser, asked) = peer.sign_in(&site, "carol").await;
    assert!(!is_in(&site, &browser).await);
    browser
        .follow(browser.submit(&asked.form(), &[("code", &app.code())]).await)
        .await
        .assert_says(200, "Hello, carol");

    site.reload(&config(&peer.table("allow = ['group:Sales']\ngroup_map = { staff = 'crew' }"))).await;
    until_refused(&site, &dave).await;
    eventually("the map applies", async || groups_at_app(&site, &browser).await == "crew").await;
}
