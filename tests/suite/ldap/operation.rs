//! What an operator sees of LDAP clients: the file's errors, the commands, the console, the audit log and the metrics.

use super::*;
use crate::accounts::{act, administrator};
use crate::harness::{eventually, free_port};

#[tokio::test]
async fn a_mistake_in_the_file_names_its_fix() {
    let site = Site::new().await;
    let wiki = client("wiki", "");
    for (tables, expected) in [
        (wiki.clone(), "add [ldap_server]"),
        ("[ldap_server]\nhosts = ['a']".to_owned(), "needs an address"),
        (SERVER.replace("127.0.0.1", "0.0.0.0"), "or set insecure_plain_text = true"),
        (SERVER.replace("listen", "listen_tls"), "LDAPS needs a certificate"),
        (SERVER.replace("{ldap_port}", "{port}"), "is listed twice"),
        (config("") + &wiki, "is listed twice"),
        (config("") + "[[client]]\nid = 'wiki'", "is listed twice"),
        (config("") + &client("mail", "base_dn = 'DC=Wiki, DC=guichet'"), "has the same base_dn"),
        (config("base_dn = 'wiki.example.com'"), "base_dn is no DN"),
        (config("allow = ['anyone']"), "write \"authenticated\""),
        (config("deny = ['network:10.0.0.0/8']"), "only a route takes"),
        (config("attributes = { UID = 'email' }"), "has a meaning of its own"),
        (config("attributes = { 'staff no' = 'x' }"), "is not a name in LDAP"),
        (config("") + &route("{other}", "ldap_client = 'wikki'"), "the ids are [\"wiki\"]"),
        (config("") + &route("{other}", "ldap_client = 'wiki'\ncredentials = 'a'"), "remove credentials"),
    ] {
        site.configure(&tables);
        let error = site.run(&["check"]).await.failure();
        assert!(error.contains(expected) && error.contains("guichet.toml:"), "{expected}\n{error}");
    }
    site.configure(&config("attributes = { sAMAccountName = 'uid' }"));
    assert!(site.run(&["check", "--strict"]).await.failure().contains("if you mean \"preferred_username\""));
}

#[tokio::test]
async fn what_client_add_prints_works_as_it_stands() {
    let site = Site::new().await;
    site.configure("");
    let printed = run(&site, "client add --ldap wiki --allow group:staff").await;
    assert!(printed.contains("ldap://127.0.0.1:3389") && printed.contains(SEARCH_DN), "{printed}");
    let site = site.launch(&printed.replace("3389", "{ldap_port}")).await;
    let secret = printed.split("secret = \"").nth(1).unwrap().split('"').next().unwrap();
    assert_eq!(find(&mut bound(&site, SEARCH_DN, secret).await, "(uid=*)").await, "uid=alice");
    assert!(site.run(&["client", "add", "--ldap", "wiki"]).await.failure().contains("already"));
    assert!(run(&site, "client list").await.contains("ldap"));
    assert!(run(&site, "doctor").await.contains("is served by guichet"));
}

#[tokio::test]
async fn explain_the_diff_and_the_console_know_a_client() {
    let site = Site::start(&config("name = 'The wiki'\nallow = ['group:staff', 'group:admins']")).await;
    let explained = run(&site, "explain --client wiki --user alice").await;
    assert!(
        explained.contains("decision: allow") && explained.contains(&format!("memberOf: {}", group_dn("staff"))),
        "{explained}"
    );
    assert!(run(&site, "explain --client wiki --user bob").await.contains("decision: deny"));
    assert!(run(&site, "explain {app}/ --user alice").await.contains("and a session password"));
    assert!(run(&site, "user show alice").await.contains("client wiki (The wiki)"));

    site.write(
        "old.toml",
        &std::fs::read_to_string(site.path("guichet.toml")).unwrap().replace("group:staff", "user:bob"),
    );
    let diff = run(&site, "check --diff old.toml").await;
    assert!(
        diff.contains("the client \"wiki\"") && diff.contains(&site.url("{app}")) && diff.contains("alice"),
        "{diff}"
    );

    let admin = administrator(&site).await;
    admin.open(&site.url("{auth}/admin/apps")).await.assert_says(200, "client=ldap+wiki");
    let page = act(&site, &admin, "/admin/app?client=ldap+wiki", "explain", &[("username", "alice")]).await;
    page.assert_says(200, &user_dn("alice"));
    assert!(page.body.contains(SEARCH_DN) && !page.body.contains(SECRET));
}

#[tokio::test]
async fn binds_are_counted_logged_and_audited_once_a_day() {
    let port = free_port();
    let mut site =
        Site::start(&format!("{}[log]\naccess = true\n[server]\nmetrics = '127.0.0.1:{port}'", config(""))).await;
    let password = app_password(&site, "alice", "wiki").await;
    assert!(
        binds(&site, "alice", &password).await
            && binds(&site, "alice", &password).await
            && !binds(&site, "alice", "x").await
    );
    find(&mut bound(&site, SEARCH_DN, SECRET).await, "(uid=hunter2)").await;

    let metrics = site.browser().fetch(&format!("http://127.0.0.1:{port}/metrics")).await.body;
    for (name, result, count) in [("binds", "success", 3), ("binds", "refused", 1), ("searches", "success", 1)] {
        let line = format!("guichet_ldap_{name}_total{{client=\"wiki\",result=\"{result}\"}} {count}");
        assert!(metrics.contains(&line), "{line}\n{metrics}");
    }
    eventually("the use is audited", async || run(&site, "audit list").await.contains("app_opened")).await;
    let log = site.stop().await;
    assert_eq!(run(&site, "audit list").await.matches("app_opened").count(), 1);
    assert!(log.contains("LDAP search") && log.contains("entries=0") && !log.contains("hunter2"), "{log}");
}
