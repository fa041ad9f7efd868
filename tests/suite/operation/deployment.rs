//! Running where the file, the key and the first user come from outside, as in a container.

use std::process::Command;

use crate::accounts::NEW_PASSWORD;
use crate::gateway::{ONE_APP, route};
use crate::harness::{Output, Site, eventually, repository};

const KEY: &str = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";

fn with_variable(site: &Site, name: &str, value: &str, arguments: &[&str]) -> Command {
    let mut command = site.command(arguments);
    command.env(name, value);
    command
}

async fn setup_link(site: &Site) -> String {
    eventually("the link is printed", async || site.log().contains("/account/setup")).await;
    site.log().lines().find(|line| line.starts_with("http")).unwrap().to_owned()
}

#[tokio::test]
async fn the_file_is_named_by_a_flag_in_either_place_or_by_the_environment() {
    let site = Site::new().await;
    site.write("one.toml", "issuer = 'http://localhost:1'");
    let route = "[[route]]\nfrom = 'HTTP://app.localhost:2'\nto = 'HTTP://localhost:3'\nallow = ['anyone']";
    site.write("two.toml", &format!("issuer = 'http://localhost:2'\n[session]\nidle = '8H'\n{route}"));
    for (arguments, file) in [
        (&["check"][..], "one.toml"),
        (&["check", "-c", "two.toml"], "two.toml"),
        (&["-c", "two.toml", "check"], "two.toml"),
        (&["--config=two.toml", "check"], "two.toml"),
    ] {
        let said = Output::of(with_variable(&site, "GUICHET_CONFIG", "one.toml", arguments), "").await.success();
        assert!(said.starts_with(file), "{arguments:?}: {said}");
    }
    for arguments in
        [["-c", "two.toml", "user", "list"], ["user", "-c", "two.toml", "list"], ["user", "list", "-c", "two.toml"]]
    {
        site.run(&arguments).await.success();
    }
    assert!(site.run(&["check"]).await.failure().contains("GUICHET_CONFIG"));
    site.configure("[session]\nidle = '1M'");
    assert!(site.run(&["check"]).await.failure().contains("minutes or months"));
}

#[tokio::test]
async fn the_master_key_can_come_from_the_environment_and_is_then_written_nowhere() {
    let site = Site::new_on_sqlite().await;
    site.configure("[store]\nkey_env = 'MASTER_KEY'");
    let list = async |key: &str| Output::of(with_variable(&site, "MASTER_KEY", key, &["user", "list"]), "").await;
    assert!(site.run(&["user", "list"]).await.failure().contains("MASTER_KEY is not set"));
    assert!(list("hunter2").await.failure().contains("$MASTER_KEY is not a master key"));
    assert!(!site.path("data").exists());

    list(&format!("{KEY}\n")).await.success();
    assert!(list(&KEY.replacen('M', "N", 1)).await.failure().contains("not the master key that sealed this store"));
    assert!(!site.path("data/master.key").exists() && !site.stored_bytes().contains(KEY));
    // The same text serves in a file.
    site.write("data/master.key", KEY);
    site.configure("");
    site.run(&["user", "list"]).await.success();

    site.configure(&format!("[store]\nkey_env = '{KEY}'"));
    let complaint = site.run(&["check"]).await.failure();
    assert!(complaint.contains("the name of an environment variable") && !complaint.contains(KEY));
}

#[tokio::test]
async fn an_empty_store_prints_a_link_that_makes_one_administrator() {
    let mut site = Site::new().await;
    site.configure(ONE_APP);
    site.serve().await;
    let (link, first, second) = (setup_link(&site).await, site.browser(), site.browser());
    for forged in [site.url("{auth}/account/setup"), format!("{link}x")] {
        assert_eq!(first.get(&forged).await.status, 410);
    }
    let (form, late_form) = (first.get(&link).await.form(), second.get(&link).await.form());
    let answers = |name, password| [("username", name), ("new_password", password), ("again", password)];
    assert_eq!(first.submit(&form, &answers("ops1", "short")).await.status, 400);
    first.follow(first.submit(&form, &answers("ops1", NEW_PASSWORD)).await).await.assert_says(200, "ops1");
    first.open(&site.url("{app}/")).await.assert_says(200, "Hello, ops1");
    assert_eq!(site.app.last().header("remote-groups").unwrap(), "admins");

    assert_eq!(second.submit(&late_form, &answers("late", NEW_PASSWORD)).await.status, 410);
    site.crash_and_restart().await;
    assert!(!site.stop().await.contains("/account/setup"));
    site.run(&["user", "remove", "ops1"]).await.success();
    site.serve().await;
    assert_eq!(site.browser().get(&link).await.status, 410, "it stays spent when the store is empty again");
}

