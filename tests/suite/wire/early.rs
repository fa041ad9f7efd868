//! Responses that begin before their request has ended.

use std::cell::Cell;

use super::kit::{Body, Framing, HUGE_BODY, OK, Protocol, Request, Rig, chunk, pattern};
use crate::harness::pause;

const TOO_LARGE: &str = "HTTP/1.1 413 Content Too Large\r\nContent-Length: 9\r\n\r\ntoo large";
const STREAMED: &str = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";

fn upload(framing: Framing) -> Request {
    Request::new("POST", "/").framed(framing)
}

#[tokio::test]
async fn a_client_that_sends_everything_before_it_reads_gets_the_refusal_of_an_app_that_stopped_reading() {
    let mut rig = Rig::start().await;
    let sent = pattern(HUGE_BODY);
    for protocol in Protocol::ALL {
        for (framing, app_closes) in protocol.framings(sent.len()).into_iter().zip([true, false]) {
            let mut client = rig.open(protocol, &upload(framing)).await;
            let app = async {
                let mut visit = rig.app.next().await;
                visit.writer.send(TOO_LARGE).await;
                (!app_closes).then_some(visit)
            };
            let (was_taken, visit) = tokio::join!(client.upload.send_all(&sent), app);
            assert!(was_taken || protocol == Protocol::Http2, "the upload met a broken pipe");
            assert_eq!(client.download.response().await.summary(), (413, "too large"));
            if let Some(mut visit) = visit {
                assert!(!visit.reader.body().await.is_whole, "the upload stops, and its connection is closed");
            }
            rig.assert_serves_the_next().await;
        }
    }
}

#[tokio::test]
async fn a_client_that_sends_everything_before_it_reads_gets_guichets_own_refusal() {
    let rig = Rig::start_with("max_body = '1KiB'", "").await;
    let sent = pattern(HUGE_BODY);
    let length = Framing::Length(sent.len());
    for protocol in [Protocol::Http11, Protocol::Http2] {
        for (target, framing, status) in [("/", length, 413), ("/", Framing::Chunked, 413), ("/private", length, 401)] {
            let mut client = rig.open(protocol, &Request::new("PUT", target).framed(framing)).await;
            let was_taken = client.upload.send_all(&sent).await;
            assert!(was_taken || protocol == Protocol::Http2, "the upload met a broken pipe");
            assert_eq!(client.download.response().await.summary().0, status);
        }
    }
}

#[tokio::test]
async fn a_client_that_pauses_its_upload_gets_the_refusal_and_the_rest_is_never_read_as_a_request() {
    let mut rig = Rig::start().await;
    let rest = rig.head("GET /smuggled", "");
    for protocol in Protocol::ALL {
        let mut client = rig.open(protocol, &upload(Framing::Length(100_000 + rest.len()))).await;
        let start = pattern(100_000);
        let (_, mut visit) = tokio::join!(client.upload.send(&start), rig.app.next());
        visit.writer.send(TOO_LARGE).await;
        assert_eq!(client.download.response().await.summary(), (413, "too large"));
        assert!(!visit.reader.body().await.is_whole);
        client.upload.send_all(rest.as_bytes()).await;
        rig.assert_serves_the_next().await;
    }
}

#[tokio::test]
async fn an_upload_goes_on_after_a_whole_early_200() {
    let mut rig = Rig::start().await;
    let sent = pattern(400_000);
    for protocol in Protocol::ALL {
        for framing in protocol.framings(sent.len()) {
            let mut client = rig.open(protocol, &upload(framing)).await;
            let (_, mut visit) = tokio::join!(client.upload.send(&sent[..100_000]), rig.app.next());
            visit.writer.send(OK).await;
            assert_eq!(client.download.head().await.status(), 200);
            assert_eq!(client.download.bytes(2).await, b"ok");
            let (_, body) = tokio::join!(client.upload.send_all(&sent[100_000..]), visit.reader.body());
            assert_eq!(body, Body::whole(&sent));
            assert_eq!(client.download.body().await, Body::whole(""));
            visit.keep();
            rig.assert_serves_the_next().await;
        }
    }
}

#[tokio::test]
async fn an_app_may_echo_a_body_while_it_arrives_to_a_client_that_reads_late() {
    let mut rig = Rig::start().await;
    let sent = pattern(HUGE_BODY);
    for protocol in Protocol::ALL {
        let framing = protocol.framings(sent.len()).pop().unwrap();
        let mut client = rig.open(protocol, &upload(framing)).await;
        let progress = Cell::new(0);
        let sending = async {
            for piece in sent.chunks(50_000) {
                assert!(client.upload.send(piece).await);
                progress.set(progress.get() + 1);
            }
            assert!(client.upload.finish().await);
        };
        let echoing = async {
            let mut visit = rig.app.next().await;
            visit.writer.send(STREAMED).await;
            let mut piece = Body::default();
            while piece.add(visit.reader.piece().await) {
                visit.writer.send(chunk(&std::mem::take(&mut piece.bytes))).await;
            }
            assert!(piece.is_whole);
            visit.respond(chunk(b"")).await;
        };
        let reading = async {
            // Nothing is read until the upload stands still, with every buffer on the way full.
            let mut before = None;
            while before.replace(progress.get()) != Some(progress.get()) {
                pause(100).await;
            }
            client.download.response().await
        };
        let ((), (), response) = tokio::join!(sending, echoing, reading);
        assert_eq!(response.body, Body::whole(&sent));
        rig.assert_serves_the_next().await;
    }
}

#[tokio::test]
async fn a_response_that_nobody_reads_yet_does_not_hold_up_the_upload() {
    let mut rig = Rig::start().await;
    let huge = pattern(HUGE_BODY);
    for protocol in [Protocol::Http11, Protocol::Http2] {
        let mut client = rig.open(protocol, &upload(Framing::Length(huge.len()))).await;
        let sending_then_reading = async {
            assert!(client.upload.send_all(&huge).await);
            client.download.response().await
        };
        let app = async {
            let mut visit = rig.app.next().await;
            let response = [STREAMED.as_bytes(), &chunk(&huge), &chunk(b"")].concat();
            tokio::join!(visit.reader.body(), visit.writer.send(response)).0
        };
        let (response, body) = tokio::join!(sending_then_reading, app);
        assert_eq!((response.body, body), (Body::whole(&huge), Body::whole(&huge)));
    }
}

#[tokio::test]
async fn an_upload_that_the_app_does_not_read_yet_does_not_hold_up_the_response() {
    let mut rig = Rig::start().await;
    let huge = pattern(HUGE_BODY);
    for protocol in [Protocol::Http11, Protocol::Http2] {
        let mut client = rig.open(protocol, &upload(Framing::Length(huge.len()))).await;
        let writing_then_reading = async {
            let mut visit = rig.app.next().await;
            visit.writer.send([STREAMED.as_bytes(), &chunk(&huge)].concat()).await;
            let body = visit.reader.body().await;
            visit.respond(chunk(b"")).await;
            body
        };
        let (_, response, body) =
            tokio::join!(client.upload.send_all(&huge), client.download.response(), writing_then_reading);
        assert_eq!((response.body, body), (Body::whole(&huge), Body::whole(&huge)));
    }
}
