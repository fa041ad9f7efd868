//! `Expect: 100-continue`, and the app's own interim responses.

use super::kit::{Body, Framing, OK, Protocol, Request, Rig, pattern};

fn expecting(target: &str, framing: Framing) -> Request {
    Request::new("POST", target).with("Expect", "100-Continue").framed(framing)
}

#[tokio::test]
async fn a_client_that_expects_100_gets_it_once_from_guichet_and_the_app_is_not_asked() {
    for keys in ["", "buffer_requests = true"] {
        let mut rig = Rig::start_with(keys, "").await;
        for protocol in Protocol::MODERN {
            for size in [2, 100_000] {
                for framing in protocol.framings(size) {
                    let mut client = rig.open(protocol, &expecting("/", framing)).await;
                    assert_eq!(client.download.head().await.status(), 100);
                    let sent = pattern(size);
                    let unasked = format!("HTTP/1.1 100 Continue\r\n\r\n{OK}");
                    let (_, (head, body)) = tokio::join!(client.upload.send_all(&sent), rig.app.answer(unasked));
                    assert_eq!((head.field("expect"), body), (None, Body::whole(sent)));
                    let response = client.download.response().await;
                    assert_eq!((response.interim_statuses(), response.summary()), (vec![], (200, "ok")));
                }
            }
        }
    }
}

#[tokio::test]
async fn an_http_1_0_client_never_gets_100() {
    let mut rig = Rig::start().await;
    let mut client = rig.open(Protocol::Http10, &expecting("/", Framing::Length(2))).await;
    client.upload.send_all(b"ab").await;
    let (head, body) = rig.app.answer(OK).await;
    assert_eq!((head.field("expect"), body), (None, Body::whole("ab")));
    assert_eq!(client.download.head().await.status(), 200);

    let mut client = rig.open(Protocol::Http10, &expecting("/.guichet/logout", Framing::Length(2))).await;
    client.upload.send_all(b"ab").await;
    assert_eq!(client.download.head().await.status(), 303);
}

#[tokio::test]
async fn a_refused_request_gets_its_refusal_and_no_100() {
    let rig = Rig::start_with("max_body = '1KiB'", "").await;
    for protocol in Protocol::MODERN {
        for (target, size, status) in [("/private", 2, 401), ("/x/../private", 2, 400), ("/", 2000, 413)] {
            let mut client = rig.open(protocol, &expecting(target, Framing::Length(size))).await;
            let response = client.download.response().await;
            assert_eq!((response.interim_statuses(), response.summary().0), (vec![], status));
            if protocol != Protocol::Http2 {
                // Nobody can tell whether the next bytes would be the body or another request.
                assert_eq!(response.head.field("connection"), Some("close"));
            }
        }
    }
}

#[tokio::test]
async fn progress_and_early_hints_reach_the_clients_that_know_them_before_the_final_response() {
    let mut rig = Rig::start().await;
    let hints = "HTTP/1.1 103 Early Hints\r\nLink: </a.css>; rel=preload\r\nConnection: X-Hop\r\nX-Hop: 1\r\n\r\n";
    let interim = format!("HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 102 Processing\r\n\r\n{hints}");
    for protocol in Protocol::ALL {
        let (mut client, mut visit) = rig.get(protocol).await;
        visit.writer.send(&interim).await;
        if protocol != Protocol::Http10 {
            assert_eq!(client.download.head().await.status(), 102);
            let hints = client.download.head().await;
            assert_eq!((hints.status(), hints.field("link")), (103, Some("</a.css>; rel=preload")));
            assert_eq!((hints.field("x-hop"), hints.framing()), (None, None));
        }
        visit.respond(OK).await;
        let response = client.download.response().await;
        assert_eq!((response.interim_statuses(), response.summary()), (vec![], (200, "ok")));
        assert_eq!(response.head.field("link"), None);
    }
}

#[tokio::test]
async fn an_interim_response_does_not_end_an_upload() {
    let mut rig = Rig::start().await;
    let sent = pattern(200_000);
    for protocol in Protocol::MODERN {
        let mut client = rig.open(protocol, &Request::new("PUT", "/").framed(Framing::Chunked)).await;
        let (_, mut visit) = tokio::join!(client.upload.send(&sent[..100_000]), rig.app.next());
        visit.writer.send("HTTP/1.1 102 Processing\r\n\r\n").await;
        assert_eq!(client.download.head().await.status(), 102);
        let (_, body) = tokio::join!(client.upload.send_all(&sent[100_000..]), visit.reader.body());
        assert_eq!(body, Body::whole(&sent));
        visit.respond(OK).await;
        assert_eq!(client.download.response().await.summary(), (200, "ok"));
    }
}

#[tokio::test]
async fn an_app_that_closes_after_an_interim_response_gives_502() {
    let mut rig = Rig::start().await;
    for protocol in Protocol::ALL {
        let (mut client, mut visit) = rig.get(protocol).await;
        visit.writer.send("HTTP/1.1 103 Early Hints\r\n\r\n").await;
        drop(visit);
        assert_eq!(client.download.response().await.summary().0, 502);
    }
}
