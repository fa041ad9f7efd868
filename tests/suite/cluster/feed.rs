//! Withdrawn access ends on every node, whatever happens to the feed.

use sqlx::postgres::PgListener;
use tokio::time::timeout;

use super::{assert_echoes, known_to_all, linger_at_commit, overtake, socket_at, status_at, until_all_answer};
use crate::gateway::{ONE_APP, route};
use crate::harness::{Cluster, PATIENCE, Postgres, Site, eventually};
use crate::provider::kit::{Party, client};

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn each_kind_of_withdrawal_reaches_every_node_and_its_open_streams() {
    let cluster = Cluster::start(3, &route("{app}", "allow = ['group:staff', 'user:bob']")).await;
    let site = &cluster.site;
    let mut bystander = socket_at(&cluster, 1, &site.signed_in("bob").await).await;
    for (withdrawal, status) in [
        (&[][..], 401),
        (&["session", "revoke", "--user", "alice"], 401),
        (&["user", "disable", "alice"], 401),
        (&["user", "set", "alice", "--remove-group", "staff"], 403),
    ] {
        let (alice, mut wires) = (known_to_all(&cluster, "alice").await, Vec::new());
        for node in 0..3 {
            wires.push(socket_at(&cluster, node, &alice).await);
        }
        let (name, value) = alice.cookie(&site.url("{app}"), "session").unwrap();
        match withdrawal {
            [] => drop(alice.get(&site.url("{app}/.guichet/logout")).await),
            command => drop(site.run(command).await.success()),
        }
        for mut wire in wires {
            wire.read_to_end().await;
        }
        alice.set_cookie(&site.url("{app}"), &name, Some(&value));
        until_all_answer(&cluster, &alice, status).await;
        assert_echoes(&mut bystander).await;
        site.run(&["user", "enable", "alice"]).await.success();
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn keys_that_are_dropped_leave_every_node() {
    let Cluster { site, .. } = &Cluster::start(2, &client("app", "")).await;
    let app = Party::new(site, "app");
    let old = app.keys().await["keys"][0].clone();
    site.run(&["key", "rotate", "--drop-old"]).await.success();
    eventually("both nodes publish the same new keys", async || {
        let (one, other) = (app.keys().await, app.keys().await);
        one == other && !one["keys"].as_array().unwrap().contains(&old)
    })
    .await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_change_that_is_slow_to_commit_is_not_passed_by_a_later_one() {
    let cluster = Cluster::start(2, ONE_APP).await;
    let (site, alice, bob) =
        (&cluster.site, known_to_all(&cluster, "alice").await, known_to_all(&cluster, "bob").await);
    linger_at_commit(site, "UPDATE ON users").await;
    let (slow, quick) = (site.run(&["user", "disable", "alice"]), site.run(&["session", "revoke", "--user", "bob"]));
    let (slow, quick) = overtake(site, slow, quick).await;
    slow.success();
    quick.success();
    until_all_answer(&cluster, &alice, 401).await;
    until_all_answer(&cluster, &bob, 401).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_history_that_was_replaced_by_one_as_long_is_noticed() {
    let mut cluster = Cluster::start(1, ONE_APP).await;
    let (alice, bob) = (known_to_all(&cluster, "alice").await, known_to_all(&cluster, "bob").await);
    cluster.site.sql("CREATE TABLE earlier AS SELECT * FROM feed_head").await;
    cluster.site.run(&["user", "disable", "bob"]).await.success();
    until_all_answer(&cluster, &bob, 401).await;
    let read_up_to = cluster.site.sql("SELECT seq FROM feed_head").await;

    cluster.nodes[0].process().signal("STOP");
    let rewind = "DELETE FROM changes WHERE seq > (SELECT seq FROM earlier);
                  DELETE FROM feed_head; INSERT INTO feed_head SELECT * FROM earlier";
    cluster.site.sql(rewind).await;
    cluster.site.run(&["user", "disable", "alice"]).await.success();
    assert_eq!(cluster.site.sql("SELECT seq FROM feed_head").await, read_up_to);
    cluster.nodes[0].process().signal("CONT");
    until_all_answer(&cluster, &alice, 401).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn changes_are_announced_nodes_listen_again_when_dropped_and_an_unannounced_one_is_found_too() {
    const LISTENER: &str = "SELECT pid FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = 'guichet' AND query LIKE 'LISTEN%'";
    let cluster = Cluster::start(1, ONE_APP).await;
    let (site, alice, bob) =
        (&cluster.site, known_to_all(&cluster, "alice").await, known_to_all(&cluster, "bob").await);
    site.sql("DELETE FROM sessions USING users WHERE users.id = user_id AND name = 'bob'").await;
    assert_eq!(status_at(&cluster, 0, &bob).await, 200, "it is cached");
    site.sql("UPDATE feed_head SET seq = seq + 1").await;
    until_all_answer(&cluster, &bob, 401).await;

    eventually("the node listens", async || site.sql(LISTENER).await.is_some()).await;
    let first = site.sql(LISTENER).await;
    assert_eq!(status_at(&cluster, 0, &alice).await, 200);
    site.sql(
        "SELECT COUNT(pg_terminate_backend(pid)) FROM pg_stat_activity
         WHERE datname = current_database() AND application_name = 'guichet'",
    )
    .await;
    let mut listener = PgListener::connect(&site.database().url()).await.unwrap();
    listener.listen("guichet_changes").await.unwrap();
    site.run(&["user", "disable", "alice"]).await.success();
    timeout(PATIENCE, listener.recv()).await.expect("the change is not announced").unwrap();
    until_all_answer(&cluster, &alice, 401).await;
    eventually("it listens again", async || site.sql(LISTENER).await.is_some_and(|pid| Some(pid) != first)).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_signed_in_request_does_no_sql() {
    let server = Postgres::start();
    let site = Site::new_on(&server).await;
    server.psql("postgres", "ALTER ROLE guichet SET log_statement = 'all'");
    let cluster = Cluster::launch(site, &[ONE_APP]).await;
    let alice = known_to_all(&cluster, "alice").await;
    // Each node writes behind that the app was opened.
    let has_written = async || server.log().matches("INSERT INTO opened_apps").count() >= cluster.nodes.len();
    eventually("the openings are written", has_written).await;
    let before = server.log();
    assert!(before.contains("FROM host_cookies"));
    for _ in 0..50 {
        assert_eq!(status_at(&cluster, 0, &alice).await, 200);
    }
    let log = server.log();
    let chores = [
        "FROM feed_head",
        "FROM logout_notices",
        "SET ",
        "WHERE due_at",
        "INSERT INTO audit",
        "last_openings",
        "COMMIT",
    ];
    let is_chore = |line: &&str| chores.iter().any(|sql| line.contains(sql));
    let statements =
        log[before.len()..].lines().filter(|line| line.contains("execute ") || line.contains("statement:"));
    assert_eq!(statements.filter(|line| !is_chore(line)).collect::<Vec<_>>(), [""; 0]);
}
