//! What a client gets, however the app frames and spells its response.

use super::kit::{Body, Framing, OK, Protocol, Request, Response, Rig, Visit, chunk, pattern};

const CHUNKED: &str = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";

/// The app sends `bytes` in answer to a GET, and leaves its connection open.
async fn relayed(rig: &mut Rig, protocol: Protocol, bytes: &str) -> (Response, Visit) {
    println!("{:?}", &bytes[..bytes.len().min(200)]);
    let (mut client, mut visit) = rig.get(protocol).await;
    let (_, response) = tokio::join!(visit.writer.send(bytes), client.download.response());
    (response, visit)
}

fn with_fields(count: usize) -> String {
    let lines: String = (1..count).map(|n| format!("X-{n}: v\r\n")).collect();
    format!("HTTP/1.1 200 OK\r\n{lines}Content-Length: 2\r\n\r\nok")
}

#[tokio::test]
async fn what_has_come_is_passed_on_while_the_app_pauses() {
    let mut rig = Rig::start().await;
    let heads =
        ["HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n", &format!("{CHUNKED}63\r\n"), "HTTP/1.0 200 OK\r\n\r\n"];
    for protocol in Protocol::ALL {
        for head in heads {
            let (mut client, mut visit) = rig.get(protocol).await;
            visit.writer.send(head).await;
            assert_eq!(client.download.head().await.status(), 200);
            for piece in ["sixsix", "1"] {
                visit.writer.send(piece).await;
                assert_eq!(client.download.bytes(piece.len()).await, piece.as_bytes());
            }

            let (mut client, mut visit) = rig.get(protocol).await;
            visit.writer.send(format!("{head}sixsix")).await;
            assert_eq!(client.download.head().await.status(), 200);
            assert_eq!(client.download.bytes(6).await, b"sixsix");
        }
    }
}

#[tokio::test]
async fn a_body_that_is_cut_short_reaches_an_http_1_client_as_cut_short_after_the_bytes_that_came() {
    let mut rig = Rig::start().await;
    let cuts = [
        "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nsixsix".to_owned(),
        format!("{CHUNKED}63\r\nsixsix"),
        format!("{CHUNKED}6\r\nsixsix\r\n"),
        format!("{CHUNKED}6\r\nsixsix\r\nzz\r\n"),
    ];
    for protocol in [Protocol::Http11, Protocol::Http11Tls] {
        for cut in &cuts {
            let (mut client, mut visit) = rig.get(protocol).await;
            visit.writer.send(cut).await;
            drop(visit);
            let response = client.download.response().await;
            assert_eq!((response.head.status(), response.body), (200, Body::cut("sixsix")), "{cut:?}");
        }
    }
}

#[tokio::test]
async fn fields_that_are_meant_for_one_hop_are_dropped() {
    let mut rig = Rig::start().await;
    let fields = "Connection: X-Hop, keep-alive\r\nconnection: x-other\r\nX-Hop: 1\r\nX-Hop: 2\r\nX-Other: 1\r\n\
                  Keep-Alive: timeout=5\r\nProxy-Connection: keep-alive\r\nUpgrade: h2,h2c\r\nTE: gzip\r\n\
                  Trailer: X-Sum\r\nX-Kept: 1\r\nTransfer-Encoding: chunked\r\n";
    let sent = format!("HTTP/1.1 200 OK\r\n{fields}\r\n2;name=value\r\nok\r\n0\r\nX-Sum: 1\r\n\r\n");
    for protocol in Protocol::ALL {
        let (response, visit) = relayed(&mut rig, protocol, &sent).await;
        assert_eq!((response.summary(), response.head.field("x-kept")), ((200, "ok"), Some("1")));
        for name in ["x-hop", "x-other", "keep-alive", "proxy-connection", "upgrade", "te", "trailer", "x-sum"] {
            assert!(response.head.values(name).is_empty(), "{name} in {response:?}");
        }
        assert!(matches!(response.head.field("connection"), None | Some("close" | "keep-alive")));
        visit.keep();
        rig.assert_serves_the_next().await;
    }
}

