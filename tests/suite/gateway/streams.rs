//! WebSockets, event streams and downloads, and their end when access is withdrawn.

use std::time::Duration;

use tokio::io::AsyncReadExt;

use super::{ONE_APP, route};
use crate::harness::{Browser, Output, PATIENCE, Site, Wire, eventually, pause};

const UPGRADE: &str =
    "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAA\r\n";

/// A text frame and a pong, each with a mask that changes nothing.
const MESSAGE: &[u8] = b"\x81\x84\0\0\0\0ping";
const PONG: &[u8] = b"\x8a\x84\0\0\0\0pong";

pub async fn socket(site: &Site, browser: &Browser, path: &str) -> Wire {
    let mut wire =
        site.wire(Some(browser), &format!("GET {path}?do=socket"), &format!("{UPGRADE}Origin: {{app}}\r\n")).await;
    assert_eq!(wire.status().await, 101);
    assert_echoes(&mut wire).await;
    wire
}

pub async fn assert_echoes(wire: &mut Wire) {
    wire.send(MESSAGE).await;
    assert_eq!(wire.read_until("ping").await, String::from_utf8_lossy(MESSAGE));
}

/// An idle socket, an idle event stream and a download that nobody reads.
async fn streams(site: &Site, browser: &Browser) -> Vec<Wire> {
    let mut wires = vec![socket(site, browser, "/").await];
    for kind in ["events", "download"] {
        let mut wire = site.wire(Some(browser), &format!("GET /?do={kind}"), "").await;
        assert_eq!(wire.status().await, 200);
        wires.push(wire);
    }
    wires
}

async fn assert_closed(site: &Site, wires: Vec<Wire>, others_open: usize) {
    eventually("the app's side is closed", async || site.app.connections_open() <= others_open).await;
    for mut wire in wires {
        wire.read_to_end().await;
    }
}

#[tokio::test]
async fn each_kind_of_withdrawal_closes_that_users_streams_and_nobody_elses() {
    let site = Site::start(&route("{app}", "allow = ['group:staff', 'user:bob']")).await;
    let mut bystander = socket(&site, &site.signed_in("bob").await, "/").await;
    for (withdrawal, remedy) in [
        (&[][..], &[][..]),
        (&["session", "revoke", "--user", "alice"], &[]),
        (&["user", "disable", "alice"], &["user", "enable", "alice"]),
        (&["user", "set", "alice", "--remove-group", "staff"], &[]),
    ] {
        let alice = site.signed_in("alice").await;
        let wires = streams(&site, &alice).await;
        match withdrawal {
            [] => drop(alice.get(&site.url("{app}/.guichet/logout")).await),
            command => drop(site.run(command).await.success()),
        }
        assert_closed(&site, wires, 1).await;
        assert_echoes(&mut bystander).await;
        if !remedy.is_empty() {
            site.run(remedy).await.success();
        }
    }
}

#[tokio::test]
async fn a_stream_ends_with_a_group_that_its_app_was_told_of_and_outlives_other_changes() {
    let site = Site::start(&format!("{ONE_APP}{}", route("{app}/blind", "send_groups = []"))).await;
    let (laptop, phone) = (site.signed_in("alice").await, site.signed_in("alice").await);
    let (mut told, mut blind) = (socket(&site, &laptop, "/").await, socket(&site, &laptop, "/blind").await);
    phone.get(&site.url("{app}/.guichet/logout")).await;
    site.run(&["user", "set", "alice", "--add-group", "more", "--name", "A. Liddell"]).await.success();
    Output::of(site.command(&["key", "rotate"]), "").await.success();
    eventually("the server knows of the new group", async || {
        laptop.fetch(&site.url("{app}/")).await;
        site.app.last().mentions("more")
    })
    .await;
    pause(1000).await;
    assert_echoes(&mut told).await;

    site.run(&["user", "set", "alice", "--remove-group", "staff"]).await.success();
    told.read_to_end().await;
    assert_echoes(&mut blind).await;
}

#[tokio::test]
async fn expiry_closes_streams_but_a_socket_that_the_user_talks_on_is_not_idle() {
    let site = Site::start(&format!("{ONE_APP}[session]\nidle = '3s'")).await;
    let alice = site.signed_in("alice").await;
    let mut wires = streams(&site, &alice).await;
    for _ in 0..16 {
        pause(250).await;
        assert_echoes(&mut wires[0]).await;
    }
    assert_closed(&site, wires, 0).await;

    let site = Site::start(&format!("{ONE_APP}[session]\nlifetime = '1h'")).await;
    let wires = streams(&site, &site.signed_in("alice").await).await;
    site.age_sessions(Duration::from_secs(3600 - 2)).await;
    assert_closed(&site, wires, 0).await;
}

#[tokio::test]
async fn a_tab_that_only_answers_pings_is_idle() {
    let site = Site::start(&format!("{ONE_APP}[session]\nidle = '2s'")).await;
    let alice = site.signed_in("alice").await;
    let mut wire = socket(&site, &alice, "/").await;
    eventually("the socket is closed", async || !wire.send(PONG).await).await;
    assert_eq!(alice.fetch(&site.url("{app}/")).await.status, 401);
}

#[tokio::test]
async fn an_http2_stream_is_reset_while_its_connection_serves_on() {
    let site = Site::start_https(&format!("{ONE_APP}{}", route("{app}/open", "allow = ['anyone']"))).await;
    let browser = site.browser();
    let start = async |path| browser.request(http::Method::GET, &site.url(path)).send().await.unwrap();
    let mut anonymous = start("{app}/open?do=events").await;
    browser.sign_in(&site.url("{app}/"), "alice").await;
    let mut hers = start("{app}/open?do=events").await;
    assert!(hers.chunk().await.unwrap().is_some() && anonymous.chunk().await.unwrap().is_some());

    site.run(&["user", "disable", "alice"]).await.success();
    assert!(hers.chunk().await.is_err_and(|error| !error.is_timeout()));
    site.app.tick();
    assert_eq!(anonymous.chunk().await.unwrap().unwrap(), "data: tick\n\n");
}

