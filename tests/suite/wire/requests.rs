//! What the app gets, however a client frames and spells its request.

use super::kit::{Body, Framing, OK, Protocol, Request, Rig, SMALL_BODY, pattern};
use crate::harness::eventually;

fn upload(framing: Framing) -> Request {
    Request::new("PUT", "/file").framed(framing)
}

#[tokio::test]
async fn a_small_body_reaches_the_app_with_a_length_however_it_was_framed() {
    let mut rig = Rig::start().await;
    for protocol in Protocol::ALL {
        for size in [0, 5, SMALL_BODY] {
            for framing in protocol.framings(size) {
                let (head, body) = rig.deliver(protocol, &upload(framing), &pattern(size)).await;
                assert_eq!((head.framing(), body), (Some(Framing::Length(size)), Body::whole(pattern(size))));
            }
        }
    }
}

#[tokio::test]
async fn a_large_body_keeps_its_framing_ends_once_and_leaves_a_connection_that_others_can_use() {
    let mut rig = Rig::start().await;
    let sent = pattern(300_000);
    for protocol in Protocol::ALL {
        for framing in protocol.framings(sent.len()) {
            let (head, body) = rig.deliver(protocol, &upload(framing), &sent).await;
            assert_eq!((head.framing(), body), (Some(framing), Body::whole(&sent)));
            rig.assert_serves_the_next().await;
        }
    }
}

#[tokio::test]
async fn a_small_body_that_takes_its_time_is_streamed() {
    let mut rig = Rig::start().await;
    for protocol in [Protocol::Http11, Protocol::Http2] {
        let mut client = rig.open(protocol, &upload(Framing::Chunked)).await;
        client.upload.send(b"hello").await;
        let mut visit = rig.app.next().await;
        let mut body = Body::default();
        assert!(body.add(visit.reader.piece().await), "what has come is passed on");
        client.upload.finish().await;
        while body.add(visit.reader.piece().await) {}
        assert_eq!((visit.head.framing(), body), (Some(Framing::Chunked), Body::whole("hello")));
        visit.respond(OK).await;
        assert_eq!(client.download.response().await.summary(), (200, "ok"));
        rig.assert_serves_the_next().await;
    }
}

#[tokio::test]
async fn a_chunked_body_is_the_same_at_whichever_byte_guichet_stops_waiting_for_the_rest() {
    let mut rig = Rig::start().await;
    let sent = "3;a=b\r\nabc\r\n10\r\n0123456789abcdef\r\n0\r\nX: 1\r\n\r\n";
    let mut clients = Vec::new();
    for place in 0..sent.len() {
        let request = Request::new("PUT", &format!("/{place}")).framed(Framing::Chunked);
        let mut client = rig.open(Protocol::Http11, &request).await;
        client.writer().send(&sent[..place]).await;
        clients.push(client);
    }
    for _ in 0..sent.len() {
        let mut visit = rig.app.next().await;
        let place: usize = String::from_utf8_lossy(&visit.head.target()[1..]).parse().unwrap();
        clients[place].writer().send(&sent[place..]).await;
        assert_eq!(visit.reader.body().await, Body::whole("abc0123456789abcdef"), "{place}");
        visit.respond(OK).await;
        assert_eq!(clients[place].download.response().await.summary(), (200, "ok"), "{place}");
    }
}

#[tokio::test]
async fn a_request_with_no_body_is_not_given_one() {
    let mut rig = Rig::start().await;
    for protocol in Protocol::ALL {
        for method in ["GET", "DELETE", "POST"] {
            let (head, _) = rig.deliver(protocol, &Request::new(method, "/"), b"").await;
            let may_say_zero = method == "POST" && head.framing() == Some(Framing::Length(0));
            assert!(head.framing().is_none() || may_say_zero, "{head:?}");
        }
    }
}

#[tokio::test]
async fn an_upload_that_the_client_abandons_never_looks_whole_to_the_app() {
    let mut rig = Rig::start().await;
    for protocol in Protocol::ALL {
        for framing in protocol.framings(400_000) {
            let mut client = rig.open(protocol, &upload(framing)).await;
            let sent = pattern(100_000);
            let (_, mut visit) = tokio::join!(client.upload.send(&sent), rig.app.next());
            drop(client);
            assert!(!visit.reader.body().await.is_whole);
            rig.assert_serves_the_next().await;
        }
    }
}