#[tokio::test]
async fn a_length_that_is_repeated_or_named_in_connection_still_frames_the_body() {
    let mut rig = Rig::start().await;
    for protocol in Protocol::ALL {
        for fields in ["Content-Length: 2\r\nContent-Length: 2", "Content-Length: 2, 2"] {
            let (response, _) = relayed(&mut rig, protocol, &format!("HTTP/1.1 200 OK\r\n{fields}\r\n\r\nok")).await;
            assert_eq!((response.summary(), response.head.field("content-length")), ((200, "ok"), Some("2")));
        }
        let named = "HTTP/1.1 200 OK\r\nConnection: Content-Length\r\nContent-Length: 2\r\n\r\nok";
        assert_eq!(relayed(&mut rig, protocol, named).await.0.summary(), (200, "ok"));
    }
}

#[tokio::test]
async fn a_response_that_has_no_body_ends_with_its_head_whatever_that_says() {
    let mut rig = Rig::start().await;
    let cases = [
        ("GET", "204 No Content\r\nContent-Length: 5", None),
        ("GET", "204 No Content\r\nContent-Length: 0", None),
        ("GET", "204 No Content\r\nTransfer-Encoding: chunked", None),
        ("GET", "304 Not Modified\r\nContent-Length: 5", Some("5")),
        ("GET", "304 Not Modified\r\nTransfer-Encoding: chunked", None),
        ("HEAD", "200 OK\r\nContent-Length: 5", Some("5")),
        ("HEAD", "200 OK\r\nTransfer-Encoding: chunked", None),
        ("HEAD", "200 OK", None),
    ];
    for protocol in Protocol::MODERN {
        // A stray byte after one response would spoil the next.
        let mut client = rig.connect(protocol).await;
        for (method, head, length) in cases {
            println!("{protocol:?} {method} {head:?}");
            client.start(&Request::new(method, "/")).await;
            rig.app.answer(format!("HTTP/1.1 {head}\r\n\r\n")).await;
            let response = client.download.response().await;
            assert_eq!(response.summary(), (head[..3].parse().unwrap(), ""));
            assert_eq!(response.head.field("content-length"), length);
            assert!(response.head.status() != 204 || response.head.framing().is_none(), "{response:?}");
        }
        client.start(&Request::new("GET", "/")).await;
        rig.app.answer(OK).await;
        assert_eq!(client.download.response().await.summary(), (200, "ok"));
    }
}

#[tokio::test]
async fn a_sloppy_response_is_served_in_good_form_and_its_connection_is_closed() {
    let mut rig = Rig::start().await;
    let rest = "X-Kept: a b\r\nContent-Length: 2\r\n\r\nok";
    let chunked = "HTTP/1.1 200 OK\r\nX-Kept: a b\r\nTransfer-Encoding: chunked\r\n";
    let sloppy = [
        format!("HTTP/1.0  200  OK\r\nConnection: keep-alive\r\n{rest}"),
        format!("HTTP/1.1  200  OK\r\n{rest}"),
        format!("HTTP/1.1 200 OK\r\nno colon here\r\n{rest}"),
        format!("HTTP/1.1 200 OK\r\nX/Slash: dropped\r\n{rest}"),
        format!("HTTP/1.1 200 OK\r\nX Space: dropped\r\n{rest}"),
        format!("HTTP/1.1 200 OK\r\n: dropped\r\n{rest}"),
        format!("HTTP/1.1 200 OK\r\n{}", rest.replace("a b", "a\r\n b")),
        format!("HTTP/1.1 200 OK\r\n{rest}").replace('\r', ""),
        format!("{chunked}\r\n1\no\n1\nk\n0\n\n"),
        format!("{chunked}Transfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n"),
        format!("{chunked}Content-Length: 1\r\n\r\n2\r\nok\r\n0\r\n\r\n"),
    ];
    for protocol in Protocol::ALL {
        for sent in &sloppy {
            let (response, visit) = relayed(&mut rig, protocol, sent).await;
            assert_eq!(response.summary(), (200, "ok"));
            let kept: Vec<_> = response.head.field("x-kept").unwrap().split_whitespace().collect();
            assert_eq!(kept, ["a", "b"]);
            assert!(response.head.fields.iter().all(|(_, value)| value != "dropped"), "{response:?}");
            visit.assert_closed().await;
        }
    }
}

#[tokio::test]
async fn a_status_needs_no_reason_and_no_name_and_a_value_may_be_empty_or_latin_1() {
    let mut rig = Rig::start().await;
    for protocol in Protocol::ALL {
        for (line, status) in [(&b"200"[..], 200), (b"200 ", 200), (b"299 Tr\xe8s bien", 299), (b"999 Denied", 999)] {
            let (mut client, visit) = rig.get(protocol).await;
            let rest = b"\r\nX-Empty:\r\nX-Name: Ren\xe9e\r\nContent-Length: 2\r\n\r\nok";
            visit.respond([b"HTTP/1.1 ", line, rest].concat()).await;
            let response = client.download.response().await;
            assert_eq!(response.summary(), (status, "ok"));
            assert_eq!((response.head.field("x-empty"), response.head.field("x-name")), (Some(""), Some("Renée")));
        }
    }
}

