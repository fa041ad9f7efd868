//! Each kind of password against each kind of withdrawal, for a new bind and for a connection that is bound already.

use std::time::Duration;

use super::*;
use crate::harness::{Cluster, Output, PASSWORD, eventually, free_port};
use crate::provider::kit::{self, Party};

/// The letters by which a case names them: of a session, an access token, a personal token; an app password; her own.
const KINDS: &str = "satpo";

/// A site at which Alice has bound with a password of each kind.
struct Warm {
    site: Site,
    browser: Browser,
    access_token: String,
    passwords: Vec<(String, Ldap)>,
}

fn tables(client_keys: &str) -> String {
    config(&format!("accept_passwords = true\n{client_keys}")) + &kit::client("app", "resources = ['{app}']")
}

impl Warm {
    async fn start() -> Self {
        let site = Site::start(&tables("")).await;
        let (browser, of_session) = session(&site, "alice").await;
        let asked = [("scope", "openid"), ("resource", &site.url("{app}"))];
        let access_token = Party::new(&site, "app").obtain(&browser, &asked).await.access();
        let personal_token = run(&site, "token create --user alice --url {app}").await;
        let mut texts = vec![of_session];
        for token in [&access_token, personal_token.trim()] {
            let script = site.browser();
            assert_eq!(
                script.send(script.request(http::Method::GET, &site.url("{app}/")).bearer_auth(token)).await.status,
                200
            );
            texts.push(last_password(&site, "alice"));
        }
        texts.extend([app_password(&site, "alice", "wiki").await, PASSWORD.to_owned()]);
        let mut passwords = Vec::new();
        for text in texts {
            let ldap = bound(&site, &user_dn("alice"), &text).await;
            passwords.push((text, ldap));
        }
        Self { site, browser, access_token, passwords }
    }

    async fn assert_ended(&mut self, ended: &str) {
        for (kind, (password, ldap)) in KINDS.chars().zip(&mut self.passwords) {
            let mut reads = async || search(ldap, BASE, Scope::Base, "(dc=*)", &[]).await.0 == 0;
            if ended.contains(kind) {
                eventually(&format!("{kind} has ended"), async || !reads().await).await;
            }
            let outcome = (reads().await, binds(&self.site, "alice", password).await);
            assert_eq!(outcome, (!ended.contains(kind), !ended.contains(kind)), "{kind}");
        }
    }
}

#[tokio::test]
async fn no_password_outlives_a_command_that_withdraws_access() {
    for (command, ended) in [
        ("session revoke --user alice", "sa"),
        ("user disable alice", KINDS),
        ("user remove alice", KINDS),
        ("user reset-factors alice", "satp"),
        ("user passwd alice --password-stdin", KINDS),
        ("user set alice --expires 1s", KINDS),
        ("user set alice --remove-group staff", KINDS),
    ] {
        println!("{command}");
        let mut warm = Warm::start().await;
        Output::of(warm.site.command(&Vec::from_iter(command.split(' '))), "lamp gravel otter moon").await.success();
        warm.assert_ended(ended).await;
    }
}

#[tokio::test]
async fn no_password_outlives_its_token_its_logout_or_its_session() {
    let mut warm = Warm::start().await;
    Party::new(&warm.site, "app").call("/revoke", &[("token", &warm.access_token)]).await;
    warm.assert_ended("a").await;
    warm.browser.get(&warm.site.url("{app}/.guichet/logout")).await;
    warm.assert_ended("sa").await;
    let tokens: serde_json::Value = serde_json::from_str(&run(&warm.site, "token list --json").await).unwrap();
    for token in tokens.as_array().unwrap() {
        run(&warm.site, &format!("token revoke {}", token["id"].as_str().unwrap())).await;
    }
    warm.assert_ended("satp").await;

    let mut warm = Warm::start().await;
    warm.site.age_sessions(Duration::from_secs(400 * 86_400)).await;
    warm.assert_ended("sa").await;
}

#[tokio::test]
async fn no_password_outlives_a_rule_that_a_reload_brings() {
    let mut warm = Warm::start().await;
    let mut searcher = bound(&warm.site, SEARCH_DN, SECRET).await;
    warm.site.reload(&tables("").replace("accept_tokens = true", "accept_tokens = true\ndeny = ['user:alice']")).await;
    warm.assert_ended("sat").await;
    assert_eq!(find(&mut searcher, "(uid=alice)").await, "uid=alice");

    warm.site.reload(&tables("deny = ['user:alice']").replace(SECRET, "another-secret-0123456789")).await;
    warm.assert_ended(KINDS).await;
    assert_eq!(search(&mut searcher, BASE, Scope::Base, "(dc=*)", &[]).await.0, NO_ACCESS);
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_session_password_binds_on_another_node_until_the_logout() {
    let ports = [free_port(), free_port()];
    let configs = ports.map(|port| config("").replace("{ldap_port}", &port.to_string()));
    let site = Site::new_on(crate::harness::Postgres::shared()).await;
    let cluster = Cluster::launch(site, &[&configs[0], &configs[1]]).await;
    cluster.pin(0);
    let (browser, password) = session(&cluster.site, "alice").await;
    let mut other_node = connect(ports[1]).await;
    assert_eq!(other_node.simple_bind(&user_dn("alice"), &password).await.unwrap().rc, 0);
    browser.get(&cluster.site.url("{app}/.guichet/logout")).await;
    eventually("it has ended", async || {
        other_node.simple_bind(&user_dn("alice"), &password).await.unwrap().rc == WRONG
    })
    .await;
}
