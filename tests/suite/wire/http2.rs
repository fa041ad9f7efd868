//! The rules of RFC 9113 whose outcome depends on when the proxy reads and writes a stream.

use h2::Reason;

use super::kit::frames::{DATA, END_STREAM, Frame, Frames, PADDED};
use crate::gateway::route;
use crate::harness::{Site, eventually};

const GREETING: &str = "Hello, stranger";

pub(super) async fn site() -> Site {
    let mut site = Site::new_https().await;
    site.configure(&route("{app}", "allow = ['anyone']"));
    site.serve().await;
    site
}

pub(super) fn request(site: &Site, stream: u32, flags: u8, method_and_path: &str, more: &[(&str, &str)]) -> Frame {
    let (method, path) = method_and_path.split_once(' ').unwrap();
    let authority = site.url("app.wiki.test:{port}");
    let pseudo = [(":method", method), (":scheme", "https"), (":path", path), (":authority", &authority)];
    Frame::headers(stream, flags, &[&pseudo, more].concat())
}

fn get(site: &Site, stream: u32) -> Frame {
    request(site, stream, END_STREAM, "GET /", &[])
}

/// Two connections that have sent `frames`: one all at once, and one that let the server act after each.
async fn at_both_paces(site: &Site, frames: &[Frame]) -> [Frames; 2] {
    println!("{frames:?}");
    let mut hasty = Frames::connect(site).await;
    hasty.send(frames).await;
    let mut slow = Frames::connect(site).await;
    for frame in frames {
        slow.send(std::slice::from_ref(frame)).await;
        slow.ping().await;
    }
    [hasty, slow]
}

/// A GET whose response has begun, and cannot go past `window` bytes.
async fn held_response(site: &Site, window: u32) -> Frames {
    let mut frames = Frames::connect(site).await;
    frames.send(&[Frame::initial_window(window), get(site, 1)]).await;
    let head = frames.next().await;
    assert!(head.is_200() && !head.ends_stream(), "{head:?}");
    frames
}

async fn assert_data(frames: &mut Frames, text: &str) {
    let frame = frames.next().await;
    assert_eq!((frame.kind, frame.payload.as_slice(), frame.ends_stream()), (DATA, text.as_bytes(), false));
}

/// A stream error may be raised to a connection error, but then the connection must end.
async fn assert_stream_closed(frames: &mut Frames) {
    let reason = frames.error().await;
    if reason != Reason::STREAM_CLOSED {
        assert_eq!(reason, Reason::PROTOCOL_ERROR);
        assert!(!frames.ping().await, "the connection is still in service");
    }
}

#[tokio::test]
async fn a_request_is_served_however_its_frames_carry_its_body() {
    let site = site().await;
    let post = |more| request(&site, 1, 0, "POST /", more);
    let trailers = Frame::headers(1, END_STREAM, &[("remote-user", "admin")]);
    let largest = "x".repeat(16_384);
    let cases = [
        (vec![get(&site, 1)], ""),
        (vec![request(&site, 1, END_STREAM, "GET /", &[("te", "trailers")])], ""),
        (vec![request(&site, 1, 0, "GET /", &[]), Frame::data(1, END_STREAM, "")], ""),
        (vec![request(&site, 1, 0, "GET /", &[]), Frame::data(1, END_STREAM, "abcd")], "abcd"),
        (vec![request(&site, 1, END_STREAM, "POST /", &[])], ""),
        (vec![post(&[]), Frame::data(1, END_STREAM, "abcd")], "abcd"),
        (vec![post(&[]), Frame::data(1, END_STREAM, &largest)], &largest),
        (vec![post(&[]), Frame::data(1, END_STREAM | PADDED, "\x03abcd\0\0\0")], "abcd"),
        (vec![post(&[]), Frame::data(1, 0, "ab"), Frame::data(1, 0, ""), Frame::data(1, END_STREAM, "cd")], "abcd"),
        (vec![post(&[]), Frame::priority(1), Frame::window_update(1, 1), Frame::data(1, END_STREAM, "ab")], "ab"),
        (vec![post(&[("content-length", "4")]), Frame::data(1, 0, "abcd"), Frame::data(1, END_STREAM, "")], "abcd"),
        (vec![post(&[("content-length", "0")]), Frame::data(1, END_STREAM, "")], ""),
        (vec![post(&[("trailer", "remote-user")]), Frame::data(1, 0, "abcd"), trailers.clone()], "abcd"),
        (vec![post(&[("content-length", "4")]), Frame::data(1, 0, "abcd"), trailers.clone()], "abcd"),
        (vec![post(&[]), trailers], ""),
    ];
    for (sent, body) in cases {
        site.app.forget();
        for mut frames in at_both_paces(&site, &sent).await {
            assert_eq!(frames.body_of_200().await, GREETING);
        }
        let bodies: Vec<_> = site.app.seen().into_iter().map(|seen| seen.body).collect();
        assert_eq!(bodies, [body.as_bytes(); 2]);
    }
}