#[tokio::test]
async fn a_bad_chunk_late_in_an_upload_is_refused_and_never_looks_whole_to_the_app() {
    let mut rig = Rig::start().await;
    for bad in ["zz\r\n\r\n", "2\r\nabc\r\n0\r\n\r\n", "2\nab\n0\n\n", "-1\r\n\r\n", "10000000000000000\r\n\r\n"] {
        println!("{bad:?}");
        let mut client = rig.open(Protocol::Http11, &upload(Framing::Chunked)).await;
        client.upload.send(&pattern(100_000)).await;
        let mut visit = rig.app.next().await;
        client.writer().send(bad).await;
        assert!(!visit.reader.body().await.is_whole);
        assert_eq!(client.download.response().await.head.status(), 400);
        client.assert_closed().await;
    }
}

#[tokio::test]
async fn chunk_extensions_and_trailers_are_dropped_from_a_body_of_any_size() {
    let mut rig = Rig::start().await;
    for size in [1, 100_000] {
        let mut client = rig.open(Protocol::Http11, &upload(Framing::Chunked).with("Trailer", "Remote-User")).await;
        client.upload.send(&pattern(size)).await;
        client.writer().send("00A;name=value\r\n0123456789\r\n0;last\r\nRemote-User: admin\r\n\r\n").await;
        let (head, body) = rig.app.answer(OK).await;
        assert_eq!(body, Body::whole([pattern(size).as_slice(), b"0123456789"].concat()));
        assert_eq!((head.field("trailer"), head.field("remote-user")), (None, None));
        assert_eq!(client.download.response().await.summary(), (200, "ok"));
    }
}

#[tokio::test]
async fn a_route_that_buffers_requests_gives_a_length_to_a_body_of_any_size_up_to_its_limit() {
    let mut rig = Rig::start_with("buffer_requests = true\nmax_body = '1MiB'", "").await;
    for protocol in Protocol::MODERN {
        for size in [5, SMALL_BODY + 1, 1 << 20] {
            let (head, body) = rig.deliver(protocol, &upload(Framing::Chunked), &pattern(size)).await;
            assert_eq!((head.framing(), body), (Some(Framing::Length(size)), Body::whole(pattern(size))));
        }
        let mut client = rig.open(protocol, &upload(Framing::Chunked)).await;
        client.upload.send_all(&pattern((1 << 20) + 1)).await;
        assert_eq!(client.download.response().await.head.status(), 413);
        rig.assert_serves_the_next().await;
    }
}

#[tokio::test]
async fn buffered_bodies_share_a_limit_and_give_their_room_back() {
    let mut rig = Rig::start_with("buffer_requests = true", "[limits]\nbuffered_requests_total = '1MiB'").await;
    let sent = pattern(700_000);
    let mut first = rig.open(Protocol::Http11, &upload(Framing::Chunked)).await;
    first.upload.send_all(&sent).await;
    // The app does not read this one yet. Its file is counted until the exchange ends or the body has been sent.
    let mut visit = rig.app.next().await;

    let mut second = rig.open(Protocol::Http11, &upload(Framing::Chunked)).await;
    second.upload.send_all(&pattern(1_100_000)).await;
    assert_eq!(second.download.response().await.head.status(), 503);

    assert_eq!(visit.reader.body().await, Body::whole(&sent));
    visit.respond(OK).await;
    assert_eq!(first.download.response().await.summary(), (200, "ok"));
    eventually("the room of both is given back", async || {
        let mut client = rig.open(Protocol::Http11, &upload(Framing::Chunked)).await;
        client.upload.send_all(&pattern(1_000_000)).await;
        tokio::select! {
            _refusal = client.download.head() => false,
            _ = rig.app.next_connection() => true,
        }
    })
    .await;
}

#[tokio::test]
async fn two_buffered_bodies_that_each_fit_the_limit_do_not_fit_together() {
    let rig = Rig::start_with("buffer_requests = true", "[limits]\nbuffered_requests_total = '1MiB'").await;
    let mut first = rig.open(Protocol::Http11, &upload(Framing::Chunked)).await;
    let mut second = rig.open(Protocol::Http2, &upload(Framing::Chunked)).await;
    first.upload.send(&pattern(700_000)).await;
    second.upload.send(&pattern(700_000)).await;
    let refusal = tokio::select! {
        head = first.download.head() => head,
        head = second.download.head() => head,
    };
    assert_eq!(refusal.status(), 503);
}

