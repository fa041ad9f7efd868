//! Every refusal has a line in the log, however little of its request could be read.

use super::kit::frames::{END_STREAM, Frame, Frames, HEADERS};
use super::kit::{Protocol, Rig};
use crate::harness::eventually;

async fn rig(limits: &str) -> Rig {
    Rig::start_with("max_body = '1KiB'", &format!("[log]\nformat = 'json'\n[limits]\n{limits}")).await
}

fn refusals(rig: &Rig) -> Vec<serde_json::Value> {
    let log = rig.site.log();
    // The last line may be half written.
    let lines = log.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    lines.filter(|line| line["message"] == "refused").collect()
}

/// The log comes to hold `count` refusals, and the last says who was refused and why.
async fn assert_logged(rig: &Rig, count: usize, status: u16) {
    eventually("the refusal is logged", async || refusals(rig).len() >= count).await;
    let lines = refusals(rig);
    assert_eq!(lines.len(), count, "{lines:?}");
    let line = &lines[count - 1];
    assert!(line["status"] == status && line["client"] == "127.0.0.1", "{line}");
    assert!(line["reason"].as_str().is_some_and(|reason| !reason.is_empty()), "{line}");
}

#[tokio::test]
async fn each_refused_request_has_one_line_with_a_reason_and_no_secret() {
    let rig = rig("").await;
    let host = Protocol::Http11.host(&rig.ports);
    let post = |more: &str| rig.head("POST /?token=hush", &format!("Cookie: a=hush\r\n{more}\r\n"));
    let requests = [
        rig.head(&format!("CONNECT {host}"), ""),
        "\x16\x03\x01 is not HTTP\r\n\r\n".to_owned(),
        "GET /?token=hush\r\n\r\n".to_owned(),
        "GET / HTTP/1.1\r\n\r\n".to_owned(),
        rig.head("GET /?token=hush", "").replace("1.1", "9.9"),
        rig.head("GET /a /b?token=hush", ""),
        rig.head("GET /x/../private", ""),
        rig.head("GET /%00", ""),
        post(&format!("Host: {host}")),
        post("X-Folded: a\r\n hush"),
        post("X-Nul: hush\0"),
        post("hush has no colon"),
        post(&format!("X-Large: {}", "x".repeat(70_000))),
        post(&["X-Many: 1"; 300].join("\r\n")),
        post("Content-Length: 1\r\nContent-Length: 2"),
        post("Content-Length: +2"),
        post("Content-Length: 4\r\nTransfer-Encoding: chunked"),
        post("Transfer-Encoding: gzip"),
        post("Transfer-Encoding: chunked") + "hush\r\n\r\n",
        post("Transfer-Encoding: chunked") + &format!("800\r\n{}\r\n0\r\n\r\n", "x".repeat(0x800)),
        post("Content-Length: 2000"),
    ];
    for (place, request) in requests.iter().enumerate() {
        println!("{:?}", &request[..request.len().min(200)]);
        let mut client = rig.connect(Protocol::Http11).await;
        client.writer().send(request).await;
        let status = client.download.head().await.status();
        drop(client);
        assert!((400..500).contains(&status), "{status}");
        assert_logged(&rig, place + 1, status).await;
    }
    assert!(!rig.site.log().contains("hush"));
}

#[tokio::test]
async fn a_head_or_a_body_that_never_ends_has_a_line() {
    let rig = rig("header_timeout = '1s'\nbody_timeout = '1s'").await;
    for (place, start) in ["GET / HT".to_owned(), rig.head("POST /", "Content-Length: 9\r\n")].iter().enumerate() {
        let mut client = rig.connect(Protocol::Http11).await;
        client.writer().send(start).await;
        assert_eq!(client.download.head().await.status(), 408);
        drop(client);
        assert_logged(&rig, place + 1, 408).await;
    }
}

#[tokio::test]
async fn connect_over_http_2_has_a_line() {
    let rig = rig("").await;
    let mut frames = Frames::connect(&rig.site).await;
    let host = Protocol::Http2.host(&rig.ports);
    frames.send(&[Frame::headers(1, END_STREAM, &[(":method", "CONNECT"), (":authority", &host)])]).await;
    let head = frames.next().await;
    assert!(head.kind == HEADERS && !head.is_200(), "{head:?}");
    assert_logged(&rig, 1, 405).await;
}

#[tokio::test]
async fn a_connection_past_its_clients_limit_has_a_line() {
    let mut rig = rig("connections_per_client = 1").await;
    let _held = rig.get(Protocol::Http11).await;
    let mut client = rig.connect(Protocol::Http11).await;
    client.writer().send(rig.head("GET /", "")).await;
    assert_eq!(client.download.head().await.status(), 429);
    assert_logged(&rig, 1, 429).await;
}

#[tokio::test]
async fn the_refusal_of_an_unreadable_head_has_a_date() {
    let rig = rig("").await;
    let mut client = rig.connect(Protocol::Http11).await;
    client.writer().send(rig.head("GET /", "no colon\r\n")).await;
    let head = client.download.head().await;
    assert!(head.status() == 400 && head.field("date").is_some(), "{head:?}");
}
