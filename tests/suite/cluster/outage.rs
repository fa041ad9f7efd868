//! A database that stops, goes silent or is replaced.

use super::{assert_echoes, known_to_all, linger_after, overtake, socket_at, status_at, until_all_answer};
use crate::gateway::ONE_APP;
use crate::harness::{Cluster, DATABASE_PASSWORD, Postgres, Relay, Site, eventually, free_port, pause};
use crate::provider::kit::{Party, client};

/// Two nodes, of which the second reaches the database by a relay and has the further `keys` under `[store]`.
async fn with_relay(keys: &str) -> (Cluster, Relay) {
    let site = Site::new_on(Postgres::shared()).await;
    let relay = Relay::start(free_port(), &[Postgres::shared().port]).await;
    let direct = ONE_APP.to_owned() + &client("app", "");
    let relayed = format!("{direct}[store]\nurl = '{}'\n{keys}", site.database().url_at(relay.port));
    (Cluster::launch(site, &[&direct, &relayed]).await, relay)
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn cached_sessions_outlast_the_database_for_the_stated_time_and_nodes_recover_by_themselves() {
    let server = Postgres::start();
    let [patient, wary] = ["1h", "3s"].map(|time| format!("{ONE_APP}[store]\ntrust_cache_for = '{time}'"));
    let mut cluster = Cluster::launch(Site::new_on(&server).await, &[&patient, &wary]).await;
    let alice = known_to_all(&cluster, "alice").await;
    let (mut lasting, mut cut) = (socket_at(&cluster, 0, &alice).await, socket_at(&cluster, 1, &alice).await);
    cluster.pin(1);
    let bob = cluster.site.signed_in("bob").await;

    server.stop();
    cut.read_to_end().await;
    assert_eq!(status_at(&cluster, 1, &alice).await, 503);
    for _ in 0..2 {
        assert_eq!(status_at(&cluster, 0, &bob).await, 503, "this node has not cached him");
    }
    assert_eq!(status_at(&cluster, 0, &alice).await, 200);
    assert_echoes(&mut lasting).await;

    server.resume();
    until_all_answer(&cluster, &bob, 200).await;
    until_all_answer(&cluster, &alice, 200).await;
    assert_echoes(&mut lasting).await;
    for node in &mut cluster.nodes {
        node.process().wait_for_log("can follow the change feed again").await;
        assert!(!node.process().log().contains(DATABASE_PASSWORD));
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_stream_whose_session_cannot_be_read_again_lasts_for_the_stated_time_unless_its_user_is_changed() {
    let [patient, wary] = ["1h", "3s"].map(|time| format!("{ONE_APP}[store]\ntrust_cache_for = '{time}'"));
    let cluster = Cluster::launch(Site::new_on(Postgres::shared()).await, &[&patient, &wary]).await;
    let (site, alice) = (&cluster.site, known_to_all(&cluster, "alice").await);
    let (mut lasting, mut cut) = (socket_at(&cluster, 0, &alice).await, socket_at(&cluster, 1, &alice).await);
    // Each stream has had its first check by then.
    pause(1500).await;

    // As after a restart of the database, the feed is read, the whole cache is stale, and reading a session fails.
    site.sql("ALTER TABLE host_cookies RENAME TO hidden").await;
    site.run(&["key", "rotate"]).await.success();
    until_all_answer(&cluster, &alice, 503).await;
    cut.read_to_end().await;
    assert_echoes(&mut lasting).await;

    site.run(&["user", "set", "alice", "--remove-group", "staff"]).await.success();
    lasting.read_to_end().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_node_whose_packets_are_dropped_answers_503_and_then_learns_what_it_missed() {
    // With one connection of each kind, a single one that is never given up would keep the node down.
    let (cluster, relay) = with_relay("trust_cache_for = '3s'\nmax_connections = 4").await;
    let (site, alice, bob) =
        (&cluster.site, known_to_all(&cluster, "alice").await, known_to_all(&cluster, "bob").await);
    let (app, mut wire) = (Party::new(site, "app"), socket_at(&cluster, 1, &alice).await);
    cluster.pin(1);
    let token = app.obtain(&bob, &[]).await.access();

    relay.fall_silent();
    let (read, write) = tokio::join!(app.userinfo(&token), app.call("/device/authorize", &[]));
    for page in [read, write] {
        assert!(page.status == 503 && page.json()["error"] == "server_error", "{page:?}");
    }
    site.run(&["user", "disable", "alice"]).await.success();
    wire.read_to_end().await;
    assert_eq!(status_at(&cluster, 1, &alice).await, 503);
    assert_eq!(status_at(&cluster, 0, &bob).await, 200);

    relay.lead_to(&[Postgres::shared().port]);
    eventually("the node is back", async || {
        let status = status_at(&cluster, 1, &alice).await;
        assert_ne!(status, 200);
        status == 401
    })
    .await;
    cluster.pin(1);
    eventually("it writes again", async || app.call("/device/authorize", &[]).await.status == 200).await;
    until_all_answer(&cluster, &bob, 200).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn a_node_that_is_cut_off_in_mid_transaction_loses_its_locks_and_can_still_stop() {
    let (mut cluster, relay) = with_relay("").await;
    let (site, browser) = (&cluster.site, cluster.site.browser());
    let page = browser.open(&site.url("{app}/")).await;
    linger_after(site, "INSERT ON sessions").await;
    cluster.pin(1);
    let (refused, ()) = overtake(site, browser.enter_password(&page, "alice"), async { relay.fall_silent() }).await;
    assert_eq!(refused.status, 503);
    site.run(&["user", "disable", "alice"]).await.success();
    assert_eq!(site.sql("SELECT COUNT(*) FROM sessions").await, Some(0));

    cluster.nodes[1].process().signal("TERM");
    assert_eq!(cluster.nodes[1].process().exit_code().await, Some(0));
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run scripts/test"]
async fn after_a_failover_a_session_that_the_new_primary_lacks_leaves_the_cache() {
    let primary = Postgres::start();
    let (site, relay) = (Site::new_on(&primary).await, Relay::start(free_port(), &[primary.port]).await);
    let config = format!("{ONE_APP}[store]\nurl = '{}'\ntrust_cache_for = '1h'", site.database().url_at(relay.port));
    let cluster = Cluster::launch(site, &[&config]).await;
    let bob = known_to_all(&cluster, "bob").await;

    let standby = primary.standby();
    relay.lead_to(&[standby.port]);
    assert!(cluster.site.run(&["user", "list"]).await.failure().contains("this server is a standby"));
    relay.lead_to(&[primary.port]);
    standby.promote();
    let alice = known_to_all(&cluster, "alice").await;

    relay.lead_to(&[standby.port]);
    primary.stop();
    until_all_answer(&cluster, &alice, 401).await;
    until_all_answer(&cluster, &bob, 200).await;
    cluster.site.run(&["user", "disable", "bob"]).await.success();
    until_all_answer(&cluster, &bob, 401).await;
}
