//! `include`.
//!
//! One store is enough: these are about files that users write.

use crate::gateway::route;
use crate::harness::Site;
use crate::provider::kit::{Party, public_client, secret_of};

const MAIN: &str = "include = ['apps/*.toml']\n[route_defaults]\nallow = ['group:staff']\n";

async fn site_with(files: &[(&str, &str)]) -> Site {
    let site = Site::new().await;
    std::fs::create_dir(site.path("apps")).unwrap();
    for (name, text) in files {
        site.write(&format!("apps/{name}"), &site.url(text));
    }
    site
}

#[tokio::test]
async fn included_files_add_routes_and_clients_and_a_reload_finds_new_ones() {
    let site = site_with(&[
        ("wiki.toml", "[[route]]\nfrom = '{app}'\nto = '{upstream}'"),
        ("client.toml", &public_client("app", "secret_file = 'app.secret'")),
        ("app.secret", &secret_of("app")),
        (".#wiki.toml", "an editor's lock"),
        ("wiki.toml~", "an editor's backup"),
    ])
    .await;
    let site = site.launch(MAIN).await;
    let alice = site.signed_in("alice").await;
    Party::new(&site, "app").obtain(&alice, &[]).await;
    assert_eq!(site.signed_in("bob").await.fetch(&site.url("{app}/")).await.status, 403);

    site.write("apps/shut.toml", &site.url("\n[[route]]\nfrom = '{app}/shut'\nto = '{upstream}'\nallow = []"));
    site.run(&["reload"]).await.success();
    assert_eq!(alice.fetch(&site.url("{app}/shut")).await.status, 403);
    assert!(site.run(&["explain", "{app}/shut"]).await.success().contains("(apps/shut.toml:3)"));
}

#[tokio::test]
async fn a_mistake_is_named_with_its_own_file_and_line() {
    for (text, place, cause) in [
        ("\n\n[[route]]\nfrom = '{other}'\nalow = []", "apps/b.toml:5: ", "allow"),
        ("[[route]]\nfrom = '{other}\n", "apps/b.toml:2: ", ""),
        ("\n[session]\nidle = '1h'", "apps/b.toml:2: ", "move \"session\" to the main file"),
        ("include = ['a.toml']", "apps/b.toml:1: ", "main file"),
        ("[route]\nfrom = '{other}'", "apps/b.toml:1: ", "double brackets"),
        ("[[route]]\nfrom = '{app}'\nto = '{upstream}'", "apps/b.toml:2: ", "on line 2 of apps/a.toml"),
        ("[[test]]\nurl = '{app}'\nexpect = 'allow'", "apps/b.toml:", "expected allow"),
    ] {
        let site = site_with(&[("a.toml", &route("{app}", "")), ("b.toml", text)]).await;
        site.configure(MAIN);
        let complaint = site.run(&["check"]).await.failure();
        assert!(complaint.contains(place) && complaint.contains(cause), "{text}: {complaint}");
    }
}

#[tokio::test]
async fn a_file_that_is_named_must_be_there_and_a_pattern_that_matches_nothing_warns() {
    let site = site_with(&[]).await;
    for (value, cause) in
        [("'absent.toml'", "does not exist"), ("'apps'", "write \"apps/*.toml\""), ("[1]", "in quotes")]
    {
        site.configure(&format!("include = {value}"));
        assert!(site.run(&["check"]).await.failure().contains(cause), "{value}");
    }
    site.configure("include = ['*.toml', 'apps/*.toml']");
    let checked = site.run(&["check"]).await;
    assert!(checked.code == 0 && checked.stderr.matches("no file matches").count() == 1, "{checked:?}");
}