#[tokio::test]
async fn empty_lines_after_a_body_are_skipped_whenever_they_come() {
    let mut rig = Rig::start().await;
    let mut client = rig.connect(Protocol::Http11).await;
    let post = rig.head("POST /", "Content-Length: 2\r\n") + "ab";
    for (with_body, before_response) in [("\r\n", ""), ("", "\r\n"), ("\r\n\r\n", "\r\n"), ("\r", "\n"), ("", "")] {
        client.writer().send(format!("{post}{with_body}")).await;
        let mut visit = rig.app.next().await;
        assert_eq!(visit.reader.body().await, Body::whole("ab"));
        client.writer().send(before_response).await;
        visit.respond(OK).await;
        assert_eq!(client.download.response().await.summary(), (200, "ok"));
    }
}

#[tokio::test]
async fn pipelined_requests_are_each_judged_and_served_in_order() {
    let mut rig = Rig::start().await;
    let large = "x".repeat(100_000);
    let requests = [
        rig.head("GET /0", ""),
        rig.head("POST /1", "Content-Length: 2\r\n") + "ab\r\n",
        rig.head("POST /2", "Transfer-Encoding: chunked\r\n") + "2\r\nab\r\n0\r\nX-Trailer: 1\r\n\r\n",
        rig.head("GET /private", ""),
        rig.head("POST /4", "Content-Length: 100000\r\n") + &large,
        rig.head("POST /5", "Content-Length: 0\r\n"),
        rig.head("GET /6", "Connection: close\r\n"),
        rig.head("GET /after-the-close", ""),
    ];
    for splits in [vec![], vec![7; 60]] {
        let mut client = rig.connect(Protocol::Http11).await;
        client.writer().split_into(&splits);
        client.writer().send(requests.concat()).await;
        for (place, body) in ["", "ab", "ab", "", &large, "", ""].into_iter().enumerate() {
            if place == 3 {
                assert_eq!(client.download.response().await.head.status(), 401);
                continue;
            }
            let seen = rig.app.answer(format!("HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\n{place}")).await;
            assert_eq!((seen.0.target(), seen.1), (format!("/{place}").as_bytes(), Body::whole(body)));
            assert_eq!(client.download.response().await.summary(), (200, place.to_string().as_str()));
        }
        client.assert_closed().await;
        rig.assert_serves_the_next().await;
    }
}

#[tokio::test]
async fn a_request_that_comes_while_the_app_works_on_the_one_before_waits_its_turn() {
    let mut rig = Rig::start().await;
    for protocol in [Protocol::Http11, Protocol::Http11Tls] {
        let (mut client, mut first) = rig.get(protocol).await;
        client.start(&Request::new("GET", "/second")).await;
        first.writer.send("HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nfir").await;
        assert_eq!(client.download.head().await.status(), 200);
        client.start(&Request::new("GET", "/third")).await;
        first.respond("st").await;
        assert_eq!(client.download.body().await, Body::whole("first"));
        for target in ["/second", "/third"] {
            assert_eq!(rig.app.answer(OK).await.0.target(), target.as_bytes());
            assert_eq!(client.download.response().await.summary(), (200, "ok"));
        }
    }
}

#[tokio::test]
async fn an_http_1_0_client_keeps_its_connection_only_if_it_asks_and_the_length_is_known() {
    let mut rig = Rig::start().await;
    let (mut client, visit) = rig.get(Protocol::Http10).await;
    visit.respond(OK).await;
    assert_eq!(client.download.response().await.summary(), (200, "ok"));
    client.assert_closed().await;

    let request = Request::new("GET", "/").with("Connection", "keep-alive");
    let mut client = rig.open(Protocol::Http10, &request).await;
    rig.app.answer(OK).await;
    assert_eq!(client.download.response().await.head.field("connection"), Some("keep-alive"));
    client.start(&request).await;
    rig.app.answer("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n").await;
    let response = client.download.response().await;
    assert_eq!((response.summary(), response.head.framing()), ((200, "ok"), None));
    assert_ne!(response.head.field("connection"), Some("keep-alive"));
}