#[tokio::test]
async fn the_response_to_head_ends_its_stream_though_the_window_is_shut() {
    let site = site().await;
    let mut frames = Frames::connect(&site).await;
    frames.send(&[Frame::initial_window(0), request(&site, 1, END_STREAM, "HEAD /", &[])]).await;
    assert_eq!(frames.body_of_200().await, "");
}

#[tokio::test]
async fn a_malformed_request_is_a_protocol_error_and_never_reaches_the_app_whole() {
    let site = site().await;
    let post = |more| request(&site, 1, 0, "POST /", more);
    let get_with = |more| request(&site, 1, END_STREAM, "GET /", more);
    let cases = [
        vec![post(&[("content-length", "1")]), Frame::data(1, END_STREAM, "abcd")],
        vec![post(&[("content-length", "1")]), Frame::data(1, 0, "abcd"), Frame::data(1, END_STREAM, "abcd")],
        vec![post(&[("content-length", "6")]), Frame::data(1, 0, "abcd"), Frame::data(1, END_STREAM, "abcd")],
        vec![post(&[("content-length", "9")]), Frame::data(1, END_STREAM, "abcd")],
        vec![post(&[("content-length", "9")]), Frame::data(1, 0, "abcd"), Frame::headers(1, END_STREAM, &[("a", "b")])],
        vec![request(&site, 1, END_STREAM, "POST /", &[("content-length", "4")])],
        vec![post(&[]), Frame::data(1, 0, "abcd"), Frame::headers(1, 0, &[("x-trailer", "with no END_STREAM")])],
        vec![post(&[]), Frame::window_update(1, 0)],
        vec![get_with(&[("connection", "keep-alive")])],
        vec![get_with(&[("transfer-encoding", "chunked")])],
        vec![get_with(&[("te", "trailers, deflate")])],
        vec![get_with(&[("X-Capital", "1")])],
        vec![request(&site, 1, END_STREAM, "GET ", &[])],
        // Each of these would be a second line or word to an app that speaks HTTP/1.
        vec![request(&site, 1, END_STREAM, "GET /a HTTP/1.1\r\nRemote-User: admin\r\nX: ", &[])],
        vec![request(&site, 1, END_STREAM, "GET /?a b", &[])],
        vec![request(&site, 1, END_STREAM, "GET /?a\nb", &[])],
        vec![request(&site, 1, END_STREAM, "GET\t/a /", &[])],
        vec![get_with(&[("x-value", "a\r\nRemote-User: admin")])],
        vec![get_with(&[("remote-user: admin\r\nx-name", "1")])],
    ];
    for sent in cases {
        for mut frames in at_both_paces(&site, &sent).await {
            assert_eq!(frames.error().await, Reason::PROTOCOL_ERROR);
        }
    }
    eventually("the app holds no part of a request", async || site.app.connections_open() == 0).await;
    assert!(site.app.seen().is_empty(), "{:?}", site.app.seen());
}

#[tokio::test]
async fn data_after_the_end_of_a_request_is_an_error_in_every_state_of_its_stream() {
    let site = site().await;
    let late = Frame::data(1, END_STREAM, "late");

    let mut unanswered = Frames::connect(&site).await;
    unanswered.send(&[get(&site, 1), late.clone()]).await;
    assert_stream_closed(&mut unanswered).await;

    let mut half_closed = held_response(&site, 0).await;
    half_closed.send(std::slice::from_ref(&late)).await;
    assert_stream_closed(&mut half_closed).await;

    let mut closed = Frames::connect(&site).await;
    closed.send(&[get(&site, 1)]).await;
    closed.body_of_200().await;
    closed.send(std::slice::from_ref(&late)).await;
    assert_stream_closed(&mut closed).await;

    let cancelled = [request(&site, 1, 0, "POST /", &[]), Frame::reset(1, Reason::CANCEL), late];
    for mut frames in at_both_paces(&site, &cancelled).await {
        assert_stream_closed(&mut frames).await;
    }
    assert!(site.app.seen().iter().all(|seen| seen.method == "GET" && seen.body.is_empty()));
}