#[tokio::test]
async fn a_response_may_have_4096_fields() {
    let mut rig = Rig::start().await;
    for protocol in [Protocol::Http11, Protocol::Http2] {
        for count in [300, 4096] {
            let (response, _) = relayed(&mut rig, protocol, &with_fields(count)).await;
            assert_eq!(response.summary(), (200, "ok"));
            assert_eq!(response.head.fields.iter().filter(|(_, value)| value == "v").count(), count - 1);
        }
    }
}

#[tokio::test]
async fn a_response_whose_end_cannot_be_known_gives_502_and_its_connection_is_closed() {
    let mut rig = Rig::start().await;
    let framings = [
        "Content-Length: 2\r\nContent-Length: 3",
        "Content-Length: 2, 3",
        "Content-Length: +2",
        "Content-Length: -1",
        "Content-Length: 0x2",
        "Content-Length: 2 2",
        "Content-Length:",
        "Content-Length: 99999999999999999999999",
        "Transfer-Encoding: gzip",
        "Transfer-Encoding: gzip, chunked",
        "Transfer-Encoding: chunked\r\nTransfer-Encoding: gzip",
    ];
    let mut cases = framings.map(|fields| format!("HTTP/1.1 200 OK\r\n{fields}\r\n\r\n2\r\nok\r\n0\r\n\r\n")).to_vec();
    cases.extend(
        ["<html>HTTP/0.9 has no head</html>\n", "HTTP/1.1 20 OK\r\n\r\n", "HTTP/1.1 OK\r\n\r\n"].map(From::from),
    );
    cases.push(with_fields(4097));
    cases.push(format!("HTTP/1.1 200 OK\r\nX-Endless: {}", "x".repeat(2_000_000)));
    for protocol in [Protocol::Http11, Protocol::Http2] {
        for sent in &cases {
            let (response, visit) = relayed(&mut rig, protocol, sent).await;
            assert_eq!(response.summary().0, 502);
            visit.assert_closed().await;
        }
    }
}

#[tokio::test]
async fn a_connection_is_closed_when_the_app_asks_for_it_or_says_more_than_it_should() {
    let mut rig = Rig::start().await;
    let cases = [
        "HTTP/1.1 200 OK\r\nConnection: X-Hop, Close\r\nContent-Length: 2\r\n\r\nok".to_owned(),
        "HTTP/1.0 200 OK\r\nContent-Length: 2\r\n\r\nok".to_owned(),
        "HTTP/1.0 200 OK\r\nConnection: keep-alive\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n"
            .to_owned(),
        format!("{OK}{OK}"),
        format!("{CHUNKED}2\r\nok\r\n0\r\n\r\n{OK}"),
        // The body that it announces may still be on its way.
        "HTTP/1.1 204 No Content\r\nContent-Length: 2\r\n\r\n".to_owned(),
        "HTTP/1.1 204 No Content\r\nTransfer-Encoding: chunked\r\n\r\n".to_owned(),
        "HTTP/1.1 304 Not Modified\r\nContent-Length: 2\r\n\r\nok".to_owned(),
    ];
    for sent in &cases {
        let (response, visit) = relayed(&mut rig, Protocol::Http11, sent).await;
        assert!(matches!(response.summary(), (200, "ok") | (204 | 304, "")), "{response:?}");
        visit.assert_closed().await;
    }

    let mut client = rig.open(Protocol::Http11, &Request::new("HEAD", "/")).await;
    let mut visit = rig.app.next().await;
    visit.writer.send(OK).await;
    assert_eq!(client.download.response().await.summary(), (200, ""));
    visit.assert_closed().await;
}

#[tokio::test]
async fn a_connection_whose_client_left_before_the_end_of_the_response_is_closed() {
    let mut rig = Rig::start().await;
    for protocol in Protocol::ALL {
        let (client, visit) = rig.get(protocol).await;
        drop(client);
        visit.assert_closed().await;

        let (mut client, mut visit) = rig.get(protocol).await;
        visit.writer.send("HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nsixsix").await;
        client.download.head().await;
        drop(client);
        visit.assert_closed().await;
    }
}

