//! What a client that stalls may make guichet hold. `benches/stalls.py` measures the memory itself.

use std::collections::HashMap;

use h2::Reason;

use super::http2::{request, site};
use super::kit::frames::{DATA, END_STREAM, Frame, Frames, HEADERS};
use crate::gateway::route;
use crate::harness::{Site, eventually};

fn streams() -> impl Iterator<Item = u32> {
    (0..128).map(|number| 2 * number + 1)
}

#[tokio::test]
async fn every_stream_of_a_connection_may_stall_and_each_response_is_whole_afterwards() {
    let site = site().await;
    let path = "GET /?do=download";
    let mut frames = Frames::connect(&site).await;
    frames.send(&[Frame::initial_window(0)]).await;
    frames.send(&Vec::from_iter(streams().map(|stream| request(&site, stream, END_STREAM, path, &[])))).await;
    for _ in streams() {
        assert!(frames.next().await.is_200());
    }

    frames.send(&[Frame::window_update(0, 128 * 100_000), Frame::initial_window(100_000)]).await;
    let mut received = HashMap::<u32, usize>::new();
    while received.values().sum::<usize>() < 128 * 100_000 {
        let frame = frames.next().await;
        assert_eq!(frame.kind, DATA);
        *received.entry(frame.stream).or_default() += frame.payload.len();
    }
    assert!(received.values().all(|bytes| *bytes == 100_000));
}

#[tokio::test]
async fn streams_with_large_heads_are_refused_once_the_connection_holds_too_much() {
    let site = site().await;
    let filler = "x".repeat(120);
    let large = vec![("x-filler", filler.as_str()); 100];
    let mut frames = Frames::connect(&site).await;
    let sent = streams().map(|stream| request(&site, stream, END_STREAM, "GET /?sleep=30000", &large));
    frames.send(&Vec::from_iter(sent)).await;
    let refused = frames.next().await;
    assert_eq!(refused.error(), Some(Reason::REFUSED_STREAM));
    assert!(refused.stream > 100, "{refused:?}");

    // A usual request still has room beside them.
    frames.send(&[request(&site, 1001, END_STREAM, "GET /", &[])]).await;
    while !frames.next().await.is_200() {}
}

#[tokio::test]
async fn unfinished_posts_to_guichet_itself_are_refused_once_the_connection_holds_too_much() {
    let site = site().await;
    let authority = site.url("{auth}").replace("https://", "");
    let fields = [(":method", "POST"), (":scheme", "https"), (":path", "/token"), (":authority", &authority)];
    let mut frames = Frames::connect(&site).await;
    for stream in streams() {
        frames.send(&[Frame::headers(stream, 0, &fields), Frame::data(stream, 0, "x".repeat(16_000))]).await;
        frames.ping().await;
    }
    let refused = frames.next().await;
    assert!(refused.kind == HEADERS && refused.stream > 100, "{refused:?}");
    assert!(frames.rest_of_stream(refused.stream).await.contains("this connection hold too much memory"));
}

#[tokio::test]
async fn a_client_or_the_process_that_holds_too_much_is_refused_until_it_has_let_go() {
    for (key, status) in [("memory_per_client", 429), ("memory_total", 503)] {
        let site = Site::start(&format!("{}[limits]\n{key} = '2MiB'", route("{app}", "allow = ['anyone']"))).await;
        let mut stalled = Vec::new();
        let status_of_post = async || site.status_of(None, "POST /", "Transfer-Encoding: chunked\r\n\r\n0\r\n").await;
        eventually("a refusal", async || {
            stalled.push(site.wire(None, "POST /", "Content-Length: 100000\r\n").await);
            status_of_post().await == status
        })
        .await;
        eventually("the cause in the log", async || site.log().contains(&format!("limits.{key}"))).await;
        drop(stalled);
        eventually("room", async || status_of_post().await == 200).await;
    }
}