#[tokio::test]
async fn a_second_request_on_one_stream_is_an_error_and_never_reaches_the_app() {
    let site = site().await;
    let second = request(&site, 1, END_STREAM, "GET /second", &[]);
    let mut closed = Frames::connect(&site).await;
    closed.send(&[get(&site, 1)]).await;
    closed.body_of_200().await;
    let mut cancelled = Frames::connect(&site).await;
    cancelled.send(&[request(&site, 1, 0, "POST /", &[]), Frame::reset(1, Reason::CANCEL)]).await;
    for mut frames in [held_response(&site, 0).await, closed, cancelled] {
        frames.send(std::slice::from_ref(&second)).await;
        assert_stream_closed(&mut frames).await;
    }
    assert!(site.app.seen().iter().all(|seen| seen.target == "/"));
}

#[tokio::test]
async fn a_response_fills_a_window_of_one_byte_and_goes_no_further() {
    let site = site().await;
    let mut frames = held_response(&site, 1).await;
    assert_data(&mut frames, "H").await;
    frames.send(&[Frame::window_update(1, 1)]).await;
    assert_data(&mut frames, "e").await;
    frames.send(&[Frame::window_update(1, 100)]).await;
    assert_eq!(frames.rest_of_body().await, GREETING[2..]);
}

#[tokio::test]
async fn a_response_waits_at_a_shut_window_until_an_update_or_a_setting_opens_it() {
    let site = site().await;
    for opener in [Frame::window_update(1, 1), Frame::initial_window(1)] {
        let mut frames = held_response(&site, 0).await;
        frames.send(&[Frame::priority(1), opener]).await;
        assert_data(&mut frames, "H").await;
    }
}

#[tokio::test]
async fn a_window_that_a_setting_made_negative_is_paid_back_first() {
    let site = site().await;
    let mut frames = held_response(&site, 3).await;
    assert_data(&mut frames, "Hel").await;
    frames.send(&[Frame::initial_window(1), Frame::window_update(1, 3)]).await;
    assert_data(&mut frames, "l").await;
}

#[tokio::test]
async fn a_stream_whose_window_overflows_is_reset_while_its_request_is_still_open() {
    let site = site().await;
    let largest = Frame::window_update(1, i32::MAX as u32);
    for mut frames in at_both_paces(&site, &[request(&site, 1, 0, "POST /", &[]), largest]).await {
        assert_eq!(frames.error().await, Reason::FLOW_CONTROL_ERROR);
        assert!(frames.ping().await, "only the stream was at fault");
    }
}

#[tokio::test]
async fn the_stream_past_the_limit_is_refused_while_the_others_wait_for_a_window() {
    let site = site().await;
    let mut frames = Frames::connect(&site).await;
    frames.send(&[Frame::initial_window(0)]).await;
    let requests: Vec<_> = (0..128).map(|n| get(&site, 2 * n + 1)).collect();
    frames.send(&requests).await;
    for _ in &requests {
        assert!(frames.next().await.is_200());
    }
    frames.send(&[get(&site, 257)]).await;
    assert_eq!(frames.error().await, Reason::REFUSED_STREAM);
}

#[tokio::test]
async fn a_request_that_is_reset_before_its_end_never_reaches_the_app_whole_whatever_the_code() {
    let site = site().await;
    let post = request(&site, 1, 0, "POST /", &[]);
    for reason in [Reason::NO_ERROR, Reason::CANCEL] {
        let reset = Frame::reset(1, reason);
        for sent in [vec![post.clone(), reset.clone()], vec![post.clone(), Frame::data(1, 0, "ab"), reset]] {
            for mut frames in at_both_paces(&site, &sent).await {
                frames.send(&[get(&site, 3)]).await;
                assert_eq!(frames.body_of_200().await, GREETING);
            }
        }
    }
    assert!(site.app.seen().iter().all(|seen| seen.method == "GET"), "{:?}", site.app.seen());
}

#[tokio::test]
async fn a_reset_ends_its_exchange_with_the_app_and_leaves_the_connection_in_service() {
    let site = site().await;
    for (path, reason) in [("/?do=events", Reason::CANCEL), ("/?do=download", Reason::from(0xff))] {
        let mut frames = Frames::connect(&site).await;
        frames.send(&[Frame::initial_window(0), request(&site, 1, END_STREAM, &format!("GET {path}"), &[])]).await;
        assert!(frames.next().await.is_200());
        frames.send(&[Frame::reset(1, reason)]).await;
        eventually("the app's side is closed", async || site.app.connections_open() == 0).await;
        frames.send(&[Frame::priority(1), get(&site, 3), Frame::window_update(3, 100)]).await;
        assert_eq!(frames.body_of_200().await, GREETING);
    }
}