#[tokio::test]
async fn a_body_that_ends_with_its_connection_is_whole_and_the_clients_connection_goes_on() {
    let mut rig = Rig::start().await;
    let sent = pattern(100_000);
    for protocol in Protocol::MODERN {
        let mut client = rig.connect(protocol).await;
        for head in ["HTTP/1.0 200 OK", "HTTP/1.1 200 OK", "HTTP/1.1 200 OK\r\nTransfer-Encoding: identity"] {
            client.start(&Request::new("GET", "/")).await;
            let mut visit = rig.app.next().await;
            visit.writer.send([head.as_bytes(), b"\r\n\r\n", &sent].concat()).await;
            drop(visit);
            let response = client.download.response().await;
            assert_eq!(response.body, Body::whole(&sent), "{protocol:?} {head:?}");
            assert_eq!(response.head.framing(), (protocol != Protocol::Http2).then_some(Framing::Chunked));
        }
    }
}

#[tokio::test]
async fn a_tls_app_may_close_without_close_notify_where_nothing_says_that_its_body_was_cut() {
    let mut rig = Rig::start_with_tls_app().await;
    let page = pattern(40_000);
    let cases = [
        ("HTTP/1.0 200 OK\r\n\r\n", page.clone(), true),
        ("HTTP/1.1 200 OK\r\nContent-Length: 40000\r\n\r\n", page.clone(), true),
        ("HTTP/1.1 200 OK\r\nContent-Length: 40001\r\n\r\n", page.clone(), false),
        (CHUNKED, chunk(&page), false),
    ];
    for protocol in Protocol::MODERN {
        for (head, body, is_whole) in &cases {
            for notifies in [false, true] {
                let (mut client, mut visit) = rig.get(protocol).await;
                let head = head.replacen("\r\n", "\r\nConnection: close\r\n", 1);
                visit.writer.send([head.as_bytes(), body].concat()).await;
                client.download.head().await;
                assert!(client.download.bytes(page.len()).await == page);
                if notifies {
                    visit.writer.shut_down().await;
                }
                drop(visit);
                let expected = Body { bytes: Vec::new(), is_whole: *is_whole };
                assert_eq!(client.download.body().await, expected, "{head:?} {notifies}");
            }
        }
    }
}

#[tokio::test]
async fn a_body_that_is_cut_short_reaches_an_http_2_client_as_a_reset_after_the_bytes_that_came() {
    let mut rig = Rig::start().await;
    // The bytes and the reset are queued by one task and sent by another, so one try proves little.
    for size in [6, 40_000].repeat(5) {
        let (mut client, mut visit) = rig.get(Protocol::Http2).await;
        visit.writer.send([&b"HTTP/1.1 200 OK\r\nContent-Length: 99999\r\n\r\n"[..], &pattern(size)].concat()).await;
        drop(visit);
        let response = client.download.response().await;
        assert_eq!((response.head.status(), response.body), (200, Body::cut(pattern(size))));
    }
}

#[tokio::test]
async fn a_substatus_a_later_version_and_a_doubled_cr_are_served_as_nginx_serves_them() {
    let mut rig = Rig::start().await;
    for (start, status) in
        [("HTTP/1.1 401.1 Unauthorized", 401), ("HTTP/1.2 200 OK", 200), ("HTTP/1.1 200 OK\r\nX: a\r", 200)]
    {
        let sent = format!("{start}\r\nContent-Length: 2\r\n\r\nok");
        let (response, visit) = relayed(&mut rig, Protocol::Http11, &sent).await;
        assert_eq!(response.summary().0, status);
        visit.assert_closed().await;
    }
}

#[tokio::test]
async fn a_framing_field_that_cannot_be_read_is_never_just_dropped() {
    let mut rig = Rig::start().await;
    let (mut client, mut visit) = rig.get(Protocol::Http11).await;
    visit.writer.send("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\x0b\r\n\r\n2\r\nok\r\n0\r\n\r\n").await;
    drop(visit);
    let response = client.download.response().await;
    assert_eq!(response.summary(), (200, "ok"));
}

#[tokio::test]
async fn an_app_that_is_asked_for_a_websocket_may_not_switch_to_another_protocol() {
    let mut rig = Rig::start().await;
    let request = Request::new("GET", "/").with("Connection", "Upgrade").with("Upgrade", "websocket");
    let mut client = rig.open(Protocol::Http11, &request).await;
    rig.app.answer("HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n").await;
    assert_eq!(client.download.head().await.status(), 502);
}
