//! `init`, `user` and `session`.

use serde_json::{Value, json};

use crate::gateway::ONE_APP;
use crate::harness::{Output, PASSWORD, Site};

async fn listing(site: &Site, command: &[&str]) -> Value {
    serde_json::from_str(&site.run(&[command, &["--json"]].concat()).await.success()).unwrap()
}

#[tokio::test]
async fn init_writes_a_configuration_that_serves_and_never_overwrites_one() {
    let mut site = Site::new().await;
    let init = ["init", "--from", "{app}", "--to", "{upstream}"];
    assert!(
        Output::of(site.command(&[&init[..], &["--password-stdin"]].concat()), "short")
            .await
            .failure()
            .contains("8 characters")
    );
    let said = site.run(&init).await.success();
    let password = said.split_once("password: ").unwrap().1.lines().next().unwrap();
    let written = std::fs::read(site.path("guichet.toml")).unwrap();
    assert!(site.run(&["init"]).await.failure().contains("exists already"));
    assert_eq!(std::fs::read(site.path("guichet.toml")).unwrap(), written);

    site.serve().await;
    let browser = site.browser();
    let form = browser.open(&site.url("{app}/")).await.form();
    let page = browser.follow(browser.submit(&form, &[("username", "admin"), ("password", password)]).await).await;
    assert_eq!(
        (page.body.as_str(), site.app.last().header("remote-groups").unwrap().as_str()),
        ("Hello, admin", "admins")
    );

    site.run(&["init", "--config", "other/plain.toml"]).await.success();
    site.run(&["check", "--config", "other/plain.toml"]).await.success();
    assert!(site.path("other/data/guichet.db").exists());
}

#[tokio::test]
async fn users_are_managed_with_no_server_running() {
    let site = Site::new().await;
    site.configure(ONE_APP);
    site.add_user("Zoë", &["--email", "zoe@example.com", "--group", "b", "--group", "a"]).await;
    site.run(&["user", "set", "zoë", "--remove-group", "b", "--claim", "locale=fr", "--claim", "email_verified=true"])
        .await
        .success();
    site.run(&["user", "disable", "ZOË", "--config", "guichet.toml"]).await.success();
    let mut users = listing(&site, &["user", "list"]).await;
    let first_id = users[0].as_object_mut().unwrap().remove("id").unwrap();
    let claims = json!({ "locale": "fr", "email_verified": true });
    assert_eq!(
        users,
        json!([{ "name": "Zoë", "display_name": null, "email": "zoe@example.com", "groups": ["a"], "claims": claims, "disabled": true, "password": true, "second_factor": false, "source": null, "expires_at": null, "groups_expire_at": {} }])
    );
    assert!(
        site.run(&["user", "list"])
            .await
            .success()
            .contains("Zoë   -             zoe@example.com  a       -       yes")
    );

    site.run(&["user", "remove", "zoë"]).await.success();
    site.add_user("Zoë", &[]).await;
    assert_ne!(listing(&site, &["user", "list"]).await[0]["id"], first_id);
}

#[tokio::test]
async fn a_refused_command_names_the_cause_and_changes_nothing() {
    let site = Site::new().await;
    site.configure(ONE_APP);
    site.add_user("alice", &["--group", "staff"]).await;
    let before = listing(&site, &["user", "list"]).await;
    for (command, input, code, cause) in [
        ("user add ALICE --password-stdin", PASSWORD, 1, "already a user named"),
        ("user add a,b --password-stdin", PASSWORD, 1, "is not a user name"),
        ("user add bob --password-stdin", "", 1, "at least 8 characters"),
        ("user add bob --password-stdin", "two lines\nof text\n", 1, "line break"),
        ("user add bob --password-stdin --email nowhere", PASSWORD, 1, "not an e-mail address"),
        ("user add bob", PASSWORD, 2, "--password-stdin"),
        ("user set alice --add-group new --claim sub=1", "", 1, "set by guichet itself"),
        ("user set alice --remove-group staf", "", 1, "is not in the group"),
        ("user set alice --claim novalue", "", 2, "KEY=VALUE"),
        ("user set alice", "", 2, "required"),
        ("user disable nobody", "", 1, "no user named"),
        ("user passwd nobody --password-stdin", PASSWORD, 1, "no user named"),
        ("session revoke --user nobody", "", 1, "no user named"),
        ("session revoke", "", 2, "--user"),
        ("token revoke nothing", "", 1, "no token has this id"),
        ("credential remove wiki --user alice", "", 1, "has no credentials"),
        ("credential set wiki --user alice --login a:b --password-stdin", PASSWORD, 1, "no colon"),
        ("frobnicate", "", 2, "unrecognized subcommand"),
    ] {
        let output = Output::of(site.command(&command.split(' ').collect::<Vec<_>>()), input).await;
        assert!(output.code == code && output.stderr.contains(cause), "{command}: {output:?}");
    }
    assert_eq!(listing(&site, &["user", "list"]).await, before);
}

#[tokio::test]
async fn a_password_may_end_in_a_line_break_and_a_new_one_replaces_the_old() {
    let site = Site::start(ONE_APP).await;
    Output::of(site.command(&["user", "passwd", "bob", "--password-stdin"]), "\u{feff} e\u{301}clair au café \r\n")
        .await
        .success();
    let browser = site.browser();
    let form = browser.open(&site.url("{app}/")).await.form();
    for (password, status) in [(PASSWORD, 401), ("éclair au café", 401), (" éclair au café ", 303)] {
        assert_eq!(
            browser.submit(&form, &[("username", "bob"), ("password", password)]).await.status,
            status,
            "{password}"
        );
    }
}

#[tokio::test]
async fn sessions_are_listed_and_revoked_by_user() {
    let site = Site::start(ONE_APP).await;
    for user in ["alice", "alice", "bob"] {
        site.signed_in(user).await;
    }
    assert_eq!(listing(&site, &["session", "list"]).await.as_array().unwrap().len(), 3);
    assert_eq!(listing(&site, &["session", "list", "--user", "bob"]).await[0]["address"], "127.0.0.1");
    assert_eq!(site.run(&["session", "revoke", "--user", "alice"]).await.success(), "ended 2 sessions of alice\n");
    let left = listing(&site, &["session", "list"]).await;
    assert_eq!((left.as_array().unwrap().len(), &left[0]["user"]), (1, &json!("bob")));
}