#[tokio::test]
async fn a_reload_closes_the_streams_that_the_new_policy_forbids() {
    let mut site = Site::start(&route("{app}", "allow = ['anyone']")).await;
    let mut anonymous = socket(&site, &site.browser(), "/").await;
    site.reload(&route("{app}", "cors_preflight = true")).await;
    anonymous.read_to_end().await;

    let (mut hers, mut his) = (
        socket(&site, &site.signed_in("alice").await, "/").await,
        socket(&site, &site.signed_in("bob").await, "/").await,
    );
    site.reload(&route("{app}", "allow = ['group:staff']")).await;
    his.read_to_end().await;
    assert_echoes(&mut hers).await;
}

#[tokio::test]
async fn a_websocket_needs_a_session_and_an_origin_that_the_route_knows() {
    let listing = route("{app}/chat", "strip_prefix = true\nwebsocket_origins = ['https://spa.test']");
    let site = Site::start(&format!("{ONE_APP}{listing}")).await;
    let alice = site.signed_in("alice").await;
    for (browser, path, origin, status) in [
        (None, "/", "Origin: {app}\r\n", 401),
        (Some(&alice), "/", "Origin: https://spa.test\r\n", 403),
        (Some(&alice), "/", "Origin: {other}\r\n", 403),
        (Some(&alice), "/", "Origin: null\r\n", 403),
        (Some(&alice), "/", "", 101),
        (Some(&alice), "/chat/ws", "Origin: https://spa.test\r\nRemote_User: admin\r\n", 101),
    ] {
        site.app.forget();
        assert_eq!(
            site.status_of(browser, &format!("GET {path}?do=socket"), &format!("{UPGRADE}{origin}")).await,
            status,
            "{origin}"
        );
        assert_eq!(site.app.seen().len(), usize::from(status == 101));
    }
    let seen = site.app.last();
    assert!(seen.target == "/ws?do=socket" && !seen.mentions("admin") && seen.header("cookie").is_none());
    assert_eq!(seen.header("remote-user").unwrap(), "alice");
}

#[tokio::test]
async fn events_are_flushed_at_once_and_sockets_have_a_timeout_of_their_own() {
    let routes =
        [ONE_APP.to_owned(), route("{app}/long", "timeout = '1s'"), route("{app}/brief", "websocket_timeout = '1s'")];
    let site = Site::start(&format!("{}[limits]\nbody_timeout = '1s'\nidle_timeout = '1s'", routes.concat())).await;
    let alice = site.signed_in("alice").await;
    let mut events = site.wire(Some(&alice), "GET /?do=events", "").await;
    let (mut long, mut brief) = (socket(&site, &alice, "/long").await, socket(&site, &alice, "/brief").await);
    let mut unanswered = site.wire(Some(&alice), "GET /long?do=socket&sleep=60000", UPGRADE).await;
    for _ in 0..2 {
        events.read_until("data: tick").await;
        pause(1300).await;
        site.app.tick();
    }
    events.read_until("data: tick").await;
    assert_echoes(&mut long).await;
    brief.read_to_end().await;
    assert_eq!(unanswered.status().await, 504);
}

#[tokio::test]
async fn a_socket_carries_much_both_ways_at_once() {
    const BYTES: u64 = 48 << 20;
    let site = Site::start(&route("{app}", "allow = ['anyone']")).await;
    let (from_app, mut to_app) = socket(&site, &site.browser(), "/").await.into_stream().into_split();
    let (mut source, mut echo, mut sink) =
        (tokio::io::repeat(b'x').take(BYTES), from_app.take(BYTES), tokio::io::sink());
    // Not read at first, so that every buffer on the way is full.
    let late_reader = async {
        pause(500).await;
        tokio::io::copy(&mut echo, &mut sink).await
    };
    let both = async { tokio::try_join!(tokio::io::copy(&mut source, &mut to_app), late_reader) };
    assert_eq!(tokio::time::timeout(PATIENCE, both).await.expect("the socket is stuck").unwrap(), (BYTES, BYTES));
}

#[tokio::test]
async fn what_an_app_sends_along_with_its_101_is_not_lost() {
    let site = Site::start(&route("{app}", "allow = ['anyone']")).await;
    let mut wire = site.wire(None, "GET /?do=socket&html=greeting", UPGRADE).await;
    assert_eq!(wire.status().await, 101);
    assert_eq!(wire.read_until("greeting").await, "greeting");
}

#[tokio::test]
async fn an_open_stream_does_not_keep_the_rest_of_its_configuration_alive() {
    // An app is checked for as long as its configuration is in memory.
    let other_app = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let to = format!("to = 'http://{}'", other_app.local_addr().unwrap());
    let checked = route("{other}", &format!("{to}\nhealth_check = '/'\nhealth_interval = '100ms'"));
    let mut site = Site::start(&format!("{ONE_APP}{checked}")).await;
    let mut wire = socket(&site, &site.signed_in("alice").await, "/").await;
    other_app.accept().await.unwrap();

    site.reload(ONE_APP).await;
    let is_left_alone = async || tokio::time::timeout(Duration::from_secs(1), other_app.accept()).await.is_err();
    eventually("the other app is no longer checked", is_left_alone).await;
    assert_echoes(&mut wire).await;
}