#[tokio::test]
async fn that_link_ends_with_its_time_or_with_a_user_from_a_command() {
    for config in ["", "[accounts]\nreset_lifetime = '1ms'"] {
        let mut site = Site::new().await;
        site.configure(config);
        site.serve().await;
        let link = setup_link(&site).await;
        if config.is_empty() {
            site.add_user("alice", &[]).await;
        }
        assert_eq!(site.browser().get(&link).await.status, 410, "{config}");
    }
}

#[tokio::test]
async fn reload_says_whether_the_running_server_took_the_file() {
    let mut site = Site::start(ONE_APP).await;
    let alice = site.signed_in("alice").await;
    assert_eq!(site.run(&["status"]).await.success(), "the server is running and ready\n");

    site.configure(&format!("{ONE_APP}{}", route("{app}/shut", "allow = []")));
    assert!(site.run(&["reload"]).await.success().starts_with("reloaded guichet.toml\n"));
    assert_eq!(alice.fetch(&site.url("{app}/shut")).await.status, 403);

    site.configure(&format!("{ONE_APP}[[test]]\nurl = '{{app}}'\nexpect = 'allow'"));
    let complaint = site.run(&["reload"]).await.failure();
    assert!(
        complaint.contains("not reloaded, and nothing changed") && complaint.contains("expected allow"),
        "{complaint}"
    );
    assert_eq!(alice.fetch(&site.url("{app}/shut")).await.status, 403);
    assert!(site.run(&["status"]).await.stderr.contains("the last reload failed"));

    // A health check must not fail for an edit that the server never took.
    for mistake in ["alow = []", "name = 'unclosed"] {
        site.configure(&format!("{ONE_APP}{mistake}"));
        assert!(site.run(&["reload"]).await.failure().contains("guichet.toml:"));
        site.run(&["status"]).await.success();
    }

    site.configure(&format!("{ONE_APP}[server]\nthreads = 7"));
    assert!(site.run(&["reload"]).await.stderr.contains("threads needs a restart"));
    std::fs::copy(site.path("guichet.toml"), site.path("copy.toml")).unwrap();
    assert!(site.run(&["reload", "-c", "copy.toml"]).await.failure().contains("no server is running with copy.toml"));

    super::kit::upgrade(&mut site).await.exit_code().await;
    eventually("the successor responds", async || site.run(&["reload"]).await.code == 0).await;
    site.stop().await;
    assert!(site.run(&["status"]).await.failure().contains("no server is running"));
    assert_eq!(site.path("data/upgrade").read_dir().unwrap().count(), 0, "a socket would trip a copy of the folder");
}

#[tokio::test]
async fn the_compose_files_configuration_starts_on_an_empty_volume_and_passes_its_health_check() {
    let read = |name: &str| std::fs::read_to_string(repository().join("packaging/compose").join(name)).unwrap();
    let compose = read("compose.yaml");
    assert!(
        compose.contains("GUICHET_CONFIG: config/guichet.toml") && compose.contains(r#"["CMD", "guichet", "status"]"#)
    );

    let mut site = Site::new().await;
    for folder in ["config", "data"] {
        std::fs::create_dir(site.path(folder)).unwrap();
    }
    let config = read("config/guichet.toml").replace("http://app:80", "{upstream}")
        + "[server]\nlisten_tls = ['127.0.0.1:{port}']";
    site.write("config/guichet.toml", &site.url(&config));
    let [serve, status] =
        ["serve", "status"].map(|name| with_variable(&site, "GUICHET_CONFIG", "config/guichet.toml", &[name]));
    site.serve_by(serve).await;
    assert!(setup_link(&site).await.starts_with("https://wiki.home.arpa/auth/account/setup?token="));
    Output::of(status, "").await.success();
    assert_eq!(std::fs::read_dir(site.path("config")).unwrap().count(), 1, "that folder is mounted read-only");
}
