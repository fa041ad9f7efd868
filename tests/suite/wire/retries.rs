//! Which requests are sent again when a pooled connection dies under them.

use super::kit::{Body, Client, Framing, OK, Protocol, Request, Rig, Visit, pattern};

/// Sends a request until it arrives on a pooled connection, and reads its body there.
async fn on_pooled_connection(rig: &mut Rig, protocol: Protocol, request: &Request, body: &[u8]) -> (Client, Visit) {
    println!("{protocol:?} {request:?}");
    for _ in 0..100 {
        let (mut client, visit) = rig.get(protocol).await;
        visit.respond(OK).await;
        client.download.response().await;

        client.start(request).await;
        let app = async {
            let mut visit = rig.app.next().await;
            assert_eq!(visit.reader.body().await, Body::whole(body));
            visit
        };
        let (_, visit) = tokio::join!(client.upload.send_all(body), app);
        if visit.is_pooled {
            return (client, visit);
        }
        visit.respond(OK).await;
        client.download.response().await;
    }
    panic!("no connection was ever used twice");
}

fn request(method: &'static str, body: &[u8]) -> Request {
    let framing = if body.is_empty() { Framing::NoBody } else { Framing::Length(body.len()) };
    Request::new(method, "/resource").framed(framing)
}

/// The client gets 502, and the next request that the app sees is another one.
async fn assert_given_up(rig: &mut Rig, mut client: Client) {
    tokio::select! {
        response = client.download.response() => assert_eq!(response.summary().0, 502),
        _ = rig.app.next_connection() => panic!("the request was sent again"),
    }
    rig.assert_serves_the_next().await;
}

#[tokio::test]
async fn a_request_that_may_be_repeated_is_sent_again_on_a_new_connection() {
    let mut rig = Rig::start().await;
    let bodiless = ["GET", "HEAD", "OPTIONS", "PROPFIND", "PUT", "DELETE", "MKCOL", "COPY", "MOVE", "UNLOCK"];
    let mut cases = bodiless.map(|method| (request(method, b""), "")).to_vec();
    cases.push((request("PUT", b"").framed(Framing::Length(0)), ""));
    for method in ["OPTIONS", "PROPFIND", "REPORT", "SEARCH"] {
        cases.push((request(method, b"<query/>"), "<query/>"));
    }
    cases.push((request("PROPFIND", b"").framed(Framing::Chunked), "<query/>"));
    for protocol in [Protocol::Http11, Protocol::Http2] {
        for (request, body) in &cases {
            let (mut client, dying) = on_pooled_connection(&mut rig, protocol, request, body.as_bytes()).await;
            let first = dying.head.clone();
            drop(dying);
            let mut second = rig.app.next().await;
            assert!(!second.is_pooled);
            assert_eq!((&second.head.line, &second.head.fields), (&first.line, &first.fields));
            assert_eq!(second.reader.body().await, Body::whole(body));
            second.respond("HTTP/1.1 204 No Content\r\n\r\n").await;
            assert_eq!(client.download.response().await.summary(), (204, ""));
        }
    }
}

#[tokio::test]
async fn a_request_that_may_have_had_an_effect_or_whose_body_is_gone_is_never_sent_again() {
    let mut rig = Rig::start().await;
    let large = pattern(200_000);
    let cases: [(_, &[u8]); 9] = [
        ("POST", b""),
        ("POST", b"ab"),
        ("PATCH", b""),
        ("LOCK", b""),
        ("UNHEARD", b""),
        ("PUT", b"ab"),
        ("DELETE", b"ab"),
        ("PROPPATCH", b"ab"),
        ("PROPFIND", &large),
    ];
    for protocol in [Protocol::Http11, Protocol::Http2] {
        for (method, body) in cases {
            let (client, dying) = on_pooled_connection(&mut rig, protocol, &request(method, body), body).await;
            drop(dying);
            assert_given_up(&mut rig, client).await;
        }
    }
}

