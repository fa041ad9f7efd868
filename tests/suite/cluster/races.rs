//! Transactions that SQLite would never run together. A trigger holds the first open while the second comes.

use http::Method;
use sqlx::Executor;

use super::{linger_after, linger_at_commit, overtake};
use crate::accounts::{CodeApp, administrator};
use crate::gateway::{ONE_APP, route};
use crate::harness::{Cluster, Postgres, Site, eventually};
use crate::provider::kit::{OFFLINE, Party, Tokens, client};

/// Two nodes, on a database whose defaults would defeat the locks and lose commits.
async fn cluster(config: &str) -> Cluster {
    let site = Site::new_on(Postgres::shared()).await;
    for setting in ["default_transaction_isolation = 'repeatable read'", "synchronous_commit = off"] {
        site.database().sql(&format!("ALTER DATABASE {} SET {setting}", site.database().name)).await;
    }
    Cluster::launch(site, &[config, config]).await
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn nothing_that_is_made_while_its_user_is_disabled_survives() {
    let Cluster { site, .. } = &cluster(&route("{app}", "accept_tokens = true")).await;
    let browser = site.browser();
    let page = browser.open(&site.url("{app}/")).await;
    linger_at_commit(site, "INSERT ON sessions").await;
    let disable = site.run(&["user", "disable", "alice"]);
    overtake(site, browser.enter_password(&page, "alice"), disable).await.1.success();
    assert_eq!(site.sql("SELECT COUNT(*) FROM sessions").await, Some(0));

    linger_at_commit(site, "INSERT ON personal_tokens").await;
    let create = site.run(&["token", "create", "--user", "bob", "--label", "x", "--url", "{app}"]);
    let (created, disabled) = overtake(site, create, site.run(&["user", "disable", "bob"])).await;
    created.success();
    disabled.success();
    assert_eq!(site.sql("SELECT COUNT(*) FROM personal_tokens").await, Some(0));
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_logout_takes_a_code_that_is_being_issued_to_any_account_of_its_browser() {
    let Cluster { site, .. } = &cluster(&(ONE_APP.to_owned() + &client("app", ""))).await;
    let app = Party::new(site, "app");
    for user in ["alice", "bob"] {
        let browser = site.signed_in("alice").await;
        app.sign_in(&browser, user, &[("prompt", "login")]).await.code();
        browser.open(&site.url("{app}/")).await.assert_says(200, &format!("Hello, {user}"));
        linger_at_commit(site, "INSERT ON codes").await;
        let logout = site.url("{app}/.guichet/logout");
        let for_alice = [OFFLINE, &[("login_hint", "alice")]].concat();
        let (reply, page) = overtake(site, app.ask(&browser, &for_alice), browser.get(&logout)).await;
        reply.code();
        page.assert_says(200, "You are signed out");
        assert_eq!(site.sql("SELECT (SELECT COUNT(*) FROM grants) + (SELECT COUNT(*) FROM sessions)").await, Some(0));
        site.sql("DROP TRIGGER linger ON codes").await;
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_revocation_during_a_refresh_neither_deadlocks_nor_spares_the_new_tokens() {
    let Cluster { site, .. } = &cluster(&client("app", "")).await;
    let app = Party::new(site, "app");
    let token = app.exchange(&app.sign_in(&site.browser(), "alice", OFFLINE).await).await.refresh();
    linger_after(site, "UPDATE ON tokens").await;
    let fields = [("token", token.as_str())];
    let (refreshed, revoked) = overtake(site, app.refresh(&token, &[]), app.call("/revoke", &fields)).await;
    assert_eq!(revoked.status, 200);
    assert!(!app.is_active(&Tokens::of(&refreshed).refresh()).await);
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn two_administrators_cannot_demote_each_other() {
    let Cluster { site, .. } = &cluster(ONE_APP).await;
    site.run(&["user", "set", "bob", "--add-group", "admins"]).await.success();
    let (alice, bob, values) = (administrator(site).await, site.signed_in("bob").await, [("id", "admins")]);
    let hers = alice.get(&site.url("{auth}/admin/user?name=bob")).await.form_for("remove_group");
    let his = bob.get(&site.url("{auth}/admin/user?name=alice")).await.form_for("remove_group");
    linger_at_commit(site, "UPDATE ON users").await;
    overtake(site, alice.submit(&hers, &values), bob.submit(&his, &values)).await;
    assert_eq!(site.sql("SELECT COUNT(*) FROM memberships WHERE group_name = 'admins'").await, Some(1));
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn two_sessions_cannot_both_add_the_first_second_factor() {
    let Cluster { site, .. } = &cluster(ONE_APP).await;
    let (own, thief, url) =
        (site.signed_in("alice").await, site.signed_in("alice").await, site.url("{auth}/account/totp"));
    let [hers, his] =
        [own.open(&url).await, thief.open(&url).await].map(|page| (page.form(), CodeApp::scan(&page).code()));
    linger_at_commit(site, "INSERT ON factors").await;
    overtake(site, own.submit(&hers.0, &[("code", &hers.1)]), thief.submit(&his.0, &[("code", &his.1)])).await;
    assert_eq!(site.sql("SELECT COUNT(*) FROM factors").await, Some(1));
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn the_last_place_of_a_quota_is_given_once() {
    let Cluster { site, .. } = &cluster(&(ONE_APP.to_owned() + &client("app", ""))).await;
    site.sql(
        "INSERT INTO pushed_requests SELECT int4send(n), 'app', '{}', 99999999999999 FROM generate_series(1, 999) n;
         INSERT INTO device_requests (hash, user_code_hash, client_id, terms, answered, poll_interval, expires_at)
         SELECT hash, hash, client_id, request, 0, 5, expires_at FROM pushed_requests;
         INSERT INTO kept_forms VALUES ('', 'another', 256 * 1024 * 1024 - 65536, 99999999999999, '')",
    )
    .await;
    let app = Party::new(site, "app");
    for (table, path, success) in [("pushed_requests", "/par", 201), ("device_requests", "/device/authorize", 200)] {
        linger_at_commit(site, &format!("INSERT ON {table}")).await;
        let fields = app.request(&[]);
        let (first, second) = overtake(site, app.call(path, &fields), app.call(path, &fields)).await;
        assert_eq!((first.status, second.status), (success, 429), "{table}");
    }
    linger_at_commit(site, "INSERT ON kept_forms").await;
    let (browser, origin) = (site.browser(), site.url("{app}"));
    let post = || browser.send(browser.navigation(Method::POST, &origin).header("origin", &origin).body("draft"));
    let (first, second) = overtake(site, post(), post()).await;
    assert_eq!((first.status, second.status), (303, 429));
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn of_two_rotations_at_once_one_is_told_to_try_again() {
    let Cluster { site, .. } = &cluster(ONE_APP).await;
    linger_at_commit(site, "INSERT ON signing_keys").await;
    let (first, second) = overtake(site, site.run(&["key", "rotate"]), site.run(&["key", "rotate"])).await;
    first.success();
    assert!(second.failure().contains("try again"));
    assert_eq!(site.sql("SELECT COUNT(*) FROM signing_keys").await, Some(6));
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_sweep_spares_a_count_of_guesses_that_rises_meanwhile() {
    const WAITING: &str =
        "SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    let mut cluster = Cluster::start(1, ONE_APP).await;
    cluster.nodes[0].kill();
    cluster.site.sql("INSERT INTO guesses VALUES ('rises', 1), ('stays', 1)").await;
    let mut guesser = cluster.site.database().connect().await;
    guesser.execute("BEGIN; UPDATE guesses SET clear_at = 99999999999999 WHERE hash = 'rises'").await.unwrap();
    cluster.nodes[0].serve().await;
    let site = &cluster.site;
    eventually("the sweep waits for the row", async || site.sql(WAITING).await > Some(0)).await;
    guesser.execute("COMMIT").await.unwrap();
    eventually("it has swept", async || site.sql("SELECT COUNT(*) FROM guesses").await < Some(2)).await;
    assert_eq!(site.sql("SELECT clear_at FROM guesses").await, Some(99_999_999_999_999));
}