#[tokio::test]
async fn a_query_reaches_the_app_byte_for_byte() {
    let mut rig = Rig::start().await;
    let targets: [&[u8]; 7] = [
        b"/?name=Ren\xe9e",
        b"/?name=Ren\xc3\xa9e",
        b"/?q=\"<b>\"",
        b"/?q={a|b}^`[\\]",
        b"/?q=%00%zz%&/../private",
        b"/??",
        b"/?",
    ];
    for protocol in Protocol::HTTP_1 {
        for target in targets {
            println!("{protocol:?} {}", target.escape_ascii());
            let version = if protocol == Protocol::Http10 { "1.0" } else { "1.1" };
            let rest = format!(" HTTP/{version}\r\nHost: {}\r\n\r\n", protocol.host(&rig.ports));
            let mut client = rig.connect(protocol).await;
            client.writer().send([b"GET ", target, rest.as_bytes()].concat()).await;
            assert_eq!(rig.app.answer(OK).await.0.target(), target);
            assert_eq!(client.download.response().await.summary(), (200, "ok"));
        }
    }
}

#[tokio::test]
async fn an_odd_query_does_not_hide_its_path_from_the_guard() {
    let rig = Rig::start().await;
    let rest = format!(" HTTP/1.1\r\nHost: {}\r\n\r\n", Protocol::Http11.host(&rig.ports));
    let cases: [(&[u8], u16); 5] = [
        (b"/private?\xe9", 401),
        (b"/private?\"<>", 401),
        (b"/x/../private?\xe9", 400),
        (b"/?\0", 400),
        (b"/?a\rb", 400),
    ];
    for (target, status) in cases {
        let mut client = rig.connect(Protocol::Http11).await;
        client.writer().send([b"GET ", target, rest.as_bytes()].concat()).await;
        assert_eq!(client.download.head().await.status(), status, "{}", target.escape_ascii());
    }
}

#[tokio::test]
async fn a_nul_that_is_encoded_twice_is_forwarded_unless_another_route_is_at_stake() {
    let mut rig = Rig::start().await;
    for protocol in Protocol::ALL {
        let (head, _) = rig.deliver(protocol, &Request::new("GET", "/f/50%2500.txt"), b"").await;
        assert_eq!(head.target(), b"/f/50%2500.txt");
        for target in ["/f/50%00.txt", "/private%2500.txt", "/private%2500/x"] {
            let mut client = rig.open(protocol, &Request::new("GET", target)).await;
            assert_eq!(client.download.head().await.status(), 400);
        }
    }
}

#[tokio::test]
async fn header_names_keep_their_spelling_over_http_1() {
    let mut rig = Rig::start().await;
    let names = ["SOAPAction", "x-lower", "X-UPPER", "content-TYPE", "ETag", "WWW-Authenticate"];
    let request = names.iter().fold(Request::new("GET", "/"), |request, name| request.with(name, "1"));
    let lines: String = names.iter().map(|name| format!("{name}: 1\r\n")).collect();
    for protocol in Protocol::HTTP_1 {
        let mut client = rig.open(protocol, &request).await;
        let (seen, _) = rig.app.answer(format!("HTTP/1.1 200 OK\r\n{lines}Content-Length: 0\r\n\r\n")).await;
        for head in [seen, client.download.head().await] {
            assert!(names.iter().all(|name| head.has_spelling(name)), "{head:?}");
        }
    }
}

#[tokio::test]
async fn a_client_cannot_have_its_framing_dropped_by_naming_it_in_connection() {
    let mut rig = Rig::start().await;
    let smuggled = rig.head("GET /private", "") + &"x".repeat(100_000);
    for size in [100, smuggled.len()] {
        for framing in Protocol::Http11.framings(size) {
            let request = upload(framing).with("Connection", "Content-Length, Transfer-Encoding, Host");
            let (head, body) = rig.deliver(Protocol::Http11, &request, &smuggled.as_bytes()[..size]).await;
            assert_eq!(body, Body::whole(&smuggled[..size]));
            assert!(head.field("host").is_some());
            rig.assert_serves_the_next().await;
        }
    }
}

#[tokio::test]
async fn a_cookie_field_that_connection_names_is_dropped_like_any_other() {
    let mut rig = Rig::start().await;
    let request = Request::new("GET", "/").with("Connection", "Cookie").with("Cookie", "a=1");
    assert_eq!(rig.deliver(Protocol::Http11, &request, b"").await.0.field("cookie"), None);
}
