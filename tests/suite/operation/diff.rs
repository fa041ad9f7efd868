//! `check --diff`, and the summary that `reload` prints.

use crate::gateway::{TWO_APPS, route};
use crate::harness::Site;

#[tokio::test]
async fn check_and_reload_say_who_gains_and_loses_among_the_real_users() {
    let mut site = Site::start(TWO_APPS).await;
    site.add_user("carol", &["--group", "ops"]).await;
    site.add_user("gone", &["--group", "ops"]).await;
    site.run(&["user", "disable", "gone"]).await.success();
    std::fs::copy(site.path("guichet.toml"), site.path("old.toml")).unwrap();
    assert!(site.run(&["check", "--diff", "old.toml"]).await.success().ends_with("nobody gains or loses access\n"));

    site.configure(
        &[route("{app}", ""), route("{app}/files", "allow = ['anyone']"), route("{other}", "allow = ['group:ops']")]
            .concat(),
    );
    let checked = site.run(&["check", "--diff", "old.toml"]).await;
    assert!(checked.stderr.contains(&site.url("{app}/files BECOMES PUBLIC")));
    let expected = "{app}/files
  BECOMES PUBLIC, with no sign-in
{other}
  1 user gains access: carol
    by group: ops (1 of 1)
  1 user loses access: alice
    by group: staff (1 of 1)
access changes at 2 places, and 1 PUBLIC from now on: 1 user gains access, and 1 user loses access
";
    assert_eq!(checked.success().split_once('\n').unwrap().1, site.url(expected));

    let reloaded = site.run(&["reload"]).await;
    assert!(reloaded.stderr.contains("BECOMES PUBLIC"));
    assert!(reloaded.success().contains(&site.url("  {other}: 1 user gains access, 1 user loses access\n")));
    site.process().wait_for_log("BECOMES PUBLIC").await;
    assert!(site.run(&["check", "--diff", "none.toml"]).await.failure().contains("none.toml"));
}
