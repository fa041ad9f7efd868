//! ACME's DNS-01, through a command that tells pebble's name server.
//!
//! One store is enough: these are about another program.

use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use super::acme::{AUTH, until_served};
use super::pebble::Pebble;
use crate::gateway::route;
use crate::harness::{Site, eventually};
use crate::operation::kit::logged;

/// The command notes in `calls` its arguments, and whether it was given `STORE_URL`.
pub fn write_command(site: &Site, pebble: &Pebble) {
    let script = format!(
        r#"#!/bin/sh
echo "$* ${{STORE_URL:-unset}}" >>calls
[ $# = 3 ] || shift
[ "$1" = present ] && action=set || action=clear
curl --silent --fail --noproxy '*' --data "{{\"host\":\"$2\",\"value\":\"$3\"}}" http://127.0.0.1:{}/$action-txt
"#,
        pebble.control_port
    );
    write_script(site, &script);
}

fn write_script(site: &Site, text: &str) {
    site.write("set-txt", text);
    std::fs::set_permissions(site.path("set-txt"), std::fs::Permissions::from_mode(0o755)).unwrap();
}

/// Nothing listens for HTTP.
fn config(pebble: &Pebble, more: &str) -> String {
    let server = "[server]\nlisten_tls = ['127.0.0.1:{port}']";
    let command = "dns_command = ['./set-txt', '$(touch ran); *']\ndns_wait = '10ms'";
    format!("issuer = 'https://{AUTH}:{{port}}'\n{server}\n{}{command}\n{more}", pebble.table())
}

#[tokio::test]
#[ignore = "needs pebble: run scripts/test"]
async fn hosts_and_wildcards_are_proved_by_a_command_that_sees_no_shell_and_no_secret() {
    let mut site = Site::new_on_sqlite().await;
    let pebble = Pebble::start(&site, json!({})).await;
    write_command(&site, &pebble);
    site.configure(&config(&pebble, &(route("https://*.wiki.test:{port}", "") + "[store]\nurl_env = 'STORE_URL'")));
    let mut serve = site.command(&["serve"]);
    serve.env("STORE_URL", "sqlite:data/guichet.db");
    site.serve_by(serve).await;
    until_served(&site, site.port, &pebble, AUTH).await;
    until_served(&site, site.port, &pebble, "any.wiki.test").await;

    let calls = std::fs::read_to_string(site.path("calls")).unwrap();
    for action in ["present", "cleanup"] {
        for host in [AUTH, "wiki.test"] {
            assert!(calls.contains(&format!("$(touch ran); * {action} _acme-challenge.{host}. ")), "{calls}");
        }
    }
    assert!(calls.lines().all(|line| line.ends_with(" unset")) && !site.path("ran").exists(), "{calls}");
    assert!(!site.log().contains("port 80"));
}

#[tokio::test]
#[ignore = "needs pebble: run scripts/test"]
async fn a_command_that_fails_has_its_last_line_logged_and_is_asked_to_clean_up() {
    let site = Site::new().await;
    let pebble = Pebble::start(&site, json!({})).await;
    write_script(&site, "#!/bin/sh\necho $2 >>calls\necho trying >&2\necho 'the zone is locked' >&2\nexit 3\n");
    let site = site.launch(&config(&pebble, "")).await;
    assert!(
        logged(&site, "no certificate for").await.contains("present ended with exit status: 3: the zone is locked")
    );
    assert_eq!(std::fs::read_to_string(site.path("calls")).unwrap(), "present\ncleanup\n");
    eventually("doctor tells of it", async || site.run(&["doctor"]).await.stdout.contains("the last order failed"))
        .await;
}

#[tokio::test]
async fn a_command_line_in_one_string_is_refused() {
    let site = Site::new().await;
    for (keys, cause) in [
        ("dns_command = ['set-txt --zone x']", "no shell reads dns_command"),
        ("dns_command = []", "a program and its arguments"),
        ("dns_wait = '1m'", "needs dns_command"),
    ] {
        site.configure(&format!("[acme]\nagree_to_terms = true\n{keys}"));
        assert!(site.run(&["check"]).await.failure().contains(cause), "{keys}");
    }
}
