//! What an operator sees of CAS clients.
//!
//! One store is enough: these are about the file and the commands.

use serde_json::{Value, json};

use super::{CLIENTS, LISTS, WIKI};
use crate::harness::{Site, free_port};

#[tokio::test]
async fn what_client_add_prints_makes_a_working_client_where_there_was_no_endpoint() {
    let mut site = Site::start("").await;
    for path in ["login", "logout", "validate", "p3/serviceValidate"] {
        assert_eq!(site.browser().get(&site.cas_url(path, WIKI, &[])).await.status, 404);
    }
    let printed = site.run(&["client", "add", "lists", "--service-url", &site.url(LISTS)]).await.success();
    assert!(printed.contains(&site.url("{auth}/cas/p3/serviceValidate")), "{printed}");
    site.reload(&printed).await;
    site.enter(&site.at_cas("bob").await, LISTS).await;
    assert!(site.run(&["client", "add", "lists", "--ldap"]).await.failure().contains("already"));
    assert!(site.run(&["client", "list"]).await.success().contains("cas"));
}

#[tokio::test]
async fn a_mistake_in_a_client_names_its_cause() {
    let site = Site::new().await;
    for (old, new, cause) in [
        ("id = \"wiki\"", "id = \"lists\"", "listed twice"),
        ("id = \"wiki\"", "id = \"a b\"", "letters, digits"),
        ("/wiki/", "/LISTS", "has the service URL"),
        ("/wiki/", "/wiki/*", "has a *"),
        ("{upstream}/wiki/", "http://wiki.example.com", "unencrypted"),
        ("[\"{upstream}/wiki/\"]", "[]", "service_urls is empty"),
        ("authenticated", "anyone", "always sign in"),
        ("authenticated", "network:10.0.0.0/8", "only a route"),
        ("name = ", "attributes.user = ", "meaning of its own"),
        ("name = ", "attributes.'a>' = ", "not a name in CAS"),
        ("name = \"Mailing lists\"", "single_logout = false\nlogout_url = 'https://a.test'", "remove one"),
    ] {
        site.configure(&CLIENTS.replace(old, new));
        let error = site.run(&["check"]).await.failure();
        assert!(error.contains(cause) && error.contains("guichet.toml:"), "{new}: {error}");
    }
}

#[tokio::test]
async fn explain_tests_the_diff_and_doctor_know_the_clients() {
    let site = Site::start(CLIENTS).await;
    let explain = async |user| -> Value {
        let output = site.run(&["explain", "--client", "lists", "--user", user, "--json"]).await;
        serde_json::from_str(&output.success()).unwrap()
    };
    let sent =
        json!({ "user": ["alice"], "email": ["alice@example.com"], "name": ["Alice Liddell"], "groups": ["staff"] });
    assert_eq!(explain("alice").await["attributes"], sent);
    let refused = explain("bob").await;
    assert_eq!((&refused["decision"], &refused["attributes"]), (&json!("deny"), &Value::Null));

    std::fs::copy(site.path("guichet.toml"), site.path("old.toml")).unwrap();
    let test = format!("[[test]]\nurl = '{}'\nuser = 'bob'\nexpect = 'allow'", site.cas_url("login", LISTS, &[]));
    site.configure(&format!("{CLIENTS}{test}"));
    assert!(site.run(&["check"]).await.stderr.contains("gives deny"));
    site.configure(&format!("{}{test}", CLIENTS.replace("group:staff", "authenticated")));
    let diff = site.run(&["check", "--strict", "--diff", "old.toml"]).await.success();
    assert!(diff.contains("the client \"lists\"\n  1 user gains access: bob"), "{diff}");

    site.configure(&format!("{CLIENTS}logout_url = 'http://127.0.0.1:{}/'", free_port()));
    let report = site.run(&["doctor"]).await.stdout;
    assert!(report.contains("can be reached for logout") && report.contains("would not reach it"), "{report}");
}

#[tokio::test]
async fn the_launcher_the_console_and_the_audit_log_know_the_clients() {
    let site = Site::start(&format!("[accounts]\nadmin_group = 'staff'\nadmin_requires_mfa = false\n{CLIENTS}")).await;
    let (alice, bob) = (site.at_cas("alice").await, site.at_cas("bob").await);
    let has_tile = |links: Vec<String>| links.contains(&site.url("{upstream}/lists/"));
    assert!(has_tile(alice.open(&site.url("{auth}/account")).await.attributes("a", "href")));
    assert!(!has_tile(bob.open(&site.url("{auth}/account")).await.attributes("a", "href")));

    site.enter(&alice, LISTS).await;
    let apps = alice.open(&site.url("{auth}/admin/apps")).await;
    let link = apps.attributes("a", "href").into_iter().find(|link| link.contains("client=cas")).unwrap();
    let page = alice.open(&apps.resolve(&link)).await;
    page.assert_says(200, &site.url("{auth}/cas"));
    let trial = alice.submit(&page.form_for("explain"), &[("username", "alice")]).await;
    alice.follow(trial).await.assert_says(200, "email: alice@example.com");
    alice.open(&site.url("{auth}/admin/audit")).await.assert_says(200, "client lists: user email");
}