#[tokio::test]
async fn a_request_is_sent_again_only_once() {
    let mut rig = Rig::start().await;
    let (client, dying) = on_pooled_connection(&mut rig, Protocol::Http11, &request("GET", b""), b"").await;
    drop(dying);
    drop(rig.app.next().await);
    assert_given_up(&mut rig, client).await;
}

#[tokio::test]
async fn a_request_is_not_sent_again_when_a_new_connection_dies() {
    let mut rig = Rig::start().await;
    let (client, dying) = rig.get(Protocol::Http11).await;
    assert!(!dying.is_pooled);
    drop(dying);
    assert_given_up(&mut rig, client).await;
}

#[tokio::test]
async fn a_request_is_not_sent_again_once_the_app_has_begun_to_respond() {
    let mut rig = Rig::start().await;
    for begun in ["H", "HTTP/1.1 200 OK\r\n", "HTTP/1.1 100 Continue\r\n\r\n", "HTTP/1.1 103 Early Hints\r\n\r\n"] {
        println!("{begun:?}");
        let (client, mut dying) = on_pooled_connection(&mut rig, Protocol::Http11, &request("GET", b""), b"").await;
        dying.writer.send(begun).await;
        drop(dying);
        assert_given_up(&mut rig, client).await;
    }
}

#[tokio::test]
async fn a_pooled_connection_that_the_app_has_closed_costs_no_post() {
    let mut rig = Rig::start().await;
    for farewell in ["", "HTTP/1.1 408 Request Timeout\r\nContent-Length: 0\r\n\r\n"] {
        let (mut client, mut visit) = rig.get(Protocol::Http11).await;
        visit.writer.send(OK).await;
        client.download.response().await;
        visit.writer.send(farewell).await;
        drop(visit);
        rig.assert_serves_the_next().await;
    }
}

#[tokio::test]
async fn a_get_or_head_with_a_body_that_the_app_might_not_read_has_a_connection_to_itself() {
    let mut rig = Rig::start().await;
    let smuggled = rig.head("GET /private", "");
    for protocol in Protocol::ALL {
        for method in ["GET", "HEAD"] {
            for framing in protocol.framings(smuggled.len()) {
                let mut client = rig.open(protocol, &Request::new(method, "/").framed(framing)).await;
                client.upload.send_all(smuggled.as_bytes()).await;
                let mut visit = rig.app.next().await;
                assert_eq!(visit.head.field("connection"), Some("close"));
                assert_eq!(visit.reader.body().await, Body::whole(&smuggled));
                visit.writer.send("HTTP/1.1 204 No Content\r\n\r\n").await;
                assert_eq!(client.download.response().await.summary(), (204, ""));
                visit.assert_closed().await;
            }
        }
    }
}

#[tokio::test]
async fn a_body_that_the_app_may_have_left_unread_ends_its_connection() {
    for (keys, method, status) in
        [("", "POST", 403), ("", "POST", 302), ("", "DELETE", 200), ("reuse_connections = false", "POST", 200)]
    {
        let mut rig = Rig::start_with(keys, "").await;
        let mut client = rig.open(Protocol::Http11, &request(method, b"ab")).await;
        client.upload.send_all(b"ab").await;
        let mut visit = rig.app.next().await;
        assert_eq!(visit.reader.body().await, Body::whole("ab"));
        visit.writer.send(format!("HTTP/1.1 {status} X\r\nContent-Length: 0\r\n\r\n")).await;
        assert_eq!(client.download.response().await.summary(), (status, ""));
        // A pooled connection is closed too, but only once it has been idle.
        visit.keep();
        assert!(!rig.get(Protocol::Http11).await.1.is_pooled, "{keys} {method} {status}");
    }
}

#[tokio::test]
async fn the_late_body_of_a_response_to_head_does_not_fail_the_next_request() {
    let mut rig = Rig::start().await;
    let (mut client, mut stale) = on_pooled_connection(&mut rig, Protocol::Http11, &request("GET", b""), b"").await;
    stale.writer.send("<html>").await;
    rig.app.answer(OK).await;
    assert_eq!(client.download.response().await.summary(), (200, "ok"));
}
