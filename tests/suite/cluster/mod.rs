//! Several nodes on one PostgreSQL.
//!
//! One store is enough: these tests choose their own database.

mod copy;
mod feed;
mod flows;
mod outage;
mod poolers;
mod races;
mod setup;

use std::cell::Cell;

use crate::harness::{Browser, Cluster, Database, Site, Wire, eventually};

const UPGRADE: &str = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
                       Sec-WebSocket-Key: AAAA\r\nOrigin: {app}\r\n";

/// What one node answers this browser at `{app}`.
async fn status_at(cluster: &Cluster, node: usize, browser: &Browser) -> u16 {
    cluster.pin(node);
    let status = browser.fetch(&cluster.site.url("{app}/")).await.status;
    cluster.rotate();
    status
}

async fn until_all_answer(cluster: &Cluster, browser: &Browser, status: u16) {
    for node in 0..cluster.nodes.len() {
        let what = format!("node {node} answers {status}");
        eventually(&what, async || status_at(cluster, node, browser).await == status).await;
    }
}

/// A browser whose session every node has cached.
async fn known_to_all(cluster: &Cluster, user: &str) -> Browser {
    let browser = cluster.site.signed_in(user).await;
    for node in 0..cluster.nodes.len() {
        assert_eq!(status_at(cluster, node, &browser).await, 200);
    }
    browser
}

async fn socket_at(cluster: &Cluster, node: usize, browser: &Browser) -> Wire {
    cluster.pin(node);
    let mut wire = cluster.site.wire(Some(browser), "GET /?do=socket", UPGRADE).await;
    assert_eq!(wire.status().await, 101);
    cluster.rotate();
    wire
}

async fn assert_echoes(wire: &mut Wire) {
    wire.send("ping").await;
    assert_eq!(wire.read_until("ping").await, "ping");
}

/// Makes the next transaction with such an `event`, as in `INSERT ON sessions`, rest after it, so that another
/// overtakes it unless a lock forbids that.
async fn linger_after(site: &Site, event: &str) {
    linger(site.database(), &format!("TRIGGER linger AFTER {event}")).await;
}

/// The same, once it has nothing left to do but commit.
async fn linger_at_commit(site: &Site, event: &str) {
    linger(site.database(), &format!("CONSTRAINT TRIGGER linger AFTER {event} INITIALLY DEFERRED")).await;
}

/// It ends by itself after four seconds, since guichet gives a statement five. Sequences are used as flags because
/// transactions do not hide them from each other.
async fn linger(database: &Database, trigger: &str) {
    let function = "DROP SEQUENCE IF EXISTS lingered, overtaken; CREATE SEQUENCE lingered; CREATE SEQUENCE overtaken;
        CREATE OR REPLACE FUNCTION linger() RETURNS TRIGGER LANGUAGE plpgsql AS $$
        DECLARE
            deadline TIMESTAMPTZ := clock_timestamp() + INTERVAL '4 seconds';
        BEGIN
            ASSERT current_setting('synchronous_commit') = 'on';
            IF nextval('lingered') = 1 THEN
                WHILE clock_timestamp() < deadline AND NOT (SELECT is_called FROM overtaken) LOOP
                    PERFORM pg_sleep(0.02);
                END LOOP;
            END IF;
            RETURN NULL;
        END $$";
    database.sql(&format!("{function}; CREATE {trigger} FOR EACH ROW EXECUTE FUNCTION linger()")).await;
}

/// Starts `second` once `first` lingers, and lets `first` go on once `second` has ended or waits for a lock.
async fn overtake<A, B>(site: &Site, first: impl Future<Output = A>, second: impl Future<Output = B>) -> (A, B) {
    const LINGERS: &str = "SELECT is_called FROM lingered";
    const WAITS: &str =
        "SELECT COUNT(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    let mut watcher = site.database().connect().await;
    let mut holds = async |sql| sqlx::query_scalar::<_, bool>(sql).fetch_one(&mut watcher).await.unwrap();
    let has_ended = Cell::new(false);
    let overtaking = async {
        eventually("a transaction lingers", async || holds(LINGERS).await).await;
        let run = async {
            let outcome = second.await;
            has_ended.set(true);
            outcome
        };
        let release = async {
            eventually("the second has ended or waits", async || has_ended.get() || holds(WAITS).await).await;
            holds("SELECT nextval('overtaken') > 0").await;
        };
        tokio::join!(run, release).0
    };
    tokio::join!(first, overtaking)
}
